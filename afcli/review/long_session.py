"""The review of long recordings: verdicts on stretches, and the timelines that follow them."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afcli.errors import ArgumentError, FileError
from afcli.options import RunOptions
from afcli.review import views
from afcli.review.log_file import LogFile
from afcli.review.session import Session, Verdict
from afcli.review.subjects import Subjects
from afcli.review.views import Json
from afcli.stages.episode_settings import EpisodeSettings
from afcli.stages.patients import Study
from afcli.stages.study import timelines_of
from afcli.stretches import difference, intersection, overlaps
from afcli.tables.extract import Tally
from afcli.timeline.corrections import CorrectionRow
from afcli.timeline.corrections_placing import in_records, on_axis, unrounded
from afcli.timeline.events import AF, FLUTTER, KINDS, UNREADABLE, Correction
from afcli.timeline.placing import Part, PlacedFile
from afcli.timeline.queue import QueueItem, queue_of
from afcli.timeline.reviewed import MIXED, NO, YES, progress_of, said_of
from afcli.timeline.timeline import Timeline

_WORDS = {YES: "confirmed", NO: "rejected", MIXED: "corrected", FLUTTER: "flutter", UNREADABLE: "unreadable"}
_UNDONE_QUICKLY = 30  # as many earlier timelines are kept


class _Outline(NamedTuple):
    """What is known of a subject whose timeline is not in memory."""

    files: Sequence[PlacedFile]
    parts: Sequence[Part]
    end_s: float
    items: list[QueueItem]
    moments: list[str]
    layout: Json


class LongSession(Session):
    def __init__(
        self, study: Study, settings: EpisodeSettings, options: RunOptions, file: LogFile, reviewer: str
    ) -> None:
        by_source = {source: patient for patient in study.patients for source in patient.sources}
        subjects, tally, self._outlines = Subjects([], settings, options), Tally(), []
        for found in timelines_of(study.patients, settings, options, tally):
            read, patient = {each.source for each in found.files}, by_source[found.files[0].source]
            subjects.patients.append(
                dataclasses.replace(patient, sources=tuple(filter(read.__contains__, patient.sources)))
            )
            subjects.keep(len(subjects) - 1, found)
            items = queue_of(found.timeline)
            moments = [views.moment(found.clock, item.start_s) for item in items]
            end_s = found.timeline.beats.end_s
            self._outlines.append(_Outline(found.files, found.parts, end_s, items, moments, views.layout(found)))
        super().__init__(study, subjects, file, reviewer, tally.errors)
        places = [(subject, at) for subject, each in enumerate(self._outlines) for at in range(len(each.items))]
        places.sort(key=lambda place: -self._outlines[place[0]].items[place[1]].worth)
        self._ids = {place: rank for rank, place in enumerate(places)}
        self._progress: dict[int, tuple[list[Correction], dict[int, str | tuple[float, float]]]] = {}
        self._recent: list[Timeline] = []

    def items(self) -> list[Json]:
        listed = []
        for (subject, at), rank in self._ids.items():
            item, when = self._outlines[subject].items[at], self._outlines[subject].moments[at]
            times_s = {"start": item.start_s, "end": item.end_s, "focus": item.focus_s}
            words = {"kind": item.kind, "title": item.title[0].upper() + item.title[1:], "reason": item.detail}
            rounded_s = {name: round(time_s, 3) for name, time_s in times_s.items()}
            listed.append({"id": rank, "subject": subject, "when": when, **words, **rounded_s})
        return listed

    def _described(self, subject: int) -> Json:
        return self._outlines[subject].layout | views.findings(self._timeline(subject))

    def _corrections(self, subject: int, without: str | None = None) -> tuple[list[Correction], list[FileError]]:
        log, outline = self.catch_up(), self._outlines[subject]
        names = (file.source.name for file in outline.files)
        rows = {name: [row for row in self._rows.get(name, ()) if row.action != without] for name in names}
        return on_axis(log, rows, outline.files)

    def _timeline(self, subject: int, without: str | None = None) -> Timeline:
        """It is built on the nearest of the recent ones, so that the thousandth verdict is as quick as the first."""
        automatic = self.subjects[subject].timeline
        corrections = tuple(unrounded(self._corrections(subject, without)[0], automatic))
        self._recent = [each for each in self._recent[-_UNDONE_QUICKLY:] if each.automatic is automatic]
        earlier = (each for each in self._recent if corrections[: len(each.corrections)] == each.corrections)
        nearest = max(earlier, key=lambda each: len(each.corrections), default=automatic)
        if len(nearest.corrections) < len(corrections):
            self._recent.append(nearest := nearest.corrected(corrections))
        return nearest

    def _reviewed(self) -> tuple[dict[int, str], dict[int, tuple[float, float]], list[FileError]]:
        verdicts, remainders, faults = {}, {}, []
        for subject, outline in enumerate(self._outlines):
            corrections, outside = self._corrections(subject)
            faults += outside
            if subject not in self._progress or self._progress[subject][0] != corrections:
                self._progress[subject] = corrections, progress_of(outline.items, corrections)
            for at, progress in self._progress[subject][1].items():
                if isinstance(progress, str):
                    verdicts[self._ids[subject, at]] = _WORDS[progress]
                else:
                    remainders[self._ids[subject, at]] = progress
        return verdicts, remainders, faults

    def _rows_of(self, verdict: Verdict) -> list[CorrectionRow]:
        outline, stretch_s = self._outlines[verdict.subject], np.array([[verdict.start_s, verdict.end_s]])
        if verdict.kind not in KINDS or verdict.word not in (YES, NO, FLUTTER, UNREADABLE):
            raise ArgumentError("a verdict needs an event's kind, and yes, no, flutter or unreadable")
        pieces = in_records(outline.parts, verdict.start_s, verdict.end_s)
        if not pieces or verdict.start_s < 0 or verdict.end_s > outline.end_s + 1:
            raise ArgumentError("that stretch is not in the recording")
        said = {FLUTTER: [(AF, False), (FLUTTER, True)], UNREADABLE: [(UNREADABLE, True)]}
        claims = said.get(verdict.word, [(verdict.kind, verdict.word == YES)])
        if verdict.word in (YES, NO):  # a reader who changes their mind takes the earlier word back
            earlier = said_of(self._corrections(verdict.subject)[0], verdict.kind)
            taken_back = (kind for kind in said if kind != verdict.kind and overlaps(stretch_s, earlier[kind])[0] > 0.1)
            claims = [*((kind, False) for kind in taken_back), *claims]
        return [CorrectionRow(*piece, kind, holds) for kind, holds in claims for piece in pieces]

    def _rows_undoing(self, subject: int, rows: Sequence[CorrectionRow]) -> tuple[list[CorrectionRow], Json]:
        offsets_s = {file.source.name: file.offset_s for file in self._outlines[subject].files}
        before, restoring = self._timeline(subject, without=rows[0].action), []
        bounds_s = np.array([np.add((row.start_s, row.end_s), offsets_s[row.record]) for row in rows])
        for row, stretch_s in zip(rows, bounds_s[:, None], strict=True):
            for kind in dict.fromkeys([row.kind, *([AF] if row.kind == UNREADABLE and row.holds else [])]):
                for holds, split in ((False, difference), (True, intersection)):
                    pieces_s = (split(stretch_s, before.stretches_s(kind)) - offsets_s[row.record]).round(3).tolist()
                    own = [CorrectionRow(row.record, from_s, to_s, kind, holds) for from_s, to_s in pieces_s]
                    restoring += [each for each in own if each.end_s > each.start_s and (holds or kind == row.kind)]
        kind = AF if rows[-1].kind in (FLUTTER, UNREADABLE) else rows[-1].kind
        place = {"start": round(bounds_s.min(), 3), "end": round(bounds_s.max(), 3), "kind": kind}
        return restoring or [rows[0]._replace(holds=not rows[0].holds)], place
