"""Call the libraries that read other people's formats, and keep what they say about a file to ourselves."""

import contextlib
import importlib
import logging
import warnings
from collections.abc import Iterator
from types import ModuleType

from afcli.errors import FileError

_TALKATIVE = ("bioread", "pydicom")


def from_extra(module: str, path: str, kind: str) -> ModuleType:
    """Import a library of the extra `formats`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise FileError(path, f"reading {kind} files needs more libraries: pip install 'afcli[formats]'") from error


@contextlib.contextmanager
def reading(path: str, kind: str) -> Iterator[None]:
    """Any failure within is a damaged file. Libraries' errors, warnings and logs quote the file, names and all."""
    loggers = {logger: logger.disabled for logger in map(logging.getLogger, _TALKATIVE)}
    try:
        for logger in loggers:
            logger.disabled = True
        with warnings.catch_warnings(action="ignore"):
            yield
    except FileError:
        raise
    except MemoryError:
        raise FileError(path, "not enough memory to read it") from None
    except Exception:
        raise FileError(path, f"bad {kind} file: it is damaged, cut short or of another kind") from None
    finally:
        for logger, was_disabled in loggers.items():
            logger.disabled = was_disabled
