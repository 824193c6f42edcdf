"""Choose the reader for a file, and open records.

A reader is a module with `read(source, options) -> Contents`. It also has `survey(path, options) -> Survey` if a file
with its extension may hold no record, or several. It is imported when it is first needed.
"""

import contextlib
import functools
import importlib
from collections.abc import Callable
from types import ModuleType

import numpy as np

from afcli.errors import FileError
from afcli.records.channels import Contents
from afcli.records.choice import choose
from afcli.records.files import digest_files, read_start, settled_version, size_of, split_extension
from afcli.records.paths import is_gzip, version_of
from afcli.records.record import NOT_READ, ReadOptions, Record, RecordSource, Survey
from afcli.records.wfdb.record import wfdb_files

WFDB_HEADER = ".hea"
WFDB_SIGNALS = (".dat", ".mat")
ZIP = ".zip"

# Those of the first release. They keep a record's plain name where two files share it.
FIRST_READERS = {
    WFDB_HEADER: "wfdb.record",
    **dict.fromkeys((".edf", ".bdf"), "devices.edf"),
    **dict.fromkeys((".csv", ".tsv", ".txt"), "text.record"),
}
READERS = FIRST_READERS | {
    **dict.fromkeys((".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf", ".parquet"), "arrays.record"),
    **dict.fromkeys((".rr", ".ibi"), "text.record"),
    ".atc": "devices.kardia",
    ".xml": "devices.xml_record",
    **dict.fromkeys((".dcm", ".dicom"), "devices.dicom"),
    **dict.fromkeys((".ecg", ".ishne"), "devices.ishne"),
    ".acq": "devices.biopac",
}
_DICOM_MARK = slice(128, 132)
_READING_VERSION = b"3"  # in every digest: raise it when a reader gives other samples, so that no cached answer is kept


def is_wfdb_header(path: str) -> bool:
    return path[-4:].lower() == WFDB_HEADER


def reader_of(path: str) -> ModuleType | None:
    extension = split_extension(path)[1]
    if extension == WFDB_HEADER and is_gzip(path):
        return None
    if extension not in READERS and not extension[1:2].isalpha():  # DICOM files are often named by a number
        with contextlib.suppress(FileError):
            extension = ".dcm" if read_start(path, _DICOM_MARK.stop)[_DICOM_MARK] == b"DICM" else extension
    return _reader(READERS[extension]) if extension in READERS else None


@functools.cache
def _reader(name: str) -> ModuleType:
    return importlib.import_module(f"afcli.records.{name}")


def survey(path: str, options: ReadOptions) -> Survey:
    """A file that cannot be looked at counts as a record, so that opening it reports the cause."""
    if (reader := reader_of(path)) is None:
        return NOT_READ
    if not hasattr(reader, "survey"):
        return Survey()
    try:
        with np.errstate(all="ignore"):
            return reader.survey(path, options)
    except (FileError, MemoryError):
        return Survey()


def read_contents(source: RecordSource, options: ReadOptions) -> Contents:
    """Every channel of a record, whether or not one is an ECG."""
    if (reader := reader_of(source.path)) is None:
        raise FileError(source.path, _why_unread(source.path))
    try:
        with np.errstate(all="ignore"):
            return reader.read(source, options)
    except MemoryError as error:
        raise FileError(source.path, "not enough memory to read it") from error


def open_source(source: RecordSource, options: ReadOptions) -> Record:
    return choose(source, read_contents(source, options), options).record


def content_digest(source: RecordSource) -> bytes:
    """Changes with every file that the record is read from."""
    return _digest(source, files_of(source))


def watched_digest(source: RecordSource) -> tuple[bytes, Callable[[], bool]]:
    """The `content_digest`, and a function that tells whether it still holds, most often without reading again."""
    files = files_of(source)
    versions = [settled_version(file) for file in files]
    digest = _digest(source, files)

    def still_holds() -> bool:
        is_untouched = all(versions) and versions == [version_of(file) for file in files]
        return is_untouched or digest == content_digest(source)

    return digest, still_holds


def files_of(source: RecordSource) -> list[str]:
    if is_wfdb_header(source.path):
        return wfdb_files(source.path)
    from afcli.records.devices.bids import companions

    return [source.path, *companions(source.path)]


def stored_bytes(source: RecordSource) -> int:
    """A guess at the size of a record's files, without opening any."""
    stem = split_extension(source.path)[0]
    signals = [stem + extension for extension in WFDB_SIGNALS] if is_wfdb_header(source.path) else []
    return sum(size_of(path) or 0 for path in (source.path, *signals))


def _digest(source: RecordSource, files: list[str]) -> bytes:
    of_files = _digest_once(source.path, version_of(source.path)) if source.part else digest_files(files)
    return of_files + source.part.encode() + _READING_VERSION


@functools.lru_cache(maxsize=16)  # for all the records of a file, even one that was written just now
def _digest_once(path: str, _version: tuple[int, ...]) -> bytes:
    return digest_files([path])


def _why_unread(path: str) -> str:
    read_start(path, 1)  # a folder that could not be listed fails here, with its cause
    extension = split_extension(path)[1]
    if extension == ZIP:
        from afcli.records.archives import members

        members(path)  # and an archive here
    if extension in WFDB_SIGNALS:
        return "has no .hea header beside it"
    return f"is not one of {', '.join([*READERS, ZIP])}"
