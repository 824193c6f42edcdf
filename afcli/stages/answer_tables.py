"""Answers as CSV text, and as a pandas table."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from afcli.output import csv_text
from afcli.records.labels import NOISY
from afcli.stages.answers import Answer, Window

if TYPE_CHECKING:
    import pandas as pd


def answers_csv(answers: Sequence[Answer]) -> str:
    """The Challenge's `record,label` lines. Programs read these, so names are left as they are."""
    return csv_text((answer[:2] for answer in answers if answer.label), for_spreadsheet=False)


def details_csv(answers: Sequence[Answer], classes: Sequence[str]) -> str:
    columns = _details(answers, classes)
    return _rounded_csv(list(columns), zip(*columns.values(), strict=True))


def answers_frame(answers: Sequence[Answer], classes: Sequence[str]) -> "pd.DataFrame":
    """The columns of `--details`, unrounded, with a row for each record and its name as the index."""
    import pandas as pd

    return pd.DataFrame(_details(answers, classes)).set_index("record")


def windows_csv(windows: Sequence[Window], classes: Sequence[str]) -> str:
    header = ["record", "start_s", "end_s", "duration_s", "label", *(f"p_{label}" for label in classes)]
    rows = (
        [
            *(window.record, window.start_s, window.end_s, window.end_s - window.start_s, window.label),
            *window.probabilities.values(),
            *(window.heart_rate_bpm, window.lead, window.note, window.start_time),
        ]
        for window in windows
    )
    return _rounded_csv([*header, "heart_rate_bpm", "lead", "note", "start_time"], rows)


def _details(answers: Sequence[Answer], classes: Sequence[str]) -> dict[str, list[Any]]:
    """An empty `findings` cell means that there are none, so the column is left out if they were not looked for."""
    columns: dict[str, list[Any]] = {
        "record": [answer.record for answer in answers],
        "label": [answer.label for answer in answers],
        **{f"p_{label}": [answer.probabilities.get(label, 0.0) for answer in answers] for label in classes},
        "heart_rate_bpm": [answer.heart_rate_bpm for answer in answers],
        "duration_s": [answer.duration_s for answer in answers],
        "lead": [answer.lead for answer in answers],
        "note": [answer.note for answer in answers],
        **{f"share_{label}": [answer.shares.get(label, 0.0) for answer in answers] for label in [*classes, NOISY]},
        "leads": [";".join(answer.leads) for answer in answers],
    }
    if all(answer.findings is not None for answer in answers):
        columns["findings"] = [";".join(answer.findings or ()) for answer in answers]
    columns["start_time"] = [answer.start_time for answer in answers]
    return columns


def _rounded_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    digits = list(map(_digits, header))
    return csv_text([header, *(list(map(_cell, row, digits)) for row in rows)])


def _digits(column: str) -> int:
    return 5 if column.startswith("p_") else 4 if column.startswith("share_") else 1 if column.endswith("_bpm") else 3


def _cell(value: str | float, digits: int) -> str | float:
    return value if isinstance(value, str) else "" if math.isnan(value) else round(value, digits)
