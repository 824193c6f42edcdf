"""Run ladavich2014 on one record: choose its sinus beats, learn their P wave, and score every beat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.episodes.evidence import beat_chunks, gather_evidence
from afcli.episodes.ladavich import BAND, PWaveModel, PWindow, aligned_beats, fit_p_wave_model, majority_vote
from afcli.episodes.model import EpisodeModel
from afcli.episodes.timeline import BeatScores, Intervals
from afcli.errors import AfcliError, FileError
from afcli.records import Lead, Record
from afcli.records.labels.rhythms import durations
from afcli.signal.beats import inside, merge_stretches

MIN_TRAINING_BEATS = 60  # the mixture is fitted to 45 of them, five for each feature
MOST_TRAINING_BEATS = 3000
# The paper's visit to a clinician: 35 minutes of sinus rhythm, of which two stretches of five minutes are learned.
VISIT_S = 35 * 60
_VISIT_TRAINING_S = np.array([[7.5, 12.5], [22.5, 27.5]]) * 60
_TRAINING_S = 600.0
_CLEAR_P_WAVES = 0.8  # of `Evidence.p_waves`: a correlation of two thirds between one beat's P wave and the others'


@dataclass(frozen=True)
class Ladavich2014:
    """The settings of the P-wave method. What is left as None is found from the record."""

    sinus: Sequence[tuple[float, float]] | str | None = None
    """What to learn from: ranges in seconds, or the extension or path of an annotation file with "(N" notes."""
    p_window_ms: tuple[float, float] | None = None
    """The P wave's onset and offset, before the R marker."""
    threshold: float | None = None
    vote: int = 7

    def __post_init__(self) -> None:
        if self.vote < 1 or self.vote % 2 == 0:
            raise AfcliError(f"a majority vote needs an odd number of beats, not {self.vote}")
        if self.threshold is not None and not 0 < self.threshold < 1:
            raise AfcliError(f"a threshold lies between 0 and 1, not at {self.threshold:g}")
        if not isinstance(self.sinus, str | None) and not all(0 <= start < stop for start, stop in self.sinus):
            raise AfcliError("a sinus range must start at 0 or later, and end after it starts")
        if self.p_window_ms is not None:
            PWindow(*self.p_window_ms)


def find_sinus(record: Record, model: EpisodeModel, beats_s: Floats | None = None) -> tuple[Intervals, Floats]:
    """The intervals, and the stretches that the default detector takes for sinus rhythm.

    Not being called AF is not enough, since AF with a regular rate would pass: P waves must be seen as well.
    """
    evidence = gather_evidence(record, beats_s)
    is_sinus = ~model.judge(evidence)[1] & (evidence.p_waves.min(axis=1) > _CLEAR_P_WAVES)
    return evidence.intervals, evidence.intervals.stretches(is_sinus)


def training_stretches(sinus_s: Floats) -> Floats:
    """Ten minutes to learn from: as in the paper if one stretch is long enough, or else the middle part of each."""
    lengths_s = durations(sinus_s)
    if lengths_s.sum() <= _TRAINING_S:
        return sinus_s
    middles_s = sinus_s.mean(axis=1, keepdims=True)
    if lengths_s.max() >= VISIT_S:
        return middles_s[lengths_s.argmax()] - VISIT_S / 2 + _VISIT_TRAINING_S
    return middles_s + (sinus_s - middles_s) * _TRAINING_S / lengths_s.sum()


def detect_p_wave_absence(
    lead: Lead, intervals: Intervals, training_s: Floats, settings: Ladavich2014, path: str
) -> tuple[BeatScores, PWaveModel]:
    """Score the beat that ends each interval, after learning from those within `training_s`. Errors name `path`."""
    beats_s = intervals.stops_s
    is_training = _thinned(inside(beats_s, merge_stretches(training_s)))
    if (count := int(is_training.sum())) < MIN_TRAINING_BEATS:
        advice = "name sinus stretches with --sinus" if settings.sinus is None else "give --sinus more of it"
        raise FileError(
            path,
            f"too little sinus rhythm to learn P waves from: {count} beats, and {MIN_TRAINING_BEATS} are needed; "
            f"{advice}, or use the default method",
        )
    training = [aligned_beats(ecg, peaks[own]) for ecg, peaks, own, _ in beat_chunks(lead, beats_s[is_training], BAND)]
    window = None if settings.p_window_ms is None else PWindow(*settings.p_window_ms)
    model = fit_p_wave_model(np.concatenate(training), window, settings.threshold)

    scores = np.zeros(len(beats_s), np.float32)
    for ecg, peaks, own, among_all in beat_chunks(lead, beats_s, BAND):
        scores[among_all] = model.p_scores(aligned_beats(ecg, peaks[own]))
    return BeatScores(scores, majority_vote(scores < model.threshold, settings.vote), is_training), model


def _thinned(chosen: Mask) -> Mask:
    """Every n-th of the chosen beats, so that hours of named sinus rhythm take no longer to learn than minutes."""
    stride = max(int(np.ceil(chosen.sum() / MOST_TRAINING_BEATS)), 1)
    return chosen & (np.cumsum(chosen) % stride == 0)
