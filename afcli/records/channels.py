"""What a reader finds in a file: every signal, as it is stored. Which of them is the ECG is decided in `choice`."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.records.files import open_file
from afcli.records.limits import MIB
from afcli.records.record import Marker

EXACT_IN_FLOAT32 = 1 << 24


class Channel(NamedTuple):
    """Any signal of a file. `read(start, stop)` gives a new array in `unit`, for bounds within `length`.

    `fs` is NaN if nothing gives the rate.
    """

    name: str
    unit: str
    fs: float
    length: int
    read: Callable[[int, int], Floats]
    is_null: bool = False
    """The file names it, and stores no samples for it."""
    alias: str = ""
    """A title that `--lead` may give, and that is never shown, as it may name a person."""
    gaps: tuple[tuple[int, int], ...] = ()
    """The first sample and the stop of each stretch that was never recorded."""


@dataclass(frozen=True)
class Contents:
    format: str
    channels: Sequence[Channel]
    notes: list[str] = field(default_factory=list)
    is_for_ecg: bool = False
    """The format, or the name of the whole array, says that unnamed channels are ECG leads."""
    no_rate: str = "it states no sampling rate"
    """Why, if the channels have no rate."""
    start: datetime | None = None
    read_markers: Callable[[], Iterable[Marker]] = tuple
    """They may lie anywhere in the file, so they are read only for a record that is opened."""

    @property
    def duration_s(self) -> float | None:
        """That of the longest channel. None if no channel has a rate and samples."""
        return max((each.length / each.fs for each in self.channels if each.fs > 0), default=0) or None


def array_channel(name: str, unit: str, fs: float, values: Floats | Ints) -> Channel:
    """A channel that is already in memory."""
    with np.errstate(all="ignore"):
        stored = values.astype(np.float32)
        if np.fmax.reduce(np.abs(stored), initial=0) >= EXACT_IN_FLOAT32:
            stored = values.astype(np.float64)
    return Channel(name, unit, fs, len(stored), lambda start, stop: stored[start:stop].copy())


def strided_reader(path: str, offset: int, dtype: np.dtype, stride: int) -> Callable[[int, int], Floats]:
    """Reads numbers that lie `stride` bytes apart in a file, from `offset` on."""
    at_once = max(4 * MIB // stride, 1)

    def read(start: int, stop: int) -> Floats:
        values: Floats = np.empty(stop - start, np.float32 if dtype.itemsize <= 2 else np.float64)
        with open_file(path) as file:
            file.require(offset + (stop - 1) * stride + dtype.itemsize)
            for first in range(start, stop, at_once):
                count = min(at_once, stop - first)
                data = file.read(offset + first * stride, (count - 1) * stride + dtype.itemsize)
                values[first - start :][:count] = np.ndarray(count, dtype, data, strides=stride)
        return values

    return read


def scaled(channel: Channel, step: float, origin: float = 0.0) -> Channel:
    """A channel of counts, each of which is worth `step` of its unit."""
    return channel._replace(read=lambda start, stop: channel.read(start, stop).astype(np.float64) * step + origin)


def longest(channels: list[Channel]) -> list[Channel]:
    """A printed page has 2.5 s of each lead beside its rhythm strips, and only those can show a rhythm."""
    longest_s = max((channel.length / channel.fs for channel in channels if channel.fs), default=0)
    return [channel for channel in channels if 2 * channel.length >= longest_s * channel.fs]


class Piece(NamedTuple):
    """Samples `first` to `first + length` of a channel, to be placed at `position`, times `scale`."""

    position: int
    channel: Channel
    first: int
    length: int
    scale: float = 1.0

    @property
    def end(self) -> int:
        return self.position + self.length


def join_pieces(like: Channel, pieces: Sequence[Piece], length: int) -> Channel:
    """One channel made of pieces in order of position, with NaN between them."""
    ends = np.array([piece.end for piece in pieces])

    def read(start: int, stop: int) -> Floats:
        values = np.full(stop - start, np.nan, np.float32)
        for index in range(int(np.searchsorted(ends, start, "right")), len(pieces)):
            piece = pieces[index]
            if piece.position >= stop:
                break
            low, high = max(start, piece.position), min(stop, piece.end)
            shift = piece.first - piece.position
            values[low - start : high - start] = piece.channel.read(low + shift, high + shift) * piece.scale
        return values

    between = zip([0, *ends.tolist()], [*(piece.position for piece in pieces), length], strict=True)
    return like._replace(length=length, read=read, gaps=tuple((first, stop) for first, stop in between if stop > first))


def with_gaps(channel: Channel, gaps: dict[int, int]) -> Channel:
    """`gaps` maps a sample to the number of samples that were lost just before it."""
    pieces, lost = [], 0
    for first, stop in itertools.pairwise([0, *gaps, channel.length]):
        lost += gaps.get(first, 0)
        pieces.append(Piece(first + lost, channel, first, stop - first))
    return join_pieces(channel, pieces, channel.length + lost) if gaps else channel
