"""How wrong the networks' outputs are. Needs PyTorch."""

import torch
from torch import Tensor, nn

from afcli.methods.beat_network.inputs import TYPE_LOGITS, UNLABELLED, V
from afcli.methods.beat_network.targets import AF, NOISE, TYPE

_NOISE_WEIGHT, _FIRST_GUESS_WEIGHT, _TYPE_WEIGHT = 0.3, 0.3, 1.5
_HOLD_WEIGHT = 2.0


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


def tuning_loss(logits: Tensor, targets: Tensor, pretrained_logits: Tensor) -> Tensor:
    """As `signal_loss`, but the rhythm is taught only where the pretrained network is wrong, and held elsewhere.

    Growing surer of a few patients' easy beats would tip the doubtful rhythms of other patients.
    """
    before = pretrained_logits[:, AF]
    held, taught = (targets[:, AF] == UNLABELLED) | ((before > 0) == (targets[:, AF] == 1)), targets.clone()
    taught[held, AF] = UNLABELLED
    drift = nn.functional.smooth_l1_loss(logits[:, AF], before, reduction="none")
    return signal_loss(logits, taught) + _HOLD_WEIGHT * (drift * held).mean()
