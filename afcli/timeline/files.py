"""The files that `afcli episodes` writes."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from afcli.output import atomic_write, csv_text, write_text
from afcli.records.labels.annotations import write_annotations
from afcli.timeline import totals
from afcli.timeline.by_record import EPISODE_COLUMNS, EVENT_COLUMNS, event_rows
from afcli.timeline.corrections_placing import in_records
from afcli.timeline.episodes import Episodes
from afcli.timeline.events import AF
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.queue import queue_of
from afcli.timeline.reviewed import progress_of
from afcli.timeline.summary import EventCounts, HolterSummary
from afcli.timeline.totals import Row

_OF_THE_STUDY = ("patient", "start_time", "automatic_af_burden", "reviewed_s")
SUMMARY_COLUMNS = (
    *("record", "analysed_s", "af_s", "af_burden", "episodes", "unreadable_s", "note"),
    *HolterSummary._fields,
    *EventCounts._fields,
    *_OF_THE_STUDY,
)
QUEUE_COLUMNS = ("record", "start_s", "end_s", "kind", "reason", "worth", "patient", "start_time")
COLUMNS = {
    "episodes": EPISODE_COLUMNS,
    "summary": SUMMARY_COLUMNS,
    "events": EVENT_COLUMNS,
    "by_patient": totals.PATIENT_COLUMNS,
    "by_day": totals.DAY_COLUMNS,
    "by_hour": totals.HOUR_COLUMNS,
    "queue": QUEUE_COLUMNS,
}
"""Of each table, by its file's name without `.csv`."""
_ROWS_AT_ONCE = 50_000


class StudyTables:
    """Collects the rows of one patient after another, so that no timeline need be kept."""

    def __init__(self) -> None:
        self._rows: dict[str, list[Row]] = {table: [] for table in COLUMNS}

    def add(self, patient: PatientTimeline) -> None:
        events = event_rows(patient)
        tables = {
            "episodes": [row for row in events if row["kind"] == AF],
            "events": events,
            "by_patient": [totals.patient_row(patient)],
            "by_day": totals.day_rows(patient),
            "by_hour": totals.hour_rows(patient),
            "queue": list(_queue_rows(patient)),
        }
        for table, rows in tables.items():
            self._rows[table] += ({column: row[column] for column in COLUMNS[table]} for row in rows)

    def add_unread(self, patient: str, missing: Sequence[str]) -> None:
        self._rows["by_patient"].append(totals.unread_patient_row(patient, missing))

    def with_summary(self, records: Sequence[Episodes]) -> dict[str, list[Row]]:
        queue = sorted(self._rows["queue"], key=lambda row: -row["worth"])
        return self._rows | {"queue": queue, "summary": [summary_row(found) for found in records]}


def planned_files(folder: Path, records: Sequence[str], beat_scores: bool) -> list[Path]:
    endings = (".af", ".beats.csv") if beat_scores else (".af",)
    names = (*(f"{table}.csv" for table in COLUMNS), *(each + end for each in records for end in endings))
    return [folder / name for name in names]


def write_record_files(folder: Path, found: Episodes, score_name: str) -> None:
    write_annotations(folder / f"{found.record}.af", found.annotations, is_answer=True)
    if found.beats_s is None or found.beat_scores is None:
        return
    columns = (found.beats_s, *found.beat_scores)
    with atomic_write(folder / f"{found.record}.beats.csv") as stream:
        stream.write(f"time_s,{score_name},af,training\n".encode())
        for start in range(0, len(found.beats_s), _ROWS_AT_ONCE):
            rows = zip(*(column[start : start + _ROWS_AT_ONCE].tolist() for column in columns), strict=True)
            stream.write("".join("{:.3f},{:.6g},{:d},{:d}\n".format(*row) for row in rows).encode())


def write_tables(folder: Path, tables: Mapping[str, Sequence[Row]]) -> None:
    for table, columns in COLUMNS.items():
        cells = ([_cell(column, row[column]) for column in columns] for row in tables[table])
        write_text(folder / f"{table}.csv", csv_text([columns, *cells]))


def summary_row(found: Episodes) -> Row:
    """A record's line of summary.csv, with None for what is unknown."""
    values = (found.record, found.analysed_s, found.af_s, found.af_burden, len(found.af_stretches_s))
    rest = (found.unreadable_s, found.note, *(found.summary or [None] * len(HolterSummary._fields)))
    counts = found.counts or [None] * len(EventCounts._fields)
    study = (getattr(found, column) for column in _OF_THE_STUDY)
    return dict(zip(SUMMARY_COLUMNS, (*values, *rest, *counts, *study), strict=True))


def _queue_rows(patient: PatientTimeline) -> Iterator[Row]:
    """Of what is not yet reviewed. An item that crosses two files has a row in each."""
    items = queue_of(patient.timeline)
    progress = progress_of(items, patient.timeline.corrections)
    offsets_s = {file.source.name: file.offset_s for file in patient.files}
    for at, item in enumerate(items):
        if isinstance(left_s := progress.get(at, item[:2]), tuple):
            for record, start_s, end_s in in_records(patient.parts, *left_s):
                start_time = patient.clock.iso(offsets_s[record] + start_s)
                cells = (record, start_s, end_s, item.kind, item.reason, item.worth, patient.patient, start_time)
                yield dict(zip(QUEUE_COLUMNS, cells, strict=True))


def _cell(column: str, value: object) -> object:
    if isinstance(value, tuple):
        return ";".join("" if share is None else f"{round(share, 4):g}" for share in value)
    if isinstance(value, bool):
        return str(value).lower()
    digits = 6 if column.endswith(("_burden", "_share")) else 1 if column.endswith("_bpm") else 3
    return round(value, digits) + 0.0 if isinstance(value, float) else value  # the sum is never -0.0
