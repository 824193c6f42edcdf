"""One patient's time: the timeline of all their files, its clock, and the way back to each file."""

import bisect
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from afcli.records import Lead, Record, RecordSource
from afcli.stretches import difference, union
from afcli.timeline.across_files import leads_across
from afcli.timeline.beats import RecordBeats
from afcli.timeline.clock import Clock
from afcli.timeline.events import Correction
from afcli.timeline.placing import Part, PlacedFile
from afcli.timeline.timeline import Timeline


@dataclass(frozen=True, eq=False)
class PatientTimeline:
    """Times are seconds from the start of the first file. A record with no patient has one of its own."""

    patient: str
    """Empty for a record with no patient."""
    timeline: Timeline
    clock: Clock
    files: tuple[PlacedFile, ...]
    parts: tuple[Part, ...]
    """In order of time. A file that lies wholly within another has none."""
    missing: tuple[str, ...]
    """The records that could not be read, or are listed and were not found."""
    opened: Callable[[RecordSource], Record]

    @property
    def name(self) -> str:
        """The patient's, or else the record's."""
        return self.timeline.name

    def corrected(self, corrections: Sequence[Correction]) -> "PatientTimeline":
        """With these corrections in place of its own."""
        return dataclasses.replace(self, timeline=self.timeline.corrected(corrections))

    def part_at(self, time_s: float) -> Part:
        """In a gap, the part before it."""
        return self.parts[max(bisect.bisect(self.parts, time_s, key=lambda part: part.start_s) - 1, 0)]

    def read_ecg(self, start_s: float, stop_s: float) -> tuple[Lead, ...]:
        """The leads that were analysed, from `start_s` on, with NaN in gaps. There are none if no file lies there."""
        return leads_across(self.parts, self.opened, start_s, stop_s)


def spliced_parts(parts: Sequence[Part], tables: Mapping[RecordSource, RecordBeats]) -> RecordBeats:
    """The files' own tables on one axis. The time between the parts is a gap."""
    pieces = []
    for part in parts:
        table = tables[part.source]
        # An RR list ends on its last beat.
        stop_s = np.inf if table.duration_s is None and part.stop_s >= table.end_s + part.offset_s else part.stop_s
        pieces.append(table.shifted(part.offset_s).between(part.start_s, stop_s))
    beats = RecordBeats.spliced(pieces)
    between_s = difference(np.array([[0, beats.end_s]]), np.array([part.bounds_s for part in parts]))
    return dataclasses.replace(beats, gaps_s=union(beats.gaps_s, between_s))
