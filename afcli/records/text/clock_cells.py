"""Turn cells such as `0:01.250` and `2024-05-08T10:15:00.004+02:00` into seconds."""

import re
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from afcli.arrays import Floats
from afcli.records.starts import parse_date, parse_start

_CLOCK = re.compile(r"(?<![\d:])(?:(\d{1,4}):)?(\d{1,4}):(\d\d)(?:[.,:](\d{1,9}))?(?![\d:])")
_DATE_AND_CLOCK = re.compile(r"[\d\s:.,/+\-\[\]'TZ]+(?:[AP]M|UTC|GMT)?")
_MONTH_NAME = re.compile(r"\b(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)\b", re.IGNORECASE)
_OFFSET = re.compile(r"\s*([-+])(\d\d):?(\d\d)?\s*")
_DAY_S = 86_400
_UNIX_DAY = date(1970, 1, 1)


def is_clock(cell: str) -> bool:
    return (
        len(cell) < 64
        and ":" in cell
        and bool(_DATE_AND_CLOCK.fullmatch(_MONTH_NAME.sub("", cell)) and _CLOCK.search(cell))
    )


class ClockColumn:
    """Converts one column, a block at a time: to Unix time if it has dates, and else to seconds on the clock."""

    def __init__(self) -> None:
        self.first_cell = ""
        self._days: dict[bool, date] = {}  # the last date, by each `day_first` that the dates so far allow
        self._day_number = 0

    def convert(self, cells: Sequence[str], lines: Sequence[int] = ()) -> Floats:
        seconds = np.full(len(cells), np.nan)
        around, shift_s, half = None, 0, ""
        for index, cell in enumerate(cells):
            if time := _CLOCK.search(cell):
                if around != (around := (cell[: time.start()], cell[time.end() :])):
                    self.first_cell = self.first_cell or cell
                    shift_s, half = self._shift_s(*around), around[1].strip()[:2]
                hours, minutes, rest = int(time[1] or 0), int(time[2]), float(f"{time[3]}.{time[4] or 0}")
                if time[1] is None and time[4] is None and shift_s:  # a spreadsheet shows a date with no seconds
                    hours, minutes, rest = minutes, int(rest), 0
                hours = hours % 12 + 12 * (half == "PM") if half in ("AM", "PM") else hours
                seconds[index] = shift_s + 3600 * hours + 60 * minutes + rest
        return seconds

    @property
    def day_first(self) -> bool | None:
        """None while both readings of the dates are possible."""
        return next(iter(self._days)) if len(self._days) == 1 else None

    def start(self, day: str = "") -> datetime | None:
        """The first time. `day` is the date of a column that has none. Minutes and seconds alone are no time of day."""
        time = _CLOCK.search(self.first_cell)
        if not time or (time[1] is None and not self._days):
            return None
        return parse_start(f"{day * (not self._days)} {self.first_cell}", day_first=self.day_first)

    def _shift_s(self, before: str, after: str) -> int:
        """The seconds of the date, less the offset from UTC."""
        offset = _OFFSET.fullmatch(after)
        offset_s = int(f"{offset[1]}1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0)) if offset else 0
        text = before if offset else f"{before} {after}"
        days = {order: day for order in self._days or (True, False) if (day := parse_date(text, order))}
        if not days:
            return -offset_s
        if len(self._days) == len(days) == 2:  # 01/02 is followed by 02/02 or by 01/03
            steps = {order: abs((day - self._days[order]).days) for order, day in days.items()}
            days = {order: day for order, day in days.items() if steps[order] == min(steps.values())}
        order = next(iter(days))
        self._day_number += (days[order] - self._days.get(order, _UNIX_DAY)).days
        self._days = days
        return self._day_number * _DAY_S - offset_s
