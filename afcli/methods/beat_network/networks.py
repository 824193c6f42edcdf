"""The detector's three networks. Needs PyTorch; detection runs their ONNX graphs."""

from collections.abc import Sequence
from typing import cast

import torch
from torch import Tensor, nn

from afcli.arrays import Floats
from afcli.learning.layers import channels_last, convolution_layer
from afcli.learning.torch_support import export_network
from afcli.methods.beat_network.inputs import ASPECTS, EVIDENCE, INTERVAL_CHANNELS, OUTPUTS
from afcli.signal.beat_views import MEASURES, WAVE_SAMPLES, WAVES
from afcli.signal.rr_channels import CHANNELS as RR_CHANNELS

_WAVE_KNEE = 0.2  # in QRS amplitudes: P waves lie under it and stay linear, while artefacts are tamed
_ABSENT = 30.0  # taken from the logit of an unusable lead's weight
LONGEST_STEP = 16


class WaveNetwork(nn.Module):
    """From the views of one beat in one lead to its evidence, and then the weight of this lead in each aspect."""

    def __init__(self) -> None:
        super().__init__()
        self.waves = nn.Sequential(
            convolution_layer(WAVES, 16, 7, 2),
            convolution_layer(16, 32, 5, 2),
            convolution_layer(32, 32, 5, 2),
            convolution_layer(32, 48, 5, 2),
        )
        self.dense = nn.Sequential(nn.Linear(48 * WAVE_SAMPLES // 16, 96, bias=False), nn.BatchNorm1d(96), nn.ReLU())
        self.measures = nn.Sequential(nn.Linear(MEASURES, 32), nn.ReLU())
        self.join = nn.Sequential(nn.Linear(96 + 32, 96), nn.ReLU(), nn.Linear(96, EVIDENCE + ASPECTS))

    def forward(self, waves: Tensor, measures: Tensor) -> Tensor:
        compressed = 3 * waves / (waves.abs() + _WAVE_KNEE)
        read = self.waves(channels_last(compressed[:, :, None]))
        return self.join(torch.cat((self.dense(read.permute(0, 2, 3, 1).flatten(1)), self.measures(measures)), dim=1))

    def to_onnx(self) -> bytes:
        example = torch.zeros(2, WAVES, WAVE_SAMPLES), torch.zeros(2, MEASURES)
        return export_network(self, example, [{0: "beats"}, {0: "beats"}])


def pool_leads(read: Tensor, usable: Tensor) -> Tensor:
    """As `inputs.pool_leads`, for tensors that carry gradients."""
    weights = (read[..., EVIDENCE:] - _ABSENT * ~usable[..., None]).softmax(dim=1)
    return (weights.repeat_interleave(EVIDENCE // ASPECTS, dim=2) * read[..., :EVIDENCE]).sum(dim=1)


class _Dilated(nn.Module):
    """Residual layers along the beats, each of which reads a beat and those `step` before and after it."""

    def __init__(self, width: int, steps: Sequence[int]) -> None:
        super().__init__()
        self.steps = steps
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in steps)

    def forward(self, hidden: Tensor, present: Tensor | None = None) -> Tensor:
        """Each layer runs as a convolution with the channels last, which is faster than joining the beats."""
        image = hidden[:, None].permute(0, 3, 1, 2)
        for step, layer in zip(self.steps, cast(Sequence[nn.Linear], self.layers), strict=True):
            image = image if present is None else image * present[:, None, None, :, 0]
            kernel = layer.weight.view(layer.out_features, 1, 3, -1).permute(0, 3, 1, 2)
            image = image + nn.functional.conv2d(image, kernel, layer.bias, 1, (0, step), (1, step)).relu()
        return image.permute(0, 2, 3, 1)[:, 0]


class SignalNetwork(nn.Module):
    """From each beat's evidence and interval to its `OUTPUTS` logits.

    It first tells which beats are ventricular, from their near neighbours. The wider layers, which judge the rhythm,
    are given the intervals between conducted beats apart from the rest.
    """

    def __init__(self) -> None:
        super().__init__()
        width = 64
        self.enter = nn.Linear(EVIDENCE + RR_CHANNELS, width)
        self.near = _Dilated(width, (1, 2, 1))
        self.ventricular = nn.Linear(width, 1)
        self.conducted = nn.Linear(RR_CHANNELS, width)
        self.wide = _Dilated(width, (1, 4, 8, LONGEST_STEP, 2, 1))
        self.leave = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, OUTPUTS))

    def forward(self, evidence: Tensor, intervals: Tensor, present: Tensor | None = None) -> Tensor:
        """`present` is 0 where a batch is padded. The first guess at ventricular beats follows the outputs."""
        hidden = self.near(self.enter(torch.cat((evidence, intervals), dim=2)).relu(), present)
        ventricular = self.ventricular(hidden)
        conducted = (-ventricular.detach()).sigmoid()
        between_conducted = conducted * nn.functional.pad(conducted, (0, 0, 1, 0), value=1.0)[:, :-1]
        hidden = self.wide(hidden + between_conducted * self.conducted(intervals), present)
        return torch.cat((self.leave(hidden), ventricular), dim=2)

    def to_onnx(self) -> bytes:
        example = torch.zeros(1, 64, EVIDENCE), torch.zeros(1, 64, RR_CHANNELS)
        return export_network(self, example, [{1: "beats"}, {1: "beats"}])


class IntervalNetwork(nn.Module):
    """From the intervals alone, and the beats' types where they are known, to each one's log odds of AF."""

    def __init__(self) -> None:
        super().__init__()
        width = 32
        self.enter = nn.Linear(INTERVAL_CHANNELS, width)
        self.layers = _Dilated(width, (1, 2, 1, 4, 8, 16, 32, 2))
        self.leave = nn.Linear(width, 1)

    def forward(self, intervals: Tensor) -> Tensor:
        return self.leave(self.layers(self.enter(intervals).relu()))

    def to_onnx(self) -> bytes:
        return export_network(self, (torch.zeros(1, 128, INTERVAL_CHANNELS),), [{1: "beats"}])


def weights_of(network: nn.Module) -> Floats:
    return nn.utils.parameters_to_vector(network.parameters()).detach().numpy()
