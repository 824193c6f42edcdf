"""How WFDB's signal formats pack integers into bytes. EDF and BDF use two of the same packings."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from afcli.arrays import Ints


class Packing(NamedTuple):
    """`unpack` turns whole groups of `group_bytes` into `group_samples` integers each, of `bits` bits."""

    bits: int
    group_bytes: int
    group_samples: int
    unpack: Callable[[bytes], Ints]

    def bytes_for(self, samples: int) -> int:
        return -(-samples * self.group_bytes // self.group_samples)

    def samples_in(self, size: int) -> int:
        return size * self.group_samples // self.group_bytes


def _signed(fields: list[Ints], bits: int) -> Ints:
    """Interleave unsigned bit fields, and read them as two's complement."""
    sign = 1 << (bits - 1)
    return (np.stack(fields, axis=1).ravel() ^ sign) - sign


def _unpack_212(data: bytes) -> Ints:
    first, middle, last = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int16, order="C")
    return _signed([first | (middle & 0x0F) << 8, last | (middle & 0xF0) << 4], 12)


def _unpack_24(data: bytes) -> Ints:
    low, middle, high = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int32, order="C")
    return _signed([low | middle << 8 | high << 16], 24)


def _unpack_310(data: bytes) -> Ints:
    first, second = np.frombuffer(data, "<u2").reshape(-1, 2).T.astype(np.int32)
    return _signed([first >> 1 & 0x3FF, second >> 1 & 0x3FF, first >> 11 | second >> 11 << 5], 10)


def _unpack_311(data: bytes) -> Ints:
    word = np.frombuffer(data, "<i4")
    return _signed([word & 0x3FF, word >> 10 & 0x3FF, word >> 20 & 0x3FF], 10)


PACKINGS = {
    8: Packing(8, 1, 1, lambda data: np.frombuffer(data, np.int8)),
    16: Packing(16, 2, 1, lambda data: np.frombuffer(data, "<i2")),
    24: Packing(24, 3, 1, _unpack_24),
    32: Packing(32, 4, 1, lambda data: np.frombuffer(data, "<i4")),
    61: Packing(16, 2, 1, lambda data: np.frombuffer(data, ">i2")),
    80: Packing(8, 1, 1, lambda data: np.frombuffer(data, np.uint8).astype(np.int16) - 128),
    160: Packing(16, 2, 1, lambda data: np.frombuffer(data, "<u2").astype(np.int32) - 32768),
    212: Packing(12, 3, 2, _unpack_212),
    310: Packing(10, 4, 3, _unpack_310),
    311: Packing(10, 4, 3, _unpack_311),
}
