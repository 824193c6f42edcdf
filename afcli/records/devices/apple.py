"""Read the ECGs of an Apple Health export: lines of `key,value`, then one sample a line.

The keys are translated, so the rate and the unit are known by their values. The first lines hold a name and a birth
date: nothing but those two values and the time of the recording is taken, and no error quotes the file.
"""

import itertools
import re

from afcli.errors import FileError
from afcli.records.channels import Contents, array_channel
from afcli.records.names import is_ecg_name, millivolts_per
from afcli.records.record import ReadOptions
from afcli.records.sampling.evidence import stated_or_given
from afcli.records.starts import parse_start
from afcli.records.text.cells import NumberColumn, is_missing, is_number
from afcli.records.text.decoding import TextFile, trim

LEAD_NAME = "I"

_PREAMBLE_LINES = 30
_FEWEST_KEYS = 5
_SEPARATOR = re.compile(r"\s*[,;\t|]\s*")
_NEEDS_TIDYING = re.compile(r"[^-0-9.,]|^,")
_RATE = re.compile(
    r"(\d{2,5})(?:[.,](\d+))?\s*(?:hz|herts?z?i?a?|hertz\w*|herc\w*|гц|герц\w*|ヘルツ|赫兹?|赫茲|헤르츠)"
)
_RATE_IN_ANY_LANGUAGE = re.compile(r"(\d{3})(?:[.,](\d+))?\s*[^\d.,/:-]+")
_PERSONAL_KEY = re.compile(r"n(?:ame|om|ombre|ome|aam|amn|avn)|.*(?:birth|geburt|naissance|nacimiento|nascita).*")


def is_apple_export(text: TextFile) -> bool:
    """Key and value pairs that give a rate or a person, above one column of numbers or, if cut short, none."""
    pairs = _preamble(text)
    below = [_content(line) for line in text.first_lines[len(pairs) :]]
    if 2 * sum(map(is_number, below)) < len(below) or len(pairs) == _PREAMBLE_LINES:
        return False
    if any(_PERSONAL_KEY.fullmatch(key) for key, _ in pairs[:3]) and not _is_title_row(*pairs[-1]):
        return True
    has_unit = any(millivolts_per(value) for _, value in pairs[-3:])
    has_rate = any(_RATE.fullmatch(value) for _, value in pairs)
    # Two columns of integers look like decimal commas, but they come under a row of titles and not under a unit.
    has_titles = bool(pairs) and all(pairs[-1]) and not has_unit and all("," in line for line in below)
    return (has_rate and not has_titles) or (has_unit and len(pairs) > _FEWEST_KEYS)


def _is_title_row(key: str, value: str) -> bool:
    return "ecg" in value or (is_ecg_name(key) and not value)


def read_apple(text: TextFile, stated_fs: float | None, options: ReadOptions) -> Contents:
    pairs = _preamble(text)
    values = [value for _, value in pairs]
    rates = (pattern.fullmatch(value) for pattern in (_RATE, _RATE_IN_ANY_LANGUAGE) for value in reversed(values))
    notes: list[str] = []
    stated_fs = next((float(f"{rate[1]}.{rate[2] or 0}") for rate in rates if rate), stated_fs)
    fs = stated_or_given(stated_fs, options.fs, notes)
    unit = next((value for value in reversed(values) if millivolts_per(value)), "")

    numbered = ((number, _content(line)) for number, line in enumerate(text.lines(), 1))
    samples = list(itertools.islice(((number, line) for number, line in numbered if line), len(values), None))
    if not samples:
        raise FileError(text.path, "holds no samples")
    lines, cells = zip(*samples, strict=True)
    signal = NumberColumn(text.path).convert(cells, lines)
    # A date of birth has no time of day, unless a spreadsheet gave it one.
    times = (parse_start(value) for key, value in reversed(pairs) if not _PERSONAL_KEY.fullmatch(key))
    start = next((time for time in times if time and (time.tzinfo or time.hour or time.minute)), None)
    return Contents("Apple Health CSV", [array_channel(LEAD_NAME, unit, fs, signal)], notes, start=start)


def _content(line: str) -> str:
    """A line as exported. A spreadsheet adds quotes and empty cells, and takes a decimal comma for a separator."""
    line = trim(line).rstrip(",")
    if not _NEEDS_TIDYING.search(line):
        return line
    return trim(_SEPARATOR.sub(",", line[:200].replace('"', "")).strip(","))


def _preamble(text: TextFile) -> list[tuple[str, str]]:
    lines = (line for line in map(_content, text.first_lines) if line)
    above = itertools.takewhile(lambda line: not is_number(line) and not is_missing(line), lines)
    pairs = (line.casefold().partition(",") for line in itertools.islice(above, _PREAMBLE_LINES))
    return [(key, value) for key, _, value in pairs]
