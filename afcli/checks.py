"""Check the arguments of the exported functions at the door, so that a mistake is reported under its own name."""

import math
import numbers
import os
import reprlib
from collections.abc import Iterable
from typing import Any

from afcli.errors import ArgumentError


def wrong_argument(name: str, wanted: str, value: object) -> ArgumentError:
    plain = value is None or isinstance(value, str | numbers.Number)
    return ArgumentError(f"{name} must be {wanted}, not {reprlib.repr(value) if plain else type(value).__name__}")


def check_type(name: str, value: object, kind: type, *, optional: bool = False) -> None:
    if not isinstance(value, kind) and not (optional and value is None):
        raise wrong_argument(name, f"of type {kind.__name__}", value)


def check_path(name: str, value: object, wanted: str = "a path") -> None:
    if not isinstance(value, str | os.PathLike):
        raise wrong_argument(name, wanted, value)


def listed_paths(name: str, value: object) -> list[str | os.PathLike[str]]:
    """One path, or one or more in a list or any other iterable."""
    paths: list[Any] = list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]
    if not paths:
        raise ArgumentError(f"{name} names no file")
    for path in paths:
        check_path(name, path, "a path or a list of paths")
    return paths


def check_number(
    name: str, value: Any, low: float, high: float = math.inf, *, whole: bool = False, optional: bool = False
) -> None:
    """A finite number from `low` to `high`. NumPy's numbers will do."""
    if optional and value is None:
        return
    is_number = isinstance(value, numbers.Integral if whole else numbers.Real)
    if not (is_number and low <= value <= high and abs(value) != math.inf):
        wanted = "a whole number" if whole else "a number"
        if high < math.inf:
            wanted += f" from {low:.10g} to {high:.10g}"
        elif low > -math.inf:
            wanted += f" of {low:.10g} or more"
        raise wrong_argument(name, wanted, value)
