"""Know a list of RR intervals from a signal, and read it as beat times."""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.errors import FileError
from afcli.records.guesses import Guess
from afcli.records.likeness import are_intervals, interval_unit
from afcli.records.limits import check_duration
from afcli.records.names import SECONDS_PER, Kind, is_ecg_name, kind_of, millivolts_per
from afcli.records.record import BeatList
from afcli.records.sampling.clocks import UNITS_S, Clock
from afcli.records.starts import shifted
from afcli.records.text.blocks import TableReader, first_values, spool_column
from afcli.records.text.plain import clock_of
from afcli.records.text.row_kinds import find_row_kinds
from afcli.records.text.table import Column, Role, Table
from afcli.records.text.table_start import table_start

RESOLUTION_HZ = 1000.0

_TITLE = re.compile(
    r"(?:^|[^a-z])(?:r[-_ ]?r|ibi|nn|pp)i?s?(?:$|[^a-z]|int|ms|data|val)|beat.?interval|^interval+s?$", re.IGNORECASE
)
_FEWEST_UNTITLED = 10
_ROWS_FOR_UNIT = 200
_HELD_SHARE = 0.9  # of rows: a logger that repeats the last interval beside every sample of a signal
_MATCH_S = 0.011  # times that are written to 10 ms
_MATCH_SHARE = 0.7
_LONGEST_INTERVAL_S = 30.0  # a longer one is a dropout, or a total below the column
_LONGEST_DROPOUT_S = 600.0  # a longer one is a serial number or a date
_NO_VALUE_S = 65.535  # the most milliseconds that 16 bits hold
_SHORTEST_INTERVAL_S = 0.15
_GAP_S = 0.1
_GAP_IF_LATE_S = 2.5  # a phone stamps intervals when they arrive, about once a second
_LATEST_START_S = 86_400  # a later first time is a date, and not a time in the recording


class IntervalColumn(NamedTuple):
    column: Column
    unit: str
    is_titled: bool


def find_intervals(table: Table, fs: float | None, *, is_known: bool = False) -> IntervalColumn | None:
    """The column of intervals, if the table holds one and no ECG. The start of the file decides.

    With `is_known`, a survey has already found that it is no signal.
    """
    table = table.start()
    columns = [column for column in table.columns if column.is_numeric and column.role is not Role.CLOCK]
    if any(is_ecg_name(column.name) or millivolts_per(column.unit) for column in columns):
        return None
    if find_row_kinds(table):
        return None
    titled = [column for column in columns if _TITLE.search(column.name)]
    unknown = [column for column in columns if kind_of(column.name) is Kind.UNKNOWN and column not in titled]
    signals = [column for column in unknown if column.role is Role.SIGNAL]
    times = [column for column in table.times if column not in titled][:1]
    for column in titled + unknown:
        values = first_values(table, column, _ROWS_FOR_UNIT)
        if not (unit := interval_unit(values)) or _rises(values):
            continue
        values = first_values(table, column)
        if column in titled:
            is_sparse = np.mean(~(np.abs(np.diff(values)) > 0)) > _HELD_SHARE
            return None if signals and is_sparse else IntervalColumn(column, unit, True)
        if len(values) < _FEWEST_UNTITLED:
            continue
        has_clock = times and times != [column]
        clock = clock_of(times[0], spool_column(table, times[0])) if has_clock else None
        if clock and _matching_times(clock, clock.ticks(), values * SECONDS_PER[unit]) is not None:
            return IntervalColumn(column, unit, False)
        is_alone = signals in ([], [column]) and not (clock and clock.may_be_of_samples())
        if is_alone and (is_known or column.unit.casefold() in SECONDS_PER or are_intervals(values, fs)):
            return IntervalColumn(column, unit, False)
    return None


def read_beats(table: Table, found: IntervalColumn, stated_start: datetime | None) -> BeatList:
    times = [column for column in table.times if column != found.column][:1]
    reader = TableReader(table, [found.column, *times])
    columns = reader.spooled()
    rr_s = columns[found.column].read(0, columns[found.column].length) * SECONDS_PER[found.unit]
    is_junk = _junk(rr_s)
    is_interval = (rr_s > 0) & (rr_s <= _LONGEST_INTERVAL_S) & ~is_junk
    if not is_interval.any():
        raise FileError(table.text.path, "holds no RR intervals")
    start_s, gaps_s, clock = 0.0, None, clock_of(times[0], columns[times[0]]) if times else None
    if clock and (timed := _timed_gaps(clock, clock.ticks(0, clock.length)[is_interval], rr_s[is_interval])):
        start_s, gaps_s = timed
    if gaps_s is None:  # an interval that is missing, or negative, was about as long as the others
        usual_s = np.median(rr_s[is_interval]) if np.mean(is_interval) > 0.5 else 0
        lost_s = np.where(is_interval, 0, np.where(np.isfinite(rr_s) & (rr_s >= 0), rr_s, usual_s))
        lost_s[is_junk] = usual_s * ~np.append(False, is_junk[:-1])[is_junk]  # the beats around it are not neighbours
        gaps_s = np.diff(np.cumsum(lost_s)[is_interval], prepend=0)
    # Each interval ends in a beat. Where a gap comes before it, another beat starts it.
    steps_s = np.column_stack([gaps_s, rr_s[is_interval]]).ravel()
    is_gap = (np.arange(len(steps_s)) % 2 == 0)[steps_s > 0]
    times_s = start_s + np.cumsum(np.append(0, steps_s[steps_s > 0]))
    check_duration(table.text.path, round(min(1e15, times_s[-1]) * RESOLUTION_HZ), RESOLUTION_HZ)
    notes = [] if found.is_titled else [Guess.UNTITLED_INTERVALS.note(found.unit)]
    notes += [Guess.GAPS.note(f"{gaps_s.sum():.1f}")] if is_gap.any() else []
    notes += [Guess.JUNK_INTERVALS.note(is_junk.sum())] if is_junk.any() else []
    # A row is stamped when its interval ends.
    start = shifted(table_start(reader, columns, notes), -times_s[1]) or stated_start
    symbols, follows_gap = np.full(len(times_s), "N"), np.append(False, is_gap)
    return BeatList(times_s, symbols, follows_gap, RESOLUTION_HZ, float(times_s[-1]), tuple(notes), start)


def _junk(rr_s: Floats) -> Mask:
    """Numbers too large for a dropout, such as a logger's dates, and the others next to them that are no intervals."""
    is_odd = ~((rr_s >= _SHORTEST_INTERVAL_S) & (rr_s <= _LONGEST_INTERVAL_S))
    runs = np.cumsum(~is_odd)
    return is_odd & np.isin(runs, runs[np.isfinite(rr_s) & (rr_s > _LONGEST_DROPOUT_S) | np.isclose(rr_s, _NO_VALUE_S)])


def _rises(values: Floats) -> bool:
    return len(values) > _FEWEST_UNTITLED and bool(np.mean(np.diff(values) > 0) > 0.9)


def _matching_times(clock: Clock, ticks: Floats, rr_s: Floats) -> Floats | None:
    """The time at which each interval ends, if the clock steps by the intervals. It may give their starts or ends."""
    if len(rr_s) < 3 or (np.ptp(np.diff(ticks)) < 1e-6 and np.ptp(rr_s) > 0):
        return None
    shares = [
        (np.mean(np.abs(np.diff(ends_s) - rr_s[1:]) < _MATCH_S), ends_s)
        for seconds_per_tick in ([clock.seconds_per_tick] if clock.seconds_per_tick else (1, 1e-3))
        for ends_s in (ticks * seconds_per_tick, ticks * seconds_per_tick + rr_s)
    ]
    share, ends_s = max(shares, key=lambda pair: pair[0])
    return ends_s if share > _MATCH_SHARE else None


def _timed_gaps(clock: Clock, ticks: Floats, rr_s: Floats) -> tuple[float, Floats] | None:
    """The time of the first beat, and the time lost before each interval. None if the clock does not tell."""
    if not np.isfinite(ticks).all():
        return None
    ends_s, shortest_s = _matching_times(clock, ticks, rr_s), _GAP_S
    if ends_s is None:
        units = [clock.seconds_per_tick] if clock.seconds_per_tick else UNITS_S
        unit = next((unit for unit in units if 0.5 < np.ptp(ticks) * unit / rr_s.sum() < 100), None)
        if unit is None or np.all(np.diff(ticks) == 1):
            return None
        ends_s, shortest_s = ticks * unit, _GAP_IF_LATE_S
    lateness_s = ends_s - np.cumsum(rr_s)
    # A gap leaves the clock ahead for good, where a late stamp does not.
    lasting_s = np.minimum.accumulate(lateness_s[::-1])[::-1]
    jumps_s = np.diff(lasting_s, prepend=lasting_s[0])
    is_from_start = shortest_s == _GAP_S and not clock.is_time_of_day and 0 < lateness_s[0] < _LATEST_START_S
    return float(lateness_s[0]) if is_from_start else 0.0, np.where(jumps_s > shortest_s, jumps_s, 0)
