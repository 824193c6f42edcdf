"""Read MATLAB files of versions 4 to 7 with scipy. Those of version 7.3 are HDF5 files."""

import io
from typing import Any

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.errors import FileError
from afcli.records.arrays.hdf5 import load_hdf5
from afcli.records.arrays.matlab_guard import HEADER_BYTES, checked_copy
from afcli.records.arrays.store import Group, Store
from afcli.records.files import read_start, read_whole
from afcli.records.libraries import reading

_VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
_VERSION_4_TYPES = 5000  # the first number in such a file is below this, in either byte order


def is_matlab(start: bytes) -> bool:
    first_number = min(int.from_bytes(start[:4], "little"), int.from_bytes(start[:4], "big"))
    return start.startswith(b"MATLAB") or (len(start) > 20 and first_number < _VERSION_4_TYPES)


def load_matlab(path: str) -> Store:
    if read_start(path, HEADER_BYTES)[-4:] in _VERSION_7_3:
        return load_hdf5(path, is_matlab=True)
    store = Store(path, "MATLAB")
    for name, value in _variables(path).items():
        _add(store, (), name, value)
    return store


def read_matrix(path: str) -> Floats | Ints:
    """The samples of a WFDB signal file that was saved again: the variable `val`, or else the only numeric matrix."""
    if read_start(path, HEADER_BYTES)[-4:] in _VERSION_7_3:
        raise FileError(path, "bad MATLAB file: beside a WFDB header it cannot be of version 7.3; save it with -v7")
    matrices = {
        name: value for name, value in _variables(path).items() if value.dtype.kind in "iuf" and value.ndim == 2
    }
    if "val" not in matrices and len(matrices) != 1:
        raise FileError(path, "has no numeric matrix named val")
    return matrices["val" if "val" in matrices else next(iter(matrices))]


def _variables(path: str) -> dict[str, np.ndarray]:
    import scipy.io

    data = read_whole(path)
    with reading(path, "MATLAB"):
        is_version_4 = 0 in data[:4]  # as scipy tells them apart
        found = scipy.io.loadmat(io.BytesIO(data if is_version_4 else checked_copy(path, data)))
    return {name: value for name, value in found.items() if isinstance(value, np.ndarray) and name[:2] != "__"}


def _add(store: Store, group: Group, name: str, value: Any) -> None:
    """A struct is a group. So is each element of an array of structs, or of cells that are not all text."""
    store.visit()
    if value.dtype.names:
        for index, element in enumerate(value.ravel()):
            inner = (*group, name) if value.size == 1 else (*group, name, str(index))
            for field in value.dtype.names:
                _add(store, inner, field, element[field])
    elif value.dtype.kind != "O":
        store.add_array(group, name, value)
    elif all(cell.dtype.kind == "U" for cell in value.ravel()):
        store.add_fact(group, name, ["".join(cell.ravel().tolist()) for cell in value.ravel()])
    else:
        for index, cell in enumerate(value.ravel()):
            _add(store, (*group, f"{name} {index}"), name, cell)
