"""Feature tables as files. Parquet holds everything; CSV holds the columns of single numbers."""

import csv
import json
import math
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from afcli.errors import AfcliError, FileError, describe
from afcli.output import atomic_write, csv_text, unguard_formula, write_text
from afcli.tables import arrow
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable, Strip

FORMAT_VERSION = 1
SUFFIXES = (".parquet", ".csv")
_MARK = "afcli_table"  # the Parquet metadata key, and the CSV column, that holds the version and recipe
_CSV_START = ",".join(Strip._fields).encode()
_MAX_EXPANSION = 1000  # of a Parquet file, in values per byte


def is_table(path: str | os.PathLike[str]) -> bool:
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in SUFFIXES or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as stream:
            return suffix == ".parquet" or _CSV_START in stream.read(len(_CSV_START) + 3)
    except OSError:
        return False


def check_suffix(path: str | os.PathLike[str]) -> None:
    if os.path.splitext(path)[1].lower() not in SUFFIXES:
        raise FileError(path, f"a feature table's name ends in {' or '.join(SUFFIXES)}")


def write_table(table: FeatureTable, path: str | os.PathLike[str]) -> None:
    """Write Parquet or CSV, by the file's extension."""
    check_suffix(path)
    if os.fspath(path).lower().endswith(".csv"):
        write_text(path, table_csv(table))
        return
    fields = {name: (values, {}) for name, values in arrow.strip_columns(table.strips).items()}
    for group in table.recipe.groups:
        block = table.values[group.key]
        for index, column in enumerate(group.columns):
            values = arrow.from_rows(block) if group.width else arrow.from_numbers(block[:, index])
            fields[column.name] = (values, {"unit": column.unit, "group": group.name})
    schema = pa.schema(
        [pa.field(name, values.type, metadata=facts) for name, (values, facts) in fields.items()],
        {_MARK: _description(table.recipe)},
    )
    with atomic_write(path) as stream:
        whole = pa.Table.from_arrays([values for values, _ in fields.values()], schema=schema)
        pq.write_table(whole, stream, use_dictionary=False, write_page_checksum=True)


def table_csv(table: FeatureTable) -> str:
    recipe = table.recipe.only(frozenset(group.key for group in table.recipe.groups if not group.width))
    description = _description(recipe)

    def rows() -> Iterator[list[object]]:
        yield [*Strip._fields, *(column.name for column in table.columns), _MARK]
        for strip, numbers in zip(table.strips, table.matrix(), strict=True):
            yield ["" if cell != cell else cell for cell in (*strip, *numbers)] + [description]

    return csv_text(rows())


def read_table(path: str | os.PathLike[str]) -> FeatureTable:
    """Read a table that `write_table` wrote, in this release or an earlier one."""
    try:
        table = _read_csv(path) if os.fspath(path).lower().endswith(".csv") else _read_parquet(path)
    except FileError:
        raise
    except AfcliError as error:
        raise FileError(path, str(error)) from error
    except (OSError, ValueError, LookupError, TypeError, AttributeError, csv.Error, pa.ArrowException) as error:
        raise FileError(path, f"not a readable feature table: {describe(error)}") from error
    if len({strip[:2] for strip in table.strips}) < len(table):
        raise FileError(path, "two rows have the same record and start")
    return table.records(table.rows_by_record())


def _description(recipe: Recipe) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, **recipe.as_json()}, separators=(",", ":"))


def _recipe(description: str | bytes) -> Recipe:
    saved = json.loads(description)
    if saved["format_version"] > FORMAT_VERSION:
        raise AfcliError(f"feature table format {saved['format_version']} needs a newer afcli")
    return Recipe.from_json(saved)


def _values(recipe: Recipe, column: Callable[[str], NDArray[Any]]) -> dict[str, NDArray[Any]]:
    return {
        group.key: column(group.columns[0].name)
        if group.width
        else np.column_stack([column(each.name) for each in group.columns])
        for group in recipe.groups
    }


def _read_parquet(path: str | os.PathLike[str]) -> FeatureTable:
    with open(path, "rb") as stream:
        file = pq.ParquetFile(stream, page_checksum_verification=True)
        if (description := (file.schema_arrow.metadata or {}).get(_MARK.encode())) is None:
            raise AfcliError("not a feature table written by afcli")
        recipe, facts = _recipe(description), file.metadata
        parts = (facts.row_group(index) for index in range(facts.num_row_groups))
        count = sum(part.column(index).num_values for part in parts for index in range(facts.num_columns))
        if count > _MAX_EXPANSION * os.path.getsize(path):
            raise AfcliError(f"claims {count} values, more than a file of its size can hold")
        table = file.read(use_threads=False)
    ragged = {group.columns[0].name for group in recipe.groups if group.width}

    def column(name: str) -> NDArray[Any]:
        return (
            arrow.to_rows(table[name], ragged=True) if name in ragged else arrow.to_floats(table[name].combine_chunks())
        )

    return FeatureTable(recipe, arrow.to_strips(table), _values(recipe, column))


def _read_csv(path: str | os.PathLike[str]) -> FeatureTable:
    with open(path, encoding="utf-8-sig", errors="surrogateescape", newline="") as stream:
        header, *rows = (row for row in csv.reader(stream) if any(row))
    if not rows:
        raise AfcliError("the table has no rows")
    cells = dict(zip(header, zip(*rows, strict=True), strict=True))
    if len(set(cells[_MARK])) > 1:
        raise AfcliError("its rows were made with different configs")
    recipe = _recipe(cells[_MARK][0])

    def numbers(name: str) -> list[float]:
        return [float(cell) if cell else math.nan for cell in cells[name]]

    fields = (
        map(unguard_formula, cells[name]) if kind is str else numbers(name)
        for name, kind in Strip.__annotations__.items()
    )
    strips = list(map(Strip._make, zip(*fields, strict=True)))
    return FeatureTable(recipe, strips, _values(recipe, lambda name: np.array(numbers(name), np.float32)))
