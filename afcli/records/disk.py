"""Bytes that can be read at any offset, and local, regular files as such. Every failure is a FileError."""

import io
import os
import stat
from typing import Any, Self

from afcli.errors import FileError, describe

# O_NONBLOCK keeps a named pipe from hanging the run, and does nothing to a regular file.
_READ_FLAGS = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)


class File:
    """`stored` is the room that it takes on disk, which is less than `size` in an archive."""

    path: str
    size: int
    stored: int

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def read(self, offset: int, count: int) -> bytes:
        """`count` bytes, or as many as lie before the end of the file."""
        raise NotImplementedError

    def require(self, size: int) -> None:
        if self.size < size:
            raise FileError(self.path, f"is truncated: expected {size} bytes, found {self.size}")

    def stream(self) -> "Stream":
        return Stream(self)


class OpenFile(File):
    """It is unbuffered, as `open` costs more than reading a short record."""

    def __init__(self, path: str) -> None:
        self.path = path
        try:
            self._descriptor = os.open(path, _READ_FLAGS)
        except (OSError, ValueError) as error:
            raise FileError(path, describe(error)) from error
        status = os.fstat(self._descriptor)
        self.size = self.stored = status.st_size
        if not stat.S_ISREG(status.st_mode):
            os.close(self._descriptor)
            raise FileError(path, "is a folder" if stat.S_ISDIR(status.st_mode) else "is not a regular file")

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)

    def read(self, offset: int, count: int) -> bytes:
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


class Stream(io.RawIOBase):
    """A file as libraries take it. A length that a damaged file claims takes no more memory than the file holds."""

    def __init__(self, file: File) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = int(offset) + (0, self._position, self._file.size)[whence]
        if position < 0:
            raise OSError("a seek before the start of the file")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(self._position, size if size >= 0 else self._file.size)
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        data = self.read(len(target))
        target[: len(data)] = data
        return len(data)
