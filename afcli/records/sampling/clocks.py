"""A column of times: its unit, its wrap-round, and the fit of all of it, a section at a time."""

import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.records.limits import MAX_FS, MIN_FS
from afcli.records.sampling.counters import positions_of
from afcli.records.sampling.stamps import SAME_RATE, StampFit, fit_stamps, mean_period, stamped_rows
from afcli.records.starts import from_unix

UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)

_SECTION_ROWS = 1 << 20
_MARGIN_ROWS = 1 << 14
_HOST_TITLE = re.compile(r"phone|host|arriv|recei|recv|system|computer|wall|local|(?<![a-z])(?:pc|app|rx)(?![a-z])")
_SENSOR_TITLE = re.compile(r"sensor|device|board|hardware")
_BEAT_STEP_S = (0.25, 2.5)
_ROUNDED_STEPS = 4  # an even clock that is rounded takes no more kinds of step than this
_DAY_S, _HOUR_S = 86_400, 3_600
_REGISTER_BITS = (16, 24, 32)


class Clock(NamedTuple):
    """`read(start, stop)` gives its ticks. `seconds_per_tick` is None if it states no unit."""

    read: Callable[[int, int], Floats]
    length: int
    seconds_per_tick: float | None
    is_time_of_day: bool = False
    title: str = ""

    @property
    def is_of_host(self) -> bool:
        return bool(_HOST_TITLE.search(self.title.casefold()))

    @property
    def is_of_sensor(self) -> bool:
        return bool(_SENSOR_TITLE.search(self.title.casefold())) and not self.is_of_host

    def ticks(self, start: int = 0, stop: int = _SECTION_ROWS) -> Floats:
        """They count on where the clock wraps round."""
        ticks = self.read(start, min(stop, self.length)).astype(np.float64)
        rows = np.flatnonzero(np.isfinite(ticks))
        ticks[rows[1:]] += np.cumsum((_turns_of_day if self.is_time_of_day else _turns_of_register)(ticks[rows]))
        return ticks

    def may_be_beat_times(self) -> bool:
        """Uneven steps of about 1 may be the seconds between beats, and not the milliseconds between samples."""
        steps = np.diff((ticks := self.ticks(0, 4000))[np.isfinite(ticks)][:1000])
        if self.seconds_per_tick or not len(steps) or not _BEAT_STEP_S[0] <= np.median(steps) <= _BEAT_STEP_S[1]:
            return False
        return len(np.unique(np.round(steps, 3))) > _ROUNDED_STEPS and not from_unix(float(np.nanmin(ticks)) / 1000)

    def may_be_of_samples(self) -> bool:
        steps = np.diff((ticks := self.ticks())[np.isfinite(ticks)])
        if not len(steps) or self.may_be_beat_times():
            return False
        step = float(np.mean(steps))
        return step * self.seconds_per_tick < 2 / MIN_FS if self.seconds_per_tick else bool(_only_unit(step))

    def unit_s(self) -> float | None:
        """With none stated, it is the only one that gives an ECG's rate, or that makes the stamps Unix time."""
        if self.seconds_per_tick or len(rows := stamped_rows(ticks := self.ticks(0, _SECTION_ROWS // 8))) < 3:
            return self.seconds_per_tick
        period, usual = mean_period(ticks[rows], rows), float(np.median(np.diff(ticks[rows]) / np.diff(rows)))
        if unit_s := next((unit for unit in UNITS_S if from_unix(ticks[rows[0]] * unit)), None):
            return _only_unit(period) or _only_unit(usual) or unit_s
        # Milliseconds that come in bunches rise by 1 too, but not for long, and some of them repeat.
        is_count = abs(usual - 1) < 1e-6 and (period < 2 or len(rows) > rows[-1])
        return None if is_count else _only_unit(period) or _only_unit(usual)


def fit_clock(clock: Clock, lost: dict[int, int], expected_fs: float | None) -> StampFit | None:
    """`lost` are the gaps that are known already. None if the times do not settle a rate."""
    if not (unit_s := clock.unit_s()):
        return None
    fits = []
    bounds = np.linspace(0, clock.length, -(-clock.length // _SECTION_ROWS) + 1).astype(int).tolist()
    for first, stop in itertools.pairwise(bounds):
        start = max(first - _MARGIN_ROWS, 0)
        ticks = clock.ticks(start, stop + _MARGIN_ROWS)
        positions = positions_of(np.arange(start, start + len(ticks)), lost)
        if fit := fit_stamps((ticks - np.fmin.reduce(ticks)) * unit_s, positions, expected_fs):
            gaps_s = {start + row: gap_s for row, gap_s in fit.gaps_s.items() if first <= start + row < stop}
            fits.append(fit._replace(gaps_s=gaps_s, resets=tuple(start + row for row in fit.resets)))
    if not fits:
        return None
    periods_s = np.array([fit.period_s for fit in fits])
    return StampFit(
        float(periods_s.mean()),
        {row: gap_s for fit in fits for row, gap_s in fit.gaps_s.items()},
        max(fit.jitter_s for fit in fits),
        tuple(row for fit in fits for row in fit.resets),
        any(fit.wanders for fit in fits) or bool(np.ptp(periods_s) > SAME_RATE * periods_s.mean()),
        any(fit.is_bunched for fit in fits),
    )


def _only_unit(period: float) -> float | None:
    if period < 1e-12 or abs(period - 1) < 1e-6:  # milliseconds at 1 kHz, or just a count of the rows
        return None
    return next((unit for unit in UNITS_S if 0.99 * MIN_FS <= 1 / (period * unit) <= MAX_FS), None)


def _turns_of_day(seconds: Floats) -> Floats:
    """A clock starts again after a day, twelve hours, or the one hour that spreadsheets show.

    A step of just a day is the date's turn on a clock of twelve hours.
    """
    steps = np.diff(seconds)
    if np.abs(steps).max(initial=0) < _HOUR_S / 2:
        return np.zeros(len(steps))
    turns = sum(period * (np.abs(steps + period) < 600) for period in (_DAY_S, _DAY_S // 2, _HOUR_S))
    is_overnight = (turns == 0) & (steps < -_DAY_S / 2) & (seconds[:-1] < _DAY_S)
    return turns + _DAY_S * is_overnight - _DAY_S * (np.abs(steps - _DAY_S) < 2.0)


def _turns_of_register(ticks: Floats) -> Floats:
    """A device's clock overflows, as Arduino's `micros()` does after 71 minutes."""
    turns = np.zeros(max(len(ticks) - 1, 0))
    back = np.flatnonzero(np.diff(ticks) < 0)
    for size in (2.0**bits for bits in _REGISTER_BITS):
        turns[back[(ticks[back] < size) & (ticks[back] - ticks[back + 1] > 0.9 * size)]] = size
    return turns
