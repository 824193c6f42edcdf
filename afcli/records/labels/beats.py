"""The beats of a record that come ready made: from its annotation file, or from a list of RR intervals."""

import numpy as np

from afcli.errors import FileError
from afcli.records.files import existing_spelling, split_extension
from afcli.records.labels.annotations import Annotations, read_annotations
from afcli.records.record import BeatList, ReadOptions, RecordSource
from afcli.records.timing import record_timing, true_duration_s


def annotation_path(source: RecordSource, annotator: str) -> str:
    """NAME.EXT, or NAME.edf.EXT as WFDB names an EDF's annotations. If neither exists, the first."""
    extension = annotator.removeprefix(".")
    usual = f"{split_extension(source.path)[0]}.{extension}"
    return existing_spelling(usual) or existing_spelling(f"{source.path}.{extension}") or usual


def record_annotations(source: RecordSource, annotator: str, options: ReadOptions | None = None) -> Annotations:
    """Every mark in a record's annotation file, at that file's own resolution."""
    return read_annotations(annotation_path(source, annotator), record_timing(source, options).fs)


def annotated_beats(source: RecordSource, annotator: str, options: ReadOptions | None = None) -> BeatList:
    """The beats in a record's annotation file that lie within the record. A WFDB record needs no signal file."""
    timing = record_timing(source, options)
    annotations = read_annotations(path := annotation_path(source, annotator), timing.fs)
    samples, first = np.unique(annotations.samples[annotations.is_beat], return_index=True)
    times_s, symbols = samples / annotations.fs, annotations.symbols[annotations.is_beat][first]
    duration_s = timing.duration_s or true_duration_s(source, options)
    within = (times_s >= 0) & (times_s <= (duration_s or np.inf))
    if not within.any() and len(annotations.samples):
        raise FileError(path, "holds annotations, but no beat within the record")
    follows_gap = np.zeros(within.sum(), bool)
    return BeatList(times_s[within], symbols[within], follows_gap, annotations.fs, duration_s, start=timing.start)
