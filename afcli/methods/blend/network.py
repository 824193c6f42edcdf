"""A residual 1-D convolutional network over a whole strip. Needs PyTorch."""

import torch
from torch import Tensor, nn

from afcli.learning.torch_support import export_network
from afcli.methods.blend.channels import RHYTHM_CHANNELS, STRIDE, WAVE_CHANNELS

CHANNELS = 48
_FINE_LAYERS = 3  # of the sequence, before its second stride


def _layer(inputs: int, outputs: int, width: int, stride: int = 1, dilation: int = 1) -> nn.Module:
    # On a CPU, a 2-D convolution of height 1 with the channels last trains faster than a 1-D one.
    convolution = nn.Conv2d(
        inputs, outputs, (1, width), (1, stride), (0, dilation * (width // 2)), (1, dilation), bias=False
    )
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class _Residual(nn.Module):
    def __init__(self, channels: int, dilation: int = 1) -> None:
        super().__init__()
        self.layer = _layer(channels, channels, 3, dilation=dilation)

    def forward(self, signal: Tensor) -> Tensor:
        return signal + self.layer(signal)


class StripNetwork(nn.Module):
    """Waves first, then their sequence with the rhythm beside them. The mean over time sees a sustained rhythm, and
    the maximum a single odd beat."""

    def __init__(self, classes: int, channels: int = CHANNELS) -> None:
        super().__init__()
        self.waves = nn.Sequential(
            _layer(WAVE_CHANNELS, 16, 11, 2), _layer(16, 32, 5, 2), _Residual(32), _layer(32, channels, 5, 2)
        )
        self.sequence = nn.Sequential(
            _layer(channels + RHYTHM_CHANNELS, channels, 5, 2),
            _Residual(channels),
            _Residual(channels, 2),
            _layer(channels, channels, 3, 2),
            _Residual(channels, 2),
            _Residual(channels, 4),
        )
        self.normalise = nn.BatchNorm1d(2 * channels)
        self.head = nn.Sequential(nn.Dropout(0.1), nn.Linear(2 * channels, 64), nn.ReLU(), nn.Linear(64, classes))

    def read(self, waveform: Tensor, rhythm: Tensor) -> tuple[Tensor, Tensor]:
        """What it makes of every second step of the rhythm, and of the whole strip."""
        waves = self.waves(_channels_last(waveform[:, :, None]))
        steps = self.sequence[:_FINE_LAYERS](_channels_last(torch.cat((waves, rhythm[:, :, None]), dim=1)))
        sequence = self.sequence[_FINE_LAYERS:](steps)
        return steps, self.normalise(torch.cat((sequence.mean((2, 3)), sequence.amax((2, 3))), dim=1))

    def forward(self, waveform: Tensor, rhythm: Tensor) -> Tensor:
        return self.head(self.read(waveform, rhythm)[1])

    def to_onnx(self) -> bytes:
        """An ONNX graph from one strip of any length to its logits."""
        example = torch.zeros(1, WAVE_CHANNELS, 64 * STRIDE), torch.zeros(1, RHYTHM_CHANNELS, 64)
        return export_network(self, example, [{2: "samples"}, {2: "steps"}])


def _channels_last(signal: Tensor) -> Tensor:
    return signal.contiguous(memory_format=torch.channels_last)
