"""What both kinds of model share when they are loaded: a process's cache, and the errors of a damaged file."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from afcli.errors import AfcliError, FileError, describe
from afcli.plugins import PluginError

Loaded = TypeVar("Loaded")
_LOADED: dict[str, Any] = {}
_MOST_LOADED = 12  # the models of a cross-validation may take turns


def loaded_once(key: str, load: Callable[[], Loaded]) -> Loaded:
    """A worker is sent the model with every batch, and should build its sessions once."""
    if (loaded := _LOADED.get(key)) is None:
        if len(_LOADED) >= _MOST_LOADED:
            _LOADED.clear()
        loaded = _LOADED[key] = load()
    return loaded


@contextlib.contextmanager
def blaming_manifest(path: str | os.PathLike[str]) -> Iterator[None]:
    """Around the making of a model from its manifest."""
    try:
        yield
    except PluginError as error:
        raise FileError(path, str(error)) from error
    except AfcliError as error:
        cause = str(error) if "newer afcli" in str(error) else f"may need a newer afcli: {error}"
        raise FileError(path, cause) from error
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise FileError(path, f"damaged manifest: {_cause(error)}") from error


@contextlib.contextmanager
def blaming_model(source: str) -> Iterator[None]:
    """Around the use of a model's parts, since a damaged graph or array can fail in any way."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise FileError(source, f"damaged model: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    return f"lacks {error}" if isinstance(error, KeyError) else describe(error)
