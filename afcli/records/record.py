"""What every format's reader gives: named ECG leads in millivolts, read a stretch at a time."""

from collections.abc import Callable
from dataclasses import dataclass

from afcli.arrays import Floats, Labels, Mask


@dataclass(frozen=True, slots=True)
class RecordSource:
    """A record that was found and not yet opened. `path` is its header, or its only file."""

    name: str
    path: str
    part: str = ""
    """Which of the file's records this is, where it holds several."""
    is_rr_list: bool = False
    """It holds beat intervals and no signal: read it with `read_rr_list`."""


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

    def read_seconds(self, start_s: float, stop_s: float) -> Floats:
        """The samples between two times, cut to the record's ends. Leads of one record may differ in rate."""
        return self.read(*(min(max(round(time_s * self.fs), 0), self.length) for time_s in (start_s, stop_s)))


@dataclass(frozen=True, slots=True)
class Record:
    """An opened record: its ECG leads, the chosen one first, and what had to be assumed to read it."""

    name: str
    leads: tuple[Lead, ...]
    notes: tuple[str, ...] = ()
    lead_alone: bool = False
    """No other lead may join the first in an answer: it was asked for, or the others are not known to be ECGs."""

    @property
    def lead(self) -> Lead:
        return self.leads[0]


@dataclass(frozen=True, slots=True, eq=False)
class BeatList:
    """Beats that were read and not detected, in order of time."""

    times_s: Floats
    symbols: Labels
    """WFDB's beat symbols. Those of an RR list are all `N`."""
    follows_gap: Mask
    """Beats are missing before this one, so the time since the last is no RR interval."""
    fs: float
    """The resolution of the times."""
    duration_s: float | None
    """The length of the record, if it is known."""
    notes: tuple[str, ...] = ()
