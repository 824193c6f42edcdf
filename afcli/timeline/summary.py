"""The figures of a Holter summary."""

import math
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.stretches import clip_stretches, durations, inside, intersection, overlaps, total_s
from afcli.timeline import events
from afcli.timeline.beats import IS_PACED, TYPE
from afcli.timeline.clock import HOUR_S
from afcli.timeline.timeline import Timeline


class HolterSummary(NamedTuple):
    """Of the analysed time. What cannot be told is None: a rate with no such time, or counts with no beat types."""

    longest_episode_s: float
    heart_rate_af_bpm: float | None
    heart_rate_not_af_bpm: float | None
    beats: int
    s_beats: int | None
    v_beats: int | None
    pauses: int
    longest_pause_s: float | None
    af_burden_by_hour: tuple[float | None, ...]
    """For each hour from the record's start."""


class EventCounts(NamedTuple):
    """How many events of each further kind there are, or None where the kind cannot be told."""

    flutters: int | None
    slow_rates: int | None
    fast_rates: int | None
    atrial_runs: int | None
    ventricular_runs: int | None
    bigeminies: int | None
    trigeminies: int | None
    paced_runs: int | None
    unreadable_stretches: int | None
    markers: int | None
    paced_beats: int | None
    flutter_s: float | None
    """Inside episodes of AF and outside them."""
    gap_s: float


_COUNTED_KINDS = [kind for kind in events.KINDS if kind not in (events.AF, events.PAUSE)]
COUNT_COLUMNS = {events.AF: "episodes", events.PAUSE: "pauses"} | dict(
    zip(_COUNTED_KINDS, EventCounts._fields, strict=False)
)
"""The column of the summary that counts each kind."""


def holter_summary(timeline: Timeline, start_s: float = 0, stop_s: float = math.inf) -> HolterSummary:
    """A beat, an interval and a pause each count in one stretch only, so that stretches add up."""
    beats, af_s = timeline.beats, timeline.stretches_s(events.AF)
    rows, analysed = _analysed_beats(timeline, start_s, stop_s)
    ends = beats.intervals.last_beats[slice(*np.searchsorted(beats.intervals.last_beats, (rows.start, rows.stop)))]
    rr_s = beats.times_s[ends] - beats.times_s[ends - 1]
    middles_s = beats.times_s[ends] - rr_s / 2
    in_af, is_read = inside(middles_s, af_s), inside(middles_s, timeline.analysed_s)
    s_beats = v_beats = None
    if TYPE in beats.columns:
        types, outside_af = beats.columns[TYPE][rows], analysed.copy()
        outside_af[ends[in_af] - rows.start] = False  # in AF, no beat can be told to be early
        s_beats, v_beats = int(np.sum(outside_af & (types == "S"))), int(np.sum(analysed & (types == "V")))
    pauses_s = durations(starting_in(timeline.stretches_s(events.PAUSE), start_s, stop_s)).round(6)
    return HolterSummary(
        float(durations(clip_stretches(af_s, start_s, stop_s)).max(initial=0)),
        mean_rate_bpm(rr_s[in_af]),
        mean_rate_bpm(rr_s[is_read & ~in_af]),
        int(analysed.sum()),
        s_beats,
        v_beats,
        len(pauses_s),
        float(pauses_s.max()) if len(pauses_s) else None,
        _burden_by_hour(af_s, timeline.analysed_s, start_s, min(stop_s, beats.end_s)),
    )


def event_counts(timeline: Timeline, start_s: float = 0, stop_s: float = math.inf) -> EventCounts:
    """An event counts where it starts."""
    kinds, within_s = timeline.kinds, np.array([[start_s, stop_s]])
    counts = [
        len(starting_in(timeline.stretches_s(kind), start_s, stop_s)) if kind in kinds else None
        for kind in _COUNTED_KINDS
    ]
    rows, analysed = _analysed_beats(timeline, start_s, stop_s)
    is_paced = timeline.beats.columns.get(IS_PACED)
    paced_beats = None if is_paced is None else int(np.sum(is_paced[rows] & analysed))
    flutter_s = total_s(intersection(timeline.stretches_s(events.FLUTTER), within_s))
    gap_s = total_s(intersection(timeline.beats.gaps_s, within_s))
    return EventCounts._make([*counts, paced_beats, flutter_s if events.FLUTTER in kinds else None, gap_s])


def _analysed_beats(timeline: Timeline, start_s: float, stop_s: float) -> tuple[slice, Mask]:
    """The rows of the beats in a stretch, and which of them lie in analysed time or on its bounds."""
    rows = slice(*np.searchsorted(timeline.beats.times_s, (start_s, stop_s)).tolist())
    times_s, bounds_s = timeline.beats.times_s[rows], timeline.analysed_s.ravel()
    return rows, inside(times_s, timeline.analysed_s) | (np.searchsorted(bounds_s, times_s) % 2 == 1)


def starting_in(stretches_s: Floats, start_s: float, stop_s: float) -> Floats:
    return stretches_s[slice(*np.searchsorted(stretches_s[:, 0], (start_s, stop_s)))]


def mean_rate_bpm(rr_s: Floats) -> float | None:
    return 60 / float(rr_s.mean()) if len(rr_s) else None


def share(part: float | None, whole: float) -> float | None:
    return min(part / whole, 1.0) if whole and part is not None else None


def _burden_by_hour(af_s: Floats, analysed_s: Floats, start_s: float, stop_s: float) -> tuple[float | None, ...]:
    hours_s = (start_s + (np.arange(math.ceil((stop_s - start_s) / HOUR_S))[:, None] + [0, 1]) * HOUR_S).clip(0, stop_s)
    return tuple(map(share, overlaps(hours_s, af_s).tolist(), overlaps(hours_s, analysed_s).tolist()))
