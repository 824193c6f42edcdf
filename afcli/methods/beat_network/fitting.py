"""Fit the detector to annotated records. Needs PyTorch."""

import copy
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from afcli.errors import AfcliError
from afcli.learning.detector import EpisodeTraining, LabelledBeats
from afcli.learning.method import Fitted
from afcli.learning.muon import Muon, split_weights
from afcli.learning.torch_support import seeded
from afcli.learning.trainer import train, warm_up_and_decay
from afcli.methods.beat_network.crops import CROP, IntervalCrops
from afcli.methods.beat_network.inputs import preceding_intervals
from afcli.methods.beat_network.losses import binary_loss, tuning_loss
from afcli.methods.beat_network.networks import IntervalNetwork, SignalNetwork, weights_of
from afcli.methods.beat_network.pretrained import pretrained_file, pretrained_parts
from afcli.methods.beat_network.reading import EVIDENCE_COLUMN
from afcli.methods.beat_network.settings import Settings
from afcli.methods.beat_network.targets import reference_targets, rhythm_targets
from afcli.records.labels.beat_types import beat_types
from afcli.signal.beat_classes import UNLABELLED
from afcli.signal.rr_channels import rr_channels

_BATCH = 16
_MUON_RATE, _WEIGHT_DECAY, _INTERVAL_RATE, _SIGNAL_RATE = 0.015, 0.03, 4e-3, 5e-4
_MOST_PASSES, _FEWEST_STEPS = 40, 100  # over a few records, more passes would only learn them by heart


def fit_networks(training: EpisodeTraining[Settings]) -> Fitted:
    records, settings = training.records, training.settings
    rhythms = np.concatenate([rhythm_targets(each.reference, each.beats.times_s) for each in records])
    if not ((rhythms == 0).any() and (rhythms == 1).any()):
        raise AfcliError("the records to train on must hold both AF, marked by `(AFIB` notes, and other rhythms")
    parts, rng = dict(pretrained_parts(settings)), np.random.default_rng(training.seed)
    with_signal = [each for each in records if EVIDENCE_COLUMN in each.beats.columns and len(each.beats.times_s) > 1]
    with seeded(training.seed):
        crops = IntervalCrops(records, rng)
        steps = min(settings.interval_steps, _steps_for(crops.intervals))
        parts["intervals"] = _fit_intervals(crops, steps).to_onnx()
        parts["sure_log_odds"] = np.array([settings.sure_log_odds])
        notes = [f"Interval network: {steps} steps on {crops.intervals} intervals of {len(records)} records"]
        if with_signal and settings.signal_steps:
            beats = sum(len(each.beats.times_s) for each in with_signal)
            steps = min(settings.signal_steps, _steps_for(beats))
            parts["signal"] = _tune_signal(with_signal, steps, settings.pretrained_share, rng).to_onnx()
            tuning = f"{steps} steps on {beats} beats of {len(with_signal)} records"
            notes.append(f"Signal network: pretrained, then {tuning}")
        else:
            notes.append("Signal network: as pretrained")
    return Fitted(parts, notes)


def _steps_for(beats: int) -> int:
    return max(_MOST_PASSES * beats // (_BATCH * CROP), _FEWEST_STEPS)


def _fit_intervals(crops: IntervalCrops, steps: int) -> IntervalNetwork:
    network, counts = IntervalNetwork(), np.ones(2)

    def loss() -> Tensor:
        channels, is_af = crops.batch(_BATCH)
        counts[:] += np.sum(is_af == 0), np.sum(is_af == 1)
        return binary_loss(network(torch.from_numpy(channels))[..., 0], torch.from_numpy(is_af))

    hidden, rest = split_weights(network, [network.leave])
    _fit(network, loss, steps, Muon(hidden, _MUON_RATE, _WEIGHT_DECAY), torch.optim.Adam(rest, _INTERVAL_RATE))
    with torch.no_grad():  # how common AF was in training says nothing of a patient
        network.leave.bias.sub_(np.log(counts[1] / counts[0]))
    return network


def _tune_signal(
    records: Sequence[LabelledBeats], steps: int, pretrained_share: float, rng: np.random.Generator
) -> SignalNetwork:
    network, pretrained = SignalNetwork(), torch.tensor(pretrained_file()["weights"])
    nn.utils.vector_to_parameters(pretrained.clone(), network.parameters())
    untuned = copy.deepcopy(network).requires_grad_(False)
    has_types = any(np.isin(beat_types(each.reference.symbols), ("S", "V")).any() for each in records)
    tables = [
        (
            each.beats.columns[EVIDENCE_COLUMN],
            rr_channels(preceding_intervals(each.beats.times_s)),
            reference_targets(each.beats.times_s, each.reference, has_types),
        )
        for each in records
    ]
    weights = np.sqrt([len(targets) for *_, targets in tables])

    def crop(table: Sequence[np.ndarray]) -> list[np.ndarray]:
        start = rng.integers(max(len(table[0]) - CROP, 0) + 1)
        parts = [part[start : start + CROP] for part in (*table, np.ones((len(table[0]), 1), np.float32))]
        lacking, fillers = ((0, CROP - len(parts[0])), (0, 0)), (0, 0, UNLABELLED, 0)
        return [np.pad(part, lacking, constant_values=filler) for part, filler in zip(parts, fillers, strict=True)]

    def loss() -> Tensor:
        crops = (crop(tables[at]) for at in rng.choice(len(tables), _BATCH, p=weights / weights.sum()))
        evidence, intervals, targets, present = (torch.from_numpy(np.array(part)) for part in zip(*crops, strict=True))
        logits, before = (each(evidence.float(), intervals, present).flatten(0, 1) for each in (network, untuned))
        return tuning_loss(logits, targets.flatten(0, 1).long(), before)

    _fit(network, loss, steps, torch.optim.Adam(network.parameters(), _SIGNAL_RATE, fused=True))
    averaged = torch.tensor(weights_of(network)).lerp(pretrained, pretrained_share)
    nn.utils.vector_to_parameters(averaged, network.parameters())
    return network


def _fit(network: nn.Module, loss: Callable[[], Tensor], steps: int, *optimisers: torch.optim.Optimizer) -> None:
    schedules = [warm_up_and_decay(each, steps) for each in optimisers]
    train(network, schedules, lambda _: (loss() for _ in range(steps)), max_gradient_norm=1.0)
