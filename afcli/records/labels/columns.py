"""Any column of a label file, such as sex or device, and the like comments of WFDB headers."""

import bisect
import itertools
import math
import os
import re
from pathlib import Path

from afcli.errors import AfcliError, FileError, unknown
from afcli.records.formats import is_wfdb_header
from afcli.records.labels import PATIENTS_FILE, PTBXL_NAME_TITLES, label_file_for, read_patient_list
from afcli.records.labels.table import plain_title, read_label_table
from afcli.records.opening import find_records
from afcli.records.text.cells import cell_number
from afcli.records.wfdb.header import header_text

_COMMENT = re.compile(r"^[ \t]*#[ \t]*(\w[\w ]*):[ \t]*(.*?)[ \t]*$", re.MULTILINE)
_BANDS = re.compile(r"(.+):(-?[0-9.]+(?:,-?[0-9.]+)*)")
_NO_VALUE = ("", "nan", "na", "n/a", "unknown")


class NoColumnError(FileError):
    """The file has no column of that title."""


def read_column(path: str | os.PathLike[str], title: str) -> dict[str, str]:
    """Each record's cell in a column, leaving out blank ones. A title such as `age:50,70` cuts numbers into bands.

    A folder stands for the label file in it or, if it has none, for its headers' comments, such as `#Sex: Male`.
    """
    if bands := _BANDS.fullmatch(title):
        return _in_bands(os.fspath(path), bands[1], [cell_number(edge) for edge in bands[2].split(",")])
    file = label_file_for(Path(path)) if os.path.isdir(path) else path
    if file is None or is_wfdb_header(os.fspath(file)):
        return _header_comments(os.fspath(path), title)
    table = read_label_table(os.fspath(file))
    if not table.titles:
        raise NoColumnError(file, f"has no row of titles, and so no column '{title}'")
    if plain_title(title) not in table.titles:
        raise NoColumnError(file, unknown("column", title, [each for each in table.titles if each]))
    column, values = table.titles.index(plain_title(title)), dict[str, str]()
    for name_column in [at for at, each in enumerate(table.titles) if each in PTBXL_NAME_TITLES] + [table.name_column]:
        named = table._replace(name_column=name_column).filled_in(name_column).filled_in(column)
        values |= named.by_record(named.column(column, title), f"values of {title}")
    return values


def patients_beside(reference: str | os.PathLike[str]) -> dict[str, str]:
    """Those of the `PATIENTS.csv` in a folder, or beside a label file. Empty if there is none."""
    file = (Path(reference) if os.path.isdir(reference) else Path(reference).parent) / PATIENTS_FILE
    return read_patient_list(file) if file.is_file() else {}


def _header_comments(path: str, title: str) -> dict[str, str]:
    comments: dict[str, dict[str, str]] = {}
    for source in find_records([path], quiet=True):
        if is_wfdb_header(source.path):
            for key, value in _COMMENT.findall(header_text(source.path)):
                comments.setdefault(plain_title(key), {})[source.name] = value
    if plain_title(title) not in comments:
        raise NoColumnError(path, unknown("column", title, list(comments)))
    return {name: value for name, value in comments[plain_title(title)].items() if value.lower() not in _NO_VALUE}


def _in_bands(path: str, title: str, edges: list[float]) -> dict[str, str]:
    if not (all(map(math.isfinite, edges)) and edges == sorted(set(edges))):
        raise AfcliError(f"the bands of {title} must start at rising numbers, as in {title}:50,70")
    bands = [f"{low:g} to under {high:g}" for low, high in itertools.pairwise(edges)]
    bands = [f"under {edges[0]:g}", *bands, f"{edges[-1]:g} and over"]
    cells = {name: cell for name, cell in read_column(path, title).items() if cell.lower() not in _NO_VALUE}
    if wrong := [name for name, cell in cells.items() if not math.isfinite(cell_number(cell))]:
        raise FileError(path, f"bands need numbers, and the {title} of {wrong[0]!r} is {cells[wrong[0]]!r:.40}")
    return {name: bands[bisect.bisect_right(edges, cell_number(cell))] for name, cell in cells.items()}
