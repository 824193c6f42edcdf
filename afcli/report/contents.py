"""All that a report tells: an answer for each record that has a label, and a page for each long recording."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from afcli.learning.model import Model
from afcli.options import RunOptions
from afcli.records import RecordSource
from afcli.report.entries import Entry, entries_of
from afcli.report.patient.page import Recording, recording_of
from afcli.stages.episode_settings import EpisodeSettings
from afcli.stages.long_answers import goes_by_timeline, is_long, long_answer
from afcli.stages.patients import Patient, Study
from afcli.stages.study import timelines_of
from afcli.tables.extract import Tally
from afcli.tables.recipe import LONGEST_STRIP_S
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.placing import PlacedFile
from afcli.timeline.timeline import Timeline


@dataclass
class Contents:
    """Each record is analysed once by each model. Of a timeline, only its page is kept, in the folder `spool`."""

    model: Model
    af_threshold: float | None
    settings: EpisodeSettings
    options: RunOptions
    spool: Path
    tally: Tally = field(default_factory=Tally)
    entries: dict[str, Entry] = field(default_factory=dict)
    """By record."""
    recordings: list[Recording] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """The patients none of whose files could be read."""

    def gather(self, study: Study, reference: Mapping[str, str]) -> None:
        """A patient's long file gets a label only if it has a reference: its windows would take most of the time."""
        labelled = {
            source
            for patient in study.patients
            for source in patient.sources
            if self._has_strips(source) and (not patient.name or source.name in reference or self.model.joint)
        }
        self._answer([source for source in study.sources if source in labelled])
        failed = {source for source in labelled if source.name not in self.entries}
        patients = [_without(patient, failed) for patient in study.patients]
        strips, read = [], {patient.name for patient in patients if any(map(self._is_answered, patient.sources))}
        monitored = [patient for patient in patients if self._may_be_long(patient)]
        is_new = not all(self._is_answered(source) for patient in monitored for source in patient.sources)
        for patient in timelines_of(monitored, self.settings, self.options, self.tally, warn=is_new):
            self._add(patient)
            read.add(patient.patient)
            short = (file.source for file in patient.files if (file.duration_s or 0) <= LONGEST_STRIP_S)
            strips += [source for source in short if self._has_strips(source) and source not in labelled]
        self._answer(strips)
        # As in `classify`, a long record whose timeline cannot be made has an error, and no answer.
        drawn = {name for recording in self.recordings for name in recording.records}
        self.entries = {name: each for name, each in self.entries.items() if name in drawn or not is_long(each.answer)}
        self.unread = [patient.name for patient in patients if patient.name and patient.name not in read]

    def _has_strips(self, source: RecordSource) -> bool:
        return not source.is_rr_list and self.settings.beats is None

    def _is_answered(self, source: RecordSource) -> bool:
        return source.name in self.entries

    def _may_be_long(self, patient: Patient) -> bool:
        if not all(map(self._is_answered, patient.sources)):
            return True
        return sum(self.entries[source.name].answer.duration_s for source in patient.sources) > LONGEST_STRIP_S

    def _answer(self, sources: list[RecordSource]) -> None:
        found = entries_of(sources, self.model, self.af_threshold, self.options, self.tally) if sources else ()
        self.entries |= {entry.source.name: entry for entry in found}

    def _add(self, patient: PatientTimeline) -> None:
        is_strip = sum(file.duration_s or 0 for file in patient.files) <= LONGEST_STRIP_S
        if is_strip and all(self._has_strips(file.source) for file in patient.files):
            return
        self.recordings.append(recording_of(patient, self.spool / str(len(self.recordings))))
        for file in patient.files:
            if (entry := self.entries.get(file.source.name)) and is_long(entry.answer):
                timeline, answer = _timeline_in(patient, file), entry.answer
                if goes_by_timeline(self.model):
                    answer = long_answer(answer, timeline, self.af_threshold)
                is_urgent = any(event.is_urgent for event in timeline.events)
                self.entries[file.source.name] = dataclasses.replace(entry, answer=answer, is_urgent=is_urgent)


def _timeline_in(patient: PatientTimeline, file: PlacedFile) -> Timeline:
    """The patient's timeline while one file ran, in that file's own seconds."""
    timeline, offset_s = patient.timeline, file.offset_s
    if len(patient.files) == 1:
        return timeline
    beats = timeline.beats.between(offset_s, offset_s + (file.duration_s or math.inf)).shifted(-offset_s)
    moved = [
        each._replace(start_s=each.start_s - offset_s, end_s=each.end_s - offset_s) for each in timeline.corrections
    ]
    return Timeline(file.source.name, beats, timeline.rules).corrected(moved)


def _without(patient: Patient, failed: set[RecordSource]) -> Patient:
    """So that a file that cannot be read is told of once."""
    lost = tuple(source.name for source in patient.sources if source in failed)
    kept = tuple(source for source in patient.sources if source not in failed)
    return dataclasses.replace(patient, sources=kept, absent=(*patient.absent, *lost))
