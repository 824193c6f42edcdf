"""What every format's reader gives: named ECG leads in millivolts, read a stretch at a time."""

from collections.abc import Callable
from dataclasses import dataclass

from afcli.arrays import Floats


@dataclass(frozen=True, slots=True)
class RecordSource:
    """A record that was found and not yet opened. `path` is its header, or its only file."""

    name: str
    path: str


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """The lead to use, by name or index, and the rate and unit of files that do not state theirs."""

    lead: str | None = None
    fs: float | None = None
    unit: str | None = None


@dataclass(frozen=True, slots=True)
class Lead:
    """One ECG channel. `read(start, stop)` gives those samples as float32 mV, with NaN where they are missing."""

    name: str
    fs: float
    length: int
    read: Callable[[int, int], Floats]

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    def read_all(self) -> Floats:
        return self.read(0, self.length)


@dataclass(frozen=True, slots=True)
class Record:
    """An opened record: its ECG leads, the chosen one first, and what had to be assumed to read it."""

    name: str
    leads: tuple[Lead, ...]
    notes: tuple[str, ...] = ()

    @property
    def lead(self) -> Lead:
        return self.leads[0]
