"""Read `.npy` and `.npz` files a stretch at a time. numpy reads only their headers, so no pickle is ever loaded."""

import io
import math

import numpy as np

from afcli.records.arrays.store import Index, Reader, Store, Variable, is_signal
from afcli.records.channels import strided_reader
from afcli.records.files import open_file, read_start
from afcli.records.libraries import reading

_START_BYTES = 1 << 16


def load_npy(path: str) -> Store:
    store = Store(path, "NumPy array")
    _add(store, path, "signal")
    return store


def load_npz(path: str) -> Store:
    from afcli.records.archives import members

    store = Store(path, "NumPy archive")
    for name in members(path):
        if name.endswith(".npy"):
            store.visit()
            _add(store, f"{path}/{name}", name.removesuffix(".npy"))
    return store


def _add(store: Store, path: str, name: str) -> None:
    start = io.BytesIO(read_start(path, _START_BYTES))
    with reading(store.path, "NumPy"):
        is_first_version = np.lib.format.read_magic(start) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, is_fortran, dtype = read_header(start)
        if min(shape, default=0) < 0:
            raise ValueError("a negative length")
    offset, size = start.tell(), math.prod(shape) * dtype.itemsize
    if dtype.hasobject:
        store.refusal = "holds Python objects, and no pickle is ever loaded; save plain arrays of numbers"
        return
    later = (shape[:axis] if is_fortran else shape[axis + 1 :] for axis in range(len(shape)))
    strides = [dtype.itemsize * math.prod(lengths) for lengths in later]
    for field, (field_type, shift, *_) in (dtype.fields or {name: (dtype, 0)}).items():
        if is_signal(field, shape, field_type):
            if path == store.path:
                with open_file(path) as file:
                    file.require(offset + size)
            store.variables.append(_variable(path, field, shape, strides, offset + shift, field_type))
        elif 0 < size <= len(start.getbuffer()) - offset and field_type.kind in "iufSU":
            with reading(store.path, "NumPy"):
                values = np.frombuffer(start.getvalue(), dtype, math.prod(shape), offset)
                store.add_fact((), field, values[field] if dtype.fields else values)


def _variable(
    path: str, name: str, shape: tuple[int, ...], strides: list[int], offset: int, dtype: np.dtype
) -> Variable:
    def reader(index: Index) -> Reader:
        first = sum(place * stride for place, stride in zip(index, strides, strict=True) if place)
        return strided_reader(path, offset + first, dtype, strides[index.index(None)])

    return Variable((), name, shape, reader)
