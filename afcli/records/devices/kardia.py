"""Read AliveCor Kardia's `.atc` files: named blocks, each with a sum of its bytes. Of `info`, only the date."""

import struct
from collections.abc import Iterator

import numpy as np

from afcli.errors import FileError
from afcli.records.channels import Contents, array_channel, scaled
from afcli.records.files import read_whole
from afcli.records.guesses import Guess
from afcli.records.limits import MAX_CHANNELS
from afcli.records.names import STANDARD_LEADS
from afcli.records.record import ReadOptions, RecordSource
from afcli.records.starts import parse_start

_MARK = b"ALIVE\0\0\0"
_FIRST_BLOCK = 12
_DATE_BYTES = 32
_BLOCK_HEAD, _BLOCK_SUM = struct.Struct("<4sI"), struct.Struct("<I")
_FORMAT = struct.Struct("<BHH")  # the kind of sample, the rate in Hz, and the resolution in nV
_LEADS = dict(zip((b"ecg ", b"ecg2", b"ecg3", b"ecg4", b"ecg5", b"ecg6"), STANDARD_LEADS, strict=False))


def read(source: RecordSource, options: ReadOptions) -> Contents:
    data = read_whole(source.path)
    if not data.startswith(_MARK):
        raise FileError(source.path, "is not a Kardia file")
    blocks = {name: (content, is_sound) for name, content, is_sound in _blocks(source.path, data)}
    description, is_sound = blocks.get(b"fmt ", (b"", True))
    if len(description) < _FORMAT.size or not is_sound or not all(_FORMAT.unpack_from(description)[1:]):
        raise FileError(source.path, "bad Kardia file: the block with its rate and resolution is missing or damaged")
    _, fs, resolution_nv = _FORMAT.unpack_from(description)
    channels, notes = [], []
    for name, lead in _LEADS.items():
        if name in blocks:
            content, is_sound = blocks[name]
            counts = np.frombuffer(content, "<i2", len(content) // 2)
            channels.append(scaled(array_channel(lead, "mV", fs, counts), resolution_nv / 1e6))
            notes += [] if is_sound else [Guess.CHECKSUM.note(lead)]
    recorded = blocks.get(b"info", (b"", True))[0][:_DATE_BYTES].partition(b"\0")[0]
    return Contents("Kardia", channels, notes, start=parse_start(recorded.decode("latin-1")))


def _blocks(path: str, data: bytes) -> Iterator[tuple[bytes, bytes, bool]]:
    """The name and content of each, and whether its sum is right."""
    at = _FIRST_BLOCK
    for _ in range(MAX_CHANNELS):
        if at + _BLOCK_HEAD.size > len(data):
            return
        name, size = _BLOCK_HEAD.unpack_from(data, at)
        end = at + _BLOCK_HEAD.size + size
        if end + _BLOCK_SUM.size > len(data):
            if name in _LEADS:
                raise FileError(path, f"is truncated: expected {end + _BLOCK_SUM.size} bytes, found {len(data)}")
            return
        total = int(np.frombuffer(data, np.uint8, end - at, at).sum(dtype=np.uint32))
        yield name, data[end - size : end], total == _BLOCK_SUM.unpack_from(data, end)[0]
        at = end + _BLOCK_SUM.size
