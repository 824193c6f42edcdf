"""Long records to AF episodes and burden."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afcli.checks import check_path, check_type
from afcli.errors import AfcliError, ArgumentError, FileError, unknown
from afcli.learning.episode_model import load_episode_model
from afcli.options import RunOptions, run_options
from afcli.output import check_writable, write_text
from afcli.overwrite import guarded, replace_annotations
from afcli.progress import log
from afcli.records import ReadOptions, RecordSource
from afcli.stages.arrays import Signal, record_of
from afcli.stages.beat_job import BeatJob, is_path
from afcli.stages.beat_tables import beat_table
from afcli.stages.corrections import StudyCorrections, warn_of_unused
from afcli.stages.episode_settings import EpisodeSettings, episode_settings
from afcli.stages.inputs import Inputs, find_sources
from afcli.stages.patients import Patient, find_study
from afcli.stages.provenance import RUN_FILE, description_text, study_description
from afcli.stages.study import timeline_of, timelines_of
from afcli.tables.extract import Tally
from afcli.timeline.beats import RecordBeats
from afcli.timeline.by_record import records_episodes
from afcli.timeline.cpsc2021 import answer_file, write_answers
from afcli.timeline.episodes import NO_BEATS, Episodes
from afcli.timeline.files import COLUMNS, StudyTables, planned_files, summary_row, write_record_files, write_tables
from afcli.timeline.reviewed import reviewed_path, write_reviewed
from afcli.timeline.totals import Row

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class EpisodeFiles:
    """The episodes of each record that was analysed, and the errors of the others.

    `tables` has the rows of each CSV file, unrounded, by its name without `.csv`. `run` is what run.json holds.
    """

    records: list[Episodes]
    errors: list[FileError]
    tables: Mapping[str, list[Row]] = field(default_factory=dict)
    run: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"EpisodeFiles({len(self.records)} records, {len(self.errors)} errors)"

    def to_pandas(self, table: str = "summary") -> "pd.DataFrame":
        """One of the tables, unrounded. The summary has the records' names as its index."""
        import pandas as pd

        if table not in COLUMNS:
            raise ArgumentError(unknown("table", str(table), list(COLUMNS)))
        if table == "summary":
            return pd.DataFrame(map(summary_row, self.records), columns=COLUMNS[table]).set_index("record")
        return pd.DataFrame(self.tables.get(table, []), columns=COLUMNS[table])


def find_episodes(
    record: str | os.PathLike[str] | RecordSource,
    settings: EpisodeSettings | None = None,
    read: ReadOptions | None = None,
) -> Episodes:
    """Find the AF episodes of one record. The cache is not used.

    Parameters
    ----------
    record
        An ECG record or an RR list: its path, or one of `find_records`.
    settings
        The detector, and the shortest episode.
    read
        The lead to read alone, and the rate and unit of a file that states none.

    Returns
    -------
    Episodes
        With the burden, the unreadable stretches and a Holter summary.

    Examples
    --------
    >>> found = afcli.find_episodes("records/sim0001")
    >>> found.af_burden, found.summary.pauses
    (0.0, 0)
    """
    check_type("read", read, ReadOptions, optional=True)
    settings, read = episode_settings(settings), read or ReadOptions()
    source = record if isinstance(record, RecordSource) else _only_source(record, read)
    job, patient = settings.job(read), Patient("", (source,))
    if settings.patients is not None or settings.patient_folders:
        [patient] = find_study(source, settings, read).patients
    return _episodes(patient, beat_table(job, source), settings, job)


def find_signal_episodes(
    signal_mv: Signal, fs: float | None = None, settings: EpisodeSettings | None = None
) -> Episodes:
    """Find the AF episodes of one signal.

    Parameters
    ----------
    signal_mv
        One lead, or a column for each lead, in mV with NaN where it is missing; or a `wfdb.Record`.
    fs
        The sampling rate in Hz. A record needs none.
    settings
        The detector, and the shortest episode.

    Returns
    -------
    Episodes
        With the burden, the unreadable stretches and a Holter summary.

    Examples
    --------
    >>> ecg = afcli.simulate_ecg("af", seed=1, duration_s=120)
    >>> len(afcli.find_signal_episodes(ecg.signal_mv, ecg.fs).af_stretches_s)
    1
    """
    settings, record = episode_settings(settings), record_of(signal_mv, fs)
    if settings.beats is not None:
        raise AfcliError("an array has no beat annotations beside it")
    job, source = settings.job(ReadOptions()), RecordSource(record.name, record.name)
    return _episodes(Patient("", (source,)), job.table_of(record), settings, job)


@guarded()
def write_episodes(
    inputs: Inputs,
    folder: str | os.PathLike[str],
    settings: EpisodeSettings | None = None,
    options: RunOptions | None = None,
    *,
    force: bool = False,
    cpsc2021: bool = False,
) -> EpisodeFiles:
    """Write NAME.af for each record, run.json, and the tables of episodes, events, records, patients, days and hours.

    A patient's files are analysed together. If beat scores are kept, each record also gets NAME.beats.csv.
    queue.csv lists what a person should check. With corrections, reviewed/NAME.atr has the rhythm that was judged.

    Parameters
    ----------
    inputs
        Folders, record files or RR lists: one, or a list.
    folder
        Where to write.
    settings
        The detector, the shortest episode, the patients and the clock.
    options
        Jobs, cache and how records are read.
    force
        Whether to replace an annotation file beside a record that afcli did not write.
    cpsc2021
        Whether each record also gets NAME.json, an answer in the format of CPSC 2021.

    Returns
    -------
    EpisodeFiles
        The `Episodes` of each record, and the errors of those that could not be read. Its `to_pandas` gives any table:
        `"summary"`, `"episodes"`, `"events"`, `"by_patient"`, `"by_day"`, `"by_hour"` or `"queue"`.

    Examples
    --------
    >>> afcli.write_episodes(["records/sim0001", "records/sim0002"], "episodes")
    EpisodeFiles(2 records, 0 errors)
    """
    check_path("folder", folder)
    settings, options, tally, folder = episode_settings(settings), run_options(options), Tally(), Path(folder)
    study = find_study(inputs, settings, options.read)
    if len(study.sources) > 1 and settings.method and is_path(settings.method.sinus):
        raise AfcliError("one annotation file cannot name the sinus rhythm of several records; give its extension")
    loaded = dataclasses.replace(settings, model=load_episode_model(settings.model))
    replace_annotations(force)
    names = [source.name for source in study.sources]
    answers = [answer_file(folder, name) for name in names if cpsc2021]
    check_writable(folder / RUN_FILE, *answers, *planned_files(folder, names, settings.keep_beat_scores))
    if settings.corrections is not None:
        check_writable(*(reviewed_path(folder, name) for name in names))
    warn_of_unused(settings.corrections, folder, inputs)
    records, tables, model = [], StudyTables(), loaded.job(options.read).model
    assert model
    for patient in timelines_of(study.patients, loaded, options, tally):
        for found in records_episodes(patient, settings.keep_beat_scores):
            if found.note.startswith(NO_BEATS):
                log.warning("%s: %s", found.record, found.note)
            write_record_files(folder, found, model.method.score_name)
            records.append(dataclasses.replace(found, beats_s=None, beat_scores=None))
        if cpsc2021:
            write_answers(folder, patient)
        tables.add(patient)
        if settings.corrections is not None:
            write_reviewed(folder, patient)
        del patient  # or it would stay in memory while the next is analysed
    read = {found.patient for found in records}
    for unread in (each for each in study.patients if each.name and each.name not in read):
        tables.add_unread(unread.name, [*(source.name for source in unread.sources), *unread.absent])
    places = {name: at for at, name in enumerate(names)}
    records.sort(key=lambda found: places[found.record])
    rows = tables.with_summary(records)
    write_tables(folder, rows)
    run = study_description("episodes", study, settings, options.read)
    write_text(folder / RUN_FILE, description_text(run))
    return EpisodeFiles(records, tally.errors, rows, run)


def _episodes(patient: Patient, judged: RecordBeats, settings: EpisodeSettings, job: BeatJob) -> Episodes:
    if settings.corrections is not None:
        corrections = StudyCorrections(settings.corrections, patient.sources, {}, is_whole=False)
        patient = dataclasses.replace(patient, corrections=corrections)
    timeline = timeline_of(patient, {patient.sources[0]: judged}, settings, job)
    return next(records_episodes(timeline, settings.keep_beat_scores))


def _only_source(path: str | os.PathLike[str], read: ReadOptions) -> RecordSource:
    check_path("record", path, "a path, or a record from find_records")
    sources = find_sources(path, read, rr_lists=True)
    if len(sources) > 1:
        raise FileError(path, f"holds {len(sources)} records; write_episodes takes more than one")
    return sources[0]
