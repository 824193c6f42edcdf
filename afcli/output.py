"""Write files so that a reader sees the old one or the new one, never a part."""

import contextlib
import csv
import io
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from afcli.errors import FileError, describe

PARTIAL_SUFFIX = ".partial"
# A spreadsheet runs a cell that starts with one of these. Names that already start with the guard get one more, so
# that the guard can always be taken off again.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a hidden file beside `path`, and rename it to `path` once it is whole. Missing folders are made."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe must not be replaced
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
        try:
            with open(partial, "xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(partial, target)
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FileError(path, f"cannot write: {describe(error)}") from error


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with atomic_write(path) as stream:
        stream.write(text.encode("utf-8", "surrogateescape"))


def csv_text(rows: Iterable[Sequence[object]], *, for_spreadsheet: bool = True) -> str:
    """Rows as CSV. For a spreadsheet, text that would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    if for_spreadsheet:
        rows = ([guard_formula(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def guard_formula(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unguard_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def check_writable(*paths: str | None) -> None:
    """Refuse, before any work is done, an output that cannot be written."""
    for path in filter(None, paths):
        if os.path.isdir(path):
            raise FileError(path, "cannot write: is a folder")
        folder = next(parent for parent in Path(path).absolute().parents if parent.exists())
        if path != "-" and not os.path.exists(path) and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise FileError(path, f"cannot write: {folder} is {'read-only' if folder.is_dir() else 'not a folder'}")
