"""Know a list of RR intervals from a signal, and read it as beat times."""

import re
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.channels import is_ecg_name, millivolts_per
from afcli.records.guesses import Guess
from afcli.records.record import BeatList, RecordSource
from afcli.records.text.columns import Column, Layout, Role, find_layout, read_columns
from afcli.records.text.decoding import TextFile

RESOLUTION_HZ = 1000.0
_TITLE = re.compile(r"(?:^|[^a-z])(?:r-?ri?|ibi|nni?)(?:$|[^a-z])|interval", re.IGNORECASE)
_USUAL_S = (0.25, 2.5)


class IntervalColumn(NamedTuple):
    column: Column
    unit: str


def find_intervals(text: TextFile, layout: Layout) -> IntervalColumn | None:
    numeric = [column for column in layout.columns if column.role is not Role.CLOCK]
    if any(is_ecg_name(column.name) or millivolts_per(column.unit) for column in numeric):
        return None
    titled = [column for column in numeric if _TITLE.search(column.name)]
    signals = [column for column in numeric if column.role is Role.SIGNAL]
    for column in titled or (signals if len(signals) == 1 else []):
        (values,) = read_columns(text, layout, [column])
        unit = _unit_of(values)
        if unit and (titled or _is_rough(values)):
            return IntervalColumn(column, unit)
    return None


def read_rr_list(source: RecordSource) -> BeatList:
    """The beats of an RR list. The first is at time 0."""
    text = TextFile(source.path)
    layout = find_layout(text)
    if not (found := find_intervals(text, layout)):
        raise FileError(source.path, "is not a list of RR intervals")
    (values,) = read_columns(text, layout, [found.column])
    times_s = np.cumsum(np.append(0, values[values > 0])) / (1000 if found.unit == "ms" else 1)
    notes = () if _TITLE.search(found.column.name) else (Guess.UNTITLED_INTERVALS.note(found.unit),)
    count = len(times_s)
    return BeatList(times_s, np.full(count, "N"), np.zeros(count, bool), RESOLUTION_HZ, float(times_s[-1]), notes)


def _unit_of(values: Floats) -> str | None:
    values = values[np.isfinite(values)]
    if len(values) < 2 or np.mean(values > 0) < 0.98:
        return None
    usual = np.median(values)
    return next((unit for unit, per_s in (("s", 1), ("ms", 1000)) if _USUAL_S[0] <= usual / per_s <= _USUAL_S[1]), None)


def _is_rough(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(steps[1:] @ steps[:-1] < 0.3 * (steps @ steps))
