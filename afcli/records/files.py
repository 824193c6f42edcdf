"""Read local, regular files. Every failure is a FileError."""

import hashlib
import os
import stat
from collections.abc import Iterable

from afcli.errors import FileError, describe
from afcli.records.limits import MIB

# O_NONBLOCK keeps a named pipe from hanging the run, and does nothing to a regular file.
_READ_FLAGS = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)


class OpenFile:
    """A file opened for reads at any offset. It is unbuffered, as `open` costs more than reading a short record."""

    __slots__ = ("_descriptor", "path", "size")

    def __init__(self, path: str) -> None:
        self.path = path
        try:
            self._descriptor = os.open(path, _READ_FLAGS)
        except (OSError, ValueError) as error:
            raise FileError(path, describe(error)) from error
        status = os.fstat(self._descriptor)
        self.size = status.st_size
        if not stat.S_ISREG(status.st_mode):
            os.close(self._descriptor)
            raise FileError(path, "is a folder" if stat.S_ISDIR(status.st_mode) else "is not a regular file")

    def __enter__(self) -> "OpenFile":
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)

    def read(self, offset: int, count: int) -> bytes:
        """`count` bytes, or as many as lie before the end of the file."""
        count = min(count, self.size - offset)
        data = b""
        try:
            while len(data) < count:
                os.lseek(self._descriptor, offset + len(data), os.SEEK_SET)
                if not (more := os.read(self._descriptor, count - len(data))):
                    break
                data += more
        except OSError as error:
            raise FileError(self.path, describe(error)) from error
        return data

    def require(self, size: int) -> None:
        if self.size < size:
            raise FileError(self.path, f"is truncated: expected {size} bytes, found {self.size}")


def read_whole(path: str, limit_bytes: int) -> bytes:
    with OpenFile(path) as file:
        if file.size > limit_bytes:
            raise FileError(path, f"is larger than the limit of {limit_bytes // MIB} MiB for this kind of file")
        return file.read(0, file.size)


def digest_files(paths: Iterable[str]) -> bytes:
    digest = hashlib.sha256()
    for path in paths:
        with OpenFile(path) as file:
            digest.update(file.size.to_bytes(8, "little"))
            for offset in range(0, file.size, MIB):
                digest.update(file.read(offset, MIB))
    return digest.digest()


def split_extension(path: str) -> tuple[str, str]:
    """The path without its extension, and the extension in lower case."""
    stem, extension = os.path.splitext(path)
    return stem, extension.lower()


def existing_spelling(path: str) -> str | None:
    """`path` if it exists, or else the same with its extension or whole file name in the other letter case."""
    if os.path.exists(path):
        return path
    folder, name = os.path.split(path)
    stem, extension = os.path.splitext(name)
    for spelling in (stem + extension.upper(), stem + extension.lower(), name.upper(), name.lower()):
        if os.path.exists(candidate := os.path.join(folder, spelling)):
            return candidate
    return None
