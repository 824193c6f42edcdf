"""Parse WFDB headers, as leniently as the files in circulation need."""

import functools
import math
import re
from typing import NamedTuple

from afcli.errors import FileError
from afcli.records.files import read_whole
from afcli.records.limits import MAX_CHANNELS, MAX_HEADER_BYTES, MAX_SEGMENTS
from afcli.records.text.decoding import decode, trim

DEFAULT_FS = 250.0  # both defaults are those of the WFDB header specification
DEFAULT_GAIN = 200.0
NULL_NAME = "~"  # a segment that is a gap, or a signal with no file

_COUNT = re.compile(r"[0-9]{1,18}")
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FORMAT = re.compile(r"([0-9]{1,3})(?:x([0-9]{1,5}))?(?::([0-9]{1,9}))?(?:\+([0-9]{1,15}))?")
_GAIN = re.compile(r"([^(/]+)(?:\(([-+]?[0-9]{1,18})(?:\.0*)?\))?(?:/(.*))?")
_SEGMENT_LINE = re.compile(r"(?!\S+\.(?:dat|mat)\s)\S+(?:\s+\S+)?", re.IGNORECASE)


class SignalSpec(NamedTuple):
    file_name: str
    format: int
    samples_per_frame: int
    skew: int
    byte_offset: int
    gain: float
    baseline: int
    unit: str
    initial_value: int
    checksum: int | None
    name: str


class Segment(NamedTuple):
    name: str
    length: int


class Header(NamedTuple):
    """`fs` and `length` count frames, and are None where the header leaves them out."""

    path: str
    record_name: str
    fs: float | None
    length: int | None
    signals: list[SignalSpec]
    segments: list[Segment]
    base_time: str
    """With the date, as they are written."""


def header_text(path: str) -> str:
    """With a line feed at each line's end, however the file ends them."""
    return decode(read_whole(path, MAX_HEADER_BYTES)).replace("\r", "\n")


def read_header(path: str) -> Header:
    lines = [line for line in map(trim, header_text(path).split("\n")) if line and line[0] != "#"]
    try:
        return _parse(path, tuple(lines))
    except ValueError as error:
        raise FileError(path, f"bad WFDB header: {error}") from error


@functools.lru_cache(maxsize=128)  # a batch reads each header twice: to hash, and to open
def _parse(path: str, lines: tuple[str, ...]) -> Header:
    if not lines:
        raise ValueError("it is empty")
    name, *fields = _fields(lines[0], path)
    if not fields:
        raise ValueError("its first line has no number of signals")
    record_name, segments_field = _name_and_segments(name, lines[1:2])
    signal_count = _count(fields[0], "number of signals", MAX_CHANNELS)
    fs = _number(re.split("[/(]", fields[1])[0], "sampling rate") if len(fields) > 1 else None
    if fs is not None and fs <= 0:
        raise ValueError(f"the sampling rate is {fs:g}")
    # A header with no length may go straight on to the time or the date.
    has_length = len(fields) > 2 and not re.search(r"\d[:/-]", fields[2])
    length = _count(fields[2], "length") if has_length else 0
    base_time = " ".join(fields[2 + has_length :])

    count = _count(segments_field, "number of segments", MAX_SEGMENTS) if segments_field else signal_count
    body = lines[1 : 1 + count]
    if len(body) < count:
        raise ValueError(f"it promises {count} {'segments' if segments_field else 'signals'} and lists {len(body)}")
    segments = [_segment(line) for line in body] if segments_field else []
    signals = [] if segments_field else [_signal(line, index, path) for index, line in enumerate(body)]
    return Header(path, record_name, fs, length or None, signals, segments, base_time)


def _name_and_segments(field: str, next_lines: tuple[str, ...]) -> tuple[str, str]:
    """`a/4` is a record of four segments if segments follow, and else record `4` with its folder before it."""
    *folders, last = field.split("/")
    if folders and last.isdigit() and all(_SEGMENT_LINE.fullmatch(line) for line in next_lines):
        return folders[-1], last
    return last, ""


def _fields(line: str, path: str) -> list[str]:
    """Split a line. Its first field may hold spaces if it is the header's own name, as a search and replace leaves."""
    if " " in path:
        stem = re.split(r"[/\\]", path)[-1].rpartition(".")[0]
        if " " in stem and (own := re.match(rf"{re.escape(stem)}(?:[./]\w+)?(?=\s)", line)):
            return [own[0], *line[own.end() :].split()]
    return line.split()


def _segment(line: str) -> Segment:
    name, *fields = line.split() or [""]
    return Segment(name, _count(fields[0] if fields else "", "segment length"))


def _signal(line: str, index: int, path: str) -> SignalSpec:
    file_name, *fields = _fields(line, path) or [""]
    if not fields or not (layout := _FORMAT.fullmatch(fields[0])):
        raise ValueError(f"signal {index} has no valid format")
    if not (calibration := _GAIN.fullmatch(fields[1] if len(fields) > 1 else "0")):
        raise ValueError(f"signal {index} has no valid gain")
    # Resolution, zero, first value, checksum and block size may stop short of the description.
    integers: list[int] = []
    for field in fields[2:7]:
        if not _INTEGER.fullmatch(field):
            break
        integers.append(int(field))
    zero = integers[1] if len(integers) > 1 else 0
    return SignalSpec(
        file_name=file_name,
        format=int(layout[1]),
        samples_per_frame=int(layout[2] or 1) or 1,
        skew=int(layout[3] or 0),
        byte_offset=int(layout[4] or 0),
        gain=_number(calibration[1], "gain") or DEFAULT_GAIN,
        baseline=int(calibration[2] or zero),
        unit=calibration[3] or "mV",
        initial_value=integers[2] if len(integers) > 2 else zero,
        checksum=(integers[3] or None) if len(integers) > 3 else None,  # many writers put 0 for "not worked out"
        name=" ".join(fields[2 + len(integers) :]) or f"signal {index}",
    )


def _count(field: str, meaning: str, limit: float = math.inf) -> int:
    if not _COUNT.fullmatch(field):
        raise ValueError(f"the {meaning} is {field[:20]!r}, not a whole number")
    if int(field) > limit:
        raise ValueError(f"the {meaning} is {field}, over the limit of {limit}")
    return int(field)


def _number(field: str, meaning: str) -> float:
    try:
        value = float(field)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"the {meaning} is {field[:20]!r}, not a number")
    return value
