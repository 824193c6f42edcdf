"""Download files through wfdb, two at a time, resuming what was cut short and checking each against its SHA-256."""

import hashlib
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.pool import ThreadPool
from pathlib import Path

from afcli.errors import AfcliError, describe

CONNECTIONS = 2  # wfdb's own limit, to spare the server
BLOCK_BYTES = 2**20  # the most that a broken connection can lose
MAX_FILE_BYTES = 2**30  # the largest file of any set has about 100 MB
STALL_S = 120.0  # wfdb sets no timeout, and would wait for ever
RETRY_PAUSES_S = (1.0, 5.0)
PART_SUFFIX = ".part"


class NotOnServerError(AfcliError):
    pass


class _TransientError(AfcliError):
    """Another attempt may succeed."""


@dataclass(frozen=True)
class Download:
    url: str
    path: Path
    sha256: str | None = None
    optional: bool = False


def sha256_of(path: Path) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def download_all(downloads: Sequence[Download], advance: Callable[[float], None] = lambda _: None) -> None:
    """A file takes its name only when it is whole. `advance` is told of progress, in files."""
    transfer = _Transfer(advance)
    # Unlike an executor's, these threads are not waited for, so a silent server cannot hold up the exit.
    with ThreadPool(CONNECTIONS) as pool:
        results, left = pool.imap_unordered(transfer.get, downloads), len(downloads)
        try:
            while left:
                try:
                    results.next(STALL_S / 10)
                    left -= 1
                except multiprocessing.TimeoutError:
                    if time.monotonic() - transfer.last_heard > STALL_S:
                        cause = f"the server sent nothing for {STALL_S:g} s"
                        raise AfcliError(f"cannot download {transfer.last_url}: {cause}") from None
        finally:
            transfer.stop()


class _Transfer:
    def __init__(self, advance: Callable[[float], None]) -> None:
        self.last_heard, self.last_url = time.monotonic(), ""
        self._advance, self._stopped, self._writing = advance, threading.Event(), threading.Lock()

    def stop(self) -> None:
        """No block is written after this returns."""
        with self._writing:
            self._stopped.set()

    def get(self, download: Download) -> None:
        shown = 0.0

        def show(share: float) -> None:
            nonlocal shown
            self._advance(share - shown)
            self.last_heard, shown = time.monotonic(), share

        if download.path.is_file() and download.sha256 in (None, sha256_of(download.path)):
            show(1)
            return
        for pause_s in (*RETRY_PAUSES_S, None):
            try:
                self._attempt(download, show)
                break
            except NotOnServerError:
                if not download.optional:
                    raise
                break
            except _TransientError:
                if pause_s is None or self._stopped.wait(pause_s):
                    raise
        show(1)

    def _attempt(self, download: Download, show: Callable[[float], None]) -> None:
        part = download.path.with_name(f".{download.path.name}{PART_SUFFIX}")
        if download.sha256 is None:  # nothing could tell that the old part still belongs to this file
            part.unlink(missing_ok=True)
        self.last_url = download.url
        for block, share in _blocks(download.url, part.stat().st_size if part.exists() else 0):
            with self._writing:
                if self._stopped.is_set():
                    return
                part.parent.mkdir(parents=True, exist_ok=True)
                with open(part, "ab") as stream:
                    stream.write(block)
            show(share)
        if download.sha256 not in (None, sha256_of(part)):
            part.unlink()
            raise _TransientError(f"{download.url} does not match its published checksum")
        part.replace(download.path)


def _blocks(url: str, start: int) -> Iterator[tuple[bytes, float]]:
    """One block or more from `start` on, each with the share of the file that it completes."""
    # wfdb.dl_files asks physionet.org for a version even when given a mirror, prints, and saves nothing of a file
    # until it has all of it. This is the remote file that it is built on.
    from wfdb.io._url import openurl

    try:
        with openurl(url, "rb") as remote:
            remote.seek(start)
            while len(block := remote.read(BLOCK_BYTES)) == BLOCK_BYTES:
                position, size = remote.tell(), remote.seek(0, os.SEEK_END)
                if max(position, size) > MAX_FILE_BYTES:
                    raise AfcliError(f"{url} is larger than the limit of {MAX_FILE_BYTES} bytes")
                remote.seek(position)
                yield block, position / size
            yield block, 1.0
    except (FileNotFoundError, PermissionError) as error:
        raise NotOnServerError(f"cannot download {url}: {_cause(error)}") from error
    except (OSError, ValueError) as error:
        raise _TransientError(f"cannot download {url}: {_cause(error)}") from error


def _cause(error: BaseException) -> str:
    if status := getattr(error, "status_code", None):
        return f"HTTP {status}"
    while deeper := error.__cause__ or error.__context__:  # requests wraps the socket's error three times
        error = deeper
    return "the connection broke off" if type(error).__name__ == "IncompleteRead" else describe(error)
