"""Per-beat tables in the cache: a `.npz` file for each, named by all that decides its contents."""

import contextlib
import hashlib
import json
import os
import zipfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from afcli import __version__
from afcli.errors import FileError
from afcli.output import atomic_write, check_writable
from afcli.progress import log
from afcli.records.record import Marker
from afcli.timeline.beats import STRETCH_FIELDS, RecordBeats

BEATS_FOLDER = "beats-v2"
_LAYOUT = 2  # of a file; one with another layout is never asked for
_COLUMN = "column_"
_SCALARS = ("fs", "duration_s", "detected", "has_probabilities")
_ARRAYS = ("times_s", *STRETCH_FIELDS)


def table_key(*causes: object) -> str:
    return hashlib.sha256(repr((__version__, _LAYOUT, *causes)).encode()).hexdigest()[:32]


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
            facts = json.loads(saved["facts"].item())
            return RecordBeats(
                columns={name: saved[_COLUMN + name] for name in facts["columns"]},
                notes=tuple(facts["notes"]),
                leads=tuple(facts["leads"]),
                start=facts["start"] and datetime.fromisoformat(facts["start"]),
                markers=tuple(Marker(*marker) for marker in facts["markers"]),
                **{name: facts[name] for name in _SCALARS},
                **{name: saved[name] for name in _ARRAYS},
            )
        return None

    def store(self, key: str, beats: RecordBeats) -> None:
        facts = {name: getattr(beats, name) for name in (*_SCALARS, "notes", "leads", "markers")}
        facts |= {"start": beats.start and beats.start.isoformat(), "columns": [*beats.columns]}
        arrays = {"facts": np.array(json.dumps(facts)), **{name: getattr(beats, name) for name in _ARRAYS}}
        arrays |= {_COLUMN + name: values for name, values in beats.columns.items()}
        with contextlib.suppress(FileError), atomic_write(self._path(key)) as stream:
            np.savez(stream, **arrays)

    def _path(self, key: str) -> Path:
        return self.folder / BEATS_FOLDER / f"{key}.npz"
