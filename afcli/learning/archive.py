"""The model file: a zip of a JSON manifest, ONNX graphs and `.npy` arrays. Loading it runs no code."""

import hashlib
import io
import json
import math
import os
import warnings
import zipfile
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from afcli.errors import FileError, describe
from afcli.learning.method import Parts
from afcli.output import atomic_write
from afcli.records.files import read_whole
from afcli.records.protection import refuse_recording

FORMAT = "afcli-model"
FORMAT_VERSION = 1
MAX_BYTES = 256 * 2**20
MAX_MANIFEST_BYTES = 2**20
MAX_PARTS = 1000
_MANIFEST = "manifest.json"
# The signatures of an entry in a zip's directory, and of the directory's end.
_ENTRY, _END = b"PK\x01\x02", b"PK\x05\x06"
_TOO_LARGE = f"expands beyond the limit of {MAX_PARTS} parts and {MAX_BYTES >> 20} MiB"


class Archive(NamedTuple):
    manifest: dict[str, Any]
    parts: Parts
    digest: str


def archive_bytes(manifest: Mapping[str, Any], parts: Parts) -> bytes:
    """Equal contents give equal bytes."""
    files = {_MANIFEST: json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, **manifest}, indent=1).encode()}
    for name, part in parts.items():
        if isinstance(part, bytes):
            files[f"{name}.onnx"] = part
        else:
            np.save(saved := io.BytesIO(), part, allow_pickle=False)
            files[f"{name}.npy"] = saved.getvalue()
    with zipfile.ZipFile(whole := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return whole.getvalue()


def write_archive(path: str | os.PathLike[str], manifest: Mapping[str, Any], parts: Parts) -> None:
    refuse_recording(path)
    content = archive_bytes(manifest, parts)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_entries(path, archive)  # or it could be saved and never loaded
    with atomic_write(path) as stream:
        stream.write(content)


def read_archive(path: str | os.PathLike[str]) -> Archive:
    content = read_whole(os.fspath(path), MAX_BYTES)
    if not content.startswith(b"PK"):
        raise FileError(path, "not an afcli model file")
    if content.count(_ENTRY) > 2 * MAX_PARTS:  # opening a zip makes an object for every entry
        raise FileError(path, _TOO_LARGE)
    try:
        with warnings.catch_warnings(action="error"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_entries(path, archive)
            # No checksum covers the directory, and one wrong length in it hides the entries that follow.
            end = content.rindex(_END)
            if len(set(archive.namelist())) != int.from_bytes(content[end + 10 : end + 12], "little"):
                raise ValueError("parts are missing or doubled")
            manifest = _manifest(path, _read(archive, _MANIFEST))
            parts = {
                stem: _array(_read(archive, name)) if suffix == ".npy" else _read(archive, name)
                for name in archive.namelist()
                for stem, suffix in [os.path.splitext(name)]
                if name != _MANIFEST
            }
    except (FileError, MemoryError):
        raise
    except Exception as error:  # zip, JSON and array headers each fail in many ways
        raise FileError(path, f"damaged model file: {describe(error)}") from error
    return Archive(manifest, parts, hashlib.sha256(content).hexdigest())


def _check_entries(path: str | os.PathLike[str], archive: zipfile.ZipFile) -> None:
    entries = archive.infolist()
    if _MANIFEST not in archive.namelist():
        raise FileError(path, "not an afcli model file")
    if archive.getinfo(_MANIFEST).file_size > MAX_MANIFEST_BYTES:
        raise FileError(path, f"its manifest expands beyond the limit of {MAX_MANIFEST_BYTES >> 20} MiB")
    if len(entries) > MAX_PARTS or sum(entry.file_size for entry in entries) > MAX_BYTES:
        raise FileError(path, _TOO_LARGE)
    # The other methods cannot be stopped partway through expanding.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise FileError(path, "not an afcli model file: unknown compression")


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the size that the zip declares, whatever the entry expands to."""
    with archive.open(name) as stream:
        return stream.read(archive.getinfo(name).file_size + 1)


def _manifest(path: str | os.PathLike[str], content: bytes) -> dict[str, Any]:
    manifest = json.loads(content)
    if not isinstance(manifest, dict) or manifest.pop("format", None) != FORMAT:
        raise FileError(path, "not an afcli model file")
    version = manifest.pop("format_version", None)
    if type(version) is not int or version < 1:
        raise ValueError("it states no format version")
    if version > FORMAT_VERSION:
        raise FileError(path, f"model format {version} needs a newer afcli; this one reads format {FORMAT_VERSION}")
    return manifest


def _array(content: bytes) -> Any:
    """`np.load` would allocate whatever shape the header claims."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.hasobject or not dtype.itemsize or math.prod(shape) * dtype.itemsize != len(content) - stream.tell():
        raise ValueError("an array is not plain, or not of its stated size")
    return np.frombuffer(content, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran_order else "C")
