"""The one place that weighs a table's clocks, its counter, its stated rate and `--fs`, for a rate and the gaps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from afcli.errors import FileError
from afcli.records.guesses import Guess
from afcli.records.limits import MAX_FS, MAX_GAPS, MIN_FS, check_gaps, check_rate
from afcli.records.sampling.clocks import Clock, fit_clock
from afcli.records.sampling.counters import Counter, Losses, count_losses
from afcli.records.sampling.stamps import SAME_RATE, StampFit

_ROUND_RATE_TOLERANCE = 1e-4
_LONGEST_LAG_S = 2.0  # a host that falls behind does so by less at a time
_HOST_BLUR_S = 0.1
_SAME_LENGTH_S = 1.0
_HOUR_S = 3_600
_LAST_HOUR_OF_CHANGE = 4  # summer time starts on the hour, between midnight and 3:00


class Sampling(NamedTuple):
    """`gaps` maps a row to the number of samples that were lost just before it."""

    fs: float
    gaps: dict[int, int]


class Evidence(NamedTuple):
    """What a file has to say about the times of its rows."""

    clocks: Sequence[Clock] = ()
    counters: Sequence[Counter] = ()
    stated_fs: float | None = None
    is_certain: bool = False
    """The format is one that states its rate beyond doubt, so `--fs` does not overrule it."""


class _Reading(NamedTuple):
    clock: Clock
    fit: StampFit
    gaps: dict[int, int]
    """With the counter's."""
    counted: bool

    @property
    def duration_s(self) -> float:
        return (self.clock.length + sum(self.gaps.values())) * self.fit.period_s


def settle_sampling(path: str, evidence: Evidence, given_fs: float | None, notes: list[str]) -> Sampling:
    """The rate is NaN if nothing gives it. Each doubt is noted, with what was believed."""
    losses = _counted_losses(evidence)
    expected_fs = evidence.stated_fs or given_fs
    device_losses = losses if losses and losses.is_of_device else None
    found = (_reading(clock, device_losses, expected_fs) for clock in evidence.clocks)
    readings = sorted(filter(None, found), key=_doubtfulness)
    if readings and not _is_possible(readings[0].fit):
        if expected_fs is None:
            check_rate(path, 1 / readings[0].fit.period_s)
        notes.append(Guess.RATES_DIFFER.note(_rate(readings[0], None), "file" if given_fs is None else "--fs option"))
        readings = []
    best = readings[0] if readings else None
    fs = _believed_rate(best, evidence, given_fs, notes)
    gaps = _believed_gaps(readings, notes) if best else losses.gaps if losses else {}
    if len(gaps) > MAX_GAPS:
        raise FileError(path, f"samples are lost in more than {MAX_GAPS} places; split the file")
    if gaps and fs > 0:
        check_gaps(path, (evidence.clocks or evidence.counters)[0].length, sum(gaps.values()))
        kind = Guess.GAPS if best and not best.counted else Guess.COUNTER_GAPS
        lost_s = sum(gaps.values()) / fs
        notes.append(kind.note(f"{lost_s:.1f}" if lost_s >= 0.1 else f"{lost_s:.3f}"))
    return Sampling(fs, dict(sorted(gaps.items())))


def stated_or_given(stated_fs: float | None, given_fs: float | None, notes: list[str], source: str = "file") -> float:
    """For formats that state their rate beyond doubt."""
    if stated_fs and given_fs is not None and not _agree(stated_fs, given_fs):
        notes.append(Guess.RATE_UNUSED.note(source, float(stated_fs)))
    return stated_fs or (math.nan if given_fs is None else given_fs)


def _counted_losses(evidence: Evidence) -> Losses | None:
    """By the counter that shows most, as one may count only within a packet. A clock that rises by 1 is a counter."""
    clocks = [Counter(clock.read, clock.length, False) for clock in evidence.clocks if not clock.unit_s()]
    found = filter(None, map(count_losses, [*evidence.counters, *clocks]))
    return max(found, key=lambda losses: (losses.is_of_device, sum(losses.gaps.values())), default=None)


def _reading(clock: Clock, losses: Losses | None, expected_fs: float | None) -> _Reading | None:
    """An even clock with no gaps may have been made from the row numbers, so it does not refute the counter."""
    if not (fit := fit_clock(clock, {}, expected_fs)):
        return None
    if losses and losses.gaps and (fit.gaps_s or not fit.is_even):
        counted = fit_clock(clock, losses.gaps, expected_fs)
        is_refuted = not counted or (fit.is_even and len(counted.resets) > len(fit.resets))
        fit, losses = (counted, losses) if counted and not is_refuted else (fit, None)
    gaps = {row: round(gap_s / fit.period_s) for row, gap_s in fit.gaps_s.items()}
    if not losses or (fit.is_even and not losses.gaps and not clock.is_of_host):
        return _Reading(clock, fit, gaps, counted=False)
    return _Reading(clock, fit, _with_uncounted(losses, gaps, clock, fit), counted=bool(losses.gaps))


def _with_uncounted(losses: Losses, jumps: dict[int, int], clock: Clock, fit: StampFit) -> dict[int, int]:
    """A counter that wraps cannot show whole cycles lost, and none shows a pause in the recording. A clock can."""
    gaps, reach = dict(losses.gaps), round(max(fit.jitter_s, 0.5) / fit.period_s)
    counts_well = bool(losses.gaps or losses.cycle or clock.is_of_host)
    for row, count in jumps.items():
        cycles = round(count / losses.cycle) * losses.cycle if losses.cycle else 0
        if cycles and abs(cycles - count) * fit.period_s <= max(2 * fit.jitter_s, 2 * fit.period_s):
            count = cycles
        elif count <= 0 or (counts_well and count * fit.period_s < _LONGEST_LAG_S):
            continue
        near = (at for step in range(reach) for at in (row + step, row - step) if at in losses.gaps)
        at = next(near, row)
        gaps[at] = gaps.get(at, 0) + count
    return gaps


def _is_possible(fit: StampFit) -> bool:
    return MIN_FS / 2 < 1 / fit.period_s < 2 * MAX_FS


def _doubtfulness(reading: _Reading) -> tuple[bool, ...]:
    """A sensor's own clock is steadier than the time at which its samples arrived. Ties keep the file's order."""
    clock, fit = reading.clock, reading.fit
    is_off_grid = any(abs(gap_s / fit.period_s - round(gap_s / fit.period_s)) > 0.25 for gap_s in fit.gaps_s.values())
    by_title = (clock.is_of_host, not clock.is_of_sensor)
    return not _is_possible(fit), fit.wanders, *by_title, not fit.is_even, is_off_grid, not fit.gaps_s


def _believed_rate(best: _Reading | None, evidence: Evidence, given_fs: float | None, notes: list[str]) -> float:
    """`--fs` wins. Else a clock does, unless it is uneven or in no stated unit, and a stated rate contradicts it."""
    fs, source = evidence.stated_fs, "file"
    if best:
        measured_fs = _rate(best, fs)
        is_trusted = best.fit.is_even and best.clock.seconds_per_tick is not None
        if fs and not _agree(measured_fs, fs):
            if is_trusted:
                doubt = Guess.STATED_RATE_UNUSED.note(float(fs), measured_fs)
            else:
                doubt = Guess.RATES_DIFFER.note(measured_fs, "file")
            if given_fs is None or evidence.is_certain:
                notes.append(doubt)
        elif not fs and given_fs is None and (best.fit.wanders or best.fit.is_bunched):
            notes.append((Guess.UNEVEN_TIMES if best.fit.wanders else Guess.BUNCHED_TIMES).note(measured_fs))
        if not fs or is_trusted or (_agree(measured_fs, fs) and not best.fit.wanders):
            fs, source = measured_fs, "time column"
    if given_fs is None or (evidence.is_certain and fs):
        return stated_or_given(fs, given_fs, notes, source)
    if fs and not _agree(fs, given_fs):
        notes.append(Guess.RATE_OVERRULED.note(source, float(fs), float(given_fs)))
    return given_fs


def _rate(reading: _Reading, stated_fs: float | None) -> float:
    """The stated rate, or a whole one, if the stamps cannot tell theirs from it."""
    fs = 1 / reading.fit.period_s
    blur_s = max(reading.fit.jitter_s, _HOST_BLUR_S * bool(stated_fs and not reading.fit.is_even))
    tolerance = min(max(_ROUND_RATE_TOLERANCE, blur_s * fs / reading.clock.length), SAME_RATE / 2)
    return next((float(near) for near in (stated_fs, round(fs)) if near and abs(fs - near) < tolerance * fs), fs)


def _believed_gaps(readings: list[_Reading], notes: list[str]) -> dict[int, int]:
    best, *others = readings
    gaps = dict(best.gaps)
    for row in [row for row in gaps if _is_start_of_summer_time(best, row)]:
        del gaps[row]
        notes.append(Guess.SUMMER_TIME.note())
    for other in (other for other in others if _is_possible(other.fit)):
        # A sensor that starts again does not know how long it was off.
        gaps = {row: other.gaps[row] for row in best.fit.resets if row in other.gaps} | gaps
        apart_s = abs(other.duration_s - best._replace(gaps=gaps).duration_s)
        if apart_s > max(_SAME_LENGTH_S, SAME_RATE * best.duration_s):
            notes.append(Guess.CLOCKS_DIFFER.note(f"{apart_s:.0f}", best.clock.title))
            break
    return gaps


def _is_start_of_summer_time(reading: _Reading, row: int) -> bool:
    """A clock with no offset skips just an hour, on the hour, in the night."""
    slack_s = 2 * (reading.fit.jitter_s + reading.fit.period_s)
    if not reading.clock.is_time_of_day or abs(reading.gaps[row] * reading.fit.period_s - _HOUR_S) > slack_s:
        return False
    hours, seconds = divmod(float(reading.clock.read(row, row + 1)[0]) % (24 * _HOUR_S), _HOUR_S)
    return hours <= _LAST_HOUR_OF_CHANGE and seconds < 1 + slack_s


def _agree(fs: float, other_fs: float) -> bool:
    return abs(fs - other_fs) <= SAME_RATE * other_fs
