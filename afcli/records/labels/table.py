"""Find the header and the columns of a label file."""

import re
from collections import Counter
from typing import NamedTuple

from afcli.errors import FileError
from afcli.output import unguard_formula
from afcli.overwrite import protect
from afcli.records.labels.names import RECORD_EXTENSION
from afcli.records.labels.spellings import is_standard
from afcli.records.text.decoding import Row, TextFile, trim

# Column titles, without spaces or punctuation, the likeliest first.
_NAME_TITLES = (
    "record",
    "recordname",
    "recordid",
    "recording",
    "datasource",
    "filename",
    "file",
    "name",
    "ecgid",
    "id",
)
LABEL_TITLES = (
    "label",
    "labels",
    "class",
    "answer",
    "rhythm",
    "diagnosis",
    "reference",
    "target",
    "category",
    "scpcodes",
)
_SUBJECT_TITLES = ("subject", "subjectid")
PATIENT_TITLES = ("patient", "patientid", *_SUBJECT_TITLES)
_ROWS_ABOVE_HEADER = 10


class Cell(NamedTuple):
    line: int
    name: str
    value: str


class LabelTable(NamedTuple):
    """The rows below the header. `titles` is empty if there is none."""

    path: str
    rows: list[Row]
    name_column: int = 0
    label_column: int = 1
    patient_column: int | None = None
    titles: tuple[str, ...] = ()

    def column(self, column: int, meaning: str) -> list[Cell]:
        """Each row's record name with its cell in this column. Neither may be blank."""
        cells = []
        for row in self.rows:
            name, value = row.cell(self.name_column), row.cell(column)
            if not name or not value:
                raise FileError(self.path, f"line {row.line} has no {meaning if name else 'record name'}")
            if "\n" in value or "\r" in value:
                raise FileError(self.path, f"a quote is left open before line {row.line}")
            cells.append(Cell(row.line, unguard_formula(name), unguard_formula(value)))
        return cells

    def filled_in(self, column: int) -> "LabelTable":
        return self._replace(rows=[row for row in self.rows if row.cell(column)])

    def by_record(self, cells: list[Cell], meaning: str) -> dict[str, str]:
        """A record may be listed twice, but not with two values."""
        seen: dict[str, Cell] = {}
        for cell in cells:
            first = seen.setdefault(RECORD_EXTENSION.sub("", cell.name), cell)
            if first.value != cell.value:
                clash = f"give {cell.name!r} two {meaning}: {first.value!r} and {cell.value!r}"
                raise FileError(self.path, f"lines {first.line} and {cell.line} {clash}")
        return {cell.name: cell.value for cell in cells}


def plain_title(title: str) -> str:
    return re.sub(r"[\W_]", "", title.lower())


def read_label_table(path: str, label_titles: tuple[str, ...] = LABEL_TITLES) -> LabelTable:
    protect(path)
    text = TextFile(path)
    for delimiter in text.likely_delimiters:  # names may hold one delimiter, and notes another
        if is_standard(trim("".join(text.first_lines[-1:])).rpartition(delimiter)[2]):
            text.delimiter = delimiter
    rows = [row for row in text.rows() if any(row.cells)]
    for index, row in enumerate(rows[:_ROWS_ABOVE_HEADER]):
        titles = tuple(map(plain_title, row.cells))
        if columns := _header_columns(row, titles, label_titles, rows[index + 1 :]):
            return LabelTable(path, _without_comments(rows[index + 1 :]), *columns, titles)
    return _headerless_table(path, _without_comments(rows))


def _header_columns(
    row: Row, titles: tuple[str, ...], label_titles: tuple[str, ...], below: list[Row]
) -> tuple[int, int, int | None] | None:
    """The columns of name, label and patient, if this row is a header."""
    name, label, patient = (_titled(titles, wanted) for wanted in (_NAME_TITLES, label_titles, PATIENT_TITLES))
    if name is not None and label is not None:
        return name, label, patient
    # One known title will do, if the row does not look like those below it.
    others = [column for column, title in enumerate(titles) if title and column not in (name, label, patient)]
    if label is not None:
        # In `subject,age,label`, each subject has one record, which is named after them.
        one_each = titles[0] in _SUBJECT_TITLES and len({later.cells[0] for later in below}) == len(below)
        name = others[0] if others and not one_each else patient
    elif name is not None and len(others) == 1:
        label = others[0]
    if name is None or label is None or re.search(r"\d", titles[name]) or is_standard(row.cells[label]):
        return None
    return None if any(later.cell(label) == row.cells[label] for later in below) else (name, label, patient)


def _headerless_table(path: str, rows: list[Row]) -> LabelTable:
    """Name and label are the first two columns in use. A title, or a header in other words, is left out."""
    first = min((next(index for index, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    while len(rows) > 1 and not rows[0].cell(first + 1) and " " in rows[0].cell(first):
        rows = rows[1:]
    if len(rows) > 2 and not re.search(r"\d", "".join(rows[0].cells)):
        counts = Counter(row.cell(first + 1) for row in rows)
        label = rows[0].cell(first + 1)
        numbered = all(re.search(r"\d", row.cell(first)) for row in rows[1:])
        if numbered and counts[label] == 1 and not is_standard(label):
            rows = rows[1:]
    if rows and all(is_standard(row.cell(first)) and re.search(r"\d\d", row.cell(first + 1)) for row in rows):
        return LabelTable(path, rows, first + 1, first)
    return LabelTable(path, rows, first, first + 1)


def _without_comments(rows: list[Row]) -> list[Row]:
    """A record's name may start with `#` too, but then a label follows it."""
    labels = {row.cell(1) for row in rows if not row.cells[0].startswith("#")} - {""}
    return [row for row in rows if row.cells[0][:1] != "#" or row.cell(1) in labels or is_standard(row.cell(1))]


def _titled(titles: tuple[str, ...], wanted: tuple[str, ...]) -> int | None:
    return next((titles.index(title) for title in wanted if title in titles), None)
