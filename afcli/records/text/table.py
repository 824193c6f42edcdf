"""A table in a text file: where its samples start, and what each column holds. `columns.py` works that out."""

import dataclasses
import enum
import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from afcli.records.names import SECONDS_PER
from afcli.records.text.cells import is_missing
from afcli.records.text.decoding import Row, TextFile


class Role(enum.Enum):
    SIGNAL = enum.auto()
    TIME = enum.auto()
    CLOCK = enum.auto()
    OTHER = enum.auto()


class Column(NamedTuple):
    position: int
    name: str
    unit: str
    role: Role
    is_numeric: bool


@dataclasses.dataclass(frozen=True)
class Table:
    text: TextFile
    first_line: int
    columns: list[Column]

    @property
    def signals(self) -> list[Column]:
        return [column for column in self.columns if column.role is Role.SIGNAL]

    @property
    def times(self) -> list[Column]:
        """A sensor's own clock, in stated units, is steadier than the time of day at which its samples arrived."""
        times = [column for column in self.columns if column.role in (Role.TIME, Role.CLOCK)]
        return sorted(times, key=lambda column: (column.role is Role.CLOCK, column.unit.casefold() not in SECONDS_PER))

    @functools.cached_property
    def first_rows(self) -> list[Row]:
        """Of samples. There is at least one, though it may have no cells."""
        return list(self.samples_among(self.text.first_rows())) or [Row(self.first_line, [])]

    def samples_among(self, rows: Iterable[Row]) -> Iterator[Row]:
        return (row for row in rows if row.line >= self.first_line and not is_comment(row))

    def start(self) -> "Table":
        """As much of it as lies in the file's first bytes."""
        return dataclasses.replace(self, text=self.text.start())


def is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not is_missing(row.cells[0])
