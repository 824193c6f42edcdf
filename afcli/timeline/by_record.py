"""A patient's timeline, told record by record: each one's `Episodes`, and the rows of episodes.csv and events.csv."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from afcli.arrays import Floats
from afcli.stretches import difference, inside, intersection, total_s
from afcli.timeline.across_files import parts_in
from afcli.timeline.beats import IS_AF, IS_TRAINING, SCORE
from afcli.timeline.episodes import NO_BEATS, BeatScores, Episodes, episodes_of
from afcli.timeline.events import AF, UNREADABLE, Event
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.placing import Part, PlacedFile
from afcli.timeline.summary import EventCounts, HolterSummary, event_counts, holter_summary
from afcli.timeline.timeline import Timeline
from afcli.timeline.totals import Row

EPISODE_COLUMNS = (
    *("record", "start_s", "end_s", "duration_s", "patient", "episode", "start_time", "end_time"),
    *("heart_rate_bpm", "confidence", "status", "time_of_day"),
)
EVENT_COLUMNS = (
    *("record", "kind", "start_s", "end_s", "duration_s", "beats", "heart_rate_bpm", "confidence", "lead"),
    *("patient", "start_time", "status", "text", "episode", "time_of_day"),
)
_SHARED_AMONG_FILES = (AF, UNREADABLE)  # a record's own time in these is reported; any other event stays whole


def event_rows(patient: PatientTimeline) -> list[Row]:
    """With the columns of both files. An episode has a row in each record that it crosses, under one number."""
    numbers, clock = {event.start_s: at + 1 for at, event in enumerate(patient.timeline.of(AF))}, patient.clock
    return [
        {
            **piece._asdict(),
            "record": part.source.name,
            "start_s": piece.start_s - part.offset_s,
            "end_s": piece.end_s - part.offset_s,
            "duration_s": piece.duration_s,
            "patient": patient.patient,
            "episode": numbers[event.start_s] if event.kind == AF else None,
            "start_time": clock.iso(piece.start_s),
            "end_time": clock.iso(piece.end_s),
            "time_of_day": clock.time_of_day(piece.start_s),
        }
        for event in patient.timeline.events
        for part, piece in _pieces(patient, event)
    ]


def records_episodes(patient: PatientTimeline, keep_beat_scores: bool = False) -> Iterator[Episodes]:
    """Of each file, in its own seconds. Time that an earlier file holds too is a gap in the later one."""
    timeline = patient.timeline
    events: dict[str, list[Event]] = {file.source.name: [] for file in patient.files}
    for part, piece in (each for event in timeline.events for each in _pieces(patient, event)):
        shifted = piece._replace(start_s=piece.start_s - part.offset_s, end_s=piece.end_s - part.offset_s)
        events[part.source.name].append(shifted)
    for file in patient.files:
        own_s = np.reshape([part[1:] for part in patient.parts if part.file is file], (-1, 2))
        if len(patient.files) == 1:
            found = episodes_of(timeline, keep_beat_scores=keep_beat_scores)
        else:
            found = _episodes_in(timeline, file, own_s, events[file.source.name], keep_beat_scores)
        af_s, analysed_s = (
            total_s(intersection(each_s, own_s))
            for each_s in (timeline.automatic.stretches_s(AF), timeline.automatic.analysed_s)
        )
        yield dataclasses.replace(
            found,
            record=file.source.name,
            patient=patient.patient,
            start_time=patient.clock.iso(file.offset_s),
            automatic_af_burden=min(af_s / analysed_s, 1.0) if analysed_s else None,
            reviewed_s=total_s(intersection(timeline.reviewed_s, own_s)),
        )


def _pieces(patient: PatientTimeline, event: Event) -> Iterator[tuple[Part, Event]]:
    parts = parts_in(patient.parts, event.start_s, event.end_s) if event.kind in _SHARED_AMONG_FILES else []
    if len(parts) < 2:
        yield patient.part_at(event.start_s), event
        return
    for part in parts:
        start_s, end_s = max(event.start_s, part.start_s), min(event.end_s, part.stop_s)
        first, stop = np.searchsorted(patient.timeline.beats.times_s, (start_s, end_s + 1e-6 * (end_s == event.end_s)))
        yield part, event._replace(start_s=start_s, end_s=end_s, beats=event.beats and int(stop - first))


def _episodes_in(
    timeline: Timeline, file: PlacedFile, own_s: Floats, events: list[Event], keep_scores: bool
) -> Episodes:
    beats, offset_s = timeline.beats, file.offset_s
    af_s, analysed_s, recorded_s = (
        intersection(each_s, own_s) - offset_s
        for each_s in (timeline.stretches_s(AF), timeline.analysed_s, timeline.recorded_s)
    )
    bounds_s = own_s.tolist() or [[offset_s, offset_s]]
    summary = HolterSummary(**_together([holter_summary(timeline, *each)._asdict() for each in bounds_s]))
    by_hour = holter_summary(timeline, offset_s, offset_s + file.length_s).af_burden_by_hour
    counts = EventCounts(**_together([event_counts(timeline, *each)._asdict() for each in bounds_s]))
    notes = [*file.notes, *([f"{file.overlap_s:g} s are counted in an earlier file"] if file.overlap_s else [])]
    found = Episodes(
        file.source.name,
        file.fs,
        file.duration_s,
        af_s,
        analysed_s,
        "; ".join([NO_BEATS] * bool(len(own_s) and not len(analysed_s)) + notes),
        summary=summary._replace(af_burden_by_hour=by_hour),
        events=tuple(events),
        counts=counts,
        gaps_s=difference(np.array([[0, file.length_s]]), recorded_s.round(6)),
    )
    if not keep_scores:
        return found
    rows = beats.intervals.last_beats[inside(beats.intervals.stops_s, own_s)]
    scores = BeatScores(*(beats.columns[column][rows] for column in (SCORE, IS_AF, IS_TRAINING)))
    return dataclasses.replace(found, beats_s=beats.times_s[rows] - offset_s, beat_scores=scores)


def _together(summaries: Sequence[Row]) -> Row:
    """Of the parts of one file. Most files have one."""

    def combined(column: str) -> Any:
        known = [each for each in summaries if each[column] is not None]
        if len(known) < 2:
            return known[0][column] if known else None
        values = [each[column] for each in known]
        if column.endswith("_bpm"):
            return float(np.average(values, weights=[each["beats"] + 1 for each in known]))
        return max(values) if column.startswith("longest_") else None if column.endswith("_by_hour") else sum(values)

    return {column: combined(column) for column in summaries[0]}
