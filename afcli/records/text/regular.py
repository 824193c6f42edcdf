"""Read a part of a long table with pyarrow, some twenty times as fast as by rows.

It takes only what it is sure to read as `blocks` would. Anything else, and so every error, is left to that.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from afcli.arrays import Floats
from afcli.records.text.cells import MISSING, NumberColumn
from afcli.records.text.clock_cells import ClockColumn
from afcli.records.text.decoding import SPACES
from afcli.records.text.mark_cells import is_mark
from afcli.records.text.row_kinds import RowKind
from afcli.records.text.table import Column, Table


class Block(NamedTuple):
    values: list[Floats]
    marks: list[tuple[int, str]]


def read_regular(
    part: str,
    table: Table,
    converters: Mapping[Column, NumberColumn | ClockColumn],
    kinds: Sequence[RowKind],
    marks_position: int | None,
) -> Block | None:
    """None if the part has comments, rows that are empty or too long, or cells in a rarer spelling."""
    positions = {column.position for column in converters} | {marks_position}
    positions |= {at for kind in kinds for at in (kind.position, kind.or_filled)}
    if "#" in part:
        return None
    try:
        cells = _cells(part, table.text.delimiter, len(table.columns), sorted(at for at in positions if at is not None))
        if not np.any([_lengths(each) for each in cells.values()], axis=0).all():
            return None
        for kind in kinds:
            is_kept = pc.equal(pc.utf8_lower(cells[kind.position]), kind.name.lower())
            if kind.or_filled is not None:
                is_kept = pc.or_(is_kept, pc.not_equal(cells[kind.or_filled], ""))
            cells = {at: each.filter(is_kept) for at, each in cells.items()}
        clocks = (cells[column.position] for column, each in converters.items() if isinstance(each, ClockColumn))
        if any(pc.any(pc.ascii_is_alpha(each)).as_py() for each in clocks):
            return None
        numbers = {
            column: _numbers(cells[column.position], each)
            for column, each in converters.items()
            if isinstance(each, NumberColumn)
        }
    except ValueError:  # as pyarrow's errors are
        return None
    values = [
        _seconds(cells[column.position], each) if isinstance(each, ClockColumn) else numbers[column]
        for column, each in converters.items()
    ]
    return Block(values, [] if marks_position is None else _marks(cells[marks_position]))


def _cells(part: str, delimiter: str, width: int, positions: list[int]) -> dict[int, pa.Array]:
    """The trimmed cells of some columns."""
    try:
        cells = _of_even_rows(part, delimiter, width, positions)
    except ValueError:
        cells = _of_uneven_rows(part, delimiter, width, positions)
    return {at: pc.ascii_trim_whitespace(each) if " " in part else each for at, each in cells.items()}


def _of_even_rows(part: str, delimiter: str, width: int, positions: list[int]) -> dict[int, pa.Array]:
    count = part[: part.find("\n")].count(delimiter) + 1
    if delimiter == SPACES or not positions[-1] < count <= width + 1:
        raise ValueError("the rows differ")
    names = [str(at) for at in range(count)]
    taken = [names[at] for at in positions] + names[width:]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data := part.encode()),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pyarrow.csv.ParseOptions(delimiter=delimiter),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(taken, pa.string()), include_columns=taken),
    )
    if count > width and _lengths(table[names[width]].combine_chunks()).any():
        raise ValueError("a row is too long")
    return {at: table[names[at]].combine_chunks() for at in positions}


def _of_uneven_rows(part: str, delimiter: str, width: int, positions: list[int]) -> dict[int, pa.Array]:
    lines = pc.split_pattern(pa.array([part]), "\n").flatten()
    lines = pc.ascii_trim_whitespace(lines) if delimiter == SPACES else lines
    lines = lines.filter(pc.not_equal(lines, ""))
    rows = pc.ascii_split_whitespace(lines) if delimiter == SPACES else pc.split_pattern(lines, delimiter)
    bounds = rows.offsets.to_numpy()
    if '"' in part or np.diff(bounds).max(initial=0) > width:
        raise ValueError("a row is quoted, or too long")
    indices = {at: pa.array(bounds[:-1] + at, mask=np.diff(bounds) <= at) for at in positions}
    return {at: rows.values.take(each).fill_null("") for at, each in indices.items()}


def _lengths(cells: pa.Array) -> Floats:
    return pc.binary_length(cells).to_numpy()


def _numbers(cells: pa.Array, converter: NumberColumn) -> Floats:
    if converter.decimal_mark != "." and pc.any(pc.match_substring(cells, ".")).as_py():
        raise ValueError("a point may group thousands")
    if converter.decimal_mark == ",":
        cells = pc.replace_substring(cells, ",", ".")
    try:
        return cells.cast(pa.float64()).to_numpy()
    except ValueError:
        is_missing = pc.is_in(pc.ascii_lower(cells), pa.array(sorted(MISSING)))
        return pc.if_else(is_missing, "nan", cells).cast(pa.float64()).to_numpy()


def _seconds(cells: pa.Array, converter: ClockColumn) -> Floats:
    """ISO 8601, also with slashes in the date or with no date. Other spellings go one by one."""
    first = cells[0].as_py() if len(cells) else ""
    stamps = pc.replace_substring(cells, "/", "-") if "/" in first else cells
    if first[2:3] == ":":
        stamps = pc.binary_join_element_wise("1970-01-01", cells, " ")
    for zone in (None, "UTC") if first.count(":") > 1 else ():
        try:
            return stamps.cast(pa.timestamp("ns", zone)).cast(pa.int64()).to_numpy() / 1e9
        except ValueError:
            continue
    return converter.convert(cells.to_pylist())


def _marks(cells: pa.Array) -> list[tuple[int, str]]:
    texts = [text for text in cells.unique().to_pylist() if is_mark(text)]
    rows = np.flatnonzero(pc.is_in(cells, pa.array(texts, pa.string())).to_numpy(zero_copy_only=False))
    return list(zip(rows.tolist(), cells.take(rows).to_pylist(), strict=True))
