"""Sort a command's inputs into records and ready feature tables."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from afcli.checks import wrong_argument
from afcli.errors import AfcliError, FileError
from afcli.records import ReadOptions, RecordSource, find_records
from afcli.tables.files import is_table, read_table
from afcli.tables.recipe import Recipe
from afcli.tables.stand_ins import with_stand_ins
from afcli.tables.table import FeatureTable

Input: TypeAlias = str | os.PathLike[str] | FeatureTable
Inputs: TypeAlias = Input | Sequence[Input]


@dataclass(frozen=True)
class Found:
    sources: list[RecordSource]
    tables: list[FeatureTable]

    @property
    def names(self) -> list[str]:
        return [source.name for source in self.sources] + [
            name for table in self.tables for name in table.rows_by_record()
        ]


def listed(inputs: Inputs) -> list[Input]:
    several = isinstance(inputs, Iterable) and not isinstance(inputs, str | bytes)
    given: list[Any] = list(inputs) if several else [inputs]  # type: ignore[arg-type]
    for each in given:
        if not isinstance(each, str | os.PathLike | FeatureTable):
            raise wrong_argument("inputs", "paths or feature tables (arrays have functions of their own)", each)
    return given


def find_sources(inputs: Inputs, read: ReadOptions | None = None, *, rr_lists: bool = False) -> list[RecordSource]:
    """The records of a stage that needs signals or, with `rr_lists`, can do with beats alone."""
    paths = []
    for given in listed(inputs):
        if isinstance(given, FeatureTable) or is_table(given):
            raise FileError(_title(given), "a feature table holds no signal; give the records")
        paths.append(given)
    if not (sources := find_records(paths, read, rr_lists=rr_lists)):
        raise AfcliError(f"no ECG records in {', '.join(map(_title, paths)) or 'the input'}")
    return sources


def find_inputs(inputs: Inputs, recipe: Recipe, read: ReadOptions | None = None) -> Found:
    """The records, and the tables, each of which must hold what the recipe asks for."""
    paths, tables = [], []
    for given in listed(inputs):
        if isinstance(given, FeatureTable) or is_table(given):
            table = with_stand_ins(given if isinstance(given, FeatureTable) else read_table(given), recipe)
            _check_table(_title(given), table.recipe, recipe)
            tables.append(table.with_values(table.values, recipe))
        else:
            paths.append(given)
    found = Found(find_sources(paths, read) if paths or not tables else [], tables)
    if tables and (twice := [name for name, count in Counter(found.names).items() if count > 1]):
        raise AfcliError(f"two inputs hold a record named {twice[0]!r}")
    return found


def _check_table(title: str, has: Recipe, needs: Recipe) -> None:
    advice = "run `afcli features` with the model's or method's config, and write Parquet"
    keys = {group.key for group in has.groups}
    if missing := [group.name for group in needs.groups if group.key not in keys]:
        raise FileError(title, f"lacks the feature group '{missing[0]}', or has other settings for it; {advice}")
    if (has.detector, has.long_records) != (needs.detector, needs.long_records):
        raise FileError(title, f"was made with another detector or rule for long records; {advice}")


def _title(given: Input) -> str:
    return "the feature table" if isinstance(given, FeatureTable) else os.fspath(given)
