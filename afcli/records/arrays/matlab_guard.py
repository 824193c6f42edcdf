"""Make a MATLAB file of version 5 to 7 safe to hand to scipy.

`scipy.io.loadmat` trusts the types and sizes in a file: a damaged one crashes the interpreter, and a compressed one
expands without limit. So it gets a copy that is expanded within the limits and holds only well-formed elements.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from afcli.errors import FileError
from afcli.records.limits import MAX_NESTING, MAX_VARIABLES, MIB, check_expansion, check_size

HEADER_BYTES = 128

_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED = 1, 5, 6, 14, 15
_NUMBER_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # by type of element
_TEXT_TYPES = (1, 2, 4, 16, 17, 18)
_CELL, _STRUCT, _TEXT, _NUMERIC = 1, 2, 4, range(6, 16)  # classes of matrix
_COMPLEX = 0x800
_MOST_AXES = 32


def checked_copy(path: str, data: bytes) -> bytes:
    """Without sparse and complex matrices, objects and functions. A damaged file raises ValueError or the like."""
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}[data[HEADER_BYTES - 4 : HEADER_BYTES]]
    return _Copier(path, order, len(data)).copy(memoryview(data))


class _Copier:
    def __init__(self, path: str, order: str, stored_bytes: int) -> None:
        self._path, self._order, self._stored_bytes = path, order, stored_bytes
        self._expanded_bytes = self._count = 0

    def copy(self, data: memoryview) -> bytes:
        parts = [bytes(data[:HEADER_BYTES])]
        for kind, content in self._elements(data[HEADER_BYTES:]):
            if kind == _COMPRESSED:
                kind, content = next(self._elements(self._expand(content)))
            if matrix := self._matrix(kind, content, 0):
                parts.append(self._element(_MATRIX, matrix))
        return b"".join(parts)

    def _expand(self, packed: memoryview) -> memoryview:
        inflater, expanded = zlib.decompressobj(), bytearray()
        for at in range(0, len(packed), MIB // 128):  # deflate expands a thousand times at most
            chunk = inflater.decompress(packed[at : at + MIB // 128])
            self._expanded_bytes += len(chunk)
            check_expansion(self._path, self._expanded_bytes, self._stored_bytes)
            check_size(self._path, self._expanded_bytes)
            expanded += chunk
        return memoryview(expanded)

    def _matrix(self, kind: int, content: memoryview, depth: int) -> bytes:
        """Empty if it is of a class that is not read."""
        self._count += 1
        if depth > MAX_NESTING or self._count > MAX_VARIABLES:
            raise FileError(self._path, f"is beyond the limit of {MAX_VARIABLES} variables, nested {MAX_NESTING} deep")
        if kind != _MATRIX:
            raise ValueError("no matrix")
        if not content:
            return b""
        parts = self._elements(content)
        flags = struct.unpack(f"{self._order}2I", next(parts)[1])[0]
        matrix_class = flags & 0xFF
        if flags & _COMPLEX or matrix_class not in (_CELL, _STRUCT, _TEXT, *_NUMERIC):
            return b""
        axes, name = next(parts)[1], next(parts)[1]
        if not 2 <= len(axes) // 4 <= _MOST_AXES:
            raise ValueError("no shape")
        size = math.prod(struct.unpack(f"{self._order}{len(axes) // 4}I", axes))
        if not size:
            return b""
        head = self._element(_UINT32, struct.pack(f"{self._order}2I", matrix_class, 0))
        head += self._element(_INT32, axes) + self._element(_INT8, name)
        if matrix_class == _STRUCT:
            width, names = next(parts)[1], next(parts)[1]
            if not (size := size * (len(names) // struct.unpack(f"{self._order}I", width)[0])):
                return b""
            head += self._element(_INT32, width) + self._element(_INT8, names)
        if matrix_class in (_CELL, _STRUCT):
            cells = [self._element(_MATRIX, self._matrix(*next(parts), depth + 1)) for _ in range(size)]
            return b"".join([head, *cells])
        kind, values = next(parts)
        if matrix_class == _TEXT:
            return head + self._element(kind, values) if kind in _TEXT_TYPES and size <= len(values) else b""
        if size * _NUMBER_BYTES[kind] != len(values):
            raise ValueError("a wrong size")
        return head + self._element(kind, values)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Each element is a type, a size and its content. One of up to four bytes packs all three into eight."""
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}2I", data, at)
            if kind >> 16:
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError("cut short")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _element(self, kind: int, content: bytes | memoryview) -> bytes:
        return b"".join([struct.pack(f"{self._order}2I", kind, len(content)), content, bytes(-len(content) % 8)])
