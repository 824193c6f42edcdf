"""The ECG of an example, in the leads that can be read there, with the timeline's own beats."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.report.beat_marks import BeatMarks
from afcli.report.paper import Bar, Paper, Trace
from afcli.report.patient.examples import WHOLE, Example
from afcli.report.patient.kinds import DANGEROUS, KINDS
from afcli.signal.analysis import Samples
from afcli.signal.filters import FS
from afcli.stretches import inside, union
from afcli.timeline import events
from afcli.timeline.beats import IS_PACED, TYPE
from afcli.timeline.clock import Clock, elapsed_words
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.timeline import Timeline

ROW_S = 7  # with its calibration pulse, 185 mm: the most that fits across A4
OVERVIEW_S = 42
_MOST_ROWS = 3
_MOST_ROOM = 25
_LEAD_IN_S = 1.0
_LEAST_MARKER_S = 0.15
_SETTLING_S = 3  # read on each side, for the filter


@dataclass(frozen=True)
class Strip:
    """`skipped_s` is the time left out before the last of the `rows`. `error` says why there are none."""

    example: Example
    rows: Sequence[Markup] = ()
    overview: Markup | None = None
    skipped_s: float = 0
    leads_left_out: Sequence[str] = ()
    is_cut: bool = False
    error: FileError | None = None


def strip_of(patient: PatientTimeline, example: Example) -> Strip:
    timeline = patient.timeline
    starts_s = _row_starts_s(example, timeline.beats.end_s)
    rows_s = np.array([(start_s, start_s + ROW_S) for start_s in starts_s])
    # A long event's last row lies far from its first, and is read by itself.
    near_s = rows_s[rows_s[:, 1] - starts_s[0] <= OVERVIEW_S - ROW_S]
    overview_s = _within((near_s.min() + near_s.max() - OVERVIEW_S) / 2, OVERVIEW_S, timeline.beats.end_s)
    try:
        paper = _paper(patient, example, overview_s, OVERVIEW_S, near_s)
        papers = [paper] * len(near_s) + [
            _paper(patient, example, row_s[0], ROW_S, row_s[None]) for row_s in rows_s[len(near_s) :]
        ]
    except FileError as error:
        return Strip(example, error=error)
    if not all(each.traces for each in papers):
        return Strip(example)
    shown = [trace.name for trace in paper.traces]
    rows = list(zip(papers, starts_s, strict=True))
    left_out = [name for name in timeline.beats.leads if name not in shown]  # files may name the same leads differently
    return Strip(
        example,
        [each.row(start_s) for each, start_s in rows],
        paper.overview(overview_s, OVERVIEW_S, near_s),
        starts_s[-1] - starts_s[0] - ROW_S * (len(starts_s) - 1),
        left_out if len(shown) < len(timeline.beats.leads) else (),
        any(trace.leaves_paper(each.part(start_s, ROW_S)) for each, start_s in rows for trace in each.traces),
    )


def _row_starts_s(example: Example, end_s: float) -> list[float]:
    """A pause or a ventricular run is shown to its end, since what follows it matters."""
    event = example.event
    middle_s = (event.start_s + event.end_s) / 2
    if example.part != WHOLE:
        return [_within(example.time_s - ROW_S / 2, ROW_S, end_s)]
    count = math.ceil((event.duration_s + 2 * _LEAD_IN_S) / ROW_S)
    if count > 1 and not event.is_urgent:
        return [_within(event.start_s - 2 * _LEAD_IN_S, ROW_S, end_s)]
    first_s = _within(middle_s - count * ROW_S / 2, count * ROW_S, end_s)
    rows = range(count) if count <= _MOST_ROWS else [*range(_MOST_ROWS - 1), count - 1]
    return [first_s + row * ROW_S for row in rows if first_s + row * ROW_S < end_s]


def _within(start_s: float, length_s: float, end_s: float) -> float:
    return max(min(start_s, end_s - length_s), 0)


def _paper(patient: PatientTimeline, example: Example, start_s: float, length_s: float, rows_s: Floats) -> Paper:
    timeline, event = patient.timeline, example.event
    first_s, last_s = max(start_s - _SETTLING_S, 0), start_s + length_s + _SETTLING_S
    leads = patient.read_ecg(first_s, last_s)
    readable, traces = _readable(timeline, example, rows_s), []
    samples = [(lead.name, Samples(lead.read_all(), lead.fs)) for lead in leads]
    for name, lead in [each for each in samples if each[0] in readable and not each[1].is_dead] or samples:
        trace = Trace.of(name, lead)
        in_rows = inside(first_s + np.arange(len(trace.heights)) / FS, rows_s)
        traces.append(trace.with_room_for(trace.heights[in_rows], _MOST_ROOM))
    end_s = max(event.end_s, event.start_s + _LEAST_MARKER_S) if event.kind == events.MARKER else event.end_s
    return Paper(
        traces,
        first_s,
        _marks(timeline, first_s, last_s),
        timeline.stretches_s(events.UNREADABLE),
        functools.partial(time_text, patient.clock),
        ROW_S,
        label_step_s=2,
        bar=Bar(event.start_s, end_s, event.kind) if event.kind in KINDS else None,
    )


def _readable(timeline: Timeline, example: Example, rows_s: Floats) -> tuple[str, ...]:
    """Leads are judged by their beats, so where those are missing or strange the reader gets every lead."""
    if example.event.kind in (*DANGEROUS, events.UNREADABLE):
        return timeline.beats.leads
    return timeline.leads_at(rows_s.min(), rows_s.max()) or timeline.beats.leads


def time_text(clock: Clock, time_s: float) -> str:
    """The time of day alone or, with no clock, the time into the record."""
    if time := clock.at(time_s):
        return f"{time:%H:%M:%S}"
    return elapsed_words(time_s - max((start_s for start_s, _ in clock.spans_s if start_s <= time_s), default=0))


def _marks(timeline: Timeline, start_s: float, stop_s: float) -> BeatMarks:
    beats = timeline.beats
    rows = slice(*np.searchsorted(beats.times_s, (start_s, stop_s)).tolist())
    times_s = beats.times_s[rows]
    kinds = beats.columns[TYPE][rows] if TYPE in beats.columns else np.full(len(times_s), "usual")
    # As in the counts: within AF, no beat can be told to be early.
    kinds = np.where((kinds == "S") & inside(times_s, timeline.stretches_s(events.AF)), "N", kinds)
    if IS_PACED in beats.columns:
        kinds = np.where(beats.columns[IS_PACED][rows], "P", kinds)
    return BeatMarks.of(times_s, kinds, union(timeline.stretches_s(events.UNREADABLE), beats.gaps_s))
