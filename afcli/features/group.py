"""What a feature group is: a name, a version, columns with units, and a function of a strip's analysis."""

import dataclasses
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from types import GeneratorType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from afcli.arrays import Floats, ValuesWithText
from afcli.errors import AfcliError, unknown
from afcli.signal.analysis import Analysis
from afcli.signal.steps import Steps, finish

_LARGEST = 1e30  # anything beyond came from a division by almost nothing

Cell: TypeAlias = list[float] | Floats | ValuesWithText
"""One group's values for one strip."""


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    meaning: str


@dataclass(frozen=True)
class FeatureGroup:
    """`compute(analysis, **settings)` gives a value for each column by name, leaving out what cannot be measured.

    An array-valued group has one column and a `width`, and gives an array of any number of rows of that width.
    A long `compute` may be a generator of `Steps`.
    Released models depend on what a group measures, so a change of meaning is a new version beside the old one.
    """

    name: str
    version: int
    summary: str
    columns: tuple[Column, ...]
    compute: Callable[..., Any]
    width: int | None = None
    leads: int = 1
    """How many leads the group can use. `analysis.leads` holds fewer if the record does."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The values allowed for settings that are words."""
    of_other_leads: bool = False
    """It reads `analysis.others`, and so is measured even where the first lead is unusable."""
    named_leads: tuple[str, ...] = ()
    """Standard leads that it reads from `analysis.named`."""
    with_text: type[ValuesWithText] | None = None
    """What an array-valued group gives if it has a second column, of text."""

    @cached_property
    def key(self) -> str:
        """Names the group's values: equal keys mean equal values for equal signals."""
        settings = json.dumps(dict(self.settings), sort_keys=True) if self.settings else ""
        return f"{self.name}@{self.version}{settings}"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def configured(self, settings: Mapping[str, Any]) -> "FeatureGroup":
        for name, value in settings.items():
            where = f"group.{self.name}.{name}"
            if name not in self.settings:
                raise AfcliError(unknown("key", where, [f"group.{self.name}.{known}" for known in self.settings]))
            expected = type(self.settings[name])
            if type(value) is not expected and (expected, type(value)) != (float, int):
                raise AfcliError(f"{where} must be like {json.dumps(self.settings[name])}, not {value!r}")
            if name in self.choices and value not in self.choices[name]:
                raise AfcliError(unknown(where, value, list(self.choices[name])))
        changed = {name: type(self.settings[name])(value) for name, value in settings.items()}
        return dataclasses.replace(self, settings={**self.settings, **changed})

    def blank(self) -> Cell:
        values = np.full(0 if self.width else len(self.columns), np.nan, np.float32)
        return self.with_text(values, ()) if self.with_text else values

    def measure(self, analysis: Analysis) -> Any:
        """The group's values, flat and float32: NaN or, for an array, empty if the strip is unusable."""
        return self.stack([finish(self.measure_in_steps(analysis))])[0]

    def stack(self, cells: Sequence[Cell]) -> NDArray[Any]:
        """The values of many strips, as `FeatureTable.values` holds them."""
        if self.width:
            return np.fromiter(cells, object, len(cells))
        values = np.array(cells, np.float64).reshape(len(cells), len(self.columns))
        return np.where(np.abs(values) < _LARGEST, values, np.nan).astype(np.float32)

    def measure_in_steps(self, analysis: Analysis) -> Steps[Cell]:
        if analysis.unusable and not self.of_other_leads:
            return self.blank()
        given = self.compute(analysis, **self.settings)
        if isinstance(given, np.ndarray):
            return given.astype(np.float32, copy=False).ravel()
        if isinstance(given, ValuesWithText):
            return given
        named = (yield from given) if isinstance(given, GeneratorType) else given
        return list(map(named.get, self.names, repeat(math.nan)))


def columns(table: str) -> tuple[Column, ...]:
    """Columns from lines of `name | unit | meaning`."""
    return tuple(Column(*(cell.strip() for cell in line.split("|"))) for line in table.strip().splitlines())
