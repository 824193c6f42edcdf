"""When a record starts and how long it lasts, at the least cost."""

from datetime import datetime
from typing import NamedTuple

from afcli.errors import FileError
from afcli.records.files import split_extension
from afcli.records.formats import WFDB_HEADER, open_source, read_contents
from afcli.records.limits import check_duration
from afcli.records.record import ReadOptions, RecordSource
from afcli.records.wfdb.header import DEFAULT_FS, read_header
from afcli.records.wfdb.record import start_of


class Timing(NamedTuple):
    fs: float
    """The rate at which the record's annotations count."""
    length: int | None
    """Gaps included. None where nothing states it, as in a bare header beside a file of beats."""
    start: datetime | None

    @property
    def duration_s(self) -> float | None:
        return self.length / self.fs if self.length else None


def record_timing(source: RecordSource, options: ReadOptions | None = None) -> Timing:
    """A WFDB record is known by its header, and needs no signal file. Any other is opened."""
    if split_extension(source.path)[1] != WFDB_HEADER:
        record = open_source(source, options or ReadOptions())
        return Timing(record.lead.fs, record.lead.length, record.start)
    header = read_header(source.path)
    fs, length = header.fs or DEFAULT_FS, header.length or sum(segment.length for segment in header.segments)
    check_duration(source.path, length, fs)
    return Timing(fs, length or None, start_of(header))


def true_duration_s(source: RecordSource, options: ReadOptions | None = None) -> float | None:
    """From the header or, if that states no length, from the signal. None if neither tells."""
    if split_extension(source.path)[1] == WFDB_HEADER and (stated_s := record_timing(source).duration_s):
        return stated_s
    try:
        return read_contents(source, options or ReadOptions()).duration_s
    except FileError:
        return None
