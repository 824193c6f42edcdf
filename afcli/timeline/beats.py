"""The per-beat table of a long recording. A detector first measures it from the record, and then judges it."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afcli.arrays import Floats, Mask
from afcli.records import BeatList, Record
from afcli.records.labels.beat_types import beat_types
from afcli.signal.beats import merge_stretches
from afcli.timeline.intervals import Intervals

TYPE = "type"
"""N, S, V or Q. The column is left out where the types are not known."""
# The columns of a judged table. They speak of the interval that a beat ends.
SCORE, IS_AF, IS_TRAINING = "score", "is_af", "is_training"


@dataclass(frozen=True, eq=False)
class RecordBeats:
    """Each of `columns` has a row for each beat. `fs` is the resolution of the times."""

    times_s: Floats
    unreadable_s: Floats
    fs: float
    duration_s: float | None
    detected: bool
    """Whether the beats were found in the signal, and not read from a file."""
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, record: Record, times_s: Floats, unreadable_s: Floats, detected: bool = True, leads: int = 1
    ) -> "RecordBeats":
        """Beats in the first `leads` of a signal. They are moved onto its samples, as annotations are."""
        lead, names = record.lead, [each.name for each in record.leads[:leads]]
        notes = (f"lead {names[0]}" + (f" with {' and '.join(names[1:])}" if names[1:] else ""), *record.notes)
        return cls(np.rint(times_s * lead.fs) / lead.fs, unreadable_s, lead.fs, lead.duration_s, detected, {}, notes)

    @classmethod
    def listed(cls, beats: BeatList) -> "RecordBeats":
        """Beats from a file. One that calls them all N is taken not to have typed them."""
        types = beat_types(beats.symbols)
        columns = {TYPE: np.where(types == "F", "Q", types)} if np.isin(types, ("S", "V")).any() else {}
        after_gaps = np.flatnonzero(beats.follows_gap[1:]) + 1
        gaps_s = merge_stretches(np.column_stack((beats.times_s[after_gaps - 1], beats.times_s[after_gaps])))
        return cls(beats.times_s, gaps_s, beats.fs, beats.duration_s, False, columns, beats.notes)

    @classmethod
    def joined(cls, parts: Sequence["RecordBeats"]) -> "RecordBeats":
        """Of stretches of one record, in order."""
        return dataclasses.replace(
            parts[-1],  # some notes come only when the record has been read to its end
            times_s=np.concatenate([part.times_s for part in parts]),
            unreadable_s=merge_stretches(np.concatenate([part.unreadable_s for part in parts])),
            columns={name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
        )

    @cached_property
    def intervals(self) -> Intervals:
        return Intervals.between(self.times_s, self.unreadable_s)

    @property
    def end_s(self) -> float:
        return self.duration_s or float(self.times_s.max(initial=0))

    def with_columns(self, columns: Mapping[str, NDArray[Any]]) -> "RecordBeats":
        return dataclasses.replace(self, columns={**self.columns, **columns})

    def judged(self, scores: Floats, is_af: Mask, is_training: Mask | None = None) -> "RecordBeats":
        """From a value for each of `intervals`. Of the other columns, only the types are kept."""
        columns = {TYPE: self.columns[TYPE]} if TYPE in self.columns else {}
        for name, values, kind in ((SCORE, scores, np.float32), (IS_AF, is_af, bool), (IS_TRAINING, is_training, bool)):
            columns[name] = np.zeros(len(self.times_s), kind)
            columns[name][self.intervals.last_beats] = 0 if values is None else values
        return dataclasses.replace(self, columns=columns)
