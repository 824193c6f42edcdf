"""Withings and Fitbit exports: a table with a recording in each row, whose samples are one cell.

The cell is `[12, 15, ...]`, or `"12,15,..."`. The other cells hold identifiers and doctors' names, and only the rate
and the time are taken from them.
"""

import functools
import re
from typing import NamedTuple

from afcli.errors import FileError
from afcli.records.channels import Contents, array_channel, scaled
from afcli.records.guesses import Guess
from afcli.records.names import is_ecg_name
from afcli.records.paths import version_of
from afcli.records.record import ReadOptions, RecordSource
from afcli.records.sampling.evidence import stated_or_given
from afcli.records.starts import from_unix, has_two_readings, parse_start
from afcli.records.text.cells import NumberColumn, is_number
from afcli.records.text.decoding import TextFile, trim

_QUOTED = r'(?<=")[-+\d][-+\d\s,;.e]{200,}+(?=")'
_BARE = r"(?<=\S[;\t])[-+\d][-+\d,.e]{200,}+"  # between semicolons or tabs, a spreadsheet leaves out the quotes
_LIST = re.compile(rf"\[([^\[\]]*)\]|({_QUOTED}|{_BARE})")
_LIST_NUMBER = re.compile(r"\[(\d+)\]")
_DELIMITERS = ",;\t|"
_LONG_LIST = re.compile(rf"""(?:\[|"(?=[-+\d]))[-+\d\s,;.e]{{200}}|{_BARE}""")
_TIME_TITLE = re.compile(r"date|(?:(?:reading|start|recording)_?)?(?:date_?)?time(?:stamp)?")
_RATE_TITLE = re.compile(r"(?:sampl(?:e|ing)[ _]?)?(?:freq(?:uency)?)(?:[ _]hz)?|sampl(?:e|ing)[ _]?rate(?:[ _]hz)?|fs")


class _Maker(NamedTuple):
    format: str
    unit: str = ""
    step: float = 1.0
    fs: float | None = None


# By the title of the samples' column. Fitbit's rate and counts per mV are those that its Web API reports.
_MAKERS = {"signal": _Maker("Withings CSV", "uV"), "waveform_samples": _Maker("Fitbit CSV", "mV", 1 / 10922, 250.0)}
_ANY_MAKER = _Maker("table of recordings")


class _Row(NamedTuple):
    line: int
    title: str
    samples: str | None
    rate: str
    time: str


def has_recordings_in_rows(text: TextFile) -> bool:
    first = next((at for at, line in enumerate(text.first_lines) if _LONG_LIST.search(line)), 0)
    titles = (title for line in text.first_lines[:first] for title in re.findall(r"[\w ]+", line[:2000]))
    return any(map(_is_samples_title, map(_plain, titles)))


def count_rows(path: str) -> int:
    return len(_rows(path, version_of(path)))


def read_row(source: RecordSource, options: ReadOptions) -> Contents:
    rows, index = _rows(source.path, version_of(source.path)), int(source.part or 0)
    if index >= len(rows):
        raise FileError(source.path, f"has no recording {index}")
    line, title, samples, rate, time = rows[index]
    if not (cells := re.findall(r"[^\s,;]+", samples or "")):
        raise FileError(source.path, f"line {line} holds no whole list of samples")
    maker, notes = _MAKERS.get(title, _ANY_MAKER), list[str]()
    stated = float(NumberColumn(source.path).convert([rate], [line])[0]) if is_number(rate) else maker.fs
    values = NumberColumn(source.path).convert(cells, [line] * len(cells))
    channel = array_channel(title, maker.unit, stated_or_given(stated, options.fs, notes), values)
    if has_two_readings(time):
        notes.append(Guess.AMBIGUOUS_DATE.note())
    start = from_unix(float(time)) if time.isascii() and time.isdigit() else parse_start(time)
    return Contents(maker.format, [scaled(channel, maker.step)], notes, start=start)


def _plain(title: str) -> str:
    return trim(title).casefold().replace(" ", "_")


def _is_samples_title(title: str) -> bool:
    return title in _MAKERS or (len(title) < 20 and is_ecg_name(title))


@functools.lru_cache(maxsize=2)
def _rows(path: str, _version: tuple[int, ...]) -> list[_Row]:
    """The lists are taken out first: they may be unquoted, span lines, and be longer than `csv` allows a cell."""
    lists: list[str] = []

    def number_list(match: re.Match[str]) -> str:
        lists.append(match[2] or match[1])
        return f"[{len(lists) - 1}]"

    table = TextFile(path, _LIST.sub(number_list, "".join(TextFile(path).lines())).encode())
    if table.delimiter not in _DELIMITERS:  # notes above a short table outnumber its rows
        table.delimiter = max(_DELIMITERS, key=table.first_lines[-1].count)
    rows = list(table.rows())
    first = next((at for at, row in enumerate(rows) if any(map(_LIST_NUMBER.fullmatch, row.cells))), len(rows))
    for at in reversed(range(first)):
        titles = [_plain(cell) for cell in rows[at].cells]
        if title := next(filter(_is_samples_title, titles), None):
            found = []
            for line, values in rows[at + 1 :]:
                named = dict(zip(titles, values, strict=False))
                number = _LIST_NUMBER.fullmatch(named.get(title, ""))
                rate = next((value for key, value in named.items() if _RATE_TITLE.fullmatch(key)), "")
                time = next((value[:100] for key, value in named.items() if _TIME_TITLE.fullmatch(key)), "")
                found.append(_Row(line, title, lists[int(number[1])] if number else None, rate, time))
            return found
    raise FileError(path, "has no column of recordings")
