"""Train the wave network and the signal network together. Needs PyTorch."""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from afcli.learning.muon import Muon, split_weights
from afcli.learning.trainer import Checkpoints, fingerprint, train, warm_up_and_decay
from afcli.methods.beat_network.inputs import ASPECTS, EVIDENCE
from afcli.methods.beat_network.losses import binary_loss, run_loss, signal_loss, type_loss
from afcli.methods.beat_network.networks import LONGEST_STEP, SignalNetwork, WaveNetwork, pool_leads
from afcli.methods.beat_network.pretraining.examples import Example
from afcli.methods.beat_network.targets import AF, TYPE, VENTRICULAR_RUN
from afcli.progress import log
from afcli.signal.beat_classes import PACED, UNLABELLED

_BATCH_VIEWS = 2048  # beats times leads; always the same, since each new shape costs PyTorch a new kernel
_MUON_RATE, _ADAM_RATE, _WEIGHT_DECAY, _WARM_UP_SHARE = 0.008, 2e-3, 0.05, 0.03
_LONE_LEAD_WEIGHT, _RUN_WEIGHT = 0.15, 2.0
_EPOCH_STEPS = 500


class Pretrainer(nn.Module):
    """Both networks, and a layer that makes each lead's evidence answer for itself, which speeds up the start."""

    def __init__(self) -> None:
        super().__init__()
        self.wave, self.signal = WaveNetwork(), SignalNetwork()
        self.lone_lead = nn.Linear(EVIDENCE, 1 + PACED + 1)

    def forward(self, batch: Sequence[Example]) -> Tensor:
        """The loss. The examples are laid end to end, with gaps that no layer reads across."""
        lengths = np.array([len(each.targets) for each in batch])
        most_leads = max(each.usable.shape[1] for each in batch)
        exists = np.concatenate([np.tile(np.arange(most_leads) < e.usable.shape[1], (len(e.usable), 1)) for e in batch])
        usable = np.zeros_like(exists)
        usable[exists] = np.concatenate([each.usable.ravel() for each in batch])
        usable |= exists & ~usable.any(axis=1, keepdims=True)
        targets = torch.from_numpy(np.concatenate([each.targets for each in batch])).long()

        read = self.wave(_rows([e.waves for e in batch]), _rows([e.measures for e in batch]))[: exists.sum()]
        by_lead = read.new_zeros(*exists.shape, EVIDENCE + ASPECTS).index_put((torch.from_numpy(exists),), read)
        intervals = torch.from_numpy(np.concatenate([each.intervals for each in batch]))
        evidence, present = pool_leads(by_lead, torch.from_numpy(usable)), torch.ones(len(targets), 1)
        beats = torch.cat((evidence, intervals, present), dim=1)

        at = torch.from_numpy(np.arange(len(beats)) + LONGEST_STEP * np.repeat(np.arange(len(batch)), lengths))
        laid = beats.new_zeros(int(at[-1]) // 64 * 64 + 64, beats.shape[1]).index_copy(0, at, beats)[None]
        logits = self.signal(laid[..., :EVIDENCE], laid[..., EVIDENCE:-1], laid[..., -1:])[0, at]

        alone, lead_targets = self.lone_lead(read[:, :EVIDENCE]), targets[np.nonzero(exists)[0]]
        lone_loss = binary_loss(alone[:, 0], lead_targets[:, AF]) + type_loss(alone[:, 1:], lead_targets[:, TYPE])
        alarm_losses = [
            run_loss(own[torch.from_numpy(labels != UNLABELLED)], bool(labels.max()))
            for own, each in zip(logits.split(lengths.tolist()), batch, strict=True)
            if (labels := each.targets[:, VENTRICULAR_RUN]).max() != UNLABELLED
        ]
        loss = signal_loss(logits, targets) + _LONE_LEAD_WEIGHT * lone_loss
        return loss + _RUN_WEIGHT * sum(alarm_losses) / len(logits)


def _rows(parts: Sequence[np.ndarray]) -> Tensor:
    """A row for each beat and lead, repeated to fill the batch."""
    rows = np.concatenate([part.reshape(-1, *part.shape[2:]) for part in parts])
    return torch.from_numpy(np.resize(rows, (_BATCH_VIEWS, *rows.shape[1:]))).float()


def pretrain(examples: Sequence[Example], steps: int, checkpoints: Path) -> tuple[Pretrainer, Path | None]:
    """Also gives the checkpoint, from which the same run goes on if it is stopped."""
    model, epochs = Pretrainer(), math.ceil(steps / _EPOCH_STEPS)
    ends = (model.wave.join[-1], model.wave.measures[0], model.signal.leave[-1], model.signal.ventricular)
    hidden, rest = split_weights(model, (*ends, model.lone_lead))
    optimisers = Muon(hidden, _MUON_RATE, _WEIGHT_DECAY), torch.optim.Adam(rest, _ADAM_RATE, fused=True)
    sizes = np.array([each.usable.size for each in examples])

    def losses(rng: np.random.Generator) -> Iterator[Tensor]:
        for _ in range(steps // epochs):
            drawn = rng.integers(len(examples), size=_BATCH_VIEWS // 16)
            yield model([examples[index] for index in drawn[np.cumsum(sizes[drawn]) <= _BATCH_VIEWS]])

    schedules = [warm_up_and_decay(each, steps, _WARM_UP_SHARE) for each in optimisers]
    data = fingerprint(itertools.chain((steps, _BATCH_VIEWS, _LONE_LEAD_WEIGHT, _RUN_WEIGHT), *examples))
    kept = Checkpoints(checkpoints, data)
    return model, train(model, schedules, losses, epochs, max_gradient_norm=1.0, checkpoints=kept, say=log.info)
