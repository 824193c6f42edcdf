"""Read the signal files of WFDB records: packed integers, MATLAB matrices and FLAC."""

import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.errors import FileError
from afcli.records.channels import Channel
from afcli.records.disk import File
from afcli.records.files import open_file
from afcli.records.guesses import Guess
from afcli.records.wfdb.header import SignalSpec
from afcli.records.wfdb.packing import PACKINGS, Packing

BLOCK_SAMPLES = 1 << 20  # of all channels together: this bounds the memory that a read needs beyond its result

_DIFFERENCES_FORMAT = 8
_FLOAT32_BITS = 24
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_MATLAB_5_MARK = b"MATLAB"
_MATLAB_4_NUMBERS = (0, 10, 20, 30, 40, 50)  # the types of little-endian matrices
_MATLAB_4_TYPES = {16: 30, 32: 20, 80: 50}  # by WFDB format
_MATLAB_5_TYPES = {16: 3, 32: 5, 80: 2}


class Frames(NamedTuple):
    """A file as a matrix of one row a frame. The lowest value of `bits` bits marks a missing sample."""

    length: int
    bits: int
    read: Callable[[int, int], Ints | Floats]


class _Checksum:
    """Sums a signal as it is read from its start to its end, so that checking it costs no reading of its own."""

    def __init__(self, spec: SignalSpec, frames: int, notes: list[str]) -> None:
        self._spec, self._length, self._notes = spec, frames * spec.samples_per_frame, notes
        self._summed = self._total = 0

    def add(self, first: int, samples: Ints | Floats) -> None:
        if not first <= self._summed < first + len(samples):
            return
        self._total += int(samples[self._summed - first :].sum(dtype=np.int64))
        self._summed = first + len(samples)
        if self._summed == self._length and (self._total - (self._spec.checksum or 0)) % (1 << 16):
            note = Guess.CHECKSUM.note(self._spec.name)
            self._notes.extend({note} - set(self._notes))


def file_channels(
    path: str, specs: Sequence[SignalSpec], fs: float, length: int | None, notes: list[str]
) -> list[Channel]:
    """The signals that share one file. A `length` of None is taken from the file's size."""
    if any(spec.format != specs[0].format for spec in specs):
        raise FileError(path, "its header gives it more than one format")
    width = sum(spec.samples_per_frame for spec in specs)
    frames = _open_frames(path, specs, width, length)
    channels, column = [], 0
    for spec in specs:
        checksum = _Checksum(spec, length, notes) if length and spec.checksum and not spec.skew else None
        channels.append(_channel(frames, spec, column, width, fs, length or frames.length, checksum))
        column += spec.samples_per_frame
    return channels


def _open_frames(path: str, specs: Sequence[SignalSpec], width: int, length: int | None) -> Frames:
    spec = specs[0]
    if spec.format in _FLAC_BITS:
        return _flac_frames(path, specs, length)
    if spec.format not in PACKINGS:
        raise FileError(path, f"its header gives it format {spec.format}, which WFDB does not define")
    packing = PACKINGS[spec.format]
    with open_file(path) as file:
        if path[-4:].lower() == ".mat" and _needs_matlab_reader(file, spec, width):
            return _matlab_frames(path, packing.bits, width, length)
        file.require(spec.byte_offset + packing.bytes_for(width * (length or 1)))
        count = packing.samples_in(file.size - spec.byte_offset) // width
    return Frames(count, packing.bits, _packed_reader(path, packing, spec.byte_offset, width))


def _packed_reader(path: str, packing: Packing, byte_offset: int, width: int) -> Callable[[int, int], Ints]:
    def read(start: int, stop: int) -> Ints:
        first_group, skipped = divmod(start * width, packing.group_samples)
        size = (-(-stop * width // packing.group_samples) - first_group) * packing.group_bytes
        with open_file(path) as file:
            file.require(byte_offset + packing.bytes_for(stop * width))
            data = file.read(byte_offset + first_group * packing.group_bytes, size)
        samples = packing.unpack(data.ljust(size, b"\0"))  # the last group may be cut short
        return samples[skipped : skipped + (stop - start) * width].reshape(-1, width)

    return read


def _channel(
    frames: Frames, spec: SignalSpec, column: int, width: int, fs: float, length: int, checksum: _Checksum | None
) -> Channel:
    per_frame = spec.samples_per_frame
    block_frames = max(BLOCK_SAMPLES // width, 1)
    stored_frames = min(frames.length, length)
    exact_type = np.float64 if frames.bits > _FLOAT32_BITS or abs(spec.baseline) >> _FLOAT32_BITS else np.float32

    def digital(first: int, last: int) -> Ints | Floats:
        return frames.read(first, last)[:, column : column + per_frame].ravel()

    def level_before(frame: int) -> int:
        blocks = range(0, min(frame, stored_frames), block_frames)
        return spec.initial_value + sum(int(digital(at, min(at + block_frames, frame)).sum()) for at in blocks)

    def read(start: int, stop: int) -> Floats:
        first, last = start // per_frame + spec.skew, -(-stop // per_frame) + spec.skew
        values: Floats = np.empty((last - first) * per_frame, exact_type)
        filled = 0
        level = level_before(first) if spec.format == _DIFFERENCES_FORMAT and first < stored_frames else 0
        for at in range(first, min(last, stored_frames), block_frames):
            samples = digital(at, min(at + block_frames, last, stored_frames))
            block = values[filled : filled + len(samples)]
            if spec.format == _DIFFERENCES_FORMAT:
                block[:] = samples = level + np.cumsum(samples, dtype=np.int64)
                level = int(samples[-1])
            else:
                block[:] = samples
                block[samples == -(1 << frames.bits - 1)] = np.nan
            if checksum:
                checksum.add(at * per_frame, samples)
            filled += len(samples)
        values[filled:] = np.nan  # a skewed signal ends early
        if spec.baseline:
            values -= spec.baseline
        values /= spec.gain
        return values[start % per_frame :][: stop - start]

    return Channel(spec.name, spec.unit, fs * per_frame, length * per_frame, read)


def _needs_matlab_reader(file: File, spec: SignalSpec, width: int) -> bool:
    """Whether this is a MATLAB file whose samples no longer lie where, and as, the WFDB header says."""
    start = file.read(0, 256)
    if start.startswith(_MATLAB_5_MARK):
        tag = start[max(spec.byte_offset - 8, 0) : spec.byte_offset][:4]
        return spec.byte_offset < 128 or int.from_bytes(tag, "little") != _MATLAB_5_TYPES.get(spec.format)
    if len(start) < 20:
        return False
    kind, rows, columns, imaginary, name_bytes = struct.unpack_from("<5i", start)
    if kind not in _MATLAB_4_NUMBERS or imaginary or not 0 < name_bytes <= 64 or min(rows, columns) < 1:
        return False
    in_frames = rows == width or width == columns == 1
    return not (in_frames and kind == _MATLAB_4_TYPES.get(spec.format) and spec.byte_offset == 20 + name_bytes)


def _matlab_frames(path: str, bits: int, width: int, length: int | None) -> Frames:
    from afcli.records.arrays.matlab import read_matrix

    matrix = read_matrix(path)
    if width not in matrix.shape:
        raise FileError(path, f"its matrix of {matrix.shape[0]} by {matrix.shape[1]} does not hold {width} signals")
    matrix = matrix.T if matrix.shape[0] == width else matrix
    if len(matrix) < (length or 1):
        raise FileError(path, f"is truncated: expected {length or 1} samples, found {len(matrix)}")
    finite = matrix[np.isfinite(matrix)]
    if np.any(finite != np.round(finite)):
        raise FileError(path, "holds fractions, not the integer samples that the gain in its header applies to")
    return Frames(len(matrix), bits, lambda start, stop: matrix[start:stop])


def _flac_frames(path: str, specs: Sequence[SignalSpec], length: int | None) -> Frames:
    """Through the library that wfdb itself uses, as wfdb takes no file from within an archive."""
    import soundfile

    per_frame, bits, skipped = specs[0].samples_per_frame, _FLAC_BITS[specs[0].format], specs[0].byte_offset
    with open_file(path) as file:
        if file.read(0, 4) != b"fLaC":
            raise FileError(path, "is not the FLAC file that its header promises")

    def read(start: int, stop: int) -> Ints:
        try:
            with open_file(path) as file:
                count, first = (stop - start) * per_frame, skipped + start * per_frame
                samples, _ = soundfile.read(file.stream(), count, first, dtype="int32")
            by_signal = samples.reshape(stop - start, per_frame, len(specs)).transpose(0, 2, 1)
        except (soundfile.SoundFileError, OSError, ValueError) as error:
            raise FileError(path, "bad or truncated FLAC file") from error
        return by_signal.reshape(stop - start, -1) >> 32 - bits

    try:
        with open_file(path) as file:
            info = soundfile.info(file.stream())
    except (soundfile.SoundFileError, OSError, ValueError) as error:
        raise FileError(path, "bad FLAC file") from error
    if info.channels != len(specs) or any(spec.samples_per_frame != per_frame for spec in specs):
        raise FileError(path, "its FLAC channels are not the signals of its header")
    count = (info.frames - skipped) // per_frame
    if count < (length or 1):
        raise FileError(path, f"is truncated: expected {length or 1} samples, found {max(count, 0)}")
    read(count - 1, count)  # the count is only the file's claim
    return Frames(count, bits, read)
