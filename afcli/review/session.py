"""What the review of long recordings and that of strips share: the subjects, and saving and undoing verdicts."""

import abc
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from afcli.errors import AfcliError, FileError
from afcli.review import views
from afcli.review.log_file import LogFile
from afcli.review.subjects import Subjects
from afcli.review.views import Json
from afcli.stages.patients import Study
from afcli.timeline.corrections import CorrectionLog, CorrectionRow
from afcli.timeline.corrections_placing import RecordNames, rows_by_record
from afcli.timeline.timeline import Timeline


class Verdict(NamedTuple):
    """One press of a key. A strip's has a `label`; any other has the stretch, its kind and the `word` said of it."""

    action: str
    subject: int
    note: str
    label: str = ""
    start_s: float = 0.0
    end_s: float = 0.0
    kind: str = ""
    word: str = ""


class Session(abc.ABC):
    """Not for several threads at once."""

    classes: Sequence[str] | None = None
    """The labels that a strip may be given."""
    labels_path: Path | None = None
    """The label file that is made of the verdicts on strips."""

    def __init__(
        self, study: Study, subjects: Subjects, file: LogFile, reviewer: str, errors: Sequence[FileError]
    ) -> None:
        if not len(subjects):
            raise AfcliError("no record could be read, so there is nothing to review")
        self.subjects, self.file, self.reviewer, self.errors = subjects, file, reviewer, list(errors)
        self._real_names, self._names = study.real_names, RecordNames(study.sources, study.real_names)
        self._subject_of = {source.name: at for at, each in enumerate(subjects.patients) for source in each.sources}
        self._log: CorrectionLog | None = None
        self._rows: dict[str, list[CorrectionRow]] = {}
        self._faults: list[FileError] = []
        self._version = 0

    @abc.abstractmethod
    def items(self) -> list[Json]:
        """The queue. An item's `id` is its place."""

    @abc.abstractmethod
    def _described(self, subject: int) -> Json: ...

    @abc.abstractmethod
    def _reviewed(self) -> tuple[dict[int, str], dict[int, tuple[float, float]], list[FileError]]:
        """The verdict of each item that has one, what is left of those reviewed in part, and rows that do not fit."""

    @abc.abstractmethod
    def _rows_of(self, verdict: Verdict) -> list[CorrectionRow]: ...

    @abc.abstractmethod
    def _rows_undoing(self, subject: int, rows: Sequence[CorrectionRow]) -> tuple[list[CorrectionRow], Json]:
        """Rows that say what held before these, for programs that know only that later rows win; and their place."""

    def study(self) -> Json:
        return {
            "subjects": [each.name or each.sources[0].name for each in self.subjects.patients],
            "classes": self.classes,
            "reviewer": self.reviewer,
            "file": str(self.file.path),
            "problems": [str(error) for error in self.errors],
            "items": self.items(),
            "progress": self.progress(),
        }

    def subject(self, subject: int) -> Json:
        """One whose files cannot be read has only its `problem`, so that the reader can go on to the next."""
        try:
            return {"id": subject, **self._described(subject)}
        except FileError as error:
            return {"id": subject, "problem": str(error)}

    def beats(self, subject: int, start_s: float, end_s: float) -> Json:
        return views.beats(self._timeline(subject), start_s, end_s)

    def _timeline(self, subject: int) -> Timeline:
        return self.subjects[subject].timeline

    def progress(self, subject: int | None = None, known_version: str = "") -> Json:
        """All that verdicts change. Empty if the page knows it already."""
        log = self.catch_up()
        if known_version == str(self._version):
            return {}
        verdicts, remainders, faults = self._reviewed()
        progress: Json = {"version": str(self._version), "verdicts": verdicts, "remainders": remainders}
        progress["faults"] = [str(fault) for fault in (*log.faults, *self._faults, *faults)]
        return progress if subject is None else progress | {"subject": self.subject(subject)}

    def catch_up(self) -> CorrectionLog:
        if (log := self.file.read()) is not self._log:
            self._rows, self._faults = rows_by_record(log, self._names)
            self._log, self._version = log, self._version + 1
        return log

    def save(self, verdict: Verdict) -> None:
        with self.file.locked():
            if not self._is_saved(verdict.action):
                self._append(self._rows_of(verdict), action=verdict.action, note=verdict.note)

    def undo(self, action: str, undoes: str) -> Json | None:
        """Take back that action or, with none, this reader's last. Gives where it was, if there was one."""
        with self.file.locked():
            if self._is_saved(action) or not (rows := self._own_rows(undoes)):
                return None
            subject = self._subject_of[rows[0].record]
            restoring, place = self._rows_undoing(subject, rows)
            self._append(restoring, action=action, note="undo", undoes=rows[0].action)
        return place | {"subject": subject}

    def _is_saved(self, action: str) -> bool:
        """A browser may send a request twice."""
        return any(row.action == action for row in self.catch_up().rows)

    def _own_rows(self, action: str) -> list[CorrectionRow]:
        """This reader's rows of that action or, with none, of their last."""
        known = [row._replace(record=name) for name, rows in self._rows.items() for row in rows]
        own = [row for row in known if row.reviewer == self.reviewer and row.record in self._subject_of]
        last = max((row for row in own if row.action), key=lambda row: row.line, default=None)
        return [row for row in own if last and row.action == (action or last.action)]

    def _append(self, rows: Sequence[CorrectionRow], **cells: Any) -> None:
        """Sign the rows, and give each of them these cells."""
        cells |= {"reviewer": self.reviewer, "time": datetime.now().astimezone().isoformat(timespec="seconds")}
        self.file.append([row._replace(record=self._real_names.get(row.record, row.record), **cells) for row in rows])
