"""Train the wave network and the signal network together. Needs PyTorch."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor, nn

from afcli.episodes.pretraining.examples import Example
from afcli.learning.muon import Muon
from afcli.methods.beat_network.inputs import ASPECTS, EVIDENCE, TYPES
from afcli.methods.beat_network.losses import binary_loss, signal_loss, type_loss
from afcli.methods.beat_network.networks import LONGEST_STEP, SignalNetwork, WaveNetwork, pool_leads
from afcli.methods.beat_network.targets import AF, TYPE
from afcli.progress import log

_BATCH_VIEWS = 3072  # beats times leads; always the same, since each new shape costs PyTorch a new kernel
_MUON_RATE, _ADAM_RATE, _WEIGHT_DECAY = 0.008, 2e-3, 0.05
_WARM_UP_SHARE, _COOLING_SHARE = 0.02, 0.8
_LONE_LEAD_WEIGHT = 0.15
_CHECKPOINT_STEPS = 500


class Pretrainer(nn.Module):
    """Both networks, and a layer that makes each lead's evidence answer for itself, which speeds up the start."""

    def __init__(self) -> None:
        super().__init__()
        self.wave, self.signal = WaveNetwork(), SignalNetwork()
        self.lone_lead = nn.Linear(EVIDENCE, 1 + len(TYPES))

    def forward(self, batch: Sequence[Example]) -> Tensor:
        """The loss. The examples are laid end to end, with gaps that no layer reads across."""
        lengths = np.array([len(each.targets) for each in batch])
        most_leads = max(each.usable.shape[1] for each in batch)
        exists = np.concatenate([np.tile(np.arange(most_leads) < e.usable.shape[1], (len(e.usable), 1)) for e in batch])
        usable = np.zeros_like(exists)
        usable[exists] = np.concatenate([each.usable.ravel() for each in batch])
        usable |= exists & ~usable.any(axis=1, keepdims=True)
        targets = torch.from_numpy(np.concatenate([each.targets for each in batch])).long()

        with torch.autocast("cpu", enabled=_HAS_FAST_BFLOAT16):
            waves, measures = (_rows([getattr(each, part) for each in batch]) for part in ("waves", "measures"))
            read = self.wave(waves, measures)[: exists.sum()].float()
        by_lead = read.new_zeros(*exists.shape, EVIDENCE + ASPECTS).index_put((torch.from_numpy(exists),), read)
        intervals = torch.from_numpy(np.concatenate([each.intervals for each in batch]))
        beats = torch.cat(
            (pool_leads(by_lead, torch.from_numpy(usable)), intervals, torch.ones(len(targets), 1)), dim=1
        )

        at = torch.from_numpy(np.arange(len(beats)) + LONGEST_STEP * np.repeat(np.arange(len(batch)), lengths))
        laid = beats.new_zeros(int(at[-1]) + 1, beats.shape[1]).index_copy(0, at, beats)[None]
        logits = self.signal(laid[..., :EVIDENCE], laid[..., EVIDENCE:-1], laid[..., -1:])[0, at]

        alone, lead_targets = self.lone_lead(read[:, :EVIDENCE]), targets[np.nonzero(exists)[0]]
        lone_loss = binary_loss(alone[:, 0], lead_targets[:, AF]) + type_loss(alone[:, 1:], lead_targets[:, TYPE])
        return signal_loss(logits, targets) + _LONE_LEAD_WEIGHT * lone_loss


_HAS_FAST_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


def _rows(parts: Sequence[np.ndarray]) -> Tensor:
    """A row for each beat and lead, repeated to fill the batch."""
    rows = np.concatenate([part.reshape(-1, *part.shape[2:]) for part in parts])
    return torch.from_numpy(np.concatenate((rows, rows[: _BATCH_VIEWS - len(rows)]))).float()


def pretrain(examples: Sequence[Example], steps: int, checkpoint: Path) -> Pretrainer:
    """Goes on from `checkpoint` if it is there."""
    model = Pretrainer()
    ends = (model.wave.join[-1], model.wave.measures[0], model.signal.leave[-1], model.signal.ventricular)
    outer = {id(layer.weight) for layer in (*ends, model.lone_lead)}
    inner = [weight for weight in model.parameters() if weight.ndim > 1 and id(weight) not in outer]
    rest = [weight for weight in model.parameters() if weight.ndim == 1 or id(weight) in outer]
    optimisers = Muon(inner, _MUON_RATE, _WEIGHT_DECAY), torch.optim.AdamW(rest, _ADAM_RATE, weight_decay=0)
    first_step, saved = 0, cast(list[Any], [model, *optimisers])
    if checkpoint.exists():
        first_step, *states = torch.load(checkpoint)
        for part, state in zip(saved, states, strict=True):
            part.load_state_dict(state)

    sizes, losses = np.array([each.usable.size for each in examples]), []
    for step in range(first_step, steps):
        pace = min((step + 1) / (_WARM_UP_SHARE * steps), 1, (1 - step / steps) / _COOLING_SHARE)
        drawn = np.random.default_rng(step).integers(len(examples), size=_BATCH_VIEWS // 16)
        loss = model([examples[index] for index in drawn[np.cumsum(sizes[drawn]) <= _BATCH_VIEWS]])
        model.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        for optimiser, rate in zip(optimisers, (_MUON_RATE, _ADAM_RATE), strict=True):
            optimiser.param_groups[0]["lr"] = rate * pace
            optimiser.step()
        losses.append(loss.item())
        if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == steps:
            log.info("step %d of %d: loss %.4f", step + 1, steps, np.mean(losses[-_CHECKPOINT_STEPS:]))
            torch.save((step + 1, *(part.state_dict() for part in saved)), f"{checkpoint}.new")
            os.replace(f"{checkpoint}.new", checkpoint)
    return model.eval()
