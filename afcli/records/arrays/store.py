"""What any array file comes to: long numeric variables, and short facts about them, in nested groups."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.limits import MAX_VARIABLES, MIN_FS

Group: TypeAlias = tuple[str, ...]
Index: TypeAlias = tuple[int | None, ...]
"""A place on every axis but that of time, which is None."""
Reader: TypeAlias = Callable[[int, int], Floats]

FEWEST_SAMPLES = int(MIN_FS)
LARGEST_FACT = 1 << 16  # values
RATE_KEY = re.compile(
    r"(?:e[ck]g)?(?:fs|sf|sr|sfreq|srate|rate|hz|freq(?:uency)?|samp(?:le|ling)?(?:rate|freq(?:uency)?))(?:hz)?"
)


class Variable(NamedTuple):
    group: Group
    name: str
    shape: tuple[int, ...]
    reader: Callable[[Index], Reader]


@dataclass
class Store:
    path: str
    format: str
    variables: list[Variable] = field(default_factory=list)
    facts: dict[Group, dict[str, list[Any]]] = field(default_factory=dict)
    """Each is a list of numbers or of texts, under its `plain_key`."""
    refusal: str = ""
    """Why something was left out, to be said if no signal is found."""
    _visited: int = 0

    def visit(self) -> None:
        self._visited += 1
        if self._visited > MAX_VARIABLES:
            raise FileError(self.path, f"holds more than the limit of {MAX_VARIABLES} variables")

    def add_fact(self, group: Group, name: str, value: Any) -> None:
        values = np.asarray(value).ravel()[:LARGEST_FACT].tolist()
        values = [each.decode("utf-8", "replace") if isinstance(each, bytes) else each for each in values]
        if values and all(isinstance(each, str | int | float) for each in values):
            self.facts.setdefault(group, {})[plain_key(name)] = values

    def add_array(self, group: Group, name: str, values: np.ndarray) -> None:
        if is_signal(name, values.shape, values.dtype):
            self.variables.append(Variable(group, name, values.shape, functools.partial(sliced, values.__getitem__)))
        else:
            self.add_fact(group, name, values)

    def fact(self, variable: Variable, key: re.Pattern[str]) -> list[Any]:
        """From the variable itself or the nearest group above it, or else from a group of facts beside those."""
        own = (*variable.group, variable.name)
        for depth in range(len(own), -1, -1):
            if values := self._fact_in(own[:depth], key):
                return values
        for depth in range(len(variable.group), -1, -1):
            groups = self._groups_of_facts.get(variable.group[:depth], [])
            if beside := [values for group in groups if (values := self._fact_in(group, key))]:
                return beside[0] if all(values == beside[0] for values in beside) else []
        return []

    @functools.cached_property
    def _groups_of_facts(self) -> dict[Group, list[Group]]:
        """Those that hold no signal, such as `info`, by the group that they lie in."""
        places = ((*variable.group, variable.name) for variable in self.variables)
        taken = {place[:depth] for place in places for depth in range(len(place) + 1)}
        found: dict[Group, list[Group]] = {}
        for group in self.facts.keys() - taken:
            found.setdefault(group[:-1], []).append(group)
        return found

    def _fact_in(self, group: Group, key: re.Pattern[str]) -> list[Any]:
        return next((values for name, values in self.facts.get(group, {}).items() if key.fullmatch(name)), [])


def plain_key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_signal(name: str, shape: tuple[int, ...], dtype: np.dtype) -> bool:
    is_long = max(shape, default=0) >= FEWEST_SAMPLES and min(shape) > 0
    return is_long and dtype.kind in "iuf" and not RATE_KEY.fullmatch(plain_key(name))


def sliced(take: Callable[[tuple[int | slice, ...]], Any], index: Index) -> Reader:
    def read(start: int, stop: int) -> Floats:
        return np.array(take(tuple(slice(start, stop) if place is None else place for place in index)), np.float64)

    return read
