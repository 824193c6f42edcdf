"""What an episode detector is: a method that measures the beats of a long recording, and then judges them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol

from afcli.learning.method import Fitted, Parts, Settings
from afcli.records import Record
from afcli.records.labels.annotations import Annotations
from afcli.timeline.beats import RecordBeats


class Detector(Protocol):
    @property
    def key(self) -> str:
        """Changes with all that decides what `measure` gives. Tables are cached by it."""

    @property
    def chunk_s(self) -> float:
        """A record is measured in stretches of this length, which may be infinite."""

    def measure(self, record: Record, start_s: float, stop_s: float, given: RecordBeats | None) -> RecordBeats:
        """The table of one stretch: of the `given` beats that lie in it, or else of those that it finds."""

    def judge(self, beats: RecordBeats) -> RecordBeats:
        """From a whole record's table to `RecordBeats.judged`. Unless its method `needs_signal`, the table may be one
        of listed beats, with no measurements. It raises `UnsuitedRecordError` for a record that it cannot judge."""


class UnsuitedRecordError(Exception):
    """The cause, to which the caller adds the file's name."""


class LabelledBeats(NamedTuple):
    beats: RecordBeats
    reference: Annotations


@dataclass(frozen=True)
class EpisodeTraining(Generic[Settings]):
    """The records to fit on. In cross-validation a method sees nothing but its training fold."""

    records: Sequence[LabelledBeats]
    settings: Settings
    seed: int = 0


@dataclass(frozen=True)
class EpisodeMethod(Generic[Settings]):
    """`settings` is a frozen dataclass with a default for each field. `load` must not need PyTorch."""

    settings: type[Settings]
    load: Callable[[Parts, Settings], Detector]
    fit: Callable[[EpisodeTraining[Settings]], Fitted] | None = None
    """None for a method whose released models still run, and that is no longer trained."""
    untrained: Callable[[Settings], Parts] | None = None
    """The parts of a detector that measures as the fitted one will. It makes the tables, which all folds share."""
    score_name: str = "p_af"
    needs_signal: bool = False
    check_installed: Callable[[], None] | None = None
    groups: tuple[str, ...] = ()
    """It needs none of the feature groups of strips."""
