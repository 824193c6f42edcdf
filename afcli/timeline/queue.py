"""What a person should look at in a timeline, and what each look is worth."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.stretches import difference, durations, inside, intersection, union
from afcli.timeline.beats import IS_AF, SCORE
from afcli.timeline.events import AF, PAUSE, VENTRICULAR_RUN, Event
from afcli.timeline.timeline import Timeline

SHORTEST_LOOK_S = 10.0
"""An item takes a reader at least as long as this much ECG."""
_BLOCK_S = 15.0
_WHOLE_EPISODE_S = 60.0  # a shorter episode is judged at once, with both its bounds
_SHORTEST_RUN_S = 3.0
_LONGEST_ITEM_S = 300.0
_LEAST_DOUBT = 0.01
_SAME_DOUBT = 3.0  # neighbouring blocks make one item while their doubts are within this factor
_BOUND_DOUBT = 0.1  # added beside a bound, which may be some beats off however sure the rhythm to each side
_URGENT_WORTH, _SHORT_PAUSE_WORTH = 2.0, 0.1
_HALF_WORTH_AFTER = 3  # of a patient's pauses or runs, the tenth tells less than the first


class QueueItem(NamedTuple):
    """A stretch, and the kind of event that it may or may not be."""

    start_s: float
    end_s: float
    kind: str
    title: str
    detail: str
    worth: float
    """For AF, the share of a look's time that is expected to be judged wrongly. An urgent event may be worth over 1."""
    focus_s: float
    """Where to look first."""

    @property
    def reason(self) -> str:
        return f"{self.title}: {self.detail}"


def queue_of(timeline: Timeline) -> list[QueueItem]:
    """The best first. It is of the automatic timeline, so that it stays the same while a reader works through it.

    Without probabilities of AF, the doubt is the share of beats whose own decision differs from the timeline's.
    """
    automatic = timeline.automatic
    items = [*_af_items(automatic, SCORE if automatic.beats.has_probabilities else IS_AF), *_event_items(automatic)]
    return sorted(items, key=lambda item: -item.worth)


def _af_items(timeline: Timeline, column: str) -> Iterator[QueueItem]:
    beats, episodes_s = timeline.beats, timeline.stretches_s(AF)
    if not len(beats.intervals.last_beats):
        return
    blocks_s, owners = _blocks(*_stretches(timeline, column), beats.times_s)
    is_af, lengths_s = inside(blocks_s.mean(axis=1), episodes_s), durations(blocks_s)

    expected_af_s = np.cumsum(beats.columns[column] * np.diff(beats.times_s, prepend=0))
    chances = (durations(np.interp(blocks_s, beats.times_s, expected_af_s)) / lengths_s).clip(0, 1)
    doubts = np.where(is_af, 1 - chances, chances)
    follows_change = np.append(False, is_af[1:] != is_af[:-1])
    precedes_change = np.roll(follows_change, -1)
    doubts += _BOUND_DOUBT * np.where(is_af, 1, 0.5) * (follows_change | precedes_change)

    for first, stop in _groups(doubts, owners, blocks_s):
        rows, start_s, end_s = slice(first, stop), float(blocks_s[first, 0]), float(blocks_s[stop - 1, 1])
        chance, doubt = (float(lengths_s[rows] @ values[rows]) / (end_s - start_s) for values in (chances, doubts))
        starts, ends = bool(follows_change[first]), bool(precedes_change[stop - 1])
        title = _title(bool(is_af[first]), starts, ends, chance)
        focus_s = start_s if starts else end_s if ends else float(blocks_s[first + doubts[rows].argmax()].mean())
        worth = doubt * min((end_s - start_s) / SHORTEST_LOOK_S, 1)
        detail = f"{'called' if is_af[first] else 'not called'} AF at a probability of {chance:.2f}"
        if worth >= _LEAST_DOUBT:
            yield QueueItem(start_s, end_s, AF, title, detail, worth, focus_s)


def _stretches(timeline: Timeline, column: str) -> tuple[Floats, Mask]:
    """The analysed time, cut so that one verdict fits each piece; and which pieces are to stay whole.

    The cuts are at the episodes' bounds, and around each run of beats that lean the other way than the timeline.
    """
    beats, episodes_s = timeline.beats, timeline.stretches_s(AF)
    is_short = durations(episodes_s) <= _WHOLE_EPISODE_S
    leaning_s = beats.intervals.stretches(beats.columns[column][beats.intervals.last_beats] > 0.5)
    others_s = difference(timeline.analysed_s, episodes_s)
    against_s = (intersection(others_s, leaning_s), difference(episodes_s[~is_short], leaning_s))
    runs_s = union(*(each_s[durations(each_s) >= _SHORTEST_RUN_S] for each_s in against_s))
    whole_s = np.concatenate(
        (episodes_s[is_short], *(intersection(each_s, runs_s) for each_s in (others_s, episodes_s)))
    )
    rest_s = [difference(each_s, runs_s) for each_s in (others_s, episodes_s[~is_short])]
    stretches_s = np.concatenate((whole_s, *rest_s))
    order = np.argsort(stretches_s[:, 0])
    return stretches_s[order], ((order < len(whole_s)) & (durations(stretches_s[order]) <= _WHOLE_EPISODE_S))


def _blocks(stretches_s: Floats, is_whole: Mask, beats_s: Floats) -> tuple[Floats, Ints]:
    """Each stretch cut at beats into blocks of equal length, and the stretch that each block is of."""
    lengths_s = durations(stretches_s)
    counts = np.where(is_whole, 1, np.maximum(lengths_s // _BLOCK_S, 1)).astype(int)
    owners = np.repeat(np.arange(len(counts)), counts)
    steps = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners])[:, None] + (0, 1)
    first_s, last_s = stretches_s[owners, :1], stretches_s[owners, 1:]
    even_s = first_s + steps / counts[owners, None] * (last_s - first_s)
    at_beats_s = beats_s[np.searchsorted(beats_s, even_s).clip(0, len(beats_s) - 1)].clip(first_s, last_s)
    blocks_s = np.where(steps == 0, first_s, np.where(steps == counts[owners, None], last_s, at_beats_s))
    kept = durations(blocks_s) > 0
    return blocks_s[kept], owners[kept]


def _groups(doubts: Floats, owners: Ints, blocks_s: Floats) -> Iterator[tuple[int, int]]:
    """The first block of each item, and the one after its last."""
    first = stop = 0
    least = most = 0.0
    for at in np.flatnonzero(doubts >= _LEAST_DOUBT).tolist():
        doubt = float(doubts[at])
        least, most = min(least, doubt), max(most, doubt)
        goes_on = at == stop > first and owners[at] == owners[first] and most <= _SAME_DOUBT * least
        if not (goes_on and blocks_s[at, 1] - blocks_s[first, 0] <= _LONGEST_ITEM_S):
            if stop > first:
                yield first, stop
            first, least, most = at, doubt, doubt
        stop = at + 1
    if stop > first:
        yield first, stop


def _title(is_af: bool, follows_change: bool, precedes_change: bool, chance: float) -> str:
    beside = (follows_change, precedes_change)
    if is_af:
        titles = {(True, True): "whole episode", (True, False): "start of AF", (False, True): "end of AF"}
        return titles.get(beside, "doubtful AF")
    titles = {(True, True): "between episodes", (True, False): "after an episode", (False, True): "before an episode"}
    return "near miss" if chance >= 0.5 else titles.get(beside, "near miss")


def _event_items(timeline: Timeline) -> Iterator[QueueItem]:
    """Every pause and ventricular run, the longest of each kind first, and unreadable time that may hide a pause."""
    doubtful = [Event(PAUSE, from_s, to_s, 0, None, 0.0, "") for from_s, to_s in timeline.beats.doubtful_s.tolist()]
    groups = {"pause": timeline.of(PAUSE), "ventricular run": timeline.of(VENTRICULAR_RUN), "possible pause": doubtful}
    for title, events in groups.items():
        for rank, event in enumerate(sorted(events, key=lambda event: -event.duration_s)):
            worth = _URGENT_WORTH if event.is_urgent else _SHORT_PAUSE_WORTH
            worth *= (0.5 + event.confidence / 2) / (1 + rank / _HALF_WORTH_AFTER)
            detail = f"{'no beat can be read' if events is doubtful else 'no beat'} for {event.duration_s:.1f} s"
            if event.kind == VENTRICULAR_RUN:
                rate_bpm = event.heart_rate_bpm
                detail = f"{event.beats} beats at {rate_bpm:.0f} bpm" if rate_bpm else "no beats can be counted"
            yield QueueItem(event.start_s, event.end_s, event.kind, title, detail, worth, event.start_s)
