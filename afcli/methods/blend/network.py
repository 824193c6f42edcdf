"""A residual 1-D convolutional network over a whole strip. Needs PyTorch."""

import torch
from torch import Tensor, nn

from afcli.learning.layers import channels_last, convolution_layer
from afcli.learning.torch_support import export_network
from afcli.methods.blend.channels import RHYTHM_CHANNELS, STRIDE, WAVE_CHANNELS

CHANNELS = 48
_FINE_LAYERS = 3  # of the sequence, before its second stride


class _Residual(nn.Module):
    def __init__(self, channels: int, dilation: int = 1) -> None:
        super().__init__()
        self.layer = convolution_layer(channels, channels, 3, dilation=dilation)

    def forward(self, signal: Tensor) -> Tensor:
        return signal + self.layer(signal)


class StripNetwork(nn.Module):
    """Waves first, then their sequence with the rhythm beside them. The mean over time sees a sustained rhythm, and
    the maximum a single odd beat."""

    def __init__(self, classes: int) -> None:
        super().__init__()
        self.waves = nn.Sequential(
            convolution_layer(WAVE_CHANNELS, 16, 11, 2),
            convolution_layer(16, 32, 5, 2),
            _Residual(32),
            convolution_layer(32, CHANNELS, 5, 2),
        )
        self.sequence = nn.Sequential(
            convolution_layer(CHANNELS + RHYTHM_CHANNELS, CHANNELS, 5, 2),
            _Residual(CHANNELS),
            _Residual(CHANNELS, 2),
            convolution_layer(CHANNELS, CHANNELS, 3, 2),
            _Residual(CHANNELS, 2),
            _Residual(CHANNELS, 4),
        )
        self.normalise = nn.BatchNorm1d(2 * CHANNELS)
        self.head = nn.Sequential(nn.Dropout(0.1), nn.Linear(2 * CHANNELS, 64), nn.ReLU(), nn.Linear(64, classes))

    def read(self, waveform: Tensor, rhythm: Tensor) -> tuple[Tensor, Tensor]:
        """What it makes of every second step of the rhythm, and of the whole strip."""
        waves = self.waves(channels_last(waveform[:, :, None]))
        steps = self.sequence[:_FINE_LAYERS](channels_last(torch.cat((waves, rhythm[:, :, None]), dim=1)))
        sequence = self.sequence[_FINE_LAYERS:](steps)
        return steps, self.normalise(torch.cat((sequence.mean((2, 3)), sequence.amax((2, 3))), dim=1))

    def forward(self, waveform: Tensor, rhythm: Tensor) -> Tensor:
        return self.head(self.read(waveform, rhythm)[1])

    def to_onnx(self) -> bytes:
        """An ONNX graph from one strip of any length to its logits."""
        example = torch.zeros(1, WAVE_CHANNELS, 64 * STRIDE), torch.zeros(1, RHYTHM_CHANNELS, 64)
        return export_network(self, example, [{2: "samples"}, {2: "steps"}])
