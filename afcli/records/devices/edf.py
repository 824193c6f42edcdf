"""Read EDF, EDF+ and BDF files a stretch at a time.

The edfio package is not used here, as it loads a BDF file whole and gives no access to the gaps of a discontinuous
one; the tests read files that it wrote.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.channels import Channel, Contents, Piece, join_pieces
from afcli.records.devices.edf_times import markers_in, onset_of, start_of
from afcli.records.disk import File
from afcli.records.files import open_file
from afcli.records.guesses import Guess
from afcli.records.limits import MAX_CHANNELS, MIB, check_gaps
from afcli.records.paths import version_of
from afcli.records.record import Marker, ReadOptions, RecordSource
from afcli.records.text.cells import cell_number
from afcli.records.text.decoding import decode, trim
from afcli.records.wfdb.packing import PACKINGS, Packing

_FIXED_BYTES = 256  # of the header, and again for each signal
_SIGNAL_FIELDS = {"label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8}
_SIGNAL_FIELDS |= {"digital minimum": 8, "digital maximum": 8, "filters": 80, "sample count": 8}
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_LEAST_SHARE = 0.9  # of the data records: with less, an answer for the whole recording would mislead
_ONSET_BYTES = 40


class _Blocks(NamedTuple):
    """The "data records" of a file: each holds `duration_s` of every signal, one signal after another."""

    path: str
    packing: Packing
    offset: int
    size: int
    total: int
    duration_s: float

    def read(self, span: tuple[int, int], first: int, stop: int) -> Iterator[NDArray[np.uint8]]:
        """The bytes of the signal that lies at `span` in a block: a row for each block, some blocks at a time."""
        at_once = max(4 * MIB // self.size, 1)
        with open_file(self.path) as file:
            file.require(self.offset + stop * self.size)
            for block in range(first, stop, at_once):
                data = file.read(self.offset + block * self.size, min(at_once, stop - block) * self.size)
                yield np.frombuffer(data, np.uint8).reshape(-1, self.size)[:, span[0] : span[1]]


def read(source: RecordSource, options: ReadOptions) -> Contents:
    notes: list[str] = []
    with open_file(source.path) as file:
        file.require(_FIXED_BYTES)
        fixed = file.read(0, _FIXED_BYTES)
        if fixed[:8] != b"\xffBIOSEMI" and fixed[:8].strip(b" \0") != b"0":
            raise FileError(source.path, "is not an EDF or BDF file")
        packing = PACKINGS[24 if fixed[0] == 0xFF else 16]
        signals = _signal_fields(file, int(_number(source.path, decode(fixed[252:256]), "number of signals")))
        counts = [int(_number(source.path, signal["sample count"], "sample count")) for signal in signals]
        if min(counts) < 0 or not any(counts):
            raise FileError(source.path, "bad EDF header: a sample count is not positive")
        bounds = [packing.bytes_for(samples) for samples in itertools.accumulate(counts, initial=0)]
        blocks = _blocks(file, fixed, packing, _FIXED_BYTES * (len(signals) + 1), bounds[-1], notes)
        spans = {index: span for index, span in enumerate(itertools.pairwise(bounds)) if counts[index]}
        annotated = tuple(span for index, span in spans.items() if signals[index]["label"] in _ANNOTATION_LABELS)
        onset_s = (onset_of(file.read(blocks.offset + annotated[0][0], _ONSET_BYTES)) or 0.0) if annotated else 0.0
    version = version_of(source.path)
    runs = _runs(blocks, annotated[0], version) if fixed[193:197] == b"DF+D" and annotated else []

    channels = []
    for index, span in spans.items():
        if span not in annotated:
            channel = _channel(blocks, signals[index], index, span, counts[index])
            channels.append(_placed(source.path, channel, runs, counts[index]) if len(runs) > 1 else channel)
    read_markers = functools.partial(_markers, blocks, annotated, fixed, onset_s, version)
    kind = "BDF" if fixed[0] == 0xFF else "EDF"
    return Contents(kind, channels, notes, start=start_of(fixed, onset_s), read_markers=read_markers)


def _number(path: str, field: str, meaning: str) -> float:
    value = cell_number(trim(field))
    if not abs(value) < 1e15:
        raise FileError(path, f"bad EDF header: the {meaning} is not a number")
    return value


def _signal_fields(file: File, count: int) -> list[dict[str, str]]:
    if not 0 < count <= MAX_CHANNELS:
        raise FileError(file.path, f"bad EDF header: {count} signals, where 1 to {MAX_CHANNELS} are allowed")
    file.require(_FIXED_BYTES * (count + 1))
    data, at = file.read(_FIXED_BYTES, _FIXED_BYTES * count), 0
    signals: list[dict[str, str]] = [{} for _ in range(count)]
    for name, width in _SIGNAL_FIELDS.items():
        for signal in signals:
            signal[name] = trim(decode(data[at : at + width].rstrip(b"\0") + b" "))
            at += width
    return signals


def _blocks(file: File, fixed: bytes, packing: Packing, offset: int, size: int, notes: list[str]) -> _Blocks:
    total = int(_number(file.path, decode(fixed[236:244]), "number of data records"))
    duration_s = _number(file.path, decode(fixed[244:252]), "duration of a data record")
    if duration_s < 1e-9:
        raise FileError(file.path, "has no signals: its data records last no time")
    whole, rest = divmod(file.size - offset, size)
    if total <= 0:  # a recorder that was cut off never wrote the count
        total = max(whole + bool(rest), 1)
    if 0 < whole < total and (whole == total - 1 or whole >= _LEAST_SHARE * total):
        total = whole
        notes.append(Guess.CUT_SHORT.note(whole * duration_s))
    file.require(offset + total * size)
    return _Blocks(file.path, packing, offset, size, total, duration_s)


@functools.lru_cache(maxsize=8)  # a long record is opened again for each stretch
def _markers(
    blocks: _Blocks, spans: tuple[tuple[int, int], ...], fixed: bytes, onset_s: float, _version: tuple[int, ...]
) -> list[Marker]:
    annotations = (rows for span in spans for rows in blocks.read(span, 0, blocks.total))
    return [marker for rows in annotations for marker in markers_in(rows, fixed, onset_s)]


@functools.lru_cache(maxsize=8)
def _runs(blocks: _Blocks, span: tuple[int, int], _version: tuple[int, ...]) -> list[tuple[int, float]]:
    """The first block and the time of each unbroken run of blocks, in a discontinuous file."""
    runs: list[tuple[int, float]] = []
    for block, annotations in enumerate(itertools.chain.from_iterable(blocks.read(span, 0, blocks.total))):
        if (onset_s := onset_of(annotations.tobytes())) is None:
            raise FileError(blocks.path, f"data record {block + 1} does not say when it starts")
        gap_s = onset_s - runs[-1][1] - (block - runs[-1][0]) * blocks.duration_s if runs else math.inf
        if gap_s < -blocks.duration_s / 2:
            raise FileError(blocks.path, f"data record {block + 1} starts before the one ahead of it ends")
        if gap_s > 0.005:
            runs.append((block, onset_s))
    return runs


def _placed(path: str, channel: Channel, runs: list[tuple[int, float]], per_block: int) -> Channel:
    bounds = [block * per_block for block, _ in runs] + [channel.length]
    pieces = [
        Piece(round((onset_s - runs[0][1]) * channel.fs), channel, first, stop - first)
        for (_, onset_s), (first, stop) in zip(runs, itertools.pairwise(bounds), strict=True)
    ]
    check_gaps(path, channel.length, pieces[-1].end - channel.length)
    return join_pieces(channel, pieces, pieces[-1].end)


def _channel(blocks: _Blocks, signal: dict[str, str], index: int, span: tuple[int, int], per_block: int) -> Channel:
    def read(start: int, stop: int) -> Floats:
        digital_low, physical_low, step = _calibration(blocks.path, signal)
        first, skipped = divmod(start, per_block)
        values, filled = np.empty(stop - start, np.float32), 0
        for rows in blocks.read(span, first, -(-stop // per_block)):
            samples = blocks.packing.unpack(rows.tobytes())[skipped:][: len(values) - filled]
            values[filled : filled + len(samples)] = (samples - digital_low) * step + physical_low
            filled, skipped = filled + len(samples), 0
        return values

    name = signal["label"] or f"signal {index}"
    return Channel(name, signal["unit"], per_block / blocks.duration_s, per_block * blocks.total, read)


def _calibration(path: str, signal: dict[str, str]) -> tuple[float, float, float]:
    """Checked only when a signal is read, as unused channels often have none."""
    digital_low, digital_high, physical_low, physical_high = (
        _number(path, signal[field], field)
        for field in ("digital minimum", "digital maximum", "physical minimum", "physical maximum")
    )
    if digital_high == digital_low or physical_high == physical_low:
        raise FileError(path, f"bad EDF header: the range of {signal['label']!r} is empty")
    return digital_low, physical_low, (physical_high - physical_low) / (digital_high - digital_low)
