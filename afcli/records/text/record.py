"""Tell what a text file holds, and hand it to its reader."""

import dataclasses
import functools
import os
import re

from afcli.errors import FileError
from afcli.records.channels import Contents
from afcli.records.devices.apple import is_apple_export, read_apple
from afcli.records.devices.bids import bids_heading, companions
from afcli.records.devices.lab_exports import LABCHART, biopac_heading, labchart_blocks, labchart_heading
from afcli.records.devices.openbci import openbci_heading
from afcli.records.devices.opensignals import opensignals_heading
from afcli.records.devices.watch_rows import count_rows, has_recordings_in_rows, read_row
from afcli.records.files import read_start, split_extension
from afcli.records.names import is_ecg_name, is_other_name
from afcli.records.paths import version_of
from afcli.records.record import NO_ECG, OF_NO_INTEREST, BeatList, ReadOptions, RecordSource, Survey
from afcli.records.text.cells import is_missing, is_number
from afcli.records.text.clock_cells import is_clock
from afcli.records.text.columns import find_table
from afcli.records.text.decoding import START_BYTES, TextFile
from afcli.records.text.heading import Heading, first_lines, read_heading
from afcli.records.text.intervals import find_intervals, read_beats
from afcli.records.text.plain import read_table
from afcli.records.text.row_kinds import find_row_kinds
from afcli.records.text.table import Table

_FEWEST_ROWS = 50  # one second at the lowest rate
_ROWS_JUDGED = 8
_APPLE_FILE = re.compile(r"ecg_\d{4}-\d\d-\d\d")
_COMPANION_FILE = re.compile(
    r"(?:references?|answers?|labels?|records|readme|licen[cs]e|annotators|(?:sha\d*|md5|check)sums?)"
    r"(?:[-_. ]?v?\d*|-\w+)"
    r"|.*[-_](?:labels|answers|reference|database|statements|info|metadata)"
    r"|participants|sub-\w+.*_(?:events|physioevents|stim|scans|sessions|channels|electrodes)"  # of BIDS
)
_RECORD_TITLES = ("record", "record_name", "data_source", "filename", "patient_id")
# As `rdann` prints a mark: its time, sample number and type, and three small numbers.
_ANNOTATION = re.compile(r"""\d[\]"']*[\s,;]+\d+[\s,;]+["']?[^\d\s,;.-]["']?(?:[\s,;]+-?\d{1,3}){3}(?:$|[\s,;])""")


def survey(path: str, options: ReadOptions) -> Survey:
    """By its name and its first lines. Labels, answers, checksums and notes are no records."""
    stem = split_extension(os.path.basename(path))[0].lower()
    if _COMPANION_FILE.fullmatch(stem):
        return OF_NO_INTEREST
    start = TextFile(path, read_start(path, START_BYTES)).start()
    if not start.first_lines:
        return Survey() if _APPLE_FILE.match(stem) else OF_NO_INTEREST
    if has_recordings_in_rows(start):
        return Survey(count_rows(path) or 1)
    if _lists_records(start):
        return OF_NO_INTEREST
    if _lists_annotations(start):
        return NO_ECG
    heading = _heading(start)
    if heading.format == LABCHART:
        return Survey(len(labchart_blocks(TextFile(path))))
    if _APPLE_FILE.match(stem) or (not heading.is_certain and is_apple_export(start)):
        return Survey()
    return _survey_table(start.without(heading.lines), heading, options)


def read(source: RecordSource, options: ReadOptions) -> Contents:
    text = _not_empty(TextFile.head(source.path))
    versions = tuple(map(version_of, [source.path, *companions(source.path)]))
    contents = _read_once(source, options, versions) if text.is_long else _read(text, source, options)
    return dataclasses.replace(contents, notes=list(contents.notes))


@functools.lru_cache(maxsize=2)  # a long record is opened again for each stretch
def _read_once(source: RecordSource, options: ReadOptions, _versions: tuple[tuple[int, ...], ...]) -> Contents:
    return _read(TextFile.head(source.path), source, options)


def _read(text: TextFile, source: RecordSource, options: ReadOptions) -> Contents:
    if has_recordings_in_rows(text):
        return read_row(source, options)
    if _lists_annotations(text):
        raise FileError(source.path, "is a listing of annotations, not an ECG")
    heading = _heading(text)
    if heading.format == LABCHART and source.part:
        text = TextFile(source.path, "".join(labchart_blocks(text.whole())[int(source.part) :][:1]).encode())
        heading = _heading(text)
    if not heading.is_certain and is_apple_export(text):
        return read_apple(text.whole(), heading.fs, options)
    table = find_table(text.without(heading.lines), heading)
    if _holds_intervals(table, heading, options):
        raise FileError(source.path, "is a list of RR intervals, not an ECG; use `afcli episodes`")
    return read_table(table, heading, options)


def read_intervals(path: str) -> BeatList:
    text = _not_empty(TextFile(path))
    heading = _heading(text)
    table = find_table(text.without(heading.lines), heading)
    if not (found := find_intervals(table, None, is_known=True)):
        raise FileError(path, "is not a list of RR intervals")
    return read_beats(table, found, heading.start)


def _not_empty(text: TextFile) -> TextFile:
    if not text.first_lines:
        raise FileError(text.path, "is empty")
    return text


def _heading(text: TextFile) -> Heading:
    lines = first_lines(text)
    known = bids_heading(text.path) or openbci_heading(lines) or biopac_heading(lines) or labchart_heading(lines)
    return opensignals_heading(lines) or known or read_heading(lines)


def _holds_intervals(table: Table, heading: Heading, options: ReadOptions) -> bool:
    found = None if heading.is_certain else find_intervals(table, heading.fs or options.fs)
    return found is not None and (found.is_titled or (options.lead is None and not heading.fs))


def _survey_table(start: TextFile, heading: Heading, options: ReadOptions) -> Survey:
    rows = [row.cells for row in start.first_rows()]
    if not rows:
        return NO_ECG
    last_rows = [[cell for cell in cells if not is_missing(cell)] for cells in rows[-_ROWS_JUDGED - 1 : -1]]
    values = [is_number(cell) or is_clock(cell) for cells in last_rows for cell in cells]
    if any(is_ecg_name(cell[:40]) and not re.search(r"\d\d|id$|name|file", cell.lower()) for cell in rows[0]):
        return Survey() if any(values) or not values else NO_ECG
    has_enough_rows = start.is_cut or len(rows) >= _FEWEST_ROWS
    is_table = has_enough_rows and (2 * sum(values) > len(values) or not values)
    try:
        table = find_table(start, heading)
        if _holds_intervals(table, heading, options):
            return Survey(is_rr_list=True)
        if any(is_ecg_name(kind.name) for kind in find_row_kinds(table)):
            return Survey() if has_enough_rows else NO_ECG
    except FileError:
        return Survey() if is_table else NO_ECG
    names = [column.name for column in table.signals]
    is_other_signal = all(map(is_other_name, names)) and options.lead not in names
    return Survey() if (is_table or any(map(is_ecg_name, heading.names))) and not is_other_signal else NO_ECG


def _lists_records(text: TextFile) -> bool:
    """A table with a row for each record, as all of afcli's own output is."""
    titles = next(text.rows(), (0, []))[1]
    return any(cell.lower() in _RECORD_TITLES for cell in titles[:2] if len(titles) > 2 or cell == "record")


def _lists_annotations(text: TextFile) -> bool:
    lines = text.first_lines[-20:]
    titles = set(re.findall("[a-z]+", text.first_lines[0][:200].lower()))
    has_marks = 2 * sum(bool(_ANNOTATION.search(line[:200])) for line in lines) > len(lines)
    return {"type", "sub", "chan"} <= titles or (has_marks and not any(map(is_ecg_name, titles - {"v", "i"})))
