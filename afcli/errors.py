"""The errors that afcli raises on purpose. Each reads as one line that names the file and the cause."""

import difflib
import os


class AfcliError(Exception):
    """Wrong usage, or input that leaves nothing to do."""


class FileError(AfcliError):
    """A file that cannot be read or written. In a batch of records, it skips that record alone."""

    def __init__(self, path: str | os.PathLike[str], cause: str) -> None:
        super().__init__(os.fspath(path), cause)
        self.path = os.fspath(path)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path.removeprefix(os.getcwd() + os.sep)}: {self.cause}"


def describe(error: BaseException) -> str:
    """The cause of someone else's exception, on one line."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return " ".join(str(error).split()) or type(error).__name__


def unknown(kind: str, name: str, known: list[str]) -> str:
    """The message for a name that is not one of `known`."""
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"choose from: {', '.join(known) or 'none'}"
    return f"unknown {kind} '{name}'; {hint}"
