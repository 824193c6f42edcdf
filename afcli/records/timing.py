"""When a record starts and how long it lasts, at the least cost."""

from datetime import datetime
from typing import NamedTuple

from afcli.errors import FileError
from afcli.records.files import split_extension
from afcli.records.formats import WFDB_HEADER, open_source, read_contents
from afcli.records.limits import check_duration
from afcli.records.opening import read_rr_list
from afcli.records.record import ReadOptions, RecordSource
from afcli.records.wfdb.header import DEFAULT_FS, read_header
from afcli.records.wfdb.record import has_signal_files, start_of


class Timing(NamedTuple):
    start: datetime | None
    duration_s: float | None
    """Gaps included. None where nothing states it, as in a bare header beside a file of beats."""


def record_timing(source: RecordSource, options: ReadOptions | None = None) -> Timing:
    """WFDB, EDF and ISHNE are known by their headers, and WFDB needs no signal file. Text has to be read through."""
    options = options or ReadOptions()
    if source.is_rr_list:
        beats = read_rr_list(source)
        return Timing(beats.start, beats.duration_s)
    if split_extension(source.path)[1] == WFDB_HEADER:
        header = read_header(source.path)
        if header.stated_length or not has_signal_files(header):
            return Timing(start_of(header), header.stated_length / (header.fs or options.fs or DEFAULT_FS) or None)
    contents = read_contents(source, options)
    return Timing(contents.start, contents.duration_s)


def header_timing(source: RecordSource, options: ReadOptions | None = None) -> tuple[float, int | None]:
    """The rate at which a record's annotations count and, if it is stated, its length. WFDB needs no signal file."""
    if split_extension(source.path)[1] != WFDB_HEADER:
        lead = open_source(source, options or ReadOptions()).lead
        return lead.fs, lead.length
    header = read_header(source.path)
    fs = header.fs or DEFAULT_FS
    check_duration(source.path, header.stated_length, fs)
    return fs, header.stated_length or None


def true_duration_s(source: RecordSource) -> float | None:
    """From the header or, if that states no length, from the signal. None if neither tells."""
    if split_extension(source.path)[1] == WFDB_HEADER:
        fs, length = header_timing(source)
        if length:
            return length / fs
    try:
        return read_contents(source, ReadOptions()).duration_s
    except FileError:
        return None
