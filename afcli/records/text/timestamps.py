"""Work out a sampling rate, and where samples were lost, from a column of times.

The samples are taken to be evenly spaced and in order. Their stamps need not be: wireless sensors stamp whole packets
on arrival, and phone clocks step back.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.errors import FileError
from afcli.records.guesses import Guess
from afcli.records.limits import MAX_FS, MIN_FS, check_gaps, check_rate

SECONDS_PER = {"s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "min": 60.0, "minutes": 60.0}
SECONDS_PER |= {"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3, "ns": 1e-9, "nanoseconds": 1e-9}
SECONDS_PER |= {"us": 1e-6, "\u03bcs": 1e-6, "microseconds": 1e-6, "usec": 1e-6, "\u03bcsec": 1e-6, "millisec": 1e-3}

_SHORTEST_GAP_S = 0.05
_SHORTEST_GAP_IF_JITTERY_S = 0.25  # for clocks that also step back; a lost Polar packet is 0.56 s
_GAP_EVIDENCE_S = 3.0  # a gap leaves the clock ahead for good, where a late packet does not
_MAX_JUMPS = 50_000
_ROUND_RATE_TOLERANCE = 1e-4
_SAME_RATE = 0.01
_BEAT_STEP_S = (0.25, 2.5)
_ROUNDED_STEPS = 4  # an even clock that is rounded takes no more kinds of step than this


class Timeline(NamedTuple):
    """`gaps` maps a row to the number of samples that were lost just before it."""

    fs: float
    gaps: dict[int, int]


class Clock(NamedTuple):
    """A column of times. `seconds_per_tick` is None if it states no unit."""

    ticks: Floats
    seconds_per_tick: float | None
    is_time_of_day: bool = False

    def may_be_beat_times(self) -> bool:
        """Uneven steps of about 1 may be the seconds between beats, and not the milliseconds between samples."""
        steps = np.diff(self.ticks[np.isfinite(self.ticks)][:1000])
        if self.seconds_per_tick or not len(steps) or not _BEAT_STEP_S[0] <= np.median(steps) <= _BEAT_STEP_S[1]:
            return False
        return len(np.unique(np.round(steps, 3))) > _ROUNDED_STEPS

    def may_be_of_samples(self) -> bool:
        steps = np.diff(self.ticks[np.isfinite(self.ticks)])
        if not len(steps) or self.may_be_beat_times():
            return False
        step = float(np.mean(steps))
        return (
            step * self.seconds_per_tick < 2 / MIN_FS if self.seconds_per_tick else step > 0 and bool(_only_unit(step))
        )


def settle_timeline(
    path: str, clocks: Sequence[Clock], stated_fs: float | None, given_fs: float | None, notes: list[str]
) -> Timeline:
    """From the first clock that gives a rate, or else the rate that the file states, or else `--fs`, or else NaN."""
    expected_fs = stated_fs or given_fs
    for ticks, seconds_per_tick, _ in clocks:
        timeline = measure_timeline(path, ticks, seconds_per_tick)
        if timeline is None:
            continue
        if expected_fs is not None and not _agree(timeline.fs, expected_fs) and seconds_per_tick is None:
            continue  # the column's unit was only inferred
        if given_fs is not None and not _agree(timeline.fs, given_fs):
            notes.append(Guess.RATE_UNUSED.note("time column", timeline.fs))
        if timeline.gaps:
            notes.append(Guess.GAPS.note(f"{sum(timeline.gaps.values()) / timeline.fs:.1f}"))
        return timeline
    return Timeline(stated_or_given(stated_fs, given_fs, notes), {})


def stated_or_given(stated_fs: float | None, given_fs: float | None, notes: list[str]) -> float:
    if stated_fs and given_fs is not None and not _agree(stated_fs, given_fs):
        notes.append(Guess.RATE_UNUSED.note("file", float(stated_fs)))
    return stated_fs or (math.nan if given_fs is None else given_fs)


def _agree(fs: float, other_fs: float) -> bool:
    return abs(fs - other_fs) <= _SAME_RATE * other_fs


def unwrap_clock(seconds: Floats) -> Floats:
    """Count on where a clock starts again: after a day, twelve hours, or the one hour that spreadsheets show."""
    steps = np.diff(seconds, prepend=seconds[:1])
    turns = sum(period * (np.abs(steps + period) < 600) for period in (86_400, 43_200, 3_600))
    return seconds + np.cumsum(turns)


def measure_timeline(path: str, times: Floats, seconds_per_tick: float | None) -> Timeline | None:
    """None if the times do not settle the rate. With no unit stated, it is the only one that gives an ECG's rate."""
    rows = np.flatnonzero(np.abs(times) < 1e30)
    rows = rows[np.diff(times[rows], prepend=np.nan) != 0]  # the first row of each packet
    if len(rows) < 3:
        return None
    ticks = times[rows] - times[rows[0]]
    lag = int(np.clip(len(rows) // 8, 1, 32))
    period = float(np.median((ticks[lag:] - ticks[:-lag]) / (rows[lag:] - rows[:-lag])))
    if period < 1e-12 or not (seconds_per_tick := seconds_per_tick or _only_unit(period)):
        return None
    times_s, period_s = ticks * seconds_per_tick, period * seconds_per_tick
    if not MIN_FS / 2 < 1 / period_s < 2 * MAX_FS:
        check_rate(path, 1 / period_s)

    excess_s = np.diff(times_s) - np.diff(rows) * period_s
    jumps = np.flatnonzero(np.abs(excess_s) > max(_SHORTEST_GAP_S, 8 * np.median(np.abs(excess_s)))) + 1
    if len(jumps) > _MAX_JUMPS:
        raise FileError(path, f"its times jump more than {_MAX_JUMPS} times")
    period_s = _common_slope(rows, times_s, jumps)
    if not period_s > 0:
        return None
    fs = 1 / period_s
    if abs(fs - round(fs)) < _ROUND_RATE_TOLERANCE * fs:
        fs = float(round(fs))
    if np.any(excess_s[jumps - 1] < 0):
        jumps = jumps[excess_s[jumps - 1] > _SHORTEST_GAP_IF_JITTERY_S]
    gaps_s = _lasting_jumps(rows, times_s - rows / fs, jumps, fs)
    check_gaps(path, len(times), sum(gaps_s.values()) * fs)
    return Timeline(fs, {row: round(gap_s * fs) for row, gap_s in gaps_s.items()})


def _only_unit(period: float) -> float | None:
    if abs(period - 1) < 1e-6:  # milliseconds at 1 kHz, or just a count of the rows
        return None
    return next((unit for unit in (1, 1e-3, 1e-6, 1e-9) if 0.99 * MIN_FS <= 1 / (period * unit) <= MAX_FS), None)


def _common_slope(rows: Ints, times_s: Floats, jumps: Ints) -> float:
    """Least squares with one slope, and a new intercept after every jump."""
    run = np.searchsorted(jumps, np.arange(len(rows)), "right")
    x, y = (values - (np.bincount(run, values) / np.bincount(run))[run] for values in (rows, times_s))
    return float(x @ y / spread) if (spread := x @ x) else 0.0


def _lasting_jumps(rows: Ints, lateness_s: Floats, jumps: Ints, fs: float) -> dict[int, float]:
    gaps_s = {}
    for at in jumps.tolist():
        jump_s = float(lateness_s[at] - lateness_s[at - 1])
        first, last = np.searchsorted(rows, [rows[at - 1] - _GAP_EVIDENCE_S * fs, rows[at] + _GAP_EVIDENCE_S * fs])
        if jump_s > 0 and np.median(lateness_s[at:last]) - np.median(lateness_s[first:at]) > jump_s / 2:
            gaps_s[int(rows[at])] = jump_s
    return gaps_s
