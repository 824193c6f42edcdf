"""Read the columns of a table, a block of rows at a time, so that a table of any length takes little memory."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.text.cells import NumberColumn, is_missing
from afcli.records.text.clock_cells import ClockColumn
from afcli.records.text.decoding import Row
from afcli.records.text.mark_cells import MarkColumn
from afcli.records.text.row_kinds import RowKind
from afcli.records.text.spool import Spool
from afcli.records.text.table import Column, Role, Table

_CELLS_AT_ONCE = 1 << 17
_COMMENT_MARK = re.compile(r"#(?:\*|\d+) ")


class TableReader:
    """Gives the values of the `wanted` columns. A short row lacks its last values."""

    def __init__(
        self, table: Table, wanted: Sequence[Column], kinds: Sequence[RowKind] = (), marks: Column | None = None
    ) -> None:
        self.table, self._kinds = table, kinds
        self.converters: dict[Column, NumberColumn | ClockColumn] = {
            column: ClockColumn() if column.role is Role.CLOCK else NumberColumn(table.text.path) for column in wanted
        }
        self.marks = MarkColumn()
        self._marks_position = marks.position if marks else None

    def spooled(self) -> dict[Column, Spool]:
        """All of the file, even if only its head is in memory."""
        text = self.table.text
        spools = {column: Spool(text.path) for column in self.converters}
        for block in self._long_blocks() if text.is_long else self.blocks(text.rows()):
            for spool, values in zip(spools.values(), block, strict=True):
                spool.append(values)
        return spools

    def blocks(self, rows: Iterator[Row]) -> Iterator[list[Floats]]:
        rows = self.table.samples_among(rows)
        if (at := next((column.position for column in self.converters if column.role is Role.CLOCK), None)) is not None:
            rows = (row for row in rows if not _is_summary(row.cell(at)))
        if self._kinds:
            rows = (row for row in rows if all(kind.holds(row) for kind in self._kinds))
        while block := list(itertools.islice(rows, _CELLS_AT_ONCE // len(self.table.columns) + 1)):
            self._check_widths(block)
            lines = [row.line for row in block]
            if self._marks_position is not None:
                self.marks.add(_cells(block, self._marks_position))
            else:
                self.marks.add([_labchart_comment(row.cells[-1]) for row in block])
            yield [each.convert(_cells(block, column.position), lines) for column, each in self.converters.items()]

    def _long_blocks(self) -> Iterator[list[Floats]]:
        """The first part holds the titles, and settles how numbers and dates are spelled."""
        from afcli.records.text.regular import read_regular

        for line, part in self.table.text.parts():
            is_body = line > self.table.first_line
            if found := is_body and read_regular(part, self.table, self.converters, self._kinds, self._marks_position):
                self.marks.add_filled(len(found.values[0]), found.marks)
                yield found.values
            else:
                yield from self.blocks(self.table.text.rows_in(part, line))

    def _check_widths(self, block: list[Row]) -> None:
        """Now and then a last column of remarks spills over. Otherwise, extra cells may have shifted the samples."""
        width = len(self.table.columns)
        too_long = [
            row for row in block if len(row.cells) > width and any(row.cells[width:]) and row.cells[width][:1] != "#"
        ]
        ends_in_wanted = self.table.columns[-1] in self.converters
        if too_long and (ends_in_wanted or 10 * len(too_long) > len(block) + 100):
            line, cells = too_long[0]
            cause = f"line {line} has {len(cells)} cells, and the table has {width} columns"
            raise FileError(self.table.text.path, cause)


def spool_column(table: Table, column: Column, kinds: Sequence[RowKind] = ()) -> Spool:
    return TableReader(table, [column], kinds).spooled()[column]


def first_values(table: Table, column: Column, most_rows: int | None = None) -> Floats:
    """Those in as much of the file as is in memory."""
    rows = itertools.islice(table.samples_among(table.text.rows()), most_rows)
    return np.concatenate([np.empty(0), *(values for (values,) in TableReader(table, [column]).blocks(rows))])


def _is_summary(time_cell: str) -> bool:
    """A word such as `Total` stands where the row's time should."""
    return time_cell.isalpha() and not is_missing(time_cell)


def _labchart_comment(cell: str) -> str:
    """It follows a row's last value, after `#*` or the number of its channel."""
    return cell.partition(" ")[2] if cell[:1] == "#" and _COMMENT_MARK.match(cell) else ""


def _cells(block: list[Row], position: int) -> list[str]:
    """As `Row.cell`, without a call for each of a table's cells."""
    return [row.cells[position] if position < len(row.cells) else "" for row in block]
