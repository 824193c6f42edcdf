"""Train one strip network, with a checkpoint after every epoch. Needs PyTorch."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.nn import functional
from torch.optim.lr_scheduler import LambdaLR, LRScheduler, OneCycleLR

from afcli.arrays import Floats
from afcli.learning.method import Training
from afcli.learning.muon import Muon
from afcli.learning.torch_support import seeded
from afcli.learning.trainer import Checkpoints, fingerprint, train
from afcli.methods.blend.channels import STRIDE
from afcli.methods.blend.examples import Example
from afcli.methods.blend.network import CHANNELS, StripNetwork

_BATCH = 32
_HEAD_RATE, _HEAD_DECAY = 0.004, 0.05
_CONVOLUTION_RATE, _CONVOLUTION_DECAY = 0.02, 0.15
_WARM_UP_STEPS = 40
_TUNING_RATE_SHARE = 0.5  # of both rates, for a network that starts from another
_FEATURE_LOSS_WEIGHT, _P_WAVE_LOSS_WEIGHT = 2.0, 3.0
_UNKNOWN = -1.0
_LABEL_SMOOTHING = 0.01
_STRETCH, _GAIN_SD, _FLIP_CHANCE, _HISS = 0.08, 0.15, 0.2, 0.08


class TrainedNetwork(NamedTuple):
    """`state` lets another network start from this one."""

    graph: bytes
    state: dict[str, torch.Tensor]


def train_network(
    training: Training[Any],
    title: str,
    real: Sequence[Example],
    epochs: int,
    *,
    number: int = 0,
    variants: Sequence[Example] = (),
    variants_per_epoch: int = 0,
    start: TrainedNetwork | None = None,
) -> TrainedNetwork:
    """`number` gives each network of a blend a seed of its own."""
    seed, drawn = 100 * training.seed + number, min(variants_per_epoch, len(variants))
    steps = math.ceil((len(real) + drawn) / _BATCH)
    data = fingerprint([drawn, len(real), *(part for example in (*real, *variants) for part in example)])

    def say(text: str) -> None:
        training.say(f"{title}, {text}")

    with seeded(seed):
        network = _WithAuxiliaryHeads(len(training.classes), real)
        if start:
            network.shared.load_state_dict(start.state)

        def losses(rng: np.random.Generator) -> Iterator[torch.Tensor]:
            examples = [*real, *(variants[index] for index in rng.permutation(len(variants))[:drawn])]
            return (network(*batch) for batch in _batches(examples, steps, rng))

        schedules = _schedules(network, epochs * steps, _TUNING_RATE_SHARE if start else 1)
        saved = Checkpoints(training.checkpoints, data) if training.checkpoints else None
        train(network, schedules, losses, epochs, seed=seed, checkpoints=saved, say=say)
        return TrainedNetwork(network.strip.to_onnx(), network.shared.state_dict())


class _WithAuxiliaryHeads(torch.nn.Module):
    """A `StripNetwork` that also predicts the features and, where they are known, the P waves. It gives the loss."""

    def __init__(self, classes: int, examples: Sequence[Example]) -> None:
        super().__init__()
        self.strip: StripNetwork = StripNetwork(classes).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.feature_head = torch.nn.Linear(self.strip.normalise.num_features, len(examples[0].features))
        self.p_head = torch.nn.Conv1d(CHANNELS, 1, 1) if any(each.p_waves is not None for each in examples) else None

    @property
    def shared(self) -> torch.nn.Module:
        """What a tuned network takes over."""
        return torch.nn.ModuleList([self.strip, self.feature_head])

    def forward(
        self, waveform: torch.Tensor, rhythm: torch.Tensor, features: torch.Tensor, targets: torch.Tensor
    ) -> torch.Tensor:
        """The last channel of `rhythm` marks the P waves, and the network does not see it."""
        steps, summary = self.strip.read(waveform, rhythm[:, :-1])
        loss = functional.cross_entropy(self.strip.head(summary), targets, label_smoothing=_LABEL_SMOOTHING)
        loss = loss + _FEATURE_LOSS_WEIGHT * functional.smooth_l1_loss(self.feature_head(summary), features)
        if self.p_head:
            marks = functional.max_pool1d(rhythm[:, -1:], 2)
            known, found = (marks != _UNKNOWN).float(), self.p_head(steps[:, :, 0])
            loss += _P_WAVE_LOSS_WEIGHT * functional.binary_cross_entropy_with_logits(found, marks * known, known)
        return loss


def _schedules(network: torch.nn.Module, steps: int, rate_share: float) -> list[LRScheduler]:
    weights = list(network.parameters())
    muon = Muon([each for each in weights if each.ndim == 4], rate_share * _CONVOLUTION_RATE, _CONVOLUTION_DECAY)
    adam = torch.optim.AdamW([each for each in weights if each.ndim < 4], weight_decay=_HEAD_DECAY, fused=True)
    return [
        LambdaLR(muon, lambda step: min((step + 1) / _WARM_UP_STEPS, 1 - step / steps)),
        OneCycleLR(adam, rate_share * _HEAD_RATE, total_steps=max(steps, 10), pct_start=0.2),
    ]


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
