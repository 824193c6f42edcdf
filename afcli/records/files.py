"""Read a file by its path, which may end in `.gz` or lead into an archive, as `set.zip/a/1.hea` does."""

import hashlib
import os
import time
from collections.abc import Iterable

from afcli.errors import FileError
from afcli.records.disk import File, OpenFile
from afcli.records.limits import MAX_FILE_IN_MEMORY_BYTES, MIB
from afcli.records.paths import GZIP, is_gzip, split_archive, version_of

CLOCK_STEP_NS = 3 * 10**9  # more than the coarsest file times, which are FAT's
_HASHES: dict[tuple[str, tuple[int, ...]], bytes] = {}
_MOST_HASHES = 50_000


def open_file(path: str) -> File:
    """Use it in a `with`. What is compressed comes expanded."""
    if not (inside := split_archive(path)) and not is_gzip(path):
        return OpenFile(path)
    from afcli.records.archives import expanded

    return expanded(path, inside)


def read_whole(path: str, limit_bytes: int = MAX_FILE_IN_MEMORY_BYTES) -> bytes:
    with open_file(path) as file:
        if file.size > limit_bytes:
            raise FileError(path, f"is larger than the limit of {limit_bytes // MIB} MiB for this kind of file")
        return file.read(0, file.size)


def read_start(path: str, count: int) -> bytes:
    """The first bytes. No more than these are expanded."""
    if not split_archive(path) and not is_gzip(path):
        with OpenFile(path) as file:
            return file.read(0, count)
    from afcli.records.archives import expanded_start

    return expanded_start(path, count)


def digest_files(paths: Iterable[str]) -> bytes:
    return hashlib.sha256(b"".join(map(file_sha256, paths))).digest()


def file_sha256(path: str) -> bytes:
    """Of the file as it is stored, so that nothing is expanded for it. One that has not changed is read once."""
    if not (version := settled_version(path)):
        return _sha256(path)
    if (known := _HASHES.get((os.path.abspath(path), version))) is None:
        remember_sha256(path, version, known := _sha256(path))
    return known


def settled_version(path: str) -> tuple[int, ...]:
    """Empty for a file that was written just now, which could be written again without a change in its times."""
    version = version_of(path)
    return version if version and max(version[-2:]) < time.time_ns() - CLOCK_STEP_NS else ()


def remember_sha256(path: str, version: tuple[int, ...], digest: bytes) -> None:
    if len(_HASHES) >= _MOST_HASHES:
        _HASHES.clear()
    _HASHES[os.path.abspath(path), version] = digest


def _sha256(path: str) -> bytes:
    digest = hashlib.sha256()
    with _as_stored(path) as file:
        for offset in range(0, file.size, MIB):
            digest.update(file.read(offset, MIB))
    return digest.digest()


def size_of(path: str) -> int | None:
    """None if there is no such file. A `.gz` file has its stored size."""
    try:
        if inside := split_archive(path):
            from afcli.records.archives import members

            member = members(inside[0]).get(inside[1])
            return member.size if member else None
        return os.path.getsize(path)
    except (OSError, ValueError, FileError):
        return None


def exists(path: str) -> bool:
    return size_of(path) is not None


def split_extension(path: str) -> tuple[str, str]:
    """The path without its extension, and the extension in lower case. That of `a.csv.gz` is `.csv`."""
    stem, extension = os.path.splitext(path)
    if extension.lower() == GZIP and (inner := os.path.splitext(stem))[1]:
        stem, extension = inner
    return stem, extension.lower()


def existing_spelling(path: str) -> str | None:
    """`path` if it exists, or else the same with its extension or whole file name in the other letter case."""
    if exists(path):
        return path
    folder, name = os.path.split(path)
    stem, extension = os.path.splitext(name)
    for spelling in (stem + extension.upper(), stem + extension.lower(), name.upper(), name.lower()):
        if exists(candidate := os.path.join(folder, spelling)):
            return candidate
    return None


def _as_stored(path: str) -> File:
    if not (inside := split_archive(path)):
        return OpenFile(path)
    from afcli.records.archives import PackedMember

    return PackedMember(*inside)
