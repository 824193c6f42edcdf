"""Analyse files that abut as one, without analysing any twice: only the minutes around each cut are read again."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from afcli.errors import FileError
from afcli.parallel import attempt
from afcli.progress import log
from afcli.records import Record, RecordSource
from afcli.signal.filters import BLOCK_S
from afcli.stages.beat_job import BeatJob
from afcli.stretches import clip_stretches
from afcli.tables.beat_cache import BeatCache, table_key
from afcli.timeline.across_files import counterparts, leads_across, parts_in
from afcli.timeline.beats import IS_AF, SCORE, RecordBeats
from afcli.timeline.patients import spliced_parts
from afcli.timeline.placing import Part

# A cut changes the answers this far from it. The same again is read on either side, as context.
_SIGNAL_REACH_S = 240.0
_BEAT_FILE_REACH_S = 2400.0  # from intervals alone, the detector also weighs the hour around each
_MOST_REACHES = 16  # of one join, so that a run of short files is not read all at once
_SEAM_CHOICES = 8


class _Join(NamedTuple):
    """`start_s` to `stop_s` is replaced, by the analysis of `from_s` to `to_s` of `parts`."""

    start_s: float
    stop_s: float
    from_s: float
    to_s: float
    parts: list[Part]


def joined_table(
    parts: Sequence[Part],
    tables: Mapping[RecordSource, RecordBeats],
    job: BeatJob,
    opened: Callable[[RecordSource], Record],
    cache: BeatCache | None,
) -> RecordBeats:
    """The judged table of all the parts, from that of each file."""
    whole = _carried_across(spliced_parts(parts, tables), parts)
    assert job.model
    if job.model.method.needs_signal:  # it learns from each whole record, which a few minutes cannot stand for
        return whole
    key_of = functools.cache(job.input_key)
    pieces, reached_s = [], 0.0
    for join in _joins(parts, job, whole):
        made = attempt(lambda _: _table(join, job, whole, opened, cache, key_of), join.parts[0].source)  # noqa: B023
        if isinstance(made, FileError):
            log.warning("%s; it was analysed apart from the file after it", made)
            continue
        pieces += [whole.between(reached_s, join.start_s), *_by_file(made.shifted(join.from_s), join)]
        reached_s = join.stop_s
    if not pieces:
        return whole
    joined = RecordBeats.spliced([*pieces, whole.between(reached_s, np.inf)])
    facts = ("fs", "duration_s", "notes", "start", "markers", "gaps_s")
    return dataclasses.replace(joined, **{name: getattr(whole, name) for name in facts})


def _by_file(made: RecordBeats, join: _Join) -> Iterator[RecordBeats]:
    """With the leads as each file names them."""
    for part in parts_in(join.parts, join.start_s, join.stop_s):
        places = zip(made.leads, counterparts(made.leads, part.file.leads), strict=True)
        leads = tuple(name if place is None else part.file.leads[place] for name, place in places)
        own = made.between(max(part.start_s, join.start_s), min(part.stop_s, join.stop_s))
        yield dataclasses.replace(own, leads=leads)


def _carried_across(beats: RecordBeats, parts: Sequence[Part]) -> RecordBeats:
    """No file has judged the interval that spans a cut. Until a join does, it is taken to be like the next."""
    firsts = np.searchsorted(beats.times_s, [part.start_s for part in parts[1:]])
    firsts = firsts[firsts + 1 < len(beats.times_s)]
    for column in (SCORE, IS_AF):
        beats.columns[column][firsts] = beats.columns[column][firsts + 1]
    return beats


def _joins(parts: Sequence[Part], job: BeatJob, whole: RecordBeats) -> Iterator[_Join]:
    runs = [[parts[0]]]
    for last, part in itertools.pairwise(parts):
        if part.start_s - last.stop_s < 1e-6 and job.reads_signal(last.source) == job.reads_signal(part.source):
            runs[-1].append(part)
        else:
            runs.append([part])
    for run in runs:
        reach_s = _SIGNAL_REACH_S if job.reads_signal(run[0].source) else _BEAT_FILE_REACH_S
        first_s, last_s = run[0].start_s, run[-1].stop_s
        cores_s: list[list[float]] = []
        for cut_s in (part.start_s for part in run[1:]):
            start_s, stop_s = max(cut_s - reach_s, cores_s[-1][1] if cores_s else first_s), min(cut_s + reach_s, last_s)
            if cores_s and start_s == cores_s[-1][1] and stop_s - cores_s[-1][0] <= _MOST_REACHES * reach_s:
                cores_s[-1][1] = stop_s
            elif start_s < stop_s:
                cores_s.append([start_s, stop_s])
        for start_s, stop_s in cores_s:
            # On the filter blocks of the first file, as it would be if it were not cut.
            offset_s = parts_in(run, start_s - reach_s, stop_s)[0].offset_s
            from_s = max(offset_s + (start_s - reach_s - offset_s) // BLOCK_S * BLOCK_S, first_s)
            to_s = min(stop_s + reach_s, last_s)
            seams_s = [at_s if at_s in (first_s, last_s) else _between_beats(whole, at_s) for at_s in (start_s, stop_s)]
            yield _Join(seams_s[0], seams_s[1], from_s, to_s, parts_in(run, from_s, to_s))


def _between_beats(beats: RecordBeats, near_s: float) -> float:
    """Two analyses may put a beat a sample apart, so a seam beside it could lose it, or keep it twice."""
    first = int(np.searchsorted(beats.times_s, near_s))
    times_s = beats.times_s[first : first + _SEAM_CHOICES]
    middles_s, rr_s = (times_s[1:] + times_s[:-1]) / 2, np.diff(times_s)
    usable = (middles_s < near_s + _SEAM_CHOICES) & (rr_s < 2)
    return float(middles_s[usable][rr_s[usable].argmax()]) if usable.any() else near_s


def _table(
    join: _Join,
    job: BeatJob,
    whole: RecordBeats,
    opened: Callable[[RecordSource], Record],
    cache: BeatCache | None,
    key_of: Callable[[RecordSource], str],
) -> RecordBeats:
    """In seconds from `from_s`."""
    source = join.parts[0].source
    if cache:
        places = [
            [round(at_s - join.from_s, 4) for at_s in (part.offset_s, *part.bounds_s, join.to_s)] for part in join.parts
        ]
        key = job.final_key(source, table_key([key_of(part.source) for part in join.parts], places))
        if (cached := cache.fetch(key)) is not None:
            return cached
    if job.reads_signal(source):
        gaps_s = clip_stretches(whole.gaps_s, join.from_s, join.to_s) - join.from_s
        leads = leads_across(join.parts, opened, join.from_s, join.to_s)
        record = Record(source.name, leads, gaps_s=tuple(map(tuple, gaps_s.tolist())))
        measured = job.measure(record, job.spans(record), None)
    else:
        listed = {part.source: beats for part in join.parts if (beats := job.listed_beats(part.source))}
        measured = spliced_parts(join.parts, listed).between(join.from_s, join.to_s).shifted(-join.from_s)
    table = dataclasses.replace(job.judge(source, measured), start=None)
    if cache:
        cache.store(key, table)
    return table
