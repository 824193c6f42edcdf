"""Add rows to corrections.csv so that none is lost: not to a kill, a full disk, or another writer."""

import codecs
import contextlib
import csv
import dataclasses
import io
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import filelock

from afcli.errors import FileError, describe
from afcli.output import atomic_write, guard_formula
from afcli.records.files import version_of
from afcli.records.text.decoding import decode, trim
from afcli.timeline.corrections import COLUMNS, CorrectionLog, CorrectionRow, Layout, read_corrections

_LOCK_WAIT_S, _LOCK_POLL_S = 10, 0.005


class LogFile:
    """The file is the only memory of the verdicts, so whatever else writes to it is seen at the next read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._version: tuple[int, ...] | None = None
        self._log = read_corrections(path, b"")
        self._written: CorrectionLog | None = None

    def read(self) -> CorrectionLog:
        """The same object for as long as the file is unchanged."""
        if (version := version_of(str(self.path))) != self._version:
            self._log, self._version = read_corrections(self.path, self._bytes()), version
        return self._log

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock of a process that is killed. Readers with other accounts can take it too."""
        target = self.path.resolve()
        lock = filelock.FileLock(target.with_name(f".{target.name}.lock"), mode=0o666)
        try:
            with lock.acquire(_LOCK_WAIT_S, _LOCK_POLL_S):
                yield
        except filelock.Timeout as error:
            raise FileError(self.path, "cannot write: another review keeps it locked") from error
        except OSError as error:
            raise FileError(self.path, f"cannot write: {describe(error)}") from error

    def append(self, rows: Sequence[CorrectionRow]) -> None:
        """Call it within `locked`. The rows are on disk when it returns, all or none.

        The longer file replaces the old one. A write to the old one's end could be cut short within a row.
        """
        log = self.read()
        if self.path.exists() and not os.access(self.path, os.W_OK):
            raise FileError(self.path, "cannot write: it is read-only")
        data = _extended(self._bytes(), log.layout, rows)
        longer = _with_rows(log, rows, data) if log is self._written else read_corrections(self.path, data)
        if len(longer.rows) != len(log.rows) + len(rows):
            raise FileError(self.path, "cannot add a row that could be read again; is a quote left open in it?")
        with atomic_write(self.path) as stream:
            stream.write(data)
        _sync_folder(self.path.resolve().parent)
        self._log = self._written = longer
        self._version = version_of(str(self.path))

    def _bytes(self) -> bytes:
        if self.path.exists() and not self.path.is_file():
            raise FileError(self.path, "is not a plain file")
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise FileError(self.path, f"cannot read: {describe(error)}") from error


def one_line(text: str) -> str:
    """A name or note as it will be read back, and such that a row of the file is a line of it."""
    return trim(" ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", text).split()))


def _extended(data: bytes, layout: Layout, rows: Sequence[CorrectionRow]) -> bytes:
    """The old lines stay as they are, and the new follow their layout. The header gains the columns that it lacks."""
    lines = io.StringIO(decode(data), newline="").readlines()
    ending = "\r\n" if lines and lines[0].endswith("\r\n") else "\n"
    lacking = [name for name in COLUMNS if name not in layout.columns]
    places = layout.columns | {name: layout.width + at for at, name in enumerate(lacking)}
    if not layout.header_line:
        lines.insert(0, layout.delimiter.join(COLUMNS) + ending)
    elif lacking:
        header = lines[layout.header_line - 1].rstrip("\r\n")
        untitled = [""] * (layout.width - len(next(csv.reader([header], delimiter=layout.delimiter))))
        lines[layout.header_line - 1] = layout.delimiter.join([header, *untitled, *lacking]) + ending

    text = io.StringIO()
    text.writelines([*lines, "" if lines[-1].endswith(("\n", "\r")) else ending])
    writer = csv.writer(text, delimiter=layout.delimiter, lineterminator=ending)
    for row in rows:
        cells = {places[name]: cell for name, cell in _cells(row, layout.decimal_mark).items()}
        writer.writerow(cells.get(place, "") for place in range(max(cells) + 1))
    # Excel takes a file for UTF-8 only by its mark.
    needs_mark = data.startswith(codecs.BOM_UTF8) or decode(data).encode() != data
    return text.getvalue().encode("utf-8-sig" if needs_mark else "utf-8", "surrogateescape")


def _with_rows(log: CorrectionLog, rows: Sequence[CorrectionRow], data: bytes) -> CorrectionLog:
    """What reading `data` would give, without the wait for thousands of rows."""
    first_line = len(data.splitlines()) - len(rows) + 1
    numbered = (row._replace(line=line) for line, row in enumerate(rows, first_line))
    return dataclasses.replace(log, rows=[*log.rows, *numbered])


def _cells(row: CorrectionRow, decimal_mark: str) -> dict[str, str]:
    times = {name: f"{getattr(row, name):.3f}".replace(".", decimal_mark) for name in ("start_s", "end_s")}
    own = times | {"verdict": "yes" if row.holds else "no"}
    return {name: own[name] if name in own else guard_formula(getattr(row, name)) for name in COLUMNS}


def _sync_folder(folder: Path) -> None:
    """Makes the new name outlast a power cut. Windows and some file systems have no such call."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
