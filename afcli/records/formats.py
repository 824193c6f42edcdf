"""Choose the reader for a file. Each reader is a function of a source and options that returns a record."""

from collections.abc import Callable

from afcli.errors import FileError
from afcli.records.devices.edf import open_edf
from afcli.records.files import OpenFile, digest_files, split_extension
from afcli.records.record import ReadOptions, Record, RecordSource
from afcli.records.text.record import open_text
from afcli.records.wfdb.record import open_wfdb, wfdb_files

WFDB_HEADER = ".hea"
WFDB_SIGNALS = (".dat", ".mat")
TEXT_EXTENSIONS = (".csv", ".tsv", ".txt")

READERS: dict[str, Callable[[RecordSource, ReadOptions], Record]] = {
    WFDB_HEADER: open_wfdb,
    ".edf": open_edf,
    ".bdf": open_edf,
    **dict.fromkeys(TEXT_EXTENSIONS, open_text),
}
_DEFAULT_OPTIONS = ReadOptions()


def open_record(source: RecordSource, options: ReadOptions = _DEFAULT_OPTIONS) -> Record:
    """Open a record and choose its lead. This and `Lead.read` raise nothing but FileError."""
    extension = split_extension(source.path)[1]
    if extension not in READERS:
        with OpenFile(source.path):  # a folder that could not be listed fails here, with its cause
            known = ", ".join(READERS)
        cause = "has no .hea header beside it" if extension in WFDB_SIGNALS else f"is not one of {known}"
        raise FileError(source.path, cause)
    try:
        return READERS[extension](source, options)
    except MemoryError as error:
        raise FileError(source.path, "not enough memory to read it") from error


def content_digest(source: RecordSource) -> bytes:
    """SHA-256 of every file that the record is read from."""
    is_wfdb = source.path[-4:].lower() == WFDB_HEADER
    return digest_files(wfdb_files(source.path) if is_wfdb else [source.path])
