"""Read label and answer files, and match their names to records."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from afcli.errors import AfcliError, FileError
from afcli.output import unguard_formula
from afcli.records.text.decoding import Row, TextFile, trim

CHALLENGE_LABELS = ("N", "A", "O", "~")
TERMINATION_LABELS = ("N", "S", "T")
NOISY = "~"

_SPELLINGS = {label.lower(): label for label in CHALLENGE_LABELS + TERMINATION_LABELS}
_SPELLINGS |= {"normal": "N", "af": "A", "afib": "A", "atrial fibrillation": "A", "other": "O"}
_SPELLINGS |= {"normal rhythm": "N", "other rhythm": "O", "noisy": NOISY, "noise": NOISY}
# Column titles, the likeliest first.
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
_LABEL_TITLES = ("label", "labels", "class", "answer", "rhythm", "diagnosis", "reference", "target", "category")
_PATIENT_TITLES = ("patient", "patientid")
_ROWS_ABOVE_HEADER = 10
_RECORD_EXTENSION = re.compile(r"\.(?:hea|mat|dat|edf|bdf|csv|tsv|txt)$", re.IGNORECASE)


class _Table(NamedTuple):
    path: str
    rows: list[Row]
    name_column: int = 0
    label_column: int = 1
    patient_column: int | None = None


def standard_label(label: str) -> str:
    """The letter for a spelling such as `af` or `Normal`. Any other label comes back as it is."""
    return _SPELLINGS.get(label.lower(), label)


def read_labels(path: str | os.PathLike[str]) -> dict[str, str]:
    """Labels by record name. They become letters if all are labels of one Challenge, and else stay as written."""
    table = _read_table(os.fspath(path))
    entries = _column(table, table.label_column, "label")
    letters = {standard_label(label) for _, _, label in entries}
    if letters <= set(CHALLENGE_LABELS) or letters <= set(TERMINATION_LABELS):
        entries = [(line, name, standard_label(label)) for line, name, label in entries]
    return _one_per_record(table.path, entries, "labels")


def read_patients(path: str | os.PathLike[str]) -> dict[str, str]:
    """Patients by record name, from the column titled `patient`. Empty if there is none; blank cells are left out."""
    table = _read_table(os.fspath(path))
    if (column := table.patient_column) is None:
        return {}
    known = table._replace(rows=[row for row in table.rows if _cell(row, column)])
    return _one_per_record(table.path, _column(known, column, "patient"), "patients")


def match_labels(names: Iterable[str], labels: Mapping[str, str]) -> dict[str, str]:
    """The label of each name that has one. See `match_names`; a name that fits different labels is an error."""
    matched = {}
    for name, keys in match_names(names, labels).items():
        if len({labels[key] for key in keys}) > 1:
            raise AfcliError(f"record {name!r} may be {' or '.join(map(repr, keys[:3]))}, whose labels differ")
        matched[name] = labels[keys[0]]
    return matched


def match_names(names: Iterable[str], keys: Iterable[str]) -> dict[str, list[str]]:
    """The keys that stand for each name.

    An equal key comes first; then one that differs in extension, letter case or slashes; then one with more or fewer
    leading folders. A key that could stand for two names is an error.
    """
    names, free = list(names), dict.fromkeys(keys)
    matched = {name: [name] for name in names if name in free}
    for allow_other_folders in (False, True):
        taken = {key for found in matched.values() for key in found}
        by_path, by_tail = defaultdict(list), defaultdict(list)
        for key in free:
            if key not in taken:
                path, *tails = _tails(key)
                by_path[path].append(key)
                for tail in tails:
                    by_tail[tail].append(key)
        owners: dict[str, str] = {}
        for name in names:
            if name in matched or not by_path:
                continue
            path, *tails = _tails(name)
            found = by_path.get(path)
            if allow_other_folders:
                found = by_tail.get(path) or next((by_path[tail] for tail in tails if tail in by_path), None)
            for key in found or ():
                if owners.setdefault(key, name) != name:
                    raise AfcliError(f"{key!r} may be record {owners[key]!r} or {name!r}; give its folder as well")
                matched.setdefault(name, []).append(key)
    return {name: matched[name] for name in names if name in matched}


def _tails(name: str) -> list[str]:
    """`A00/A00001.mat` gives `a00/a00001` and `a00001`."""
    plain = unicodedata.normalize("NFKC", _RECORD_EXTENSION.sub("", name)).casefold().strip()
    parts = [part for part in re.split(r"[/\\]", plain) if part not in ("", ".")] or [""]
    return ["/".join(parts[start:]) for start in range(max(len(parts) - 64, 0), len(parts))]


def _read_table(path: str) -> _Table:
    text = TextFile(path)
    for delimiter in text.likely_delimiters:  # names may hold one delimiter, and notes another
        if _is_standard(trim("".join(text.first_lines[-1:])).rpartition(delimiter)[2]):
            text.delimiter = delimiter
    rows = [row for row in text.rows() if any(row.cells)]
    for index, row in enumerate(rows[:_ROWS_ABOVE_HEADER]):
        if columns := _header_columns(row, rows[index + 1 :]):
            return _Table(path, _without_comments(rows[index + 1 :]), *columns)
    return _headerless_table(path, _without_comments(rows))


def _header_columns(row: Row, below: list[Row]) -> tuple[int, int, int | None] | None:
    """The columns of name, label and patient, if this row is a header."""
    titles = [re.sub(r"[\W_]", "", cell.lower()) for cell in row.cells]
    name, label, patient = (_titled(titles, wanted) for wanted in (_NAME_TITLES, _LABEL_TITLES, _PATIENT_TITLES))
    if name is not None and label is not None:
        return name, label, patient
    # One known title will do, if the row does not look like those below it.
    others = [column for column, title in enumerate(titles) if title and column not in (name, label, patient)]
    if label is not None:
        name = others[0] if others else patient
    elif name is not None and len(others) == 1:
        label = others[0]
    if name is None or label is None or re.search(r"\d", titles[name]) or _is_standard(row.cells[label]):
        return None
    return None if any(_cell(later, label) == row.cells[label] for later in below) else (name, label, patient)


def _headerless_table(path: str, rows: list[Row]) -> _Table:
    """Name and label are the first two columns in use. A title, or a header in other words, is left out."""
    first = min((next(index for index, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    while len(rows) > 1 and not _cell(rows[0], first + 1) and " " in _cell(rows[0], first):
        rows = rows[1:]
    if len(rows) > 2 and not re.search(r"\d", "".join(rows[0].cells)):
        counts = Counter(_cell(row, first + 1) for row in rows)
        label = _cell(rows[0], first + 1)
        numbered = all(re.search(r"\d", _cell(row, first)) for row in rows[1:])
        if numbered and counts[label] == 1 and not _is_standard(label):
            rows = rows[1:]
    if rows and all(_is_standard(_cell(row, first)) and re.search(r"\d\d", _cell(row, first + 1)) for row in rows):
        return _Table(path, rows, first + 1, first)
    return _Table(path, rows, first, first + 1)


def _without_comments(rows: list[Row]) -> list[Row]:
    """A record's name may start with `#` too, but then a label follows it."""
    labels = {_cell(row, 1) for row in rows if not row.cells[0].startswith("#")} - {""}
    return [row for row in rows if row.cells[0][:1] != "#" or _cell(row, 1) in labels or _is_standard(_cell(row, 1))]


def _is_standard(label: str) -> bool:
    return label.lower() in _SPELLINGS


def _titled(titles: list[str], wanted: tuple[str, ...]) -> int | None:
    return next((titles.index(title) for title in wanted if title in titles), None)


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _column(table: _Table, column: int, meaning: str) -> list[tuple[int, str, str]]:
    entries = []
    for row in table.rows:
        name, value = _cell(row, table.name_column), _cell(row, column)
        if not name or not value:
            raise FileError(table.path, f"line {row.line} has no {meaning if name else 'record name'}")
        if "\n" in value or "\r" in value:
            raise FileError(table.path, f"a quote is left open before line {row.line}")
        entries.append((row.line, unguard_formula(name), unguard_formula(value)))
    return entries


def _one_per_record(path: str, entries: list[tuple[int, str, str]], meaning: str) -> dict[str, str]:
    seen: dict[str, tuple[int, str]] = {}
    for line, name, value in entries:
        first_line, first = seen.setdefault(_RECORD_EXTENSION.sub("", name), (line, value))
        if first != value:
            raise FileError(path, f"lines {first_line} and {line} give {name!r} two {meaning}: {first!r} and {value!r}")
    return {name: value for _, name, value in entries}
