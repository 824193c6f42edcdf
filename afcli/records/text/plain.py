"""Read CSV, TSV and text files that hold one sample a row."""

import functools
import math
import re

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.channels import Channel, Contents, array_channel, with_gaps
from afcli.records.devices.polar import polar_unit
from afcli.records.guesses import Guess
from afcli.records.names import is_ecg_name, without_person
from afcli.records.record import ReadOptions
from afcli.records.text.cells import LEAD_OFF
from afcli.records.text.columns import Column, Layout, Role, read_columns
from afcli.records.text.decoding import SAMPLE_LINES, TextFile, trim
from afcli.records.text.heading import Heading
from afcli.records.text.timestamps import SECONDS_PER, Clock, settle_timeline, unwrap_clock

_RATE_TITLE = re.compile(r"fs|sfreq|srate|sampl(?:e|ing)[ _]?(?:rate|freq\w*)(?:[ _(]+hz\)?)?", re.IGNORECASE)


def read_table(text: TextFile, layout: Layout, heading: Heading, options: ReadOptions) -> Contents:
    signals = [column for column in layout.columns if column.role is Role.SIGNAL]
    if not signals:
        raise FileError(text.path, "holds no column of samples")
    # Stray text in a column of no interest should not matter, so those are read only if they are asked for.
    named = [column for column in signals if is_ecg_name(column.name)]
    wanted = named or signals
    times = [] if heading.is_certain and heading.fs else time_columns(layout)[:2]
    values = dict(zip(wanted + times, read_columns(text, layout, wanted + times), strict=True))

    notes: list[str] = []
    clocks = [clock_of(column, values[column]) for column in times]
    clocks = [clock for clock in clocks if named or not clock.may_be_beat_times()]
    timeline = settle_timeline(text.path, clocks, heading.fs or _rate_in_column(text, layout), options.fs, notes)
    length = len(values[wanted[0]])
    if np.isnan(values[wanted[0]]).any() and (lead_off := sum(trim(line).endswith(LEAD_OFF) for line in text.lines())):
        notes += [] if math.isnan(timeline.fs) else [Guess.LEAD_OFF.note(f"{lead_off / timeline.fs:.1f}")]

    def channel_of(column: Column) -> Channel:
        name = without_person(column.name) or f"column {column.position + 1}"
        if column in values:
            unit = column.unit or ("" if options.unit else polar_unit(layout, values[column]) or "")
            channel = array_channel(name, unit, timeline.fs, values[column])
        else:
            whole = functools.cache(lambda: read_columns(text, layout, [column])[0])
            channel = Channel(name, column.unit, timeline.fs, length, lambda start, stop: whole()[start:stop].copy())
        return with_gaps(channel._replace(alias=column.name), timeline.gaps)

    no_rate = "its time column does not settle the sampling rate" if times else "it has no time column"
    return Contents(heading.format, [channel_of(column) for column in signals], notes, no_rate=no_rate)


def _rate_in_column(text: TextFile, layout: Layout) -> float | None:
    """A data frame can state its rate only by repeating it in a column."""
    for column in layout.columns:
        if column.is_numeric and _RATE_TITLE.fullmatch(column.name):
            rates = read_columns(text, layout, [column], SAMPLE_LINES)[0]
            return float(rates[0]) if rates[0] > 0 and np.nanmax(rates) == np.nanmin(rates) else None
    return None


def time_columns(layout: Layout) -> list[Column]:
    """A sensor's own clock, in stated units, is steadier than the time of day at which its samples arrived."""
    columns = [column for column in layout.columns if column.role in (Role.TIME, Role.CLOCK)]
    return sorted(columns, key=lambda column: (column.role is Role.CLOCK, column.unit.casefold() not in SECONDS_PER))


def clock_of(column: Column, times: Floats) -> Clock:
    if column.role is Role.CLOCK:
        return Clock(unwrap_clock(times), 1.0, is_time_of_day=True)
    return Clock(times, SECONDS_PER.get(column.unit.casefold()))
