"""What was found in one long recording: episodes, analysed time and burden."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.records.labels.annotations import Annotations
from afcli.records.labels.rhythms import AF, SINUS, UNKNOWN
from afcli.stretches import durations, no_stretches, total_s, union
from afcli.timeline import events
from afcli.timeline.events import Event
from afcli.timeline.intervals import LONGEST_RR_S
from afcli.timeline.summary import EventCounts, HolterSummary, event_counts, holter_summary, share
from afcli.timeline.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

NO_BEATS = "no readable beats"


class BeatScores(NamedTuple):
    """One value for the beat that ends each interval."""

    scores: Floats
    """The default detector's probability of AF, or ladavich2014's pScore."""
    is_af: Mask
    """The decision, before short episodes are dropped."""
    is_training: Mask


@dataclass(frozen=True)
class Episodes:
    """What was found in one record. Stretches are rows of start and stop in seconds, and every bound is a beat.

    Attributes
    ----------
    record, fs, note
        The record's name, the resolution of its beat times, and the leads read with anything assumed.
    duration_s
        None for beat annotations whose header states no length.
    af_stretches_s, analysed_stretches_s
        The episodes, and the time that could be read.
    beats_s, beat_scores
        The beat that ends each analysed interval, with its score. Kept only on request.
    summary
        The longest episode, heart rates, counts of S and V beats, pauses and the burden by hour.
    events, counts
        Every `Event` in order of time, and how many there are of the kinds that the summary does not count.
    gaps_s
        The time that was never recorded.
    patient, start_time
        As in the tables, and empty where they are not known.
    automatic_af_burden, reviewed_s
        The burden before any correction, and the time that corrections speak of.

    Examples
    --------
    >>> ecg = afcli.simulate_ecg("af", seed=1, duration_s=120)
    >>> afcli.find_signal_episodes(ecg.signal_mv, ecg.fs).to_pandas().columns.tolist()
    ['start_s', 'end_s', 'duration_s']
    """

    record: str
    fs: float
    duration_s: float | None
    af_stretches_s: Floats
    analysed_stretches_s: Floats
    note: str = ""
    beats_s: Floats | None = None
    beat_scores: BeatScores | None = None
    summary: HolterSummary | None = None
    events: tuple[Event, ...] | None = None
    counts: EventCounts | None = None
    gaps_s: Floats = field(default_factory=no_stretches)
    patient: str = ""
    start_time: str = ""
    automatic_af_burden: float | None = None
    reviewed_s: float = 0.0

    def __repr__(self) -> str:
        burden = self.af_burden and round(self.af_burden, 4)
        return f"Episodes(record={self.record!r}, episodes={len(self.af_stretches_s)}, af_burden={burden})"

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each episode."""
        import pandas as pd

        starts_s, ends_s = self.af_stretches_s.T
        return pd.DataFrame({"start_s": starts_s, "end_s": ends_s, "duration_s": ends_s - starts_s})

    @property
    def analysed_s(self) -> float:
        return total_s(self.analysed_stretches_s)

    @property
    def af_s(self) -> float:
        return total_s(self.af_stretches_s)

    @property
    def unreadable_s(self) -> float:
        return total_s(self.unreadable_stretches_s)

    @property
    def af_burden(self) -> float | None:
        """The share of the analysed time that is AF; None if nothing could be analysed."""
        return share(self.af_s, self.analysed_s)

    @property
    def unreadable_stretches_s(self) -> Floats:
        """The rest of the record, but for the part of an interval before the first beat and after the last."""
        if self.events is not None:
            return np.reshape([each[1:3] for each in self.events if each.kind == events.UNREADABLE], (-1, 2))
        bounds_s = self.analysed_stretches_s.ravel()
        end_s = bounds_s.max(initial=0) if self.duration_s is None else self.duration_s
        rest_s = np.concatenate(([0], bounds_s, [end_s])).reshape(-1, 2)
        shortest_s = np.zeros(len(rest_s))
        shortest_s[[0, -1]] = LONGEST_RR_S if len(bounds_s) else 0
        return rest_s[durations(rest_s) > shortest_s]

    @property
    def annotations(self) -> Annotations:
        """WFDB rhythm notes. "(N" stands for any rhythm but AF."""
        unreadable_s, analysed_s = union(self.unreadable_stretches_s, self.gaps_s)[:, 0], self.analysed_stretches_s
        after_af_s = self.af_stretches_s[:, 1]
        last_beat_s = analysed_s[-1:, 1]
        unreadable_s = np.concatenate((unreadable_s, analysed_s[:-1, 1]))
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


def episodes_of(timeline: Timeline) -> Episodes:
    beats = timeline.beats
    return Episodes(
        timeline.name,
        beats.fs,
        beats.duration_s,
        timeline.stretches_s(events.AF),
        timeline.analysed_s,
        "; ".join(beats.notes if len(beats.intervals.last_beats) else (NO_BEATS, *beats.notes)),
        summary=holter_summary(timeline),
        events=tuple(timeline.events),
        counts=event_counts(timeline),
        gaps_s=beats.gaps_s,
    )
