"""The default detector on one record, from its signal or from its beat annotations alone."""

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.episodes.evidence import gather_evidence
from afcli.episodes.model import EpisodeModel, judge_intervals
from afcli.episodes.timeline import BeatScores, Intervals
from afcli.errors import FileError
from afcli.records import Record, RecordSource
from afcli.records.files import existing_spelling, split_extension
from afcli.records.labels.annotations import beat_samples, header_timing, read_annotations

_SUREST = 30.0  # log odds; the exponential of much more would overflow


def detect_in_signal(record: Record, model: EpisodeModel) -> tuple[Intervals, BeatScores]:
    evidence = gather_evidence(record)
    return evidence.intervals, _beat_scores(*model.judge(evidence))


def detect_in_beats(beats_s: Floats, model: EpisodeModel) -> tuple[Intervals, BeatScores]:
    intervals = Intervals.between(beats_s)
    return intervals, _beat_scores(*judge_intervals(model.network, intervals))


def read_beats(source: RecordSource, annotator: str) -> Floats:
    """The times of the beats in the annotation file beside a record. Their types are not used."""
    fs, length = header_timing(source)
    annotations = read_annotations(path := annotation_path(source, annotator), fs)
    samples = np.unique(np.rint(beat_samples(annotations) * (fs / annotations.fs)))
    samples = samples[(samples >= 0) & (samples <= (length or np.inf))]
    if not len(samples) and len(annotations.samples):
        raise FileError(path, "holds annotations, but no beat within the record")
    return samples / fs


def annotation_path(source: RecordSource, annotator: str) -> str:
    path = f"{split_extension(source.path)[0]}.{annotator.removeprefix('.')}"
    return existing_spelling(path) or path


def _beat_scores(log_odds: Floats, is_af: Mask) -> BeatScores:
    return BeatScores(1 / (1 + np.exp(-log_odds.clip(-_SUREST, _SUREST))), is_af, np.zeros(len(is_af), bool))
