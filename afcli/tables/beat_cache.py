"""Per-beat tables in the cache: a `.npz` file for each, named by all that decides its contents."""

import contextlib
import hashlib
import json
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from afcli import __version__
from afcli.errors import FileError
from afcli.output import atomic_write, check_writable
from afcli.progress import log
from afcli.timeline.beats import RecordBeats

BEATS_FOLDER = "beats-v1"
_COLUMN = "column_"


def table_key(*causes: object) -> str:
    return hashlib.sha256(repr((__version__, *causes)).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class BeatCache:
    """Runs may share one. A table that is damaged or cannot be written only costs the time to make it again."""

    folder: Path

    @property
    def is_empty(self) -> bool:
        return not any((self.folder / BEATS_FOLDER).glob("*.npz"))

    def __contains__(self, key: str) -> bool:
        return os.path.isfile(self._path(key))

    def warn_if_unwritable(self) -> None:
        try:
            check_writable(str(self._path("any")))
        except FileError as error:
            log.warning("%s; going on without the cache", FileError(self.folder, error.cause))

    def fetch(self, key: str) -> RecordBeats | None:
        with (
            contextlib.suppress(OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile),
            open(self._path(key), "rb") as stream,
            np.load(stream) as saved,
        ):
            fs, duration_s, detected, notes, names = json.loads(saved["facts"].item())
            columns = {name: saved[_COLUMN + name] for name in names}
            return RecordBeats(saved["times_s"], saved["unreadable_s"], fs, duration_s, detected, columns, tuple(notes))
        return None

    def store(self, key: str, beats: RecordBeats) -> None:
        facts = json.dumps([beats.fs, beats.duration_s, beats.detected, beats.notes, list(beats.columns)])
        arrays = {"facts": np.array(facts), "times_s": beats.times_s, "unreadable_s": beats.unreadable_s}
        arrays |= {_COLUMN + name: values for name, values in beats.columns.items()}
        with contextlib.suppress(FileError), atomic_write(self._path(key)) as stream:
            np.savez(stream, **arrays)  # type: ignore[arg-type]

    def _path(self, key: str) -> Path:
        return self.folder / BEATS_FOLDER / f"{key}.npz"
