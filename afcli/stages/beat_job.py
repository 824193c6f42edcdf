"""The steps from one record to its per-beat table, and the keys that they are cached by."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.learning.detector import UnsuitedRecordError
from afcli.learning.episode_model import EpisodeModel
from afcli.methods.ladavich2014.sinus import training_stretches
from afcli.records import ReadOptions, Record, RecordSource, content_digest, read_rr_list
from afcli.records.files import digest_files
from afcli.records.labels.annotations import read_annotations
from afcli.records.labels.beats import annotated_beats, annotation_path
from afcli.records.labels.rhythms import SINUS, rhythm_stretches
from afcli.signal.beats import CHUNK_S
from afcli.stretches import inside, union
from afcli.tables.beat_cache import table_key
from afcli.timeline.beats import IS_TRAINING, RecordBeats
from afcli.timeline.detection import detect_in_stretch

Span = tuple[float, float]


@dataclass(frozen=True)
class BeatJob:
    """The beats come from an RR list, from `annotator`'s file, from `qrs_detector` on one lead, or from all leads.

    The `model`, if any, then measures them and, unless they are for training, judges them.
    """

    read: ReadOptions
    model: EpisodeModel | None = None
    annotator: str | None = None
    qrs_detector: str | None = None
    sinus: Sequence[Span] | str | None = None
    """As in `Ladavich2014`."""
    judges: bool = True

    def reads_signal(self, source: RecordSource) -> bool:
        if self.model and self.model.method.needs_signal:
            if source.is_rr_list:
                raise FileError(source.path, f"holds RR intervals, and {self.model.config.method} needs an ECG")
            return True
        return not source.is_rr_list and self.annotator is None

    def input_key(self, source: RecordSource) -> str:
        """Of the files that the table is made from, and how they are read."""
        if source.is_rr_list or self.annotator is None:
            return table_key(content_digest(source), self.read, self.qrs_detector)
        record = content_digest(source) if self.reads_signal(source) else None
        beats = annotated_beats(source, self.annotator, self.read)
        return table_key(
            record, self.read, beats.start, beats.fs, beats.duration_s, beats.times_s.tobytes(), beats.symbols.tobytes()
        )

    def measured_key(self, input_key: str) -> str:
        return table_key(input_key, self.model and self.model.detector.key)

    def final_key(self, source: RecordSource, input_key: str) -> str:
        if not (self.model and self.judges):
            return self.measured_key(input_key)
        if isinstance(self.sinus, str):
            return table_key(input_key, self.model.key, digest_files([self._sinus_path(source)]))
        return table_key(input_key, self.model.key, None if self.sinus is None else np.ravel(self.sinus).tolist())

    def listed_beats(self, source: RecordSource) -> RecordBeats | None:
        if source.is_rr_list:
            return RecordBeats.listed(read_rr_list(source))
        return RecordBeats.listed(annotated_beats(source, self.annotator, self.read)) if self.annotator else None

    def spans(self, record: Record) -> list[Span]:
        """The stretches in which a record is measured. The last takes in a beat on the very last sample."""
        duration_s, chunk_s = record.lead.duration_s, self.model.detector.chunk_s if self.model else CHUNK_S
        starts_s = [0.0, *(index * chunk_s for index in range(1, math.ceil(duration_s / chunk_s)))]
        return list(zip(starts_s, [*starts_s[1:], duration_s + 1], strict=True))

    def measure(self, record: Record, spans: Sequence[Span], given: RecordBeats | None) -> RecordBeats:
        if self.model is None:
            return RecordBeats.joined([detect_in_stretch(record, *span).beats for span in spans])
        return RecordBeats.gathered(self.model.detector.measure(record, *span, given) for span in spans)

    def table_of(self, record: Record) -> RecordBeats:
        """Of a record in memory."""
        return self.judge(RecordSource(record.name, record.name), self.measure(record, self.spans(record), None))

    def judge(self, source: RecordSource, beats: RecordBeats) -> RecordBeats:
        if not (self.model and self.judges):
            return beats
        if self.sinus is not None:
            beats = beats.with_columns({IS_TRAINING: inside(beats.times_s, union(self._sinus_s(source, beats)))})
        try:
            judged = self.model.detector.judge(beats)
        except UnsuitedRecordError as error:
            raise FileError(source.path, str(error)) from error
        return dataclasses.replace(judged, has_probabilities=self.model.method.score_name == "p_af")

    def _sinus_s(self, source: RecordSource, beats: RecordBeats) -> Floats:
        if not isinstance(self.sinus, str):
            return np.array(self.sinus, np.float64).reshape(-1, 2)
        notes = read_annotations(self._sinus_path(source), beats.fs)
        return training_stretches(rhythm_stretches(notes, SINUS, beats.duration_s or 0))

    def _sinus_path(self, source: RecordSource) -> str:
        return str(self.sinus) if is_path(self.sinus) else annotation_path(source, str(self.sinus))


def is_path(sinus: object) -> bool:
    """As against a bare extension."""
    return isinstance(sinus, str) and ("." in sinus[1:] or os.sep in sinus)
