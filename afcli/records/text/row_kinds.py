"""Tables in which the rows of an ECG lie among those of other signals, such as a heart rate once a second."""

import re
from collections import Counter
from typing import NamedTuple

from afcli.records.names import is_ecg_name, is_other_name, kind_of
from afcli.records.text.cells import is_missing
from afcli.records.text.decoding import Row
from afcli.records.text.table import Column, Role, Table

_KIND_TITLE = re.compile(r"source|type|kind|stream|sensor|signal|channel|lead|measure|param|variable|^name$|^column \d")
_ECG_ALONE = re.compile(r"e[ck]g", re.IGNORECASE)
_LEAST_SHARE = 0.05
_LONGEST_NAME = 40


class RowKind(NamedTuple):
    """The rows that are wanted have `name` in the column at `position`. With no name, they have nothing there."""

    position: int
    name: str
    or_filled: int | None = None
    """A row that has a value in this column is wanted too."""

    def holds(self, row: Row) -> bool:
        is_filled = self.or_filled is not None and row.cell(self.or_filled) != ""
        return is_filled or row.cell(self.position).lower() == self.name.lower()


def find_row_kinds(table: Table, lead: str | None = None) -> list[RowKind]:
    """What a row must be to count, judged by the first ones. `lead` may ask for a kind by name."""
    cells = {column: [row.cell(column.position) for row in table.first_rows] for column in table.columns}
    for column in table.columns:
        if column.is_numeric:
            continue
        name = _kind_named(column, Counter(cells[column]), lead)
        if not name and _KIND_TITLE.search(column.name.casefold()) and all(map(is_other_name, cells[column])):
            later = (row.cell(column.position) for row in table.text.rows())  # the ECG may start late
            name = next(filter(_ECG_ALONE.fullmatch, later), None)
        if name:
            return [RowKind(column.position, name)]
    # With a column for each signal, the rows of another leave the ECG's cell empty.
    signals = [column for column in table.columns if column.role not in (Role.TIME, Role.CLOCK)]
    if not (ecg := next((column for column in signals if column.is_numeric and is_ecg_name(column.name)), None)):
        return []
    return [
        RowKind(column.position, "", ecg.position)
        for column in signals
        if column.is_numeric and column != ecg and is_other_name(column.name) and _take_turns(cells[ecg], cells[column])
    ]


def _kind_named(column: Column, counts: Counter[str], lead: str | None) -> str | None:
    """`V` is a beat's type as well as a lead, and a column of remarks may mention the ECG."""
    names = [name for name, count in counts.most_common() if count >= _LEAST_SHARE * counts.total()]
    names = [name for name in names if not is_missing(name) and len(name) <= _LONGEST_NAME]
    if not _KIND_TITLE.search(column.name.casefold()):
        return next(filter(_ECG_ALONE.fullmatch, names), None) if "" not in counts else None
    if ecg_names := sorted((name for name in names if is_ecg_name(name) and name != "V"), key=kind_of):
        return next((name for name in names if lead and name.casefold() == lead.casefold()), ecg_names[0])
    unknown = [name for name in counts if not is_other_name(name)]
    return unknown[0] if len(unknown) == 1 < len(counts) and unknown[0] in names else None


def _take_turns(ecg: list[str], other: list[str]) -> bool:
    return any(other) and not any(own and value for own, value in zip(ecg, other, strict=True))
