"""Read CSV, TSV and text files that hold one sample a row."""

import functools
import math
import re

import numpy as np

from afcli.errors import FileError
from afcli.records.channels import Channel, Contents, scaled, with_gaps
from afcli.records.devices.polar import polar_unit
from afcli.records.guesses import Guess
from afcli.records.marks import without_names
from afcli.records.names import SECONDS_PER, is_ecg_name, is_other_name, without_person
from afcli.records.record import Marker, ReadOptions
from afcli.records.sampling.clocks import Clock
from afcli.records.sampling.counters import Counter, positions_of, usual_step
from afcli.records.sampling.evidence import Evidence, Sampling, settle_sampling
from afcli.records.text.blocks import TableReader, first_values, spool_column
from afcli.records.text.cells import LEAD_OFF, is_number
from afcli.records.text.decoding import SAMPLE_LINES, TextFile
from afcli.records.text.heading import Heading
from afcli.records.text.mark_cells import MARK_TITLE
from afcli.records.text.row_kinds import find_row_kinds
from afcli.records.text.spool import Spool
from afcli.records.text.table import Column, Role, Table
from afcli.records.text.table_start import table_start

_RATE_TITLE = re.compile(r"fs|sfreq|srate|sampl(?:e|ing)[ _]?(?:rate|freq\w*)(?:[ _(]+hz\)?)?", re.IGNORECASE)
_DEVICE_COUNTER = re.compile(r"sampl|seq|packet|package|frame|count|cnt|pkt", re.IGNORECASE)
_ROW_NUMBER = re.compile(r"index|^idx$|^nr?$|^no\.?$|^id$|^unnamed", re.IGNORECASE)
_MOST_CLOCKS = 3
_SHORTEST_MARK_SPACING_S = 5.0  # on average: closer ones label the beats
_FEW_MARKS = 10


def read_table(table: Table, heading: Heading, options: ReadOptions) -> Contents:
    text, signals = table.text, table.signals
    if not signals:
        raise FileError(text.path, "holds no column of samples")
    # Stray text in a column of no interest should not matter, so those are read only if they are asked for.
    named = [column for column in signals if is_ecg_name(column.name)]
    wanted = named or signals
    kinds = [] if heading.is_certain else find_row_kinds(table, options.lead)
    is_certain = heading.is_certain and bool(heading.fs)
    times = [] if is_certain else table.times[:_MOST_CLOCKS]
    # A counter among mixed rows may count them all.
    is_mixed = not all(kind.holds(row) for kind in kinds for row in table.first_rows)
    counters = [] if is_mixed else _counter_columns(table)[:_MOST_CLOCKS]
    marks = next((column for column in table.columns if MARK_TITLE.fullmatch(column.name)), None)
    reader = TableReader(table, wanted + times + counters, kinds, marks)
    values = reader.spooled()
    length = values[wanted[0]].length

    notes: list[str] = []
    clocks = [clock_of(column, values[column]) for column in times if column not in counters]
    clocks = [clock for clock in clocks if named or not clock.may_be_beat_times()]
    counts = [Counter(values[at].read, length, bool(_DEVICE_COUNTER.search(at.name))) for at in counters]
    evidence = Evidence(clocks, counts, heading.fs or _rate_in_column(table), is_certain)
    sampling = settle_sampling(text.path, evidence, options.fs, notes)
    if values[wanted[0]].has_missing and not math.isnan(sampling.fs) and (lead_off := _rows_with_lead_off(text)):
        notes.append(Guess.LEAD_OFF.note(f"{lead_off / sampling.fs:.1f}"))

    def channel_of(index: int, column: Column) -> Channel:
        is_of_kind = len(signals) == 1 and kinds and is_ecg_name(kinds[0].name) and not named
        name = without_person(kinds[0].name if is_of_kind else column.name) or f"column {column.position + 1}"
        if column in counters and not is_other_name(name):
            name = "counter"  # its saw-tooth can look like beats
        unit = column.unit
        if not unit and not options.unit and column in wanted:
            unit = polar_unit(table, values[column])
        spool = functools.cache(lambda: values.get(column) or spool_column(table, column, kinds))
        channel = Channel(name, unit, sampling.fs, length, lambda start, stop: spool().read_samples(start, stop))
        channel = with_gaps(channel._replace(alias=column.name), sampling.gaps)
        return scaled(channel, *heading.calibrations[index]) if index in heading.calibrations else channel

    no_rate = "its time column does not settle the sampling rate" if times else "it has no time column"
    start = table_start(reader, values, notes) or heading.start
    read_markers = functools.partial(_markers, reader.marks.runs, sampling, length)
    channels = [channel_of(index, column) for index, column in enumerate(signals)]
    return Contents(heading.format, channels, notes, no_rate=no_rate, start=start, read_markers=read_markers)


def clock_of(column: Column, times: Spool) -> Clock:
    is_time_of_day = column.role is Role.CLOCK
    unit_s = 1.0 if is_time_of_day else SECONDS_PER.get(column.unit.casefold())
    return Clock(times.read, times.length, unit_s, is_time_of_day, without_person(column.name))


def _rate_in_column(table: Table) -> float | None:
    """A data frame can state its rate only by repeating it in a column."""
    for column in table.columns:
        if column.is_numeric and _RATE_TITLE.fullmatch(column.name):
            rates = first_values(table, column, SAMPLE_LINES)
            return float(rates[0]) if rates[0] > 0 and np.nanmax(rates) == np.nanmin(rates) else None
    return None


def _counter_columns(table: Table) -> list[Column]:
    """By title and by their steps, as Movesense titles its ECG `sample`."""
    found = [
        column
        for column in table.columns
        if _DEVICE_COUNTER.search(column.name) or _ROW_NUMBER.search(column.name) or _is_untitled_first(column, table)
        if not column.unit and "time" not in column.name.casefold()
        if all(is_number(cell) for row in table.first_rows if (cell := row.cell(column.position)))
    ]
    return [column for column in found if usual_step(first_values(table, column, SAMPLE_LINES))]


def _is_untitled_first(column: Column, table: Table) -> bool:
    return column.name == "column 1" and column.role is Role.SIGNAL and len(table.columns) > 1


def _rows_with_lead_off(text: TextFile) -> int:
    return sum(
        len(re.findall(rf"{LEAD_OFF}[ \t]*$", part, re.MULTILINE)) for _, part in text.parts() if LEAD_OFF in part
    )


def _markers(runs: list[tuple[int, int, str]], sampling: Sampling, length: int) -> list[Marker]:
    if len(runs) > max(_FEW_MARKS, length / sampling.fs / _SHORTEST_MARK_SPACING_S):
        return []
    rows = np.array([(first, stop - 1) for first, stop, _ in runs], np.int64)
    times_s = (positions_of(rows, sampling.gaps) / sampling.fs).tolist()
    return [
        Marker(first_s, last_s - first_s, without_names(text))
        for (first_s, last_s), (_, _, text) in zip(times_s, runs, strict=True)
    ]
