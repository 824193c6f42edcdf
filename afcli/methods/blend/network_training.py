"""Train one strip network, with a checkpoint after every epoch. Needs PyTorch."""

import contextlib
import hashlib
import math
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.nn import functional

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.learning.muon import Muon
from afcli.learning.torch_support import seeded
from afcli.methods.blend.channels import STRIDE
from afcli.methods.blend.examples import Example
from afcli.methods.blend.network import CHANNELS, StripNetwork
from afcli.output import atomic_write

_PROCEDURE_VERSION = 1  # a checkpoint of another procedure must not be resumed
_BATCH = 32
_HEAD_RATE, _HEAD_DECAY = 0.004, 0.05
_CONVOLUTION_RATE, _CONVOLUTION_DECAY = 0.02, 0.15
_WARM_UP_STEPS = 40
_TUNING_RATE_SHARE = 0.5  # of both rates, for a network that starts from another
_FEATURE_LOSS_WEIGHT, _P_WAVE_LOSS_WEIGHT = 2.0, 3.0
_UNKNOWN = -1.0
_LABEL_SMOOTHING = 0.01
_STRETCH, _GAIN_SD, _FLIP_CHANCE, _HISS = 0.08, 0.15, 0.2, 0.08


class Learned(NamedTuple):
    """`states` let another network start from this one."""

    graph: bytes
    states: list[dict[str, torch.Tensor]]


@dataclass(frozen=True)
class Schedule:
    classes: int
    epochs: int
    variants_per_epoch: int
    seed: int


def train_network(
    real: Sequence[Example],
    variants: Sequence[Example],
    schedule: Schedule,
    checkpoints: Path | None,
    say: Callable[[str], None],
    start: Learned | None = None,
) -> Learned:
    """A run that resumes ends with the same weights as one that was never stopped."""
    drawn = min(schedule.variants_per_epoch, len(variants))
    steps = math.ceil((len(real) + drawn) / _BATCH)
    checkpoint = checkpoints / f"{_digest([*real, *variants], schedule, start)}.checkpoint" if checkpoints else None
    with seeded(schedule.seed):
        learner = _Learner(schedule.classes, real, schedule.epochs * steps, start)
        if done := _resume(checkpoint, learner.parts):
            say(f"resuming after epoch {done} of {schedule.epochs}")
        for epoch in range(done, schedule.epochs):
            rng = np.random.default_rng([schedule.seed, epoch])
            torch.manual_seed(int(rng.integers(2**31)))
            examples = [*real, *(variants[index] for index in rng.permutation(len(variants))[:drawn])]
            loss = sum(learner.learn(*batch) for batch in _batches(examples, steps, rng)) / steps
            _save(checkpoint, epoch + 1, learner.parts)
            say(f"epoch {epoch + 1} of {schedule.epochs}, loss {loss:.3f}")
        return Learned(learner.network.to_onnx(), [part.state_dict() for part in learner.handed_on])


class _Learner:
    """A network with all that trains it. `parts` are what a checkpoint keeps."""

    def __init__(self, classes: int, examples: Sequence[Example], steps: int, start: Learned | None) -> None:
        self.network = StripNetwork(classes).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self._feature_head = torch.nn.Linear(self.network.normalise.num_features, len(examples[0].features))
        self.handed_on: list[torch.nn.Module] = [self.network, self._feature_head]
        if start:
            for part, state in zip(self.handed_on, start.states, strict=True):
                part.load_state_dict(state)
        # Being asked where the P waves are teaches it to read the atria sooner.
        self._p_head = torch.nn.Conv1d(CHANNELS, 1, 1) if any(each.p_waves is not None for each in examples) else None
        self._modules = [*self.handed_on, *([self._p_head] if self._p_head else [])]
        weights = [each for module in self._modules for each in module.parameters()]
        pace = _TUNING_RATE_SHARE if start else 1
        muon = Muon([each for each in weights if each.ndim == 4], pace * _CONVOLUTION_RATE, _CONVOLUTION_DECAY)
        adam = torch.optim.AdamW([each for each in weights if each.ndim < 4], weight_decay=_HEAD_DECAY, fused=True)
        rates = torch.optim.lr_scheduler
        self._steppers: list[Any] = [
            muon,
            adam,
            rates.LambdaLR(muon, lambda step: min((step + 1) / _WARM_UP_STEPS, 1 - step / steps)),
            rates.OneCycleLR(adam, pace * _HEAD_RATE, total_steps=max(steps, 10), pct_start=0.2),
        ]
        self.parts = [*self._modules, *self._steppers]

    def learn(
        self, waveform: torch.Tensor, rhythm: torch.Tensor, features: torch.Tensor, targets: torch.Tensor
    ) -> float:
        """The last channel of `rhythm` marks the P waves, and the network does not see it."""
        steps, summary = self.network.read(waveform, rhythm[:, :-1])
        loss = functional.cross_entropy(self.network.head(summary), targets, label_smoothing=_LABEL_SMOOTHING)
        total = loss + _FEATURE_LOSS_WEIGHT * functional.smooth_l1_loss(self._feature_head(summary), features)
        if self._p_head:
            marks = functional.max_pool1d(rhythm[:, -1:], 2)
            known, found = (marks != _UNKNOWN).float(), self._p_head(steps[:, :, 0])
            total += _P_WAVE_LOSS_WEIGHT * functional.binary_cross_entropy_with_logits(found, marks * known, known)
        for module in self._modules:
            module.zero_grad()
        total.backward()
        for stepper in self._steppers:
            stepper.step()
        return loss.item()


def _batches(examples: list[Example], count: int, rng: np.random.Generator) -> Iterator[tuple[torch.Tensor, ...]]:
    """Strips of like length go together, and are cropped to the shortest, so that nothing is padded."""
    lengths = np.array([example.rhythm.shape[1] for example in examples])
    batches = np.array_split(np.argsort(lengths * rng.uniform(0.97, 1.03, len(lengths))), count)
    for batch in (batches[index] for index in rng.permutation(count)):
        steps = int(lengths[batch].min()) - 4
        chosen = [(examples[index], int(rng.integers((lengths[index] - steps) * STRIDE))) for index in batch]
        waveform = np.stack([example.waveform[:, start:][:, : steps * STRIDE] for example, start in chosen])
        rhythm = np.stack([_marked_rhythm(example)[:, round(start / STRIDE) :][:, :steps] for example, start in chosen])
        targets = torch.tensor([example.target for example, _ in chosen])
        features = torch.from_numpy(np.stack([example.features for example, _ in chosen]))
        yield *_distort(torch.from_numpy(waveform), torch.from_numpy(rhythm), rng), features, targets


def _marked_rhythm(example: Example) -> Floats:
    """The marks ride along with the rhythm, so that both are cropped and stretched alike."""
    marks = np.full(example.rhythm.shape[1], _UNKNOWN) if example.p_waves is None else example.p_waves
    return np.vstack((example.rhythm, marks), dtype=np.float32)


def _distort(waveform: torch.Tensor, rhythm: torch.Tensor, rng: np.random.Generator) -> tuple[torch.Tensor, ...]:
    """Stretch, scale, flip and add hiss. The rhythm channels keep the true rate, on which the label may rest."""
    count = len(waveform)
    steps = int(rhythm.shape[2] * rng.uniform(1 - _STRETCH, 1 + _STRETCH)) // 4 * 4  # few shapes, few kernels to build
    gain = rng.lognormal(0, _GAIN_SD, count) * np.where(rng.random(count) < _FLIP_CHANCE, -1, 1)
    waveform = functional.interpolate(waveform, steps * STRIDE, mode="linear")
    waveform *= torch.from_numpy(gain).float()[:, None, None]
    waveform += torch.randn(count, 1, steps * STRIDE) * (torch.rand(count, 1, 1) ** 2 * _HISS)
    return waveform, functional.interpolate(rhythm, steps, mode="nearest-exact")


def _digest(examples: Sequence[Example], schedule: Schedule, start: Learned | None) -> str:
    digest = hashlib.sha256(repr((_PROCEDURE_VERSION, schedule, [example.target for example in examples])).encode())
    for example in examples:
        digest.update(example.waveform.tobytes() + example.rhythm.tobytes() + example.features.tobytes())
        digest.update(b"" if example.p_waves is None else example.p_waves.tobytes())
    digest.update(start.graph if start else b"")
    return digest.hexdigest()[:32]


def _resume(checkpoint: Path | None, parts: list[Any]) -> int:
    """The number of epochs already done. A damaged checkpoint counts as none."""
    if checkpoint is None:
        return 0
    try:
        saved = torch.load(checkpoint, weights_only=True)
    except (OSError, EOFError, RuntimeError, ValueError, LookupError, pickle.UnpicklingError):
        return 0
    for part, state in zip(parts, saved["states"], strict=True):
        part.load_state_dict(state)
    return saved["epochs"]


def _save(checkpoint: Path | None, epochs: int, parts: list[Any]) -> None:
    if checkpoint is not None:
        # Like the cache, a checkpoint only saves time.
        with contextlib.suppress(FileError, RuntimeError), atomic_write(checkpoint) as stream:
            torch.save({"epochs": epochs, "states": [part.state_dict() for part in parts]}, stream)
