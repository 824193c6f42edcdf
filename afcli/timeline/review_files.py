"""What `afcli episodes` writes for a review and of one: the rows of queue.csv, and the reviewed annotations."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from afcli.records.labels.annotations import write_annotations
from afcli.records.own_files import is_own_annotation_file
from afcli.timeline.corrections_placing import in_records
from afcli.timeline.events import AF
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.queue import queue_of
from afcli.timeline.reviewed import FOLDER, progress_of, reference_notes, said_of
from afcli.timeline.totals import Row

QUEUE_COLUMNS = ("record", "start_s", "end_s", "kind", "reason", "worth", "patient", "start_time")


def queue_rows(patient: PatientTimeline) -> Iterator[Row]:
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


def reviewed_path(folder: Path, record: str) -> Path:
    return folder / FOLDER / f"{record}.atr"


def write_reviewed(folder: Path, patient: PatientTimeline) -> None:
    """A file for each record whose rhythm a reader has judged. That of a record whose verdicts were undone goes."""
    said = said_of(patient.timeline.corrections, AF)
    for file in patient.files:
        path = reviewed_path(folder, file.source.name)
        if notes := reference_notes(said, file.offset_s, file.length_s, file.fs):
            write_annotations(path, notes, is_answer=True)
        elif is_own_annotation_file(str(path)):
            with contextlib.suppress(OSError):
                path.unlink()
