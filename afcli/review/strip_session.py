"""The review of strips: a label for each, the most doubtful first."""

import math
from collections.abc import Sequence
from pathlib import Path

from afcli.errors import ArgumentError, FileError
from afcli.learning.model import Model
from afcli.options import RunOptions
from afcli.output import check_writable, csv_text, write_text
from afcli.records.labels import NOISY, standard_label
from afcli.review import views
from afcli.review.log_file import LogFile
from afcli.review.session import Session, Verdict
from afcli.review.subjects import Subjects
from afcli.review.views import Json
from afcli.stages.answers import Answer
from afcli.stages.classification import classify
from afcli.stages.episode_settings import EpisodeSettings
from afcli.stages.patients import Patient, Study
from afcli.timeline.corrections import CorrectionLog, CorrectionRow
from afcli.timeline.events import AF, UNREADABLE
from afcli.timeline.reviewed import FOLDER

LABELS_FILE = "labels.csv"


class StripSession(Session):
    """The labels are rows of the corrections file like any other, and the label file is made from them."""

    classes: Sequence[str]
    labels_path: Path

    def __init__(
        self, study: Study, model: Model, options: RunOptions, file: LogFile, reviewer: str, folder: Path
    ) -> None:
        result = classify(study.sources, model, options, findings=False)
        sources = {source.name: source for source in study.sources}
        strips = [Patient("", (sources[answer.record],)) for answer in result.answers]
        super().__init__(study, Subjects(strips, EpisodeSettings(), options), file, reviewer, result.tally.errors)
        self._answers, self.classes = result.answers, tuple(dict.fromkeys([*result.classes, NOISY]))
        self._patients = {source.name: patient.name for patient in study.patients for source in patient.sources}
        self._order = sorted(range(len(self._answers)), key=lambda at: _sureness(self._answers[at]))
        self.labels_path = folder / FOLDER / LABELS_FILE
        check_writable(self.labels_path)
        self._written_log: CorrectionLog | None = None
        self._written_rows: list[tuple[str, ...]] | None = None

    def items(self) -> list[Json]:
        listed = []
        for rank, subject in enumerate(self._order):
            answer = self._answers[subject]
            chance = answer.probabilities.get(answer.label, math.nan)
            reason = f"p = {chance:.2f}" if math.isfinite(chance) else answer.note
            whole = {"start": 0, "end": answer.duration_s, "focus": 0}
            listed.append({"id": rank, "subject": subject, "label": answer.label, "reason": reason, **whole})
        return listed

    def _described(self, subject: int) -> Json:
        answer = self._answers[subject]
        known = {label: chance for label, chance in answer.probabilities.items() if math.isfinite(chance)}
        said = {"label": answer.label, "note": answer.note, "probabilities": known}
        layout: Json = views.layout(self.subjects[subject]) | {"hours": []}  # a strip's times count from its start
        return {**layout, "stretches": {"reviewed": []}, **said}

    def catch_up(self) -> CorrectionLog:
        log = super().catch_up()
        if log is not self._written_log and any(row.label for row in log.rows):
            self._write_labels(log)
        self._written_log = log  # only now, so that a write that failed is tried again
        return log

    def _write_labels(self, log: CorrectionLog) -> None:
        """Strips that this run was not given keep their labels, since the file is theirs too."""
        labels = {(self._names.meant_by(row.record) or [row.record])[0]: row.label for row in log.standing if row.label}
        has_patients = any(self._patients.values())
        rows = [
            (name, label, *[self._patients.get(name) or name] * has_patients) for name, label in sorted(labels.items())
        ]
        if rows != self._written_rows:
            write_text(self.labels_path, csv_text([("record", "label", *["patient"] * has_patients), *rows]))
            self._written_rows = rows

    def _label(self, subject: int, without: str | None = None) -> str:
        rows = self._rows.get(self._answers[subject].record, ())
        return next((row.label for row in reversed(rows) if row.label and row.action != without), "")

    def _reviewed(self) -> tuple[dict[int, str], dict[int, tuple[float, float]], list[FileError]]:
        return {rank: label for rank, subject in enumerate(self._order) if (label := self._label(subject))}, {}, []

    def _rows_of(self, verdict: Verdict) -> list[CorrectionRow]:
        if verdict.label not in self.classes:
            raise ArgumentError(f"choose a label from {', '.join(self.classes)}")
        return self._labelled(verdict.subject, verdict.label)

    def _rows_undoing(self, subject: int, rows: Sequence[CorrectionRow]) -> tuple[list[CorrectionRow], Json]:
        answer = self._answers[subject]
        before = self._label(subject, without=rows[0].action) or answer.label
        return self._labelled(subject, before), {"start": 0, "end": answer.duration_s}

    def _labelled(self, subject: int, label: str) -> list[CorrectionRow]:
        answer, meaning = self._answers[subject], standard_label(label)
        kind = UNREADABLE if meaning == NOISY else AF
        return [
            CorrectionRow(answer.record, 0, max(answer.duration_s, 0.001), kind, meaning in (NOISY, "A"), label=label)
        ]


def _sureness(answer: Answer) -> float:
    """A withheld answer comes first. A strip that is unusable leaves no doubt."""
    chance = answer.probabilities.get(answer.label, 0.0)
    return chance if math.isfinite(chance) else math.inf
