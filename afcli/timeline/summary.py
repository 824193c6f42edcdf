"""The figures of a Holter summary."""

import math
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.records.labels.rhythms import durations, overlaps
from afcli.signal.beats import inside
from afcli.timeline.beats import TYPE, RecordBeats
from afcli.timeline.intervals import LONGEST_RR_S

PAUSE_S = 2.0
HOUR_S = 3600.0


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


def holter_summary(beats: RecordBeats, af_stretches_s: Floats) -> HolterSummary:
    intervals = beats.intervals
    rr_s, in_af = intervals.rr_s, inside((intervals.starts_s + intervals.stops_s) / 2, af_stretches_s)
    analysed = np.zeros(len(beats.times_s), bool)
    analysed[intervals.last_beats] = analysed[intervals.last_beats - 1] = True
    s_beats = v_beats = None
    if TYPE in beats.columns:
        types, outside_af = beats.columns[TYPE], analysed.copy()
        outside_af[intervals.last_beats[in_af]] = False  # in AF, no beat can be told to be early
        s_beats, v_beats = int(np.sum(outside_af & (types == "S"))), int(np.sum(analysed & (types == "V")))
    pauses_s = _pauses_s(beats)
    return HolterSummary(
        float(durations(af_stretches_s).max(initial=0)),
        _rate_bpm(rr_s[in_af]),
        _rate_bpm(rr_s[~in_af]),
        int(analysed.sum()),
        s_beats,
        v_beats,
        len(pauses_s),
        float(pauses_s.max()) if len(pauses_s) else None,
        _burden_by_hour(af_stretches_s, intervals.stretches(), beats.end_s),
    )


def _rate_bpm(rr_s: Floats) -> float | None:
    return 60 / float(rr_s.mean()) if len(rr_s) else None


def _pauses_s(beats: RecordBeats) -> Floats:
    """Only a readable signal can tell a very long pause from a gap in a file of beats."""
    bounds_s = np.column_stack((beats.times_s[:-1], beats.times_s[1:]))
    rr_s = durations(bounds_s).round(6)
    is_pause = (rr_s >= PAUSE_S) & (overlaps(bounds_s, beats.unreadable_s) == 0)
    return rr_s[is_pause & (beats.detected | (rr_s <= LONGEST_RR_S))]


def _burden_by_hour(af_s: Floats, analysed_s: Floats, end_s: float) -> tuple[float | None, ...]:
    hours_s = (np.arange(math.ceil(end_s / HOUR_S))[:, None] + [0, 1]) * HOUR_S
    times_s = zip(overlaps(hours_s, af_s).tolist(), overlaps(hours_s, analysed_s).tolist(), strict=True)
    return tuple(min(af / analysed, 1.0) if analysed else None for af, analysed in times_s)
