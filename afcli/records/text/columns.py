"""Find the table in a text file: where its samples start, and what each column holds."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from afcli.errors import FileError
from afcli.records.limits import MAX_CHANNELS
from afcli.records.names import SECONDS_PER, Kind, is_ecg_name, kind_of, millivolts_per
from afcli.records.text.cells import NumberColumn, is_missing, is_number
from afcli.records.text.clock_cells import is_clock
from afcli.records.text.decoding import ONE_COLUMN, SPACES, Row, TextFile, trim
from afcli.records.text.heading import Heading
from afcli.records.text.table import Column, Role, Table, is_comment

_TIME_TITLE = re.compile(r"time|zeit|temps|tiempo|tempo|tijd|elapsed|^t$|^ts$", re.IGNORECASE)
_COUNT_TITLE = re.compile(r"sample|index|^idx$|^nr?$|^no\.?$|^#$|^unnamed", re.IGNORECASE)
_COUNTER_TITLE = re.compile(r"%?sample[ _]?index", re.IGNORECASE)
_BRACKETED_UNIT = re.compile(r"(.*?)[\s_]*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_TRAILING_UNIT = re.compile(r"(?:(.*?)(?: in |[\s_/.,-]+))?([^\s_/.,-]+)")
_ONE_NUMBER = re.compile(r"([-+\u2212]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?")


def find_table(text: TextFile, heading: Heading) -> Table:
    """Judge by the first rows of a text whose heading is blanked."""
    if text.delimiter == "," and len(heading.names) < 2 and _has_decimal_commas(text):
        text.delimiter = ONE_COLUMN
    rows = text.first_rows()
    numeric = _numeric_positions(text.path, rows)
    start = next((index for index, row in enumerate(rows) if _is_samples(row, numeric)), None)
    if start is None:
        raise FileError(text.path, "holds no column of numbers")
    body = [row for row in rows[start:] if _is_samples(row, numeric)]
    if start > 1 and _is_damaged_first_row(rows[start - 2], rows[start - 1], numeric):
        start -= 1
    titles, named = _all_titles(text, heading, rows[:start], body)
    columns = []
    for position, (name, unit) in enumerate(titles):
        cells = [cell for row in body if not is_missing(cell := row.cell(position))]
        is_empty_lead = not cells and bool(is_ecg_name(name) or millivolts_per(unit))
        is_numeric = position in numeric or is_empty_lead or _is_numeric(cells)
        role = _role(text.path, name, unit, cells, len(titles) == 1) if is_numeric else Role.OTHER
        if heading.is_certain and (position in named or role is Role.SIGNAL):
            role = Role.SIGNAL if position in named else Role.OTHER
        if role is Role.SIGNAL and len(heading.units) == 1 and not _COUNTER_TITLE.fullmatch(name):
            unit = unit or heading.units[0]
        columns.append(Column(position, name or f"column {position + 1}", unit, role, is_numeric))
    return Table(text, rows[start].line, columns)


def _numeric_positions(path: str, rows: list[Row]) -> list[int]:
    """By the last half of the rows, which lies below any header."""
    usual = [row.cells for row in rows[len(rows) // 2 :] if not row.cells[0].startswith("#")]
    if max(map(len, usual), default=0) > MAX_CHANNELS:
        raise FileError(path, f"has over {MAX_CHANNELS} columns; it needs one row a sample")
    if all(len(cells) == 1 and is_missing(cells[0]) for cells in usual):
        return [0]  # one column, with a gap just there
    columns = itertools.zip_longest(*usual, fillvalue="")
    return [position for position, cells in enumerate(columns) if _is_numeric(cells)]


def _all_titles(
    text: TextFile, heading: Heading, above: list[Row], body: list[Row]
) -> tuple[list[tuple[str, str]], range]:
    """A name and a unit for each column, and the columns that have theirs from the heading."""
    usual_width = Counter(len(_without_empty_tail(row.cells)) for row in body).most_common(1)[0][0]
    titles = [] if heading.is_certain else _titles(text, above, body, usual_width)
    names_ecg = any(is_ecg_name(name) for name, _ in titles)
    named = range(0) if names_ecg else _named_columns(text.path, heading, usual_width)
    if titles and not named:
        return titles, named
    if named:
        titles = _padded(titles, named.start)[: named.start] + _with_units(heading.names, heading.units)
    return _padded(titles, max(len(row.cells) for row in body)), named


def _has_decimal_commas(text: TextFile) -> bool:
    """Whether lines like `12,5` are one number each, and not two."""
    lines = [trim(line) for line in text.first_lines]
    above = list(itertools.takewhile(lambda line: not _ONE_NUMBER.fullmatch(line), lines))
    numbers = [_ONE_NUMBER.fullmatch(line) for line in lines[len(above) :] if not is_missing(line)]
    parts = [(number[1].replace("\u2212", "-"), number[2] or "") for number in numbers if number]
    if not parts or len(parts) < 0.95 * len(numbers) or max(len(whole) for whole, _ in parts) > 20:
        return False
    if any(whole == "-0" or re.match(r"0\d|\d+[eE]", fraction) for whole, fraction in parts):
        return True
    if above and re.search(r",\s*\S", re.sub(r'"[^"]*"', "x", above[-1])):
        return False
    if all(int(before) < int(after) for (before, _), (after, _) in itertools.pairwise(parts)):
        return False
    if above or not all(fraction for _, fraction in parts) or all(whole == "0" for whole, _ in parts):
        return True
    raise FileError(text.path, "its commas may separate two columns or mark decimals; add a row of column titles")


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _is_numeric(cells: Sequence[str]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)][-40:]
    return 2 * sum(map(_is_value, present)) > len(present)


def _is_samples(row: Row, numeric: list[int]) -> bool:
    cells = [row.cell(position) for position in numeric]
    return (
        bool(set(cells) - {"", "-"})
        and not is_comment(row)
        and all(is_missing(cell) or _is_value(cell) for cell in cells)
    )


def _is_damaged_first_row(header: Row, row: Row, numeric: list[int]) -> bool:
    """A row under a full header that holds some numbers is the first of the samples, and not another header."""
    is_full_header = len(header.cells) >= len(row.cells) and all(header.cells[1:]) and not is_comment(row)
    has_ecg_title = any(is_ecg_name(cell) or millivolts_per(_split_title(cell)[1]) for cell in header.cells[1:])
    return is_full_header and has_ecg_title and any(_is_value(row.cell(at)) for at in numeric)


def _titles(text: TextFile, above: list[Row], body: list[Row], width: int) -> list[tuple[str, str]]:
    """The name and unit of each column: from the row above the samples, or from a row of names and one of units."""
    worded = [row.cells for row in above if any(map(str.isalnum, "".join(row.cells)))]
    headers = [[unicodedata.normalize("NFKC", cell).strip("#' ") for cell in cells] for cells in worded[-2:]]
    if text.delimiter == SPACES:
        headers = [re.findall(r"\S+(?: [(\[]\S+[)\]])?", " ".join(cells)) for cells in headers]
    if not headers or (len(_without_empty_tail(headers[-1])) < 2 <= width):
        return []
    if text.delimiter == SPACES and len(headers[-1]) != width:
        return []
    if len(headers[-1]) == width - 1 and [row.cells[0] for row in body[:2]] == ["1", "2"]:
        headers[-1].insert(0, "")  # R leaves its row names untitled
    units = [cell.strip("()[]") for cell in headers[-1]]
    has_two_rows = len(headers) == 2 and len(headers[0]) == len(units) and all(headers[0][:width])
    if has_two_rows and _are_units(units, headers[0]):
        return _with_units(headers[0], units)
    return [_split_title(title) for title in headers[-1]]


def _are_units(cells: list[str], above: list[str]) -> bool:
    """`V` is a unit, and the name of a lead."""
    if any(is_ecg_name(cell) and cell.upper() != "V" for cell in cells):
        return False
    if any(_is_unit(cell) and cell.upper() != "V" for cell in cells):
        return True
    return "V" in map(str.upper, cells) and (len(set(cells)) == 1 < len(cells) or any(map(_is_signal_name, above)))


def _is_signal_name(title: str) -> bool:
    return kind_of(title) is not Kind.UNKNOWN


def _named_columns(path: str, heading: Heading, width: int) -> range:
    """The columns that the lines above the table name. Those before them hold the date or the time."""
    leading = width - len(heading.names)
    if heading.is_certain and leading < 0:
        raise FileError(path, f"names {len(heading.names)} channels, and has {width} columns")
    return range(leading, width) if heading.is_certain or leading in (0, 1) else range(0)


def _with_units(titles: Sequence[str], units: Sequence[str]) -> list[tuple[str, str]]:
    """A unit within a title comes first. `units` count only if there is one for each title."""
    units = units if len(units) == len(titles) else [""] * len(titles)
    return [(name, own or unit) for (name, own), unit in zip(map(_split_title, titles), units, strict=True)]


def _padded(titles: list[tuple[str, str]], width: int) -> list[tuple[str, str]]:
    return titles + [("", "")] * (width - len(titles))


def _without_empty_tail(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=1)]


def _is_unit(text: str) -> bool:
    return bool(millivolts_per(text)) or text.casefold() in SECONDS_PER


def _split_title(title: str) -> tuple[str, str]:
    """`ecg [uV]`, `ECG in mV` and `time_s` give a name and a unit. A `V` that may be the lead's name is no unit."""
    title = title[:100]
    parts = _BRACKETED_UNIT.fullmatch(title)
    if not parts and not re.fullmatch(r"(?:lead[ _]?|e[ck]g )?v", title, re.IGNORECASE):
        parts = _TRAILING_UNIT.fullmatch(title)
    if parts and _is_unit(parts[2]):
        return parts[1] or title, parts[2]
    return title, ""


def _role(path: str, name: str, unit: str, cells: list[str], is_only_column: bool) -> Role:
    if cells and is_clock(cells[-1]):
        return Role.CLOCK
    if millivolts_per(unit):
        return Role.SIGNAL
    if _TIME_TITLE.search(name):
        return Role.TIME
    numbers = [cell for cell in cells if is_number(cell)]
    with np.errstate(all="ignore"):
        try:
            steps = np.diff(NumberColumn(path).convert(numbers, range(len(numbers))))
        except FileError:
            return Role.SIGNAL  # reading the column reports the line
    if len(steps) and np.mean(steps >= 0) > 0.98 and np.mean(steps > 0) > 0.5 and not is_only_column:
        return Role.OTHER if _COUNT_TITLE.search(name) else Role.TIME
    return Role.OTHER if unit else Role.SIGNAL
