"""The timeline of a recording: every table, label and page about it is read off this one object."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from afcli.arrays import Floats
from afcli.stretches import intersection, no_stretches, overlaps, union
from afcli.timeline.beats import READABLE, RecordBeats
from afcli.timeline.confidence import FILE_ROUNDING_S, beat_rows, confidences
from afcli.timeline.events import (
    AF,
    AUTOMATIC,
    CONFIRMED,
    KINDS,
    MARKER,
    PAUSE,
    UNREADABLE,
    Correction,
    Event,
    EventRules,
)
from afcli.timeline.rules import event_stretches
from afcli.timeline.verdicts import Stretches, statuses, with_corrections, without_slivers


class Timeline:
    """The events of a judged beat table. Times are seconds from the table's start."""

    corrections: tuple[Correction, ...] = ()

    def __init__(self, name: str, beats: RecordBeats, rules: EventRules | None = None) -> None:
        self.name, self.beats, self.rules = name, beats, rules or EventRules()
        self._events: dict[str, list[Event]] = {}

    @property
    def automatic(self) -> "Timeline":
        """As it was before any correction."""
        return self

    def corrected(self, corrections: Sequence[Correction]) -> "Timeline":
        """With these corrections in place of its own. The rules are not run again."""
        return _Corrected(self, corrections, self._stretches) if corrections else self

    @property
    def kinds(self) -> tuple[str, ...]:
        """Those that can be told. Beats without their signal show no flutter, and untyped ones no runs."""
        has_marks = bool(self.beats.leads or self.beats.markers)
        return tuple(kind for kind in KINDS if kind in self._stretches.by_kind or (kind == MARKER and has_marks))

    @cached_property
    def events(self) -> list[Event]:
        """Of all kinds, in order of time."""
        return sorted((event for kind in self.kinds for event in self.of(kind)), key=lambda event: event.start_s)

    def of(self, kind: str) -> list[Event]:
        if kind not in self._events:
            self._events[kind] = self._described(kind)
        return self._events[kind]

    def within(self, kind: str, start_s: float, stop_s: float) -> list[tuple[float, float, str]]:
        """The bounds and status of the events that touch a stretch. Unlike `of`, it measures no event."""
        stretches_s = self.stretches_s(kind)
        touching = np.flatnonzero((stretches_s[:, 0] <= stop_s) & (stretches_s[:, 1] >= start_s)).tolist()
        is_judged = touching and kind != MARKER
        words = statuses(kind, self._stretches, self.automatic._stretches) if is_judged else None
        rows = zip(touching, stretches_s[touching].tolist(), strict=True)
        return [(from_s, to_s, AUTOMATIC if words is None else str(words[at])) for at, (from_s, to_s) in rows]

    def stretches_s(self, kind: str) -> Floats:
        if kind == MARKER:
            return np.reshape([(event.start_s, event.end_s) for event in self.of(kind)], (-1, 2))
        return self._stretches.by_kind.get(kind, no_stretches())

    @property
    def analysed_s(self) -> Floats:
        return self._stretches.analysed_s

    @cached_property
    def recorded_s(self) -> Floats:
        return self.beats.recorded_s

    @cached_property
    def reviewed_s(self) -> Floats:
        """The time that any correction speaks of."""
        bounds_s = np.reshape([(each.start_s, each.end_s) for each in self.corrections], (-1, 2))
        return intersection(union(bounds_s), self.recorded_s)

    def leads_at(self, start_s: float, stop_s: float) -> tuple[str, ...]:
        """The leads that can be read at most beats of a stretch or, if it has none, at those beside it."""
        leads, (first, stop) = self.beats.leads, np.searchsorted(self.beats.times_s, (start_s, stop_s)).tolist()
        if READABLE not in self.beats.columns or not len(self.beats.times_s):
            return leads
        bits = self.beats.columns[READABLE][slice(first, stop) if stop > first else slice(max(first - 1, 0), stop + 1)]
        counts = [np.count_nonzero(bits & (1 << bit)) for bit in range(min(len(leads), 32))]
        return tuple(name for name, count in zip(leads, counts, strict=False) if count and 2 * count >= max(counts))

    @cached_property
    def _stretches(self) -> Stretches:
        return Stretches(*event_stretches(self.beats, self.rules), {})

    def _described(self, kind: str) -> list[Event]:
        if kind == MARKER:
            marks = sorted(self.beats.markers)
            return [Event(kind, at_s, at_s + for_s, None, None, 1.0, "", text=text) for at_s, for_s, text in marks]
        return self._measured(kind, self.stretches_s(kind))

    def _measured(self, kind: str, stretches_s: Floats) -> list[Event]:
        if not len(stretches_s):
            return []
        times_s = self.beats.times_s
        rows, sure = beat_rows(stretches_s, self.beats), confidences(kind, stretches_s, self.beats).tolist()
        # The few beats that are found in ventricular fibrillation would give it a slow rate.
        uncounted = (kind == UNREADABLE) | ((kind != AF) & (overlaps(stretches_s, self.beats.fibrillation_s) > 0))
        measured = []
        for (start_s, end_s), (first, stop), confidence, is_uncounted in zip(
            stretches_s.tolist(), rows, sure, uncounted, strict=True
        ):
            count = None if is_uncounted else 0 if kind == PAUSE else stop - first
            rate_bpm = 60 * (count - 1) / float(times_s[stop - 1] - times_s[first]) if count and count > 1 else None
            leads = self.beats.leads if kind == UNREADABLE else self.leads_at(start_s, end_s)
            measured.append(Event(kind, start_s, end_s, count, rate_bpm, confidence, ";".join(leads)))
        return measured


class _Corrected(Timeline):
    """`applied` is the automatic timeline after the first `done` of the corrections."""

    def __init__(
        self, automatic: Timeline, corrections: Sequence[Correction], applied: Stretches, done: int = 0
    ) -> None:
        super().__init__(automatic.name, automatic.beats, automatic.rules)
        self._automatic, self.corrections = automatic, tuple(corrections)
        self._applied = with_corrections(applied, corrections[done:], automatic.recorded_s)

    @property
    def automatic(self) -> Timeline:
        return self._automatic

    def corrected(self, corrections: Sequence[Correction]) -> Timeline:
        """Corrections that begin with its own do not apply those again."""
        done = len(self.corrections)
        if tuple(corrections[:done]) == self.corrections:
            return _Corrected(self.automatic, corrections, self._applied, done)
        return self.automatic.corrected(corrections)

    @cached_property
    def _stretches(self) -> Stretches:
        return without_slivers(self._applied, self.automatic._stretches)

    def _described(self, kind: str) -> list[Event]:
        """Only new stretches are measured: corrections change few, and a reader waits for each verdict to show."""
        if kind not in self._stretches.affirmed_s:
            return self.automatic.of(kind)
        stretches_s = self.stretches_s(kind)
        known = {(event.start_s, event.end_s): event for event in self.automatic.of(kind)}
        is_new = np.array([tuple(bounds_s) not in known for bounds_s in stretches_s.tolist()], bool)
        known |= {(event.start_s, event.end_s): event for event in self._measured(kind, stretches_s[is_new])}
        affirmed_s = overlaps(stretches_s, self._stretches.affirmed_s[kind])
        status = statuses(kind, self._stretches, self.automatic._stretches).tolist()
        described = []
        for bounds_s, for_s, word in zip(stretches_s.tolist(), affirmed_s.tolist(), status, strict=True):
            event = known[tuple(bounds_s)]
            is_sure = word == CONFIRMED or for_s >= event.duration_s - FILE_ROUNDING_S > 0
            described.append(event._replace(status=word, confidence=1.0 if is_sure else event.confidence))
        return described
