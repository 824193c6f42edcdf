"""Long records to AF episodes and burden."""

import dataclasses
import functools
import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from afcli.arrays import Floats
from afcli.episodes.detector import annotation_path, detect_in_beats, detect_in_signal, read_beats
from afcli.episodes.evidence import readable_intervals
from afcli.episodes.files import write_record_files, write_tables
from afcli.episodes.model import EpisodeModel, load_episode_model
from afcli.episodes.p_wave_detector import Ladavich2014, detect_p_wave_absence, find_sinus, training_stretches
from afcli.episodes.timeline import CLINICAL_MIN_DURATION_S, BeatScores, Episodes, Intervals, af_stretches
from afcli.errors import AfcliError, FileError
from afcli.options import RunOptions
from afcli.parallel import map_records
from afcli.progress import log
from afcli.records import ReadOptions, Record, RecordSource, open_record
from afcli.records.labels.annotations import header_timing, read_annotations
from afcli.records.labels.rhythms import SINUS, rhythm_stretches
from afcli.stages.arrays import record_of
from afcli.stages.inputs import Inputs, find_sources


@dataclass(frozen=True)
class EpisodeSettings:
    min_duration_s: float = CLINICAL_MIN_DURATION_S
    beats: str | None = None
    """The extension of beat annotations beside each record. The default detector then reads no signal."""
    method: Ladavich2014 | None = None
    """None for the default detector."""
    model: str | os.PathLike[str] | EpisodeModel = "episodes"
    keep_beat_scores: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.min_duration_s < math.inf:
            raise AfcliError("the minimum duration must be 0 or more seconds")


@dataclass(frozen=True)
class EpisodeFiles:
    """The episodes of each record that was analysed, and the errors of the others."""

    records: list[Episodes]
    errors: list[FileError]


def find_episodes(
    record: str | os.PathLike[str] | RecordSource,
    settings: EpisodeSettings | None = None,
    read: ReadOptions | None = None,
) -> Episodes:
    """The AF episodes, burden and unreadable stretches of one record."""
    settings = settings or EpisodeSettings()
    source = record if isinstance(record, RecordSource) else _only_source(record)
    if settings.beats is None or settings.method is not None:
        return _in_signal(open_record(source, read or ReadOptions()), source, settings)
    fs, length = header_timing(source)
    found = detect_in_beats(read_beats(source, settings.beats), load_episode_model(settings.model))
    return _episodes(source.name, fs, length, *found, settings, [])


def find_signal_episodes(signal_mv: ArrayLike, fs: float, settings: EpisodeSettings | None = None) -> Episodes:
    """The same for a signal in mV at `fs` Hz, with NaN where it is missing. A second column is a second lead."""
    settings, record = settings or EpisodeSettings(), record_of(signal_mv, fs)
    if settings.beats is not None:
        raise AfcliError("an array has no beat annotations beside it")
    return _in_signal(record, RecordSource(record.name, record.name), settings)


def write_episodes(
    inputs: Inputs,
    folder: str | os.PathLike[str],
    settings: EpisodeSettings | None = None,
    options: RunOptions | None = None,
) -> EpisodeFiles:
    """Write NAME.af for each record, episodes.csv and summary.csv; and NAME.beats.csv if beat scores are kept."""
    settings, options, sources = settings or EpisodeSettings(), options or RunOptions(), find_sources(inputs)
    if len(sources) > 1 and settings.method and _is_path(settings.method.sinus):
        raise AfcliError("one annotation file cannot name the sinus rhythm of several records; give its extension")
    settings = dataclasses.replace(settings, model=load_episode_model(settings.model))
    find = functools.partial(find_episodes, settings=settings, read=options.read)
    files = EpisodeFiles([], [])
    for _, result in map_records(find, sources, options, "episodes"):
        if isinstance(result, FileError):
            files.errors.append(result)
            continue
        if not result.analysed_s:
            log.warning("%s: %s", result.record, result.note)
        write_record_files(Path(folder), result, "p_af" if settings.method is None else "p_score")
        files.records.append(dataclasses.replace(result, beats_s=None, beat_scores=None))
    write_tables(Path(folder), files.records)
    return files


def _in_signal(record: Record, source: RecordSource, settings: EpisodeSettings) -> Episodes:
    lead, method = record.lead, settings.method
    notes = [f"lead {lead.name}", *record.notes]
    if method is None:
        intervals, scores = detect_in_signal(record, load_episode_model(settings.model))
    else:
        intervals, training_s = _p_wave_inputs(record, source, settings, method)
        scores, learned = detect_p_wave_absence(lead, intervals, training_s, method, source.path)
        notes += [
            f"{scores.is_training.sum()} training beats",
            f"P window {learned.window.onset_ms:g}-{learned.window.offset_ms:g} ms",
            f"{len(learned.mixture.weights)}-component mixture",
            f"threshold {learned.threshold:.4f}",
        ]
    return _episodes(record.name, lead.fs, lead.length, intervals, scores, settings, notes)


def _p_wave_inputs(
    record: Record, source: RecordSource, settings: EpisodeSettings, method: Ladavich2014
) -> tuple[Intervals, Floats]:
    """The intervals to score, and the stretches to learn from."""
    beats_s = None if settings.beats is None else read_beats(source, settings.beats)
    if method.sinus is None:
        intervals, sinus_s = find_sinus(record, load_episode_model(settings.model), beats_s)
        return intervals, training_stretches(sinus_s)
    if isinstance(method.sinus, str):
        path = method.sinus if _is_path(method.sinus) else annotation_path(source, method.sinus)
        sinus_s = rhythm_stretches(read_annotations(path, record.lead.fs), SINUS, record.lead.duration_s)
        training_s = training_stretches(sinus_s)
    else:
        training_s = np.array(method.sinus, np.float64).reshape(-1, 2)
    return readable_intervals(record, beats_s), training_s


def _episodes(
    name: str,
    fs: float,
    length: int | None,
    intervals: Intervals,
    scores: BeatScores,
    settings: EpisodeSettings,
    notes: list[str],
) -> Episodes:
    if not len(intervals.last_beats):
        notes = ["no readable beats", *notes]
    af_s = af_stretches(intervals, scores.is_af, settings.min_duration_s)
    found = Episodes(name, fs, None if length is None else length / fs, af_s, intervals.stretches(), "; ".join(notes))
    if settings.keep_beat_scores:
        return dataclasses.replace(found, beats_s=intervals.stops_s, beat_scores=scores)
    return found


def _is_path(sinus: object) -> bool:
    """As against a bare extension."""
    return isinstance(sinus, str) and ("." in sinus[1:] or os.sep in sinus)


def _only_source(path: str | os.PathLike[str]) -> RecordSource:
    sources = find_sources(path)
    if len(sources) > 1:
        raise FileError(path, f"holds {len(sources)} records; write_episodes takes more than one")
    return sources[0]
