"""Put a patient's files on one axis of time: in order, end to end where they abut, and no moment twice."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from afcli.progress import log
from afcli.records import RecordSource
from afcli.records.starts import UNDATED, has_date
from afcli.stretches import difference, no_stretches, total_s, union
from afcli.timeline.beats import RecordBeats
from afcli.timeline.clock import DAY_S, HOUR_S, Clock, Reading, elapsed_words, later, seconds_between

ABUTTING_S = 0.999  # most formats give their start to the second
_APART_S = 300.0  # between files whose distance is not known; no episode goes on across it


class PlacedFile(NamedTuple):
    """A record whose own second 0 is `offset_s` of the axis."""

    source: RecordSource
    offset_s: float
    duration_s: float | None
    """As the file states it."""
    length_s: float
    """Up to its last beat, if it states none."""
    fs: float
    leads: tuple[str, ...]
    notes: tuple[str, ...]
    overlap_s: float = 0.0
    """The time that an earlier file holds too."""


class Part(NamedTuple):
    """The stretch of the axis that is taken from a file. A file has several if another fills a gap in it."""

    file: PlacedFile
    start_s: float
    stop_s: float

    @property
    def source(self) -> RecordSource:
        return self.file.source

    @property
    def offset_s(self) -> float:
        return self.file.offset_s

    @property
    def bounds_s(self) -> tuple[float, float]:
        return self.start_s, self.stop_s


class Placing(NamedTuple):
    files: tuple[PlacedFile, ...]
    parts: tuple[Part, ...]
    clock: Clock


class _Start(NamedTuple):
    source: RecordSource
    time: datetime
    length_s: float


def place(tables: dict[RecordSource, RecordBeats], zone: tzinfo | None, relative: bool) -> Placing:
    """Time that several files hold is taken from the first of them."""
    readings = _readings(tables, zone)
    files: list[PlacedFile] = []
    claims, taken_s = [], no_stretches()
    for source, reading in readings.items():
        table = tables[source]
        recorded_s = table.recorded_s + reading.start_s
        own_s, taken_s = difference(recorded_s, taken_s), union(taken_s, recorded_s)
        if (overlap_s := round(total_s(recorded_s) - total_s(own_s), 3)) > 0:
            other = max(files, key=lambda file: readings[file.source].stop_s).source.name
            log.warning(
                "%s overlaps %s by %s: that time counts once", source.name, other, elapsed_words(math.ceil(overlap_s))
            )
        files.append(
            PlacedFile(
                source, reading.start_s, table.duration_s, table.end_s, table.fs, table.leads, table.notes, overlap_s
            )
        )
        claims += [Part(files[-1], *bounds_s) for bounds_s in own_s.tolist() if bounds_s[1] - bounds_s[0] > 1e-6]
    parts: list[Part] = []
    for claim in sorted(claims, key=lambda claim: claim.start_s):
        if parts and parts[-1].file is claim.file:
            claim = claim._replace(start_s=parts.pop().start_s)
        parts.append(claim)
    if len(files) == 1 or not parts:
        parts = [Part(files[0], 0.0, readings[files[0].source].stop_s)]
    of_parts = []
    for part in parts:
        reading = readings[part.source]
        of_parts.append(Reading(part.start_s, part.stop_s, reading.at(part.start_s), reading.origin))
    return Placing(tuple(files), tuple(parts), Clock(tuple(of_parts), relative))


def _readings(tables: dict[RecordSource, RecordBeats], zone: tzinfo | None) -> dict[RecordSource, Reading]:
    """Files with a date go by the clock. The others follow by name, each apart unless its time of day abuts."""
    starts = [_Start(source, table.start, table.end_s) for source, table in tables.items() if table.start]
    readings = _by_the_clock(_in_zone([start for start in starts if has_date(start.time)], zone))
    undated = sorted(tables.keys() - readings.keys(), key=lambda source: _order(source, tables[source].start))
    if undated and readings:
        log.warning("%s has no date, unlike the patient's other files: counted apart from their days", undated[0].name)
    for source in undated:
        last = max(readings.values(), key=lambda reading: reading.stop_s, default=None)
        readings[source] = _without_a_date(source.name, tables[source], last)
    return readings


def _in_zone(starts: list[_Start], zone: tzinfo | None) -> list[_Start]:
    """So that all have an offset from UTC, or none has."""
    aware = [start for start in starts if start.time.tzinfo]
    if zone is None and len(aware) in (0, len(starts)):
        return starts
    placed = [start._replace(time=start.time.astimezone(zone)) for start in aware] if zone else list(aware)
    twice = []
    for start in sorted((start for start in starts if not start.time.tzinfo), key=lambda start: start.time):
        if zone is None:
            nearest = min(aware, key=lambda each: abs(each.time.replace(tzinfo=None) - start.time))
            log.warning(
                "%s has no offset from UTC: took that of %s (see --timezone)", start.source.name, nearest.source.name
            )
        first, second = (start.time.replace(tzinfo=zone or nearest.time.tzinfo, fold=fold) for fold in (0, 1))
        if seconds_between(first, second) > 0:
            twice.append([start._replace(time=first), start._replace(time=second)])
        else:
            placed.append(start._replace(time=later(first, 0)))
    # When summer time ends, the clock shows an hour twice. The other files tell which was meant.
    for choices in twice:
        placed.append(min(choices, key=lambda choice: _misfit(choice, placed)))
    return placed


def _misfit(start: _Start, others: Sequence[_Start]) -> tuple[int, int]:
    """The seconds of overlap; then, the more files it abuts, the lower."""
    bounds_s = [(at_s := seconds_between(start.time, each.time), at_s + each.length_s) for each in others]
    overlaps_s = [min(stop_s, start.length_s) - max(start_s, 0) for start_s, stop_s in bounds_s]
    return sum(int(each) for each in overlaps_s if each > 0), -sum(abs(each) < ABUTTING_S for each in overlaps_s)


def _by_the_clock(starts: list[_Start]) -> dict[RecordSource, Reading]:
    readings: dict[RecordSource, Reading] = {}
    starts = sorted(
        starts, key=lambda each: (seconds_between(starts[0].time, each.time), -each.length_s, each.source.name)
    )
    reached_s = 0.0
    for source, time, length_s in starts:
        stated_s = seconds_between(starts[0].time, time)
        start_s = reached_s if abs(stated_s - reached_s) < ABUTTING_S else stated_s
        readings[source] = Reading(start_s, start_s + length_s, later(time, start_s - stated_s))
        reached_s = max(reached_s, start_s + length_s)
    return readings


def _without_a_date(name: str, table: RecordBeats, last: Reading | None) -> Reading:
    time = table.start and datetime.combine(UNDATED, table.start.time())
    if time and last and last.origin and (reached := last.at(last.stop_s)):
        apart_s = seconds_between(reached, time) % DAY_S
        if min(apart_s, DAY_S - apart_s) < ABUTTING_S:
            return Reading(last.stop_s, last.stop_s + table.end_s, reached, last.origin)
    # A time of day needs room before it for the start of its day.
    start_s = math.ceil((last.stop_s + (DAY_S if time else _APART_S)) / HOUR_S) * HOUR_S if last else 0.0
    return Reading(start_s, start_s + table.end_s, time, name)


def _order(source: RecordSource, start: datetime | None) -> tuple[int, str]:
    """`day2` comes before `day10`. An anonymous date keeps the order of days."""
    return start.toordinal() if start else 10**7, re.sub(r"\d+", lambda digits: digits[0].zfill(20), source.name)
