"""Read CSV, TSV and text files that hold one sample a row."""

import itertools

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.channels import Channel, Piece, array_channel, is_ecg_name, join_pieces, make_record
from afcli.records.devices.polar import polar_unit
from afcli.records.record import ReadOptions, Record, RecordSource
from afcli.records.text.columns import Column, Role, find_layout, read_columns
from afcli.records.text.decoding import TextFile
from afcli.records.text.timestamps import SECONDS_PER, Timeline, measure_timeline, unwrap_clock


def open_plain_text(source: RecordSource, text: TextFile, options: ReadOptions) -> Record:
    layout = find_layout(text)
    signals = [column for column in layout.columns if column.role is Role.SIGNAL]
    if options.lead is None:  # stray text in a column of no interest should not matter
        signals = [column for column in signals if is_ecg_name(column.name)] or signals
    if not signals:
        raise FileError(source.path, "holds no column of samples")
    clocks = [column for column in layout.columns if column.role in (Role.TIME, Role.CLOCK)]
    # A sensor's own clock, in stated units, is steadier than the time of day at which its samples arrived.
    clocks = sorted(clocks, key=lambda column: (column.role is Role.CLOCK, not _seconds_per_tick(column)))[:2]
    values = read_columns(text, layout, signals + clocks)

    notes: list[str] = []
    timeline = _timeline(source.path, dict(zip(clocks, values[len(signals) :], strict=True)), options, notes)
    channels = []
    for column, samples in zip(signals, values, strict=False):
        unit = column.unit or options.unit or polar_unit(layout, samples) or ""
        channels.append(_with_gaps(array_channel(column.name, unit, timeline.fs, samples), timeline.gaps))
    return make_record(source, channels, options, notes)


def _seconds_per_tick(column: Column) -> float | None:
    return 1.0 if column.role is Role.CLOCK else SECONDS_PER.get(column.unit.casefold())


def _timeline(path: str, clocks: dict[Column, Floats], options: ReadOptions, notes: list[str]) -> Timeline:
    for column, times in clocks.items():
        seconds_per_tick = _seconds_per_tick(column)
        timeline = measure_timeline(path, unwrap_clock(times) if column.role is Role.CLOCK else times, seconds_per_tick)
        if timeline is None:
            continue
        if options.fs is not None and abs(timeline.fs / options.fs - 1) > 0.01:
            if seconds_per_tick is None:
                continue  # the column's unit was only inferred, and the user knows better
            notes.append(f"the time column gives {timeline.fs:g} Hz, so --fs was not used")
        if timeline.gaps:
            notes.append(f"{sum(timeline.gaps.values()) / timeline.fs:.1f} s are missing where the times jump")
        return timeline
    if options.fs is None:
        cause = "its time column does not settle the sampling rate" if clocks else "it has no time column"
        raise FileError(path, f"{cause}; give the rate with --fs")
    return Timeline(options.fs, {})


def _with_gaps(channel: Channel, gaps: dict[int, int]) -> Channel:
    pieces, lost = [], 0
    for first, stop in itertools.pairwise([0, *gaps, channel.length]):
        lost += gaps.get(first, 0)
        pieces.append(Piece(first + lost, channel, first, stop - first))
    return join_pieces(channel, pieces, channel.length + lost) if gaps else channel
