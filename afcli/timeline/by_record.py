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
from afcli.timeline.summary import EventCounts, HolterSummary, event_counts, holter_summary, share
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
            **_in_record(piece, part)._asdict(),
            "record": part.source.name,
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
    timeline, automatic, intervals = patient.timeline, patient.timeline.automatic, patient.timeline.beats.intervals
    events: dict[str, list[Event]] = {file.source.name: [] for file in patient.files}
    for event in timeline.events:
        for part, piece in _pieces(patient, event):
            events[part.source.name].append(_in_record(piece, part))
    is_one_file = len(patient.files) == 1
    for file in patient.files:
        own_s = np.reshape([part.bounds_s for part in patient.parts if part.file is file], (-1, 2))
        found = episodes_of(timeline) if is_one_file else _episodes_in(timeline, file, own_s, events[file.source.name])
        if keep_beat_scores:
            rows = intervals.last_beats if is_one_file else intervals.last_beats[inside(intervals.stops_s, own_s)]
            scores = BeatScores(*(timeline.beats.columns[column][rows] for column in (SCORE, IS_AF, IS_TRAINING)))
            found = dataclasses.replace(found, beats_s=timeline.beats.times_s[rows] - file.offset_s, beat_scores=scores)
        af_s, analysed_s, reviewed_s = (
            total_s(intersection(each_s, own_s))
            for each_s in (automatic.stretches_s(AF), automatic.analysed_s, timeline.reviewed_s)
        )
        yield dataclasses.replace(
            found,
            record=file.source.name,
            patient=patient.patient,
            start_time=patient.clock.iso(file.offset_s),
            automatic_af_burden=share(af_s, analysed_s),
            reviewed_s=reviewed_s,
        )


def _in_record(event: Event, part: Part) -> Event:
    return event._replace(start_s=event.start_s - part.offset_s, end_s=event.end_s - part.offset_s)


def _pieces(patient: PatientTimeline, event: Event) -> Iterator[tuple[Part, Event]]:
    parts = parts_in(patient.parts, event.start_s, event.end_s) if event.kind in _SHARED_AMONG_FILES else []
    if len(parts) < 2:
        yield patient.part_at(event.start_s), event
        return
    for part in parts:
        start_s, end_s = max(event.start_s, part.start_s), min(event.end_s, part.stop_s)
        first, stop = np.searchsorted(patient.timeline.beats.times_s, (start_s, end_s + 1e-6 * (end_s == event.end_s)))
        yield part, event._replace(start_s=start_s, end_s=end_s, beats=event.beats and int(stop - first))


def _episodes_in(timeline: Timeline, file: PlacedFile, own_s: Floats, events: list[Event]) -> Episodes:
    offset_s = file.offset_s
    af_s, analysed_s, recorded_s = (
        intersection(each_s, own_s) - offset_s
        for each_s in (timeline.stretches_s(AF), timeline.analysed_s, timeline.recorded_s)
    )
    bounds_s = own_s.tolist() or [[offset_s, offset_s]]
    summary = HolterSummary(**_together([holter_summary(timeline, *each)._asdict() for each in bounds_s]))
    by_hour = holter_summary(timeline, offset_s, offset_s + file.length_s).af_burden_by_hour
    counts = EventCounts(**_together([event_counts(timeline, *each)._asdict() for each in bounds_s]))
    notes = [NO_BEATS, *file.notes] if len(own_s) and not len(analysed_s) else [*file.notes]
    if file.overlap_s:
        notes.append(f"{file.overlap_s:g} s are counted in an earlier file")
    return Episodes(
        file.source.name,
        file.fs,
        file.duration_s,
        af_s,
        analysed_s,
        "; ".join(notes),
        summary=summary._replace(af_burden_by_hour=by_hour),
        events=tuple(events),
        counts=counts,
        gaps_s=difference(np.array([[0, file.length_s]]), recorded_s.round(6)),
    )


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
