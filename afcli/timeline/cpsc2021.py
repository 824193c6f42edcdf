"""A timeline's AF as an answer to CPSC 2021, which knows only AF and not AF, in stretches of five beats or more."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.output import write_text
from afcli.stretches import difference, intersection, union
from afcli.timeline.events import AF, FLUTTER
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.timeline import Timeline

FEWEST_BEATS = 5


def answer_file(folder: Path, record: str) -> Path:
    return folder / f"{record}.json"


def write_answers(folder: Path, patient: PatientTimeline) -> None:
    timeline = of_any_duration(patient.timeline)
    for file in patient.files:
        answer = {"predict_endpoints": endpoints(timeline, file.offset_s, file.offset_s + file.length_s, file.fs)}
        write_text(answer_file(folder, file.source.name), json.dumps(answer) + "\n")


def of_any_duration(timeline: Timeline) -> Timeline:
    rules = dataclasses.replace(timeline.rules, min_duration_s=0)
    return Timeline(timeline.name, timeline.beats, rules).corrected(timeline.corrections)


def endpoints(timeline: Timeline, start_s: float, stop_s: float, fs: float) -> list[list[int]]:
    """The first and last sample of each episode of AF or flutter in one record, which is this stretch of the timeline.

    Fewer than five analysed beats do not part two episodes, or an episode from an end of the record. So unreadable
    time within AF counts as AF, and a record with no other rhythm gets the one pair that answers "persistent".
    """
    record_s, intervals = np.array([[start_s, stop_s]]), timeline.beats.intervals
    middles_s = (intervals.starts_s + intervals.stops_s) / 2

    def beats_in(stretches_s: Floats) -> Ints:
        return np.diff(np.searchsorted(middles_s, stretches_s)).ravel()

    found_s = intersection(union(timeline.stretches_s(AF), timeline.stretches_s(FLUTTER)), record_s)
    if not len(found_s):
        return []
    between_s = difference(record_s, found_s)
    episodes_s = union(found_s, between_s[beats_in(between_s) < FEWEST_BEATS])
    episodes_s = episodes_s[beats_in(episodes_s) >= FEWEST_BEATS]
    # An event starts at the beat before its first interval, and the Challenge's episode at the beat that ends it.
    first_beats_s = intervals.stops_s[np.searchsorted(middles_s, episodes_s[:, 0])]
    episodes_s[:, 0] = np.where(episodes_s[:, 0] > start_s, first_beats_s, start_s)
    return np.rint((episodes_s - start_s) * fs).astype(int).clip(0, round((stop_s - start_s) * fs) - 1).tolist()
