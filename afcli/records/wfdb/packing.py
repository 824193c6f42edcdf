"""How WFDB's signal formats pack integers into bytes. EDF and BDF use two of the same packings.

The common packings are unpacked here, as they lie on the path of every record: importing wfdb takes longer than
classifying a hundred. So is format 8, of which wfdb misreads any stretch but the first. The rare ones go to wfdb.
"""

from collections.abc import Callable
from pathlib import Path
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


def _by_wfdb(signal_format: int, bits: int, group_bytes: int, group_samples: int) -> Packing:
    def unpack(data: bytes) -> Ints:
        """wfdb gets the stretch as a record of its own, since it refuses many of the headers in circulation."""
        import tempfile

        import wfdb

        with tempfile.TemporaryDirectory() as folder:
            count = len(data) // group_bytes * group_samples
            Path(folder, "r.hea").write_text(f"r 1 250 {count}\nr.dat {signal_format}\n")
            Path(folder, "r.dat").write_bytes(data)
            return wfdb.rdrecord(str(Path(folder, "r")), physical=False, return_res=32).d_signal[:, 0]

    return Packing(bits, group_bytes, group_samples, unpack)


PACKINGS = {
    8: Packing(8, 1, 1, lambda data: np.frombuffer(data, np.int8)),
    16: Packing(16, 2, 1, lambda data: np.frombuffer(data, "<i2")),
    24: Packing(24, 3, 1, _unpack_24),
    32: Packing(32, 4, 1, lambda data: np.frombuffer(data, "<i4")),
    61: _by_wfdb(61, 16, 2, 1),
    80: Packing(8, 1, 1, lambda data: np.frombuffer(data, np.uint8).astype(np.int16) - 128),
    160: _by_wfdb(160, 16, 2, 1),
    212: Packing(12, 3, 2, _unpack_212),
    310: _by_wfdb(310, 10, 4, 3),
    311: _by_wfdb(311, 10, 4, 3),
}
