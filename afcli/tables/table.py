"""A feature table in memory: one row for each strip, which is a whole short record or a window of a long one."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afcli.arrays import Floats, Ints, Mask
from afcli.errors import AfcliError, unknown
from afcli.features import find_group
from afcli.features.group import Column, FeatureGroup
from afcli.tables.recipe import Recipe

if TYPE_CHECKING:
    import pandas as pd


class Strip(NamedTuple):
    record: str
    start_s: float
    duration_s: float
    lead: str
    heart_rate_bpm: float
    unusable: str
    """Why the strip cannot be judged; empty if it can."""
    note: str
    start_time: str = ""
    """The clock time at `start_s`, in ISO 8601; empty if the file has no clock."""

    def noted(self, note: str) -> "Strip":
        return self._replace(note=f"{self.note}; {note}" if self.note else note)


FIRST_COLUMNS, START_TIME = Strip._fields[:-1], Strip._fields[-1]
"""A file has the features between these two, and a released one lacks the latter."""
SHARES, SHARE_COLUMNS = "shares", ("af_share", "analysed_share")
"""A table of chosen windows has these too, under that key of its `values`. They are answers, and no features."""


@dataclass(frozen=True)
class FeatureTable:
    """The features of some records, with a row for each strip: a whole short record, or a window of a long one.

    Parameters
    ----------
    recipe
        The feature groups, the beat detector and the rule for long records.
    strips
        What each row describes. A record's strips are in consecutive rows.
    values
        By group key, a float32 matrix or, for an array-valued group, an object array with a cell for each strip.

    Examples
    --------
    >>> table = afcli.extract_features("records", "fast").table
    >>> table.records(["sim0001", "sim0002"]).matrix(["rmssd_s"]).shape
    (2, 1)
    """

    recipe: Recipe
    strips: Sequence[Strip]
    values: Mapping[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.strips)

    def __repr__(self) -> str:
        return f"FeatureTable({len(self)} strips of {len(self.rows_by_record())} records, {len(self.columns)} columns)"

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each strip, with the columns of a CSV table. `arrays` gives the array-valued groups."""
        import pandas as pd

        strips = pd.DataFrame(list(self.strips), columns=list(Strip._fields))
        numbers = pd.DataFrame(self.matrix(), columns=[each.name for each in self.columns])
        return pd.concat([strips[list(FIRST_COLUMNS)], numbers, strips[START_TIME], pd.DataFrame(self.shares)], axis=1)

    @property
    def shares(self) -> dict[str, Floats]:
        """By column, for a table of chosen windows: the AF share of each one's analysed time, and that time's share."""
        return dict(zip(SHARE_COLUMNS, self.values[SHARES].T, strict=True)) if SHARES in self.values else {}

    @property
    def columns(self) -> list[Column]:
        """The columns that hold one number each."""
        return [column for group in self.recipe.groups if not group.width for column in group.columns]

    @property
    def usable(self) -> Mask:
        return np.array([not strip.unusable for strip in self.strips], bool)

    def matrix(self, names: Sequence[str] | None = None) -> Floats:
        """The named columns, or all of `columns`, with NaN for what could not be measured."""
        parts = [self.values[group.key] for group in self.recipe.groups if not group.width]
        whole = np.hstack([np.empty((len(self), 0), np.float32), *parts])
        if names is None:
            return whole
        names = [names] if isinstance(names, str) else names
        position = {column.name: index for index, column in enumerate(self.columns)}
        if missing := [name for name in names if name not in position]:
            raise AfcliError(unknown("feature", missing[0], list(position)))
        return whole[:, [position[name] for name in names]]

    def arrays(self, name: str) -> list[Floats]:
        """Each strip's array from an array-valued group, in rows of the group's width."""
        group = self.group(name)
        return [(cell.values if group.with_text else cell).reshape(-1, group.width) for cell in self.values[group.key]]

    def texts(self, name: str) -> list[tuple[str, ...]]:
        """Each strip's texts from a group that has some, such as the names of the `other_leads`."""
        group = self.group(name)
        return [cell.texts if group.with_text else () for cell in self.values[group.key]]

    def group(self, name: str) -> FeatureGroup:
        for group in self.recipe.groups:
            if group.name == name:
                return group
        raise AfcliError(f"the method needs the feature group '{find_group(name).name}': add it to `groups`")

    def rows_by_record(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, strip in enumerate(self.strips):
            rows.setdefault(strip.record, []).append(row)
        return rows

    def take(self, rows: Ints | Mask | Sequence[int]) -> "FeatureTable":
        index = np.arange(len(self))[rows] if len(rows) else np.empty(0, np.intp)
        values = {key: block[index] for key, block in self.values.items()}
        return FeatureTable(self.recipe, [self.strips[row] for row in index.tolist()], values)

    def records(self, names: Iterable[str]) -> "FeatureTable":
        """The rows of these records, in this order. Names that the table lacks are passed over."""
        rows, names = self.rows_by_record(), [names] if isinstance(names, str) else names
        return self.take([row for name in names for row in rows.get(name, ())])

    def with_values(self, values: Mapping[str, NDArray[Any]], recipe: Recipe | None = None) -> "FeatureTable":
        return dataclasses.replace(self, values=values, recipe=recipe or self.recipe)


def concatenate(recipe: Recipe, tables: Sequence[FeatureTable]) -> FeatureTable:
    """One table of the recipe's groups, from tables that all hold them."""
    values = {
        group.key: np.concatenate([group.stack([]), *(table.values[group.key] for table in tables)])
        for group in recipe.groups
    }
    if tables and all(SHARES in table.values for table in tables):
        values[SHARES] = np.concatenate([table.values[SHARES] for table in tables])
    return FeatureTable(recipe, [strip for table in tables for strip in table.strips], values)
