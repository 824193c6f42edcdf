"""The beat table of a long recording. A detector first measures it from the record, and then judges it."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afcli.arrays import Floats, Mask
from afcli.records import BeatList, Record
from afcli.records.labels.beat_types import beat_types
from afcli.records.record import Marker
from afcli.signal.gaps import MAX_BRIDGED_S
from afcli.stretches import clip_stretches, difference, durations, no_stretches, union
from afcli.timeline.intervals import Intervals

# A column is left out where its values are not known.
TYPE = "type"
"""N, S, V or Q."""
TYPE_PROBABILITY, IS_PACED = "type_probability", "is_paced"
READABLE = "readable"
"""A bit for each of the table's `leads` that can be read at the beat."""
QUALITY = "quality"
"""From 0 for a beat that looks like an artefact, to 1 for one that is sure."""
# These speak of the interval that a beat ends.
SCORE, IS_AF, IS_TRAINING = "score", "is_af", "is_training"
FLUTTER_SCORE, IS_FLUTTER = "flutter_score", "is_flutter"

STRETCH_FIELDS = ("unreadable_s", "gaps_s", "quiet_s", "doubtful_s", "still_s", "fibrillation_s")
_OF_BEATS = (TYPE, TYPE_PROBABILITY, IS_PACED, READABLE, QUALITY)
PACED_SYMBOLS = ("/", "f")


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
    leads: tuple[str, ...] = ()
    start: datetime | None = None
    markers: tuple[Marker, ...] = ()
    gaps_s: Floats = field(default_factory=no_stretches)
    """Time that was never recorded."""
    quiet_s: Floats = field(default_factory=no_stretches)
    """A lead is on, and shows no beat."""
    doubtful_s: Floats = field(default_factory=no_stretches)
    """Unreadable time that may also be a heart that stands still."""
    still_s: Floats = field(default_factory=no_stretches)
    """The part of `doubtful_s` in which a lead seems on and quiet, but has no earlier beats to be compared with."""
    fibrillation_s: Floats = field(default_factory=no_stretches)
    """Ventricular flutter or fibrillation, in which beats cannot be counted."""
    has_probabilities: bool = True
    """Whether `SCORE` is a probability of AF. A likeness to the patient's own P wave is none."""

    @classmethod
    def of(
        cls, record: Record, times_s: Floats, unreadable_s: Floats, detected: bool = True, leads: int = 1
    ) -> "RecordBeats":
        """Beats in the first `leads` of a signal. They are moved onto its samples, as annotations are."""
        lead, names = record.lead, tuple(each.name for each in record.leads[:leads])
        note = f"lead {names[0]}" + (f" with {' and '.join(names[1:])}" if names[1:] else "")
        gaps_s = union(np.reshape(record.gaps_s, (-1, 2)))
        return cls(
            np.rint(times_s * lead.fs) / lead.fs,
            unreadable_s,
            lead.fs,
            lead.duration_s,
            detected,
            notes=(note, *record.notes),
            leads=names,
            start=record.start,
            markers=record.markers,
            gaps_s=gaps_s[durations(gaps_s) > MAX_BRIDGED_S],  # the signal is drawn across the others
        )

    @classmethod
    def listed(cls, beats: BeatList) -> "RecordBeats":
        """Beats from a file. One that calls them all N is taken not to have typed them."""
        types, is_paced = beat_types(beats.symbols), np.isin(beats.symbols, PACED_SYMBOLS)
        columns: dict[str, NDArray[Any]] = {IS_PACED: is_paced} if is_paced.any() else {}
        if np.isin(types, ("S", "V")).any():
            columns = {TYPE: np.where(types == "F", "Q", types), IS_PACED: is_paced}
        after_gaps = np.flatnonzero(beats.follows_gap[1:]) + 1
        gaps_s = union(np.column_stack((beats.times_s[after_gaps - 1], beats.times_s[after_gaps])))
        facts = (beats.fs, beats.duration_s, False, columns, beats.notes)
        return cls(beats.times_s, no_stretches(), *facts, start=beats.start, gaps_s=gaps_s)

    @classmethod
    def joined(cls, parts: Sequence["RecordBeats"]) -> "RecordBeats":
        """Of stretches of one record, in order."""
        leads = tuple(dict.fromkeys(name for part in parts for name in part.leads))
        if any(part.leads != parts[0].leads for part in parts):
            parts = [part._among(leads) for part in parts]
        shared = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
        return dataclasses.replace(
            parts[-1],  # some notes come only when the record has been read to its end
            times_s=np.concatenate([part.times_s for part in parts]),
            columns={name: np.concatenate([part.columns[name] for part in parts]) for name in shared},
            **{name: union(*(getattr(part, name) for part in parts)) for name in STRETCH_FIELDS},  # type: ignore[arg-type]
        )

    @classmethod
    def gathered(cls, parts: Iterable["RecordBeats"]) -> "RecordBeats":
        """As `joined`, but the wide columns grow in place, so that those of two weeks are not held twice."""
        narrow, wide, rows = [], defaultdict[str, bytearray](bytearray), {}
        for part in parts:
            rows = {
                name: np.dtype((each.dtype, each.shape[1:])) for name, each in part.columns.items() if each.ndim > 1
            }
            for name in rows:
                wide[name] += part.columns[name].tobytes()
            columns = {name: values for name, values in part.columns.items() if name not in rows}
            narrow.append(dataclasses.replace(part, columns=columns))
        return cls.joined(narrow).with_columns({name: np.frombuffer(wide[name], row) for name, row in rows.items()})

    @classmethod
    def spliced(cls, parts: Sequence["RecordBeats"]) -> "RecordBeats":
        """Of several records, in order and on one axis. The caller adds the time between them to `gaps_s`."""
        return dataclasses.replace(
            cls.joined(parts),
            fs=max(part.fs for part in parts),
            duration_s=max(part.end_s for part in parts),
            detected=all(part.detected for part in parts),
            notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
            start=parts[0].start,
            markers=tuple(marker for part in parts for marker in part.markers),
        )

    @cached_property
    def intervals(self) -> Intervals:
        return Intervals.between(self.times_s, union(self.unreadable_s, self.gaps_s, self.fibrillation_s))

    @property
    def end_s(self) -> float:
        return self.duration_s or float(self.times_s.max(initial=0))

    @property
    def recorded_s(self) -> Floats:
        return difference(np.array([[0, self.end_s]]), self.gaps_s)

    def between(self, start_s: float, stop_s: float) -> "RecordBeats":
        """The part of the table in a stretch. Its times stay as they are."""
        rows = slice(*np.searchsorted(self.times_s, (start_s, stop_s)))
        return dataclasses.replace(
            self._with_stretches(lambda stretches_s: clip_stretches(stretches_s, start_s, stop_s)),
            times_s=self.times_s[rows],
            duration_s=min(self.end_s, stop_s),
            columns={name: values[rows] for name, values in self.columns.items()},
            markers=tuple(marker for marker in self.markers if start_s <= marker.time_s < stop_s),
        )

    def shifted(self, by_s: float) -> "RecordBeats":
        """On an axis that begins `by_s` earlier."""
        return dataclasses.replace(
            self._with_stretches(lambda stretches_s: stretches_s + by_s),
            times_s=self.times_s + by_s,
            duration_s=self.end_s + by_s,
            start=self.start and self.start - timedelta(seconds=by_s),
            markers=tuple(marker._replace(time_s=marker.time_s + by_s) for marker in self.markers),
        )

    def with_columns(self, columns: Mapping[str, NDArray[Any]]) -> "RecordBeats":
        return dataclasses.replace(self, columns={**self.columns, **columns})

    def judged(self, scores: Floats, is_af: Mask, is_training: Mask | None = None) -> "RecordBeats":
        """From a value for each of `intervals`. What the detector measured for its own use is dropped."""
        columns = {name: self.columns[name] for name in _OF_BEATS if name in self.columns}
        for name, values, kind in ((SCORE, scores, np.float32), (IS_AF, is_af, bool), (IS_TRAINING, is_training, bool)):
            columns[name] = np.zeros(len(self.times_s), kind)
            columns[name][self.intervals.last_beats] = 0 if values is None else values
        return dataclasses.replace(self, columns=columns)

    def _with_stretches(self, change: Callable[[Floats], Floats]) -> "RecordBeats":
        return dataclasses.replace(self, **{name: change(getattr(self, name)) for name in STRETCH_FIELDS})  # type: ignore[arg-type]

    def _among(self, leads: tuple[str, ...]) -> "RecordBeats":
        """With the bits of `READABLE` counted among more leads."""
        readable = np.zeros(len(self.times_s), np.uint32)
        for bit, name in enumerate(self.leads):
            own = (self.columns[READABLE] >> bit) & 1 if READABLE in self.columns else 1
            readable |= np.asarray(own, np.uint32) << np.uint32(min(leads.index(name), 31))
        return dataclasses.replace(self.with_columns({READABLE: readable}), leads=leads)
