"""ladavich2014 as an episode detector: learn a patient's P wave from sinus beats, and score every beat against it.

A host detector finds the beats and their types, the unreadable time and, unless it is named, the sinus rhythm.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.learning.detector import Detector, EpisodeMethod, EpisodeTraining, UnsuitedRecordError
from afcli.learning.method import Fitted, Parts
from afcli.methods import beat_network
from afcli.methods.beat_network.pretrained import pretrained_parts
from afcli.methods.ladavich2014.p_wave_model import (
    BAND,
    PWaveModel,
    PWindow,
    aligned_beats,
    fit_p_wave_model,
    majority_vote,
)
from afcli.methods.ladavich2014.settings import Settings
from afcli.methods.ladavich2014.sinus import MIN_TRAINING_BEATS, thinned, training_stretches
from afcli.methods.legacy import fusion
from afcli.records import Record
from afcli.signal.p_waves import AFTER, BEFORE
from afcli.stretches import inside, union
from afcli.timeline.beats import IS_AF, IS_TRAINING, TYPE, RecordBeats
from afcli.timeline.chunks import beat_chunks, p_waves_at

_WAVE, _P_WAVE_PRESENCE = "wave", "p_wave_presence"
_CLEAR_P_WAVES = 0.8  # of `p_wave_presence`: a correlation of two thirds between one beat's P wave and the others'


@dataclass(frozen=True)
class PWaveDetector:
    host: Detector
    settings: Settings

    @property
    def key(self) -> str:
        return f"ladavich2014@{self.host.key}"

    @property
    def chunk_s(self) -> float:
        return self.host.chunk_s

    def measure(self, record: Record, start_s: float, stop_s: float, given: RecordBeats | None) -> RecordBeats:
        beats = self.host.measure(record, start_s, stop_s, given)
        waves = np.zeros((len(beats.times_s), BEFORE + AFTER), np.float32)
        for ecg, peaks, own, among_all in beat_chunks(record.lead, beats.times_s, BAND):
            waves[among_all] = aligned_beats(ecg, peaks[own])
        return beats.with_columns({_WAVE: waves, _P_WAVE_PRESENCE: p_waves_at(record, beats.times_s).min(axis=1)})

    def judge(self, beats: RecordBeats) -> RecordBeats:
        """If the table has an `IS_TRAINING` column, that names the sinus beats."""
        return self.judge_with_model(beats)[0]

    def judge_with_model(self, beats: RecordBeats) -> tuple[RecordBeats, PWaveModel]:
        hosted, settings = self.host.judge(beats), self.settings
        rows = hosted.intervals.last_beats
        waves, is_training = beats.columns[_WAVE][rows], _training_beats(beats, hosted)
        window = PWindow(*settings.p_window_ms) if settings.p_window_ms else None
        model = fit_p_wave_model(waves[is_training], window, settings.threshold)
        scores = model.p_scores(waves).astype(np.float32)
        is_af = majority_vote(scores < model.threshold, settings.vote, self.voters(hosted))
        notes = (
            f"{is_training.sum()} training beats",
            f"P window {model.window.onset_ms:g}-{model.window.offset_ms:g} ms",
            f"{len(model.mixture.weights)}-component mixture",
            f"threshold {model.threshold:.4f}",
        )
        return dataclasses.replace(hosted.judged(scores, is_af, is_training), notes=(*hosted.notes, *notes)), model

    def voters(self, hosted: RecordBeats) -> Mask:
        """For each interval, whether the beat that ends it has a vote."""
        rows = hosted.intervals.last_beats
        if not self.settings.skip_ectopic:
            return np.ones(len(rows), bool)
        if TYPE not in hosted.columns:
            raise UnsuitedRecordError("--skip-ectopic needs beat types, which this model does not give")
        return ~np.isin(hosted.columns[TYPE][rows], ("S", "V"))


def _training_beats(beats: RecordBeats, hosted: RecordBeats) -> Mask:
    """For each interval, whether the beat that ends it is learned from."""
    intervals, named = hosted.intervals, IS_TRAINING in beats.columns
    chosen = (
        beats.columns[IS_TRAINING][intervals.last_beats]
        if named
        else inside(intervals.stops_s, _sinus_s(beats, hosted))
    )
    if (count := int(chosen.sum())) < MIN_TRAINING_BEATS:
        advice = "give --sinus more of it" if named else "name sinus stretches with --sinus"
        raise UnsuitedRecordError(
            f"too little sinus rhythm to learn P waves from: {count} beats, and {MIN_TRAINING_BEATS} are needed; "
            f"{advice}, or use the default method"
        )
    return thinned(chosen)


def _sinus_s(beats: RecordBeats, hosted: RecordBeats) -> Floats:
    """Not being called AF is not enough, since AF with a regular rate would pass: P waves must be seen as well."""
    is_sinus = ~hosted.columns[IS_AF] & (beats.columns[_P_WAVE_PRESENCE] > _CLEAR_P_WAVES)
    return union(training_stretches(hosted.intervals.stretches(is_sinus[hosted.intervals.last_beats])))


def fit(training: EpisodeTraining[Settings]) -> Fitted:
    """Nothing carries over from one patient to the next, so the model holds only the settings and a host."""
    return Fitted(untrained(training.settings), ["Each record's P wave is learned when it is judged"])


def load(parts: Parts, settings: Settings) -> PWaveDetector:
    return PWaveDetector((fusion if "fusion" in parts else beat_network).load(parts), settings)


def untrained(settings: Settings) -> Parts:
    return pretrained_parts(beat_network.Settings())


METHOD = EpisodeMethod(Settings, load, fit, untrained, score_name="p_score", needs_signal=True)
