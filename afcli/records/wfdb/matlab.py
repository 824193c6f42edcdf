"""Read the one numeric matrix of a MATLAB file of version 4 to 7, as a WFDB signal file becomes when saved again.

scipy.io.loadmat is not used, as a damaged file can crash the interpreter in it.
"""

import itertools
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError, describe
from afcli.records.files import read_whole
from afcli.records.limits import MAX_FILE_IN_MEMORY_BYTES, MIB

VERSION_5_MARK = b"MATLAB"
VERSION_4_TYPES = {0: "<f8", 10: "<f4", 20: "<i4", 30: "<i2", 40: "<u2", 50: "u1"}
_VERSION_5_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<f4", 9: "<f8", 12: "<i8", 13: "<u8"}

_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
_MAX_VARIABLES = 1000


def read_matrix(path: str) -> Floats:
    """The variable `val`, or else the only numeric matrix."""
    data = memoryview(read_whole(path, MAX_FILE_IN_MEMORY_BYTES))
    try:
        variables = _version_5(data) if data[:6] == VERSION_5_MARK else _version_4(data)
        matrices = dict(itertools.islice(variables, _MAX_VARIABLES))
    except (ValueError, KeyError, struct.error, zlib.error) as error:
        cause = describe(error) if type(error) is ValueError else "it is damaged"
        raise FileError(path, f"bad MATLAB file: {cause}") from error
    if b"val" not in matrices and len(matrices) != 1:
        raise FileError(path, "has no numeric matrix named val")
    with np.errstate(all="ignore"):
        return matrices[b"val" if b"val" in matrices else next(iter(matrices))].astype(np.float32)


def _take(data: memoryview, start: int, size: int) -> memoryview:
    if size < 0 or start + size > len(data):
        raise ValueError(f"it is truncated: expected {start + size} bytes, found {len(data)}")
    return data[start : start + size]


def _version_4(data: memoryview) -> Iterator[tuple[bytes, np.ndarray]]:
    at = 0
    while at < len(data):
        kind, rows, columns, _, name_bytes = struct.unpack("<5I", _take(data, at, 20))
        dtype = np.dtype(VERSION_4_TYPES[kind - kind % 10])
        name, values = _take(data, at + 20, name_bytes), at + 20 + name_bytes
        matrix = np.frombuffer(_take(data, values, rows * columns * dtype.itemsize), dtype)
        if kind % 10 == 0:  # neither text nor sparse
            yield bytes(name).rstrip(b"\0"), matrix.reshape((rows, columns), order="F")
        at = values + matrix.nbytes


def _version_5(data: memoryview) -> Iterator[tuple[bytes, np.ndarray]]:
    if data[124:128] != b"\x00\x01IM":
        raise ValueError("it is of version 7.3, or big-endian; save it with -v7")
    room = MAX_FILE_IN_MEMORY_BYTES
    for kind, content in itertools.islice(_elements(data[128:]), _MAX_VARIABLES):
        if kind == _COMPRESSED:
            expanded = zlib.decompressobj().decompress(content, room)
            if (room := room - len(expanded)) <= 0:
                raise ValueError(f"it expands beyond the limit of {MAX_FILE_IN_MEMORY_BYTES // MIB} MiB")
            kind, content = next(_elements(memoryview(expanded)), (0, content))
        if kind != _MATRIX:
            raise ValueError("it is damaged")
        parts = list(itertools.islice(_elements(content), 4))
        if len(parts) == 4 and struct.unpack_from("B", parts[0][1])[0] in _NUMERIC_CLASSES and len(parts[1][1]) == 8:
            _, (_, shape), (_, name), (value_type, values) = parts
            matrix = np.frombuffer(values, _VERSION_5_TYPES[value_type])
            yield bytes(name), matrix.reshape(struct.unpack("<2I", shape), order="F")


def _elements(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    """Each element is a type, a size and its content. One of up to four bytes packs all three into eight."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack("<2I", _take(data, at, 8))
        if kind >> 16:
            yield kind & 0xFFFF, _take(data, at + 4, kind >> 16)
            at += 8
        else:
            yield kind, _take(data, at + 8, size)
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
