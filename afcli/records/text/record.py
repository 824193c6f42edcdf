"""Tell text files that hold an ECG from those that do not, and hand each to its reader."""

import os
import re

from afcli.errors import FileError
from afcli.records.channels import is_ecg_name
from afcli.records.devices.apple import is_apple_export, open_apple
from afcli.records.files import OpenFile
from afcli.records.record import ReadOptions, Record, RecordSource
from afcli.records.text.cells import is_clock, is_missing, is_number
from afcli.records.text.columns import find_layout
from afcli.records.text.decoding import TextFile
from afcli.records.text.intervals import find_intervals
from afcli.records.text.plain import open_plain_text

_GLANCE_BYTES = 8192
_FEWEST_ROWS = 50  # one second at the lowest rate
_ROWS_JUDGED = 8
_APPLE_FILE = re.compile(r"ecg_\d{4}-\d\d-\d\d")
_COMPANION_FILE = re.compile(
    r"(?:references?|answers?|labels?|records|readme|licen[cs]e|annotators|(?:sha\d*|md5|check)sums?)"
    r"(?:[-_. ]?v?\d*|-\w+)"
    r"|.*[-_](?:labels|answers|reference|database|statements|info|metadata)"
)
_RECORD_TITLES = ("record", "record_name", "data_source", "filename", "patient_id")


def open_text(source: RecordSource, options: ReadOptions) -> Record:
    text = TextFile(source.path)
    if not text.first_lines:
        raise FileError(source.path, "is empty")
    return (open_apple if is_apple_export(text) else open_plain_text)(source, text, options)


def holds_samples(path: str) -> bool:
    """Whether a text file met in a folder is meant as a record, by its name and its first lines.

    Labels, answers, checksums, notes and tables with a row for each record are not. A file that cannot be read is, so
    that it gets reported.
    """
    stem = os.path.splitext(os.path.basename(path))[0].lower()
    if _APPLE_FILE.match(stem):
        return True
    if _COMPANION_FILE.fullmatch(stem):
        return False
    try:
        with OpenFile(path) as file:
            is_long = file.size > _GLANCE_BYTES
            text = TextFile(path, file.read(0, _GLANCE_BYTES))
        rows = [row.cells for row in text.rows()]
    except FileError:
        return True
    if not rows or any(cell.lower() in _RECORD_TITLES for cell in rows[0][:2] if len(rows[0]) > 2 or cell == "record"):
        return False
    if is_apple_export(text):
        return True
    last_rows = [[cell for cell in cells if not is_missing(cell)] for cells in rows[-_ROWS_JUDGED - 1 : -1]]
    values = [is_number(cell) or is_clock(cell) for cells in last_rows for cell in cells]
    if any(is_ecg_name(cell[:40]) and not re.search(r"\d\d|id$|name|file", cell.lower()) for cell in rows[0]):
        return any(values) or not values
    return (is_long or len(rows) >= _FEWEST_ROWS) and (2 * sum(values) > len(values) or not values)


def holds_intervals(path: str) -> bool:
    """Whether a text file is a list of RR intervals, by its first lines."""
    try:
        with OpenFile(path) as file:
            text = TextFile(path, file.read(0, _GLANCE_BYTES).rpartition(b"\n")[0])
        return find_intervals(text, find_layout(text)) is not None
    except FileError:
        return False
