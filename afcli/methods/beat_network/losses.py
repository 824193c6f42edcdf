"""How wrong the networks' outputs are. Needs PyTorch."""

import torch
from torch import Tensor, nn

from afcli.methods.beat_network.inputs import TYPE_LOGITS, UNLABELLED, V
from afcli.methods.beat_network.targets import AF, NOISE, TYPE

_NOISE_WEIGHT, _FIRST_GUESS_WEIGHT, _TYPE_WEIGHT = 0.3, 0.3, 1.5


def binary_loss(logits: Tensor, targets: Tensor) -> Tensor:
    losses = nn.functional.binary_cross_entropy_with_logits(logits, targets.clamp(min=0).float(), reduction="none")
    return (losses * (targets != UNLABELLED)).mean()


def type_loss(logits: Tensor, types: Tensor) -> Tensor:
    return nn.functional.cross_entropy(logits, types, ignore_index=UNLABELLED, reduction="none").mean()


def signal_loss(logits: Tensor, targets: Tensor) -> Tensor:
    """Of the signal network's row for each beat, against `targets.beat_targets`."""
    types = targets[:, TYPE]
    is_ventricular = torch.where(types == UNLABELLED, types, types == V)
    return (
        binary_loss(logits[:, AF], targets[:, AF])
        + _NOISE_WEIGHT * binary_loss(logits[:, NOISE], targets[:, NOISE])
        + _TYPE_WEIGHT * type_loss(logits[:, TYPE_LOGITS], types)
        + _FIRST_GUESS_WEIGHT * binary_loss(logits[:, -1], is_ventricular)
    )
