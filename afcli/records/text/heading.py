"""What the lines above a table state: the rate, the start, the unit, and the names of the channels."""

import itertools
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from afcli.records.names import SECONDS_PER, Kind, kind_of, millivolts_per
from afcli.records.starts import parse_start
from afcli.records.text.cells import is_number
from afcli.records.text.clock_cells import is_clock
from afcli.records.text.decoding import TextFile, trim

_MOST_LINES = 2100  # two for each channel, and some more
_MOST_FACTS = 200
_NUMBER = r"(\d{1,9}(?:[.,]\d+)?(?:e[-+]?\d{1,3})?)"
_BETWEEN = r"""[\s"']*+(?:[(\[] ?(?:in )?([^\s()\[\]]+) ?[)\]])?[\s"':=,;|]*"""
_SAMPLING = r"(?:e[ck]g[ _]?)?sampl(?:e|ing)[ _-]?"
_RATE = re.compile(
    rf"(?:(?:^|[^a-z])(?:{_SAMPLING}(?:rate|freq\w*?)|sampled at|f_?s|sfreq|srate|abtast(?:rate|frequenz)"
    rf"|(?:fr[eé]quence d.|frecuencia de )(?:[eé]chantillonnage|muestreo))|^(?:rate|freq|frequency|sr|hz))"
    rf"(?:[ _](?:in )?(k?hz))?{_BETWEEN}{_NUMBER}(?![\d:/]|[.-]\d)\s*(khz|bpm)?"
)
_RATE_ALONE = re.compile(rf"^{_NUMBER} ?(k?hz)$|{_NUMBER} ?(?:samples? ?(?:/|per) ?s(?:ec(?:ond)?)?|sps)\b")
_PERIOD = re.compile(
    rf"^(?:(?:{_SAMPLING})?(?:interval|period)|dt|delta[ _][tx]|time[ _]step){_BETWEEN}{_NUMBER}\s*([a-zμ]*)"
)
_PERIOD_ALONE = re.compile(rf"^{_NUMBER} ?(\w+) ?/ ?sample")
_FACT = re.compile(r"""([^\W\d][\w .()-]{0,30}?)["']?\s*(:=|[:=,;\t|])[\s,;]*(.*)""")
_START = re.compile(
    r"(?:(?:record(?:ing|ed)?|acquisition|measurement|session|start(?:ed)?|begin|date|time|datum|zeit|at|on)"
    r"[ _/-]?){1,3}"
    r"""["']?\s*(?::=|[:=,;\t|])[\s,;"']*((?:\w{3,9},? ){0,2}\d[^=]{3,40})""",
    re.IGNORECASE,
)
_UNIT_KEY = re.compile(r"(?:signal |amplitude |channel )?(?:units?|unitname|einheit)")
_NAMES_KEY = re.compile(r"(?:channel|column|signal|lead|sensor|label)s?(?:[ _]?(?:title|name|label)s?)?")
_PERSON_KEY = re.compile(
    r"(?:(?:first|last|full|sur|user)[ _]?)?name|(?:patient|subject|participant)(?:[ _]?\w+)?"
    r"|id|mrn|dob|.*(?:birth|geburt).*"
)
_PLAIN_TITLE = re.compile(r"values?|signal|data|voltage|amplitude|time|\w+[_ (\[]+\w{1,2}[)\]]?")


class Heading(NamedTuple):
    """`lines` are the numbers of the lines that were read here, and are no part of the table."""

    format: str = "text table"
    lines: frozenset[int] = frozenset()
    fs: float | None = None
    names: Sequence[str] = ()
    """Of the last columns. A column of times may come before them."""
    units: Sequence[str] = ()
    """One for each name, or one for all."""
    is_certain: bool = False
    """A known program wrote it, so its names and rate overrule the table."""
    start: datetime | None = None
    calibrations: Mapping[int, tuple[float, float]] = {}
    """The step and the origin in mV of each named column that holds a converter's counts, by the index of its name."""


def first_lines(text: TextFile) -> list[str]:
    """With the blank ones, so that line N is at N - 1."""
    return [trim(line) for line in itertools.islice(text.lines(), _MOST_LINES)]


def read_heading(lines: list[str]) -> Heading:
    """From lines of the form `key: value`, with any separator and behind any comment mark."""
    heading, used, when = Heading(), set(), []
    for number, line in enumerate(lines[:_MOST_FACTS], 1):
        if _starts_with_value(line):
            break
        content = line[:2000].lstrip("#%/;'\"{* \t").rstrip(",;\t")
        if (stated := _START.fullmatch(content)) and re.search(r"\d[-/.:]\d|\d{4}", stated[1]):
            when.append(stated[1])
        elif fs := stated_rate(content):
            heading = heading._replace(fs=heading.fs or fs)
        elif not (fact := _FACT.fullmatch(content)) or (found := _with_fact(heading, *fact.groups())) is None:
            continue
        else:
            heading = found
        used.add(number)
    return heading._replace(lines=frozenset(used), start=parse_start(" ".join(when[:2])))


def stated_rate(line: str) -> float | None:
    line = line[:2000].casefold()
    if (rate := _RATE.search(line)) and "bpm" not in rate.groups():
        return _value(rate[3]) * (1000 if "khz" in rate.groups() else 1) or None
    if rate := _RATE_ALONE.search(line):
        return _value(rate[1] or rate[3]) * (1000 if rate[2] == "khz" else 1) or None
    if period := _PERIOD.search(line):
        period_s = _value(period[2]) * SECONDS_PER.get(period[3] or period[1] or "s", 0)
    elif period := _PERIOD_ALONE.search(line):
        period_s = _value(period[1]) * SECONDS_PER.get(period[2], 0)
    else:
        return None
    return float(f"{1 / period_s:.5g}") if period_s else None  # a period is itself rounded


def _value(number: str) -> float:
    """No ECG is sampled at 1.000 Hz, so a comma there groups thousands."""
    return float(number.replace(",", "" if re.fullmatch(r"[1-9]\d?,000", number) else "."))


def _starts_with_value(line: str) -> bool:
    first = re.split(r"[\t;|,]", line[:200])[0].strip("\"' ")
    return is_number(first) or is_clock(first) or (bool(first) and all(map(is_number, first.split())))


def _with_fact(heading: Heading, key: str, separator: str, value: str) -> Heading | None:
    """None if the line may be a row of column titles."""
    key, is_statement = key.casefold().strip(), separator in (":=", ":", "=")
    items = [item.strip("\"'[] ") for item in re.split(r"[\t,;|]", value)]
    if _UNIT_KEY.fullmatch(key) and any(map(millivolts_per, items)):
        return heading._replace(units=items)
    if _NAMES_KEY.fullmatch(key) and (is_statement or re.search(r"channel.?(?:title|name|label)", key)):
        if len(items) == 1 and all(kind_of(word) is not Kind.UNKNOWN for word in value.split()):
            items = value.split() or items
        return heading if all(map(is_number, items)) else heading._replace(names=items)
    is_title = kind_of(items[-1]) is not Kind.UNKNOWN or _PLAIN_TITLE.fullmatch(items[-1].casefold())
    return heading if _PERSON_KEY.fullmatch(key) and (is_statement or (len(items) == 1 and not is_title)) else None
