"""What a method is: the groups it needs, its settings, and how it fits and predicts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from afcli.arrays import Floats, Ints, Labels
from afcli.progress import log
from afcli.tables.table import FeatureTable

Settings = TypeVar("Settings")
Parts: TypeAlias = Mapping[str, Any]
"""All that a fit learned, by name: ONNX graphs as bytes, and plain arrays."""


@dataclass(frozen=True)
class Training(Generic[Settings]):
    """Usable, labelled strips to fit on. In cross-validation a method sees nothing but its training fold."""

    table: FeatureTable
    labels: Labels
    classes: tuple[str, ...]
    patients: Ints
    """Equal for strips that must stay on one side of any inner split."""
    settings: Settings
    seed: int = 0
    checkpoints: Path | None = None
    """A folder in which a long fit may keep `*.checkpoint` files."""
    say: Callable[[str], None] = log.info

    @property
    def targets(self) -> Ints:
        return positions(self.labels, self.classes)


@dataclass(frozen=True)
class Fitted:
    """`notes` tell the user what the fit chose; `train` and `info` print them."""

    parts: Mapping[str, bytes | NDArray[Any]]
    notes: Sequence[str] = ()


class LeadUse(NamedTuple):
    """The leads that a strip's answer rests on, those passed over with the reason, and the first used one's rate."""

    used: Sequence[str]
    passed_over: Sequence[Sequence[str]]
    heart_rate_bpm: float


@dataclass(frozen=True)
class Prediction:
    """A row of probabilities for each strip, in the order of the classes.

    `labels` default to the likeliest class. Only a joint method may give `notes`, or withhold an answer with an
    empty label. `branches` are the labels of the method's parts, which cross-validation scores beside the whole.
    """

    probabilities: Floats
    labels: Labels | None = None
    notes: Sequence[str] | None = None
    branches: Mapping[str, Labels] = field(default_factory=dict)
    leads: Sequence[LeadUse | None] | None = None
    """Filled in by the model, for the strips that have more than one lead."""
    af_label: str | None = None
    """Filled in by a model that was told, or found, which of its labels stands for AF."""

    @property
    def lead_uses(self) -> Sequence[LeadUse | None]:
        """One for each strip, even where no strip has a second lead."""
        return self.leads or [None] * len(self.probabilities)


Predictor: TypeAlias = Callable[[FeatureTable], Prediction]


@dataclass(frozen=True)
class Method(Generic[Settings]):
    """`settings` is a frozen dataclass with a default for each field. `load(parts, settings, classes)` gives a
    predictor, which is handed one or more usable strips and must not need PyTorch."""

    groups: tuple[str, ...]
    settings: type[Settings]
    fit: Callable[[Training[Settings]], Fitted]
    load: Callable[[Parts, Settings, tuple[str, ...]], Predictor]
    labels: tuple[str, ...] | None = None
    """The only labels that it can learn. Training leaves out records with any other, and says so."""
    joint: bool = False
    """Whether an answer depends on the other records, so that all must be judged at once."""
    patients: Callable[[FeatureTable], Ints] | None = None
    """Tells from the signals which strips share a patient, for when the label file does not."""
    check_installed: Callable[[], None] | None = None
    """Raises if training needs a library that is missing."""


def positions(labels: Labels, classes: Sequence[str]) -> Ints:
    """Each label's position in `classes`."""
    return (labels[:, None] == np.array(classes)).argmax(axis=1)
