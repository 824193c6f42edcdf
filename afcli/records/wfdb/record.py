"""Open WFDB records, of one segment or many.

The wfdb package is not used here. It takes fifty times as long over a short record, refuses the headers of the 2017
Challenge, and misreads some files without a word. The tests hold this reader equal to it on every signal format.
"""

import os
import re
from datetime import datetime

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.channels import Channel, Contents, Piece, join_pieces
from afcli.records.files import digest_files, existing_spelling, exists
from afcli.records.guesses import Guess
from afcli.records.limits import check_gaps
from afcli.records.names import millivolts_per
from afcli.records.record import ReadOptions, RecordSource
from afcli.records.starts import parse_start
from afcli.records.wfdb.header import DEFAULT_FS, NULL_NAME, Header, SignalSpec, read_header
from afcli.records.wfdb.signal import file_channels

_LEAVES_FOLDER = re.compile(r"^[/\\]|:|(?:^|[/\\])\.\.(?:$|[/\\])")
_MINUTES_AND_SECONDS = re.compile(r"^\d+:\d+(?![\d:])")


def read(source: RecordSource, options: ReadOptions) -> Contents:
    header = read_header(source.path)
    fs, notes = header.fs or options.fs, []
    if fs is None:
        fs = DEFAULT_FS
        notes.append(Guess.DEFAULT_RATE.note(DEFAULT_FS))
    channels = _joined_channels(header, fs, notes) if header.segments else _channels(header, fs, header.length, notes)
    return Contents("WFDB", channels, notes, is_for_ecg=True, start=start_of(header))


def start_of(header: Header) -> datetime | None:
    """WFDB puts the day before the month, and reads a time of two parts as minutes and seconds."""
    return parse_start(_MINUTES_AND_SECONDS.sub(r"0:\g<0>", header.base_time), day_first=True)


def wfdb_files(path: str) -> list[str]:
    """Every file that the record is read from."""
    header = read_header(path)
    parts = [_segment_header(header, name) for name, _ in header.segments if name != NULL_NAME]
    return [file for part in (header, *parts) for file in (part.path, *_signal_files(part))]


def _channels(header: Header, fs: float, length: int | None, notes: list[str]) -> list[Channel]:
    """In the header's order, whichever files they lie in."""
    stored = {
        id(spec): channel
        for path, specs in _signal_files(header).items()
        for spec, channel in zip(specs, file_channels(path, specs, fs, length, notes), strict=True)
    }
    frames = length or max((round(channel.length * fs / channel.fs) for channel in stored.values()), default=0)
    return [stored.get(id(spec)) or _null_channel(spec, fs, frames) for spec in header.signals] if stored else []


def _null_channel(spec: SignalSpec, fs: float, frames: int) -> Channel:
    def read(start: int, stop: int) -> Floats:
        return np.full(stop - start, np.nan, np.float32)

    per_frame = spec.samples_per_frame
    return Channel(spec.name, spec.unit, fs * per_frame, frames * per_frame, read, is_null=True)


def _signal_files(header: Header) -> dict[str, list[SignalSpec]]:
    by_name: dict[str, list[SignalSpec]] = {}
    for spec in header.signals:
        if spec.file_name != NULL_NAME and spec.format != 0:
            by_name.setdefault(spec.file_name, []).append(spec)
    return {_locate(header, name, only_file=len(by_name) == 1): specs for name, specs in by_name.items()}


def _beside(header: Header, name: str) -> str:
    if _LEAVES_FOLDER.search(name):
        raise FileError(header.path, f"names a file outside its folder: {name[:80]!r}")
    return os.path.join(os.path.dirname(header.path), name)


def _locate(header: Header, file_name: str, *, only_file: bool) -> str:
    """The signal file that a header means. When a pair is renamed, the header still holds the old name."""
    own_stem = header.path[:-4]
    stem, dot, extension = file_name.rpartition(".")
    if own_stem.endswith(os.sep + stem) and exists(usual := f"{own_stem}.{extension}"):
        return usual
    # A header that was written from another folder has that folder before the name.
    named = existing_spelling(_beside(header, file_name)) or existing_spelling(
        _beside(header, file_name.split("/")[-1])
    )
    twin = existing_spelling(f"{own_stem}.{extension}") if only_file and dot else None
    was_renamed = header.record_name in (stem, file_name)
    if named and twin and was_renamed and named != twin:
        if existing_spelling(_beside(header, f"{stem}.hea")) or digest_files([named]) == digest_files([twin]):
            return twin
        raise FileError(header.path, f"its signal may be {file_name} or {os.path.basename(twin)}; correct the header")
    if found := named or twin:
        return found
    raise FileError(header.path, f"its signal file {file_name[:80]!r} is missing")


def _segment_header(master: Header, name: str) -> Header:
    path = existing_spelling(_beside(master, f"{name}.hea"))
    if path is None:
        raise FileError(master.path, f"the header of its segment {name[:80]!r} is missing")
    header = read_header(path)
    if header.segments:
        raise FileError(master.path, f"its segment {name[:80]!r} has segments of its own")
    return header


def _joined_channels(master: Header, fs: float, notes: list[str]) -> list[Channel]:
    """Follow each signal through the segments: by name after a layout segment, and else by position."""
    has_layout = master.segments[0].length == 0
    pieces: dict[tuple[str, int], list[Piece]] = {}
    position = stored = 0
    for name, length in master.segments:
        if length and name != NULL_NAME:
            header = _segment_header(master, name)
            if header.fs not in (None, fs):
                raise FileError(master.path, f"its segment {name!r} is sampled at {header.fs:g} Hz, not {fs:g}")
            channels = _channels(header, fs, length, notes)
            names = [channel.name for channel in channels]
            for index, channel in enumerate(channels):
                key = (channel.name, names[:index].count(channel.name)) if has_layout else ("", index)
                earlier = pieces.setdefault(key, [])
                scale = _scale_between(master, channel, earlier[0].channel if earlier else channel)
                earlier.append(Piece(position * (channel.length // length), channel, 0, channel.length, scale))
            stored += length if channels else 0
        position += length
    check_gaps(master.path, stored, position - stored)
    joined = [join_pieces(_whole_of(run), run, position * round(run[0].channel.fs / fs)) for run in pieces.values()]
    if has_layout and master.segments[0].name != NULL_NAME:
        order = [spec.name for spec in _segment_header(master, master.segments[0].name).signals]
        joined.sort(key=lambda channel: order.index(channel.name) if channel.name in order else len(order))
    return joined


def _whole_of(pieces: list[Piece]) -> Channel:
    return pieces[0].channel._replace(is_null=all(piece.channel.is_null for piece in pieces))


def _scale_between(master: Header, channel: Channel, first: Channel) -> float:
    if channel.fs != first.fs:
        raise FileError(master.path, f"signal {channel.name!r} changes its rate between segments")
    return (millivolts_per(channel.unit) or 1.0) / (millivolts_per(first.unit) or 1.0)
