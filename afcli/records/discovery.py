"""List the records that folders and paths stand for."""

import dataclasses
import os
from collections import deque
from collections.abc import Iterator, Sequence

from afcli.errors import AfcliError, FileError, describe
from afcli.records.files import existing_spelling, split_extension
from afcli.records.formats import READERS, TEXT_EXTENSIONS, WFDB_HEADER, WFDB_SIGNALS
from afcli.records.record import ReadOptions, RecordSource
from afcli.records.text.record import holds_intervals, holds_samples
from afcli.records.wfdb.header import read_header

_SKIPPED_FOLDERS = ("__MACOSX", "__pycache__")


def find_records(
    inputs: Sequence[str | os.PathLike[str]], options: ReadOptions | None = None, *, rr_lists: bool = False
) -> list[RecordSource]:
    """The records in folders, at any depth, and at paths with or without an extension.

    A record's name is its path below the folder given, without extension. A record that is given twice under one name
    (as `data/*` gives its header and its signal) is listed once.
    """
    found: dict[str, RecordSource] = {}
    for path in (os.fspath(given) for given in inputs):
        for source in sorted(_walk(path), key=lambda each: each.name) if os.path.isdir(path) else [_record_at(path)]:
            first = found.setdefault(source.name, source)
            if first is not source and os.path.realpath(first.path) != os.path.realpath(source.path):
                raise AfcliError(f"two records are named {source.name!r}: {first.path} and {source.path}")
    if not rr_lists:
        return list(found.values())
    return [
        dataclasses.replace(
            source, is_rr_list=split_extension(source.path)[1] in TEXT_EXTENSIONS and holds_intervals(source.path)
        )
        for source in found.values()
    ]


def _record_at(path: str) -> RecordSource:
    stem, extension = split_extension(path)
    if extension in READERS and os.path.lexists(path):
        return RecordSource(os.path.basename(stem), path)
    completions = [file for known in READERS if (file := existing_spelling(path + known))]
    if completions:
        if len(completions) > 1 and not completions[0].lower().endswith(WFDB_HEADER):
            raise AfcliError(f"{path} may be {' or '.join(completions)}; give the extension")
        return RecordSource(os.path.basename(path), completions[0])
    if not os.path.lexists(path):
        raise AfcliError(f"{path}: no such record or folder" + (" (only local files are read)" * ("://" in path)))
    return RecordSource(os.path.basename(stem), existing_spelling(stem + WFDB_HEADER) or path)


def _walk(root: str) -> Iterator[RecordSource]:
    """Visit each real folder once. Links wait until last, so that a folder is named by its own path if it has one."""
    pending = deque([(root, "")])
    visited = set()
    while pending:
        folder, prefix = pending.popleft()
        real = os.path.realpath(folder)
        if real in visited:
            continue
        visited.add(real)
        try:
            with os.scandir(folder) as listing:
                entries = [entry for entry in listing if not entry.name.startswith(".")]
        except OSError as error:
            if not prefix:
                raise FileError(folder, describe(error)) from error
            yield RecordSource(prefix, folder)  # it is reported as unreadable, and the rest go on
            continue
        folders = {entry.name: entry for entry in entries if _is_folder(entry)}
        for name, entry in sorted(folders.items()):
            if name in _SKIPPED_FOLDERS:
                continue
            if not entry.is_symlink():
                pending.appendleft((entry.path, f"{prefix}{name}/"))
            elif not (real + os.sep).startswith(os.path.join(os.path.realpath(entry.path), "")):
                pending.append((entry.path, f"{prefix}{name}/"))
        for stem, path in _records_among({entry.name: entry.path for entry in entries if entry.name not in folders}):
            yield RecordSource(prefix + stem, path)


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link to itself
        return False


def _records_among(paths: dict[str, str]) -> Iterator[tuple[str, str]]:
    """The stem and path of each record among one folder's files."""
    candidates, signal_stems = [], set()
    for name in paths:
        stem, dot, extension = name.rpartition(".")
        extension = dot + extension.lower()
        if extension in READERS:
            candidates.append((name, stem, extension))
        elif extension in WFDB_SIGNALS:
            signal_stems.add(stem)
    # A header with a signal file of its own name is an ordinary record. Only the others can own further files.
    parts: set[str] = set()
    for name, stem, extension in candidates:
        if extension == WFDB_HEADER and stem not in signal_stems:
            parts.update(_files_owned_by(paths[name]) - {name.lower()})
    for name, stem, extension in candidates:
        if name.lower() not in parts and (extension not in TEXT_EXTENSIONS or holds_samples(paths[name])):
            yield stem, paths[name]


def _files_owned_by(header_path: str) -> set[str]:
    try:
        header = read_header(header_path)
    except FileError:
        return set()  # opening the record reports it
    names = [segment.name + WFDB_HEADER for segment in header.segments] + [spec.file_name for spec in header.signals]
    return {name.lower() for name in names}
