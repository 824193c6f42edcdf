"""The clock time of a table's first row."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta, timezone

import numpy as np

from afcli.records.guesses import Guess
from afcli.records.sampling.clocks import UNITS_S
from afcli.records.starts import from_unix, has_date, has_two_readings, parse_date
from afcli.records.text.blocks import TableReader
from afcli.records.text.clock_cells import ClockColumn
from afcli.records.text.spool import Spool
from afcli.records.text.table import Column, Role, Table

_DATE_TITLE = re.compile(r"(?:(?:start|recording)[ _]?)?(?:date|day|datum|fecha)|column \d+", re.IGNORECASE)
_NO_WALL_CLOCK = re.compile(r"elapsed|relative|duration|sensor", re.IGNORECASE)  # Polar's sensor counts from 2000
_ZONE_STEP = timedelta(minutes=15)
_LARGEST_OFFSET = timedelta(hours=14)
_ROWS_SEARCHED = 1000
_LONGEST_STEP = 3e-9  # of Unix time itself: some 5 s from row to row


def table_start(reader: TableReader, values: Mapping[Column, Spool], notes: list[str]) -> datetime | None:
    """From a column of dates and times, or of Unix time, which is in UTC. The two together give the offset."""
    columns = sorted(values, key=lambda column: bool(_NO_WALL_CLOCK.search(column.name)))
    unix = next(filter(None, (_unix_start(values[column]) for column in columns if column.role is Role.TIME)), None)
    day = _first_date(reader.table)
    for column in columns:
        clock = reader.converters[column]
        if isinstance(clock, ClockColumn) and (local := clock.start(day)):
            if has_date(local):
                return _with_offset(local, unix)
            if not unix and not _NO_WALL_CLOCK.search(column.name):
                if has_two_readings(f"{day} {clock.first_cell}"):
                    notes.append(Guess.AMBIGUOUS_DATE.note())
                return local
    return unix


def _first_date(table: Table) -> str:
    """From a column of dates with no times. Empty if there is none."""
    for column in table.columns:
        cell = table.first_rows[0].cell(column.position) if _DATE_TITLE.fullmatch(column.name) else ""
        if len(cell) < 20 and ":" not in cell and not cell.isdigit() and parse_date(cell, True):
            return cell
    return ""


def _unix_start(times: Spool) -> datetime | None:
    ticks = (ticks := times.read(0, _ROWS_SEARCHED))[np.isfinite(ticks)]
    if not len(ticks) or ticks[len(ticks) // 2] - ticks[0] > _LONGEST_STEP * len(ticks) / 2 * ticks[0]:
        return None  # a device's microseconds since it was switched on run far faster
    return next(filter(None, (from_unix(ticks[0] * unit_s) for unit_s in UNITS_S)), None)


def _with_offset(local: datetime, unix: datetime | None) -> datetime:
    if local.tzinfo or not unix:
        return local
    ahead = local - unix.replace(tzinfo=None)
    offset = round(ahead / _ZONE_STEP) * _ZONE_STEP
    is_zone = abs(ahead - offset) < timedelta(seconds=5) and abs(offset) <= _LARGEST_OFFSET
    return local.replace(tzinfo=timezone(offset)) if is_zone else local
