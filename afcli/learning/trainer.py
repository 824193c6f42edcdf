"""The one training loop. Needs PyTorch."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.lr_scheduler import LRScheduler, OneCycleLR

from afcli import __version__
from afcli.errors import FileError
from afcli.output import atomic_write

_FEWEST_SCHEDULED_STEPS = 100  # OneCycleLR divides by the length of its warm-up


@dataclass(frozen=True)
class Checkpoints:
    """Where a run keeps its state after each epoch. `data` identifies its examples and loss, as a `fingerprint`."""

    folder: Path
    data: str


def fingerprint(parts: Iterable[object]) -> str:
    """Of arrays and bytes by their contents, and of anything else by its `repr`."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr((part.shape, part.dtype)).encode() + part.tobytes())
        else:
            digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:32]


def warm_up_and_decay(optimiser: torch.optim.Optimizer, steps: int, warm_up_share: float = 0.1) -> LRScheduler:
    """The learning rate rises to the optimiser's own, and then falls to nothing, both in straight lines."""
    steps = max(steps, _FEWEST_SCHEDULED_STEPS)
    peak = optimiser.defaults["lr"]
    return OneCycleLR(optimiser, peak, steps, pct_start=warm_up_share, anneal_strategy="linear", cycle_momentum=False)


def train(
    network: nn.Module,
    schedules: Sequence[LRScheduler],
    losses: Callable[[np.random.Generator], Iterable[Tensor]],
    epochs: int = 1,
    *,
    seed: int = 0,
    max_gradient_norm: float | None = None,
    checkpoints: Checkpoints | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> Path | None:
    """`losses` yields the loss of each batch of an epoch; after each, every schedule and its optimiser take a step.

    Call it inside `torch_support.seeded`. Each epoch's random draws depend only on `seed` and its number, so a run
    that resumes ends with the same weights as one that was never stopped. It gives the checkpoint's path, if any.
    """
    parts: list[Any] = [network, *(each.optimizer for each in schedules), *schedules]
    path = _checkpoint_path(checkpoints, network, schedules, (epochs, seed, max_gradient_norm)) if checkpoints else None
    done = _resume(path, parts) if path else 0
    if done:
        say(f"resuming after epoch {done} of {epochs}")
    network.train()
    for epoch in range(done, epochs):
        rng, values = np.random.default_rng([seed, epoch]), []
        torch.manual_seed(int(rng.integers(2**31)))
        for loss in losses(rng):
            network.zero_grad()
            loss.backward()
            if max_gradient_norm:
                nn.utils.clip_grad_norm_(network.parameters(), max_gradient_norm)
            for schedule in schedules:
                schedule.optimizer.step()
                schedule.step()
            values.append(loss.item())
        if path:  # like the cache, a checkpoint only saves time
            with contextlib.suppress(FileError, RuntimeError), atomic_write(path) as stream:
                torch.save({"epochs": epoch + 1, "states": [part.state_dict() for part in parts]}, stream)
        say(f"epoch {epoch + 1} of {epochs}, loss {np.mean(values):.3f}")
    network.eval()
    return path


def _checkpoint_path(
    checkpoints: Checkpoints, network: nn.Module, schedules: Sequence[LRScheduler], run: object
) -> Path:
    """Its name covers the data, the first weights and every setting, so that no other run can resume from it."""
    weights = [each.numpy() for each in network.state_dict().values()]
    settings = [(each.state_dict(), each.optimizer.state_dict()) for each in schedules]
    return checkpoints.folder / f"{fingerprint([__version__, checkpoints.data, run, *weights, *settings])}.checkpoint"


def _resume(path: Path, parts: Sequence[Any]) -> int:
    """The number of epochs already done. A damaged checkpoint counts as none."""
    try:
        saved = torch.load(path, weights_only=True)
    except (OSError, EOFError, RuntimeError, ValueError, LookupError, pickle.UnpicklingError):
        return 0
    for part, state in zip(parts, saved["states"], strict=True):
        part.load_state_dict(state)
    return saved["epochs"]
