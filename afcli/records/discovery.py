"""List the records that folders, archives and paths stand for."""

import os
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator

from afcli.errors import AfcliError, FileError, describe
from afcli.records.files import split_extension
from afcli.records.formats import FIRST_READERS, READERS, WFDB_HEADER, WFDB_SIGNALS, ZIP, is_wfdb_header, survey
from afcli.records.given_paths import file_meant
from afcli.records.own_files import is_own_output
from afcli.records.paths import is_gzip, split_archive
from afcli.records.record import NOT_READ, ReadOptions, RecordSource, Survey
from afcli.records.skipped import ECG_FORMATS_NOT_READ, Skipped
from afcli.records.wfdb.header import read_header

_SKIPPED_FOLDERS = ("__MACOSX", "__pycache__")


class Search:
    """Finds records, and counts the files that it passes over."""

    def __init__(self, options: ReadOptions, rr_lists: bool) -> None:
        self._options, self._rr_lists = options, rr_lists
        self.skipped = Skipped()

    def find(self, paths: Iterable[str | os.PathLike[str]]) -> list[RecordSource]:
        found: dict[str, RecordSource] = {}
        for path in paths:
            for source in [path] if isinstance(path, RecordSource) else self._sources_at(os.fspath(path)):
                first = found.setdefault(source.name, source)
                if first is not source and os.path.realpath(first.path) != os.path.realpath(source.path):
                    raise AfcliError(f"two records are named {source.name!r}: {first.path} and {source.path}")
        return list(found.values())

    def _sources_at(self, path: str) -> list[RecordSource]:
        if os.path.isdir(path):
            return sorted(self._walk(path), key=_order)
        if path.lower().endswith(ZIP) and os.path.isfile(path):
            return sorted(self._in_archive(path, "", ()), key=_order)
        name, file = file_meant(path)
        holding = survey(file, self._options)
        return list(_sources(name, file, holding._replace(records=holding.records or 1)))

    def _walk(self, root: str) -> Iterator[RecordSource]:
        """Visit each real folder once. Links wait until last, so a folder is named by its own path if it has one."""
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
                    entries = [entry for entry in listing if not _is_hidden(entry.name)]
            except OSError as error:
                if not prefix:
                    raise FileError(folder, describe(error)) from error
                yield RecordSource(prefix, folder)  # it is reported as unreadable, and the rest go on
                continue
            folders = {entry.name: entry for entry in entries if _is_folder(entry)}
            for name, entry in sorted(folders.items()):
                if not entry.is_symlink():
                    pending.appendleft((entry.path, f"{prefix}{name}/"))
                elif not (real + os.sep).startswith(os.path.join(os.path.realpath(entry.path), "")):
                    pending.append((entry.path, f"{prefix}{name}/"))
            files = {entry.name: entry.path for entry in entries if entry.name not in folders}
            yield from self._among(files, prefix, folders.keys())

    def _in_archive(self, path: str, prefix: str, beside: Collection[str]) -> Iterator[RecordSource]:
        """An archive stands for the folder that it holds, or else for itself as a folder."""
        from afcli.records.archives import members

        try:
            names = [name for name in members(path) if not any(map(_is_hidden, name.split("/")))]
        except FileError:
            if prefix:
                self.skipped.add(ZIP, "that cannot be opened")
            else:
                yield RecordSource(os.path.basename(split_extension(path)[0]), path)  # opening it reports the cause
            return
        tops = {"".join(name.partition("/")[:2]) for name in names}
        if tops and all(top.rstrip("/") in beside for top in tops):
            self.skipped.add(ZIP, "already unpacked")
            return
        root = min(tops) if len(tops) == 1 and min(tops).endswith("/") else ""
        folders: dict[str, dict[str, str]] = {}
        for name in names:
            folder, slash, file = name.removeprefix(root).rpartition("/")
            folders.setdefault(folder + slash, {})[file] = f"{path}/{name}"
        for folder, files in folders.items():
            yield from self._among(files, prefix + folder, ())

    def _among(self, paths: dict[str, str], prefix: str, folders: Collection[str]) -> Iterator[RecordSource]:
        """The records among one folder's files."""
        headers, others = _wfdb_records(paths)
        yield from (RecordSource(prefix + stem, paths[name]) for name, stem in headers.items())
        header_stems = set(headers.values())
        held: dict[str, Survey] = {}
        passed: dict[str, Survey] = {}
        for name in (name for name in others if not is_own_output(paths[name])):
            stem, extension = split_extension(name)
            if extension == ZIP and not is_gzip(name):
                yield from self._archive_among(paths[name], f"{prefix}{stem}/", stem in folders, {*paths, *folders})
            elif extension in READERS or stem not in header_stems:
                holding = survey(paths[name], self._options)
                is_wanted = holding.records and (self._rr_lists or not holding.is_rr_list)
                (held if is_wanted else passed)[name] = holding
            elif extension in ECG_FORMATS_NOT_READ:
                passed[name] = NOT_READ
        stems = Counter(split_extension(name)[0] for name in held) + Counter(header_stems)
        for name, holding in held.items():
            stem, extension = split_extension(name)
            if extension not in READERS:
                stem = name
            keeps_stem = extension in FIRST_READERS and not is_gzip(name) and not holding.is_rr_list
            yield from _sources(prefix + (stem if keeps_stem or stems[stem] <= 1 else name), paths[name], holding)
        for name, holding in passed.items():
            self.skipped.add_file(name, holding, stems)

    def _archive_among(self, path: str, prefix: str, has_twin: bool, beside: Collection[str]) -> Iterator[RecordSource]:
        if split_archive(path):
            self.skipped.add(ZIP, "within an archive")
        elif has_twin:
            self.skipped.add(ZIP, "already unpacked")
        else:
            yield from self._in_archive(path, prefix, beside)


def _sources(name: str, path: str, holding: Survey) -> Iterator[RecordSource]:
    if holding.records == 1:
        yield RecordSource(name, path, is_rr_list=holding.is_rr_list)
    else:
        yield from (RecordSource(f"{name}/{index}", path, str(index)) for index in range(holding.records))


def _order(source: RecordSource) -> tuple[str, int]:
    return source.name.removesuffix(source.part), int(source.part or 0)


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name in _SKIPPED_FOLDERS


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link to itself
        return False


def _wfdb_records(paths: dict[str, str]) -> tuple[dict[str, str], list[str]]:
    """The stem of each header that is a record, and the files that are no part of one."""
    headers = {name: name[:-4] for name in paths if is_wfdb_header(name)}
    signals = {name: name[:-4] for name in paths if name[-4:].lower() in WFDB_SIGNALS}
    header_stems, signal_stems = set(headers.values()), set(signals.values())
    # A header with a signal file of its own name is an ordinary record. Only the others can own further files.
    parts: set[str] = set()
    for name, stem in headers.items():
        if stem not in signal_stems:
            parts.update(_files_owned_by(paths[name]) - {name.lower()})
    others = [name for name in paths if name not in headers and signals.get(name) not in header_stems]
    records = {name: stem for name, stem in headers.items() if name.lower() not in parts}
    return records, [name for name in others if name.lower() not in parts]


def _files_owned_by(header_path: str) -> set[str]:
    try:
        header = read_header(header_path)
    except FileError:
        return set()  # opening the record reports it
    names = [segment.name + WFDB_HEADER for segment in header.segments] + [spec.file_name for spec in header.signals]
    return {name.lower() for name in names}
