"""Turn the cells of a text file into numbers, however its locale spells them."""

import re
from collections.abc import Sequence

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError

LEAD_OFF = "!"  # as the usual Arduino sketch for the AD8232 prints
MISSING = frozenset((LEAD_OFF, "", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "inf", "-inf"))
MISSING |= {"#div/0!", "#value!", "#num!", "#ref!", "#nv"}  # as spreadsheets save a failed formula

# The minus sign of Nordic locales, and the spaces and apostrophes that group thousands or force a cell to text.
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys("\u00a0\u202f\u2009\u200e\u200f'\u2019"))
_NUMBER = re.compile(r"[-+]?(?:\d+|\d{1,3}(?:[ ,.]\d{3})+|(?=[.,]\d))(?:[.,]\d*)?(?:[eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return len(cell) < 64 and _NUMBER.fullmatch(cell.translate(_TIDY)) is not None


def cell_number(cell: str) -> float:
    """A lone number, with a decimal point or comma. NaN if it is none."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan


class NumberColumn:
    """Converts one column, a block at a time. The first block that holds a point or a comma settles what they mean."""

    def __init__(self, path: str) -> None:
        self._path = path
        self.decimal_mark: str | None = None

    def convert(self, cells: Sequence[str], lines: Sequence[int]) -> Floats:
        """An error names the line and never quotes it, as exports hold personal data."""
        self.decimal_mark = self.decimal_mark or _decimal_mark(cells)
        # Most columns convert in one call. A point among decimal commas must fail there, and not pass as a decimal.
        plain = [cell.replace(".", "?").replace(",", ".") for cell in cells] if self.decimal_mark == "," else cells
        try:
            return np.array(plain, np.float64)
        except ValueError:
            return np.array([self._number(cell, line) for cell, line in zip(cells, lines, strict=True)], np.float64)

    def _number(self, cell: str, line: int) -> float:
        if is_missing(cell):
            return np.nan
        decimal, group = ",." if self.decimal_mark == "," else ".,"
        if not is_number(cell):
            raise FileError(self._path, f"line {line} has text where a number should be")
        whole, _, fraction = cell.translate(_TIDY).replace(" ", "").partition(decimal)
        if decimal in fraction or group in fraction or (group in whole and not _GROUPED[group].fullmatch(whole)):
            raise FileError(self._path, f"line {line} has another decimal mark than the lines before it")
        return float(whole.replace(group, "") + (f".{fraction}" if fraction else ""))


def _decimal_mark(cells: Sequence[str]) -> str | None:
    """In `987` and `1,234` the comma groups thousands; in `0,987` and `1,234` it cannot."""
    marked = None
    for cell in cells:
        if "," in cell or "." in cell:
            mark = cell[max(cell.rfind(","), cell.rfind("."))]
            if not _GROUPED[mark].fullmatch(cell.translate(_TIDY)):
                return mark
            marked = cell
    if marked is None:
        return None
    mark, other = ",." if "," in marked else ".,"
    return other if marked.count(mark) > 1 or any(map(_HUNDREDS.fullmatch, cells)) else mark
