"""From a decision on each RR interval to episodes, analysed time and burden."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.records.labels.annotations import Annotations
from afcli.records.labels.rhythms import AF, SINUS, UNKNOWN, durations, overlaps
from afcli.signal.numeric import runs

CLINICAL_MIN_DURATION_S = 30.0
LONGEST_RR_S = 5.0  # beats further apart have a gap between them
LONGEST_INTERRUPTION_S = 60.0  # AF on both sides of a gap up to this long is taken to have gone on through it


@dataclass(frozen=True)
class Intervals:
    """The RR intervals that can be analysed. `last_beats` holds the index in `beats_s` of the beat that ends each."""

    beats_s: Floats
    last_beats: Ints

    @classmethod
    def between(cls, beats_s: Floats, unreadable_s: Floats | None = None) -> "Intervals":
        """Of sorted beat times, less the intervals that are gaps or touch an unreadable stretch."""
        bounds_s = np.column_stack((beats_s[:-1], beats_s[1:]))
        usable = (durations(bounds_s) > 0) & (durations(bounds_s) <= LONGEST_RR_S)
        if unreadable_s is not None:
            usable &= overlaps(bounds_s, unreadable_s) == 0
        return cls(beats_s, np.flatnonzero(usable) + 1)

    @property
    def starts_s(self) -> Floats:
        return self.beats_s[self.last_beats - 1]

    @property
    def stops_s(self) -> Floats:
        return self.beats_s[self.last_beats]

    @property
    def rr_s(self) -> Floats:
        return self.stops_s - self.starts_s

    def stretches(self, chosen: Mask | None = None) -> Floats:
        """Rows of start and stop of the chosen intervals, joined where they follow each other."""
        marked = np.zeros(len(self.beats_s), bool)
        marked[self.last_beats if chosen is None else self.last_beats[chosen]] = True
        return self.beats_s[runs(marked) - 1]


class BeatScores(NamedTuple):
    """One value for the beat that ends each interval."""

    scores: Floats
    """The default detector's probability of AF, or ladavich2014's pScore."""
    is_af: Mask
    """The decision, before short episodes are dropped."""
    is_training: Mask


@dataclass(frozen=True)
class Episodes:
    """What was found in one record. Stretches are rows of start and stop in seconds, and every bound is a beat."""

    record: str
    fs: float
    duration_s: float | None
    """None for beat annotations whose header states no length."""
    af_stretches_s: Floats
    analysed_stretches_s: Floats
    note: str = ""
    beats_s: Floats | None = None
    """With `beat_scores`, kept only on request."""
    beat_scores: BeatScores | None = None

    @property
    def analysed_s(self) -> float:
        return float(durations(self.analysed_stretches_s).sum())

    @property
    def af_s(self) -> float:
        return float(durations(self.af_stretches_s).sum())

    @property
    def unreadable_s(self) -> float:
        return float(durations(self.unreadable_stretches_s).sum())

    @property
    def af_burden(self) -> float | None:
        """The share of the analysed time that is AF; None if nothing could be analysed."""
        return min(self.af_s / self.analysed_s, 1.0) if self.analysed_s else None

    @property
    def unreadable_stretches_s(self) -> Floats:
        """The rest of the record, but for the part of an interval before the first beat and after the last."""
        bounds_s = self.analysed_stretches_s.ravel()
        end_s = bounds_s.max(initial=0) if self.duration_s is None else self.duration_s
        rest_s = np.concatenate(([0], bounds_s, [end_s])).reshape(-1, 2)
        shortest_s = np.zeros(len(rest_s))
        shortest_s[[0, -1]] = LONGEST_RR_S if len(bounds_s) else 0
        return rest_s[durations(rest_s) > shortest_s]

    @property
    def annotations(self) -> Annotations:
        """WFDB rhythm notes. "(N" stands for any rhythm but AF."""
        unreadable_s, analysed_s = self.unreadable_stretches_s[:, 0], self.analysed_stretches_s
        after_af_s = self.af_stretches_s[:, 1]
        last_beat_s = analysed_s[-1:, 1]
        if self.duration_s is None:  # nothing else tells a reader where the record ends
            unreadable_s = np.concatenate((unreadable_s, last_beat_s))
        # Where two notes fall on one sample, the later one here holds.
        marks = (
            (SINUS, analysed_s[:, 0]),
            (SINUS, np.setdiff1d(after_af_s, last_beat_s)),
            (AF, self.af_stretches_s[:, 0]),
            (UNKNOWN, unreadable_s),
        )
        notes = dict(sorted({round(at_s * self.fs): note for note, times_s in marks for at_s in times_s}.items()))
        return Annotations(list(notes), ["+"] * len(notes), list(notes.values()), self.fs)


def decode(log_odds: Floats, rr_s: Floats, switch_cost_s: float) -> Mask:
    """The AF intervals that make the most of log odds times seconds, when each change of rhythm has a cost.

    This is Viterbi's algorithm for two states, which needs only the lead of the best path into AF over the other.
    """

    def step(lead: float, gain: float) -> float:
        return gain + (switch_cost_s if lead > switch_cost_s else -switch_cost_s if lead < -switch_cost_s else lead)

    count = len(rr_s)
    leads = np.fromiter(itertools.accumulate(map(float, log_odds * rr_s), step), np.float64, count)
    # A lead within the cost is settled by what comes next.
    settled_at = np.where(np.abs(leads) > switch_cost_s, np.arange(count), count - 1)
    return leads[np.minimum.accumulate(settled_at[::-1])[::-1]] > 0


def af_stretches(intervals: Intervals, is_af: Mask, min_duration_s: float) -> Floats:
    """The episodes. One that a short gap cuts in pieces is held to `min_duration_s` as a whole."""
    pieces_s = intervals.stretches(is_af)
    between_s = np.column_stack((pieces_s[:-1, 1], pieces_s[1:, 0]))
    goes_on = (overlaps(between_s, intervals.stretches(~is_af)) == 0) & (durations(between_s) <= LONGEST_INTERRUPTION_S)
    episode = np.concatenate(([0], np.cumsum(~goes_on)))[: len(pieces_s)]
    return pieces_s[np.bincount(episode, durations(pieces_s))[episode] >= min_duration_s]
