"""Each patient's timeline, from the cached tables of their files."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator, Sequence

from afcli.errors import FileError
from afcli.options import RunOptions
from afcli.records import RecordSource, open_record
from afcli.stages.beat_job import BeatJob
from afcli.stages.beat_tables import beat_cache, beat_tables
from afcli.stages.episode_settings import EpisodeSettings
from afcli.stages.joins import joined_table
from afcli.stages.patients import Patient
from afcli.tables.beat_cache import BeatCache
from afcli.tables.extract import Tally
from afcli.tables.known_hashes import recall_hashes
from afcli.timeline.beats import RecordBeats
from afcli.timeline.dates import without_dates
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.placing import place
from afcli.timeline.timeline import Timeline

_OPEN_RECORDS = 3  # an open text file is held in memory


def timelines_of(
    patients: Sequence[Patient], settings: EpisodeSettings, options: RunOptions, tally: Tally, *, warn: bool = True
) -> Iterator[PatientTimeline]:
    """One at a time, in order, but for those with no readable file. Errors are logged, and noted in `tally`."""
    job, sources = settings.job(options.read), [source for patient in patients for source in patient.sources]
    cache = beat_cache(options)
    if cache:
        recall_hashes(cache.folder, sources)
    owners = {source: patient for patient in patients for source in patient.sources}
    owner, tables = None, {}
    with contextlib.closing(beat_tables(job, sources, options, tally, "episodes", warn=warn)) as judged:
        for source, table in judged:
            if owner and tables and owners[source] is not owner:  # their last file failed
                yield timeline_of(owner, tables, settings, job, cache, tally.errors)
            owner, tables[source] = owners[source], table
            if source == owner.sources[-1]:
                yield timeline_of(owner, tables, settings, job, cache, tally.errors)
    if owner and tables:
        yield timeline_of(owner, tables, settings, job, cache, tally.errors)
    if cache:  # files that had only just been written have settled by now
        recall_hashes(cache.folder, sources)


def timeline_of(
    patient: Patient,
    tables: dict[RecordSource, RecordBeats],
    settings: EpisodeSettings,
    job: BeatJob,
    cache: BeatCache | None = None,
    errors: list[FileError] | None = None,
) -> PatientTimeline:
    """From the judged tables of the files that could be read. It empties `tables`, to free their memory.

    Corrections that cannot be used are noted in `errors`.
    """
    for source, table in tables.items():
        table = _dateless(table) if settings.relative_dates else table
        tables[source] = dataclasses.replace(table, start=patient.starts.get(source.name, table.start))
    files, parts, clock = place(tables, settings.zone, settings.relative_dates)
    opened = functools.lru_cache(_OPEN_RECORDS)(functools.partial(open_record, options=job.read))
    beats = tables[files[0].source] if len(files) == 1 else joined_table(parts, tables, job, opened, cache)
    missing = (*(source.name for source in patient.sources if source not in tables), *patient.absent)
    tables.clear()
    timeline = Timeline(patient.name or files[0].source.name, beats, settings.event_rules)
    found = PatientTimeline(patient.name, timeline, clock, files, parts, missing, opened)
    return patient.corrections.applied(found, [] if errors is None else errors) if patient.corrections else found


def _dateless(table: RecordBeats) -> RecordBeats:
    markers = tuple(marker._replace(text=without_dates(marker.text)) for marker in table.markers)
    return dataclasses.replace(table, markers=markers, notes=tuple(map(without_dates, table.notes)))
