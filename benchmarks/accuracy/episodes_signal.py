"""AF episodes and beat types from the signal: mitdb, qtdb and holter by patient, and afpdb and aftdb held out."""

import re
from collections.abc import Mapping
from pathlib import Path

import afcli
from afcli.episodes.training import SIGNAL_SOURCES
from afcli.learning.detector import LabelledBeats
from afcli.learning.episode_model import EpisodeModel
from afcli.records.labels.rhythms import AF, rhythm_stretches
from afcli.scoring.beats import TYPE_SCORES, BeatCounts, compare_types
from afcli.stages.beat_job import BeatJob
from afcli.stages.beat_tables import beat_table
from afcli.stages.beats import beat_annotations
from afcli.timeline.episodes import Episodes, episodes_of
from afcli.timeline.intervals import CLINICAL_MIN_DURATION_S
from benchmarks.accuracy.episode_folds import cross_validate, figures, score
from benchmarks.accuracy.figures import run

FOLDS = 5
_WITH_AF = ("mitdb", "holter")
_AFPDB_WITHOUT_AF, _AFPDB_ONSET = re.compile(r"n\d\d|p\d[13579]"), re.compile(r"p\d[02468]c")


def measure(data: Path, work: Path) -> dict[str, float]:
    """Se and PPV of episodes and of beat types, and the largest burden of a record without AF."""
    config = afcli.load_config("episodes").with_settings({"interval_steps": 1})  # that network has no part here
    records, folds = cross_validate(data, SIGNAL_SOURCES, config, FOLDS)
    judged = {name: beats for fold in folds for name, beats in fold.judged.items()}
    result: dict[str, float] = {}
    for name, scored in {
        "mitdb_holter": score(judged, records, *_WITH_AF),
        "mitdb_holter.any_length": score(judged, records, *_WITH_AF, detected_s=0),
        "mitdb_holter.5s": score(judged, records, *_WITH_AF, detected_s=0, counted_s=5),
        "mitdb": score(judged, records, "mitdb"),
        "holter_01": score(judged, records, "holter/01"),
        "holter_104": score(judged, records, "holter/104"),
    }.items():
        result |= figures(f"episodes.{name}", scored)

    without_af = [
        episodes_of(name, beats, CLINICAL_MIN_DURATION_S)
        for name, beats in judged.items()
        if not len(rhythm_stretches(records[name].reference, AF, beats.end_s))
    ]
    without_af += _held_out(data / "afpdb", _AFPDB_WITHOUT_AF)
    onsets, minutes = _held_out(data / "afpdb", _AFPDB_ONSET), _held_out(data / "aftdb", re.compile(".*"))
    result |= {
        "episodes.without_af.records": len(without_af),
        "episodes.without_af.max_burden": max(each.af_burden or 0 for each in without_af),
        "episodes.afpdb.onset_records": len(onsets),
        "episodes.afpdb.onsets_found": sum(each.af_s > 0 for each in onsets),
        "episodes.aftdb.af_share": sum(e.af_s for e in minutes) / sum(e.analysed_s + e.unreadable_s for e in minutes),
    }
    return result | _type_figures(data, records, {name: fold.model for fold in folds for name in fold.judged})


def _held_out(folder: Path, names: re.Pattern[str]) -> list[Episodes]:
    """By the bundled model, no part of which has seen these sets."""
    return [afcli.find_episodes(source) for source in afcli.find_records(folder) if names.fullmatch(source.name)]


def _type_figures(
    data: Path, records: Mapping[str, LabelledBeats], models: Mapping[str, EpisodeModel]
) -> dict[str, float]:
    """As `afcli beats --types` and `afcli score --beats` give them, by the model that did not see the patient."""
    counts = {}
    for name, model in models.items():
        if not name.startswith("holter"):
            job = BeatJob(afcli.ReadOptions(), model, qrs_detector="default")
            typed = beat_annotations(beat_table(job, afcli.find_records(data / name)[0]))
            counts[name] = compare_types(typed, records[name].reference)
    result: dict[str, float] = {}
    for title, prefixes in {"mitdb": ("mitdb",), "qtdb": ("qtdb",), "both": ("mitdb", "qtdb")}.items():
        for kind in TYPE_SCORES:
            gross = sum((each[kind] for name, each in counts.items() if name.startswith(prefixes)), BeatCounts())
            ratios = {"se": gross.sensitivity, "ppv": gross.ppv, "f1": gross.f1}
            result |= {f"beat_types.{title}.{kind}.{name}": value or 0.0 for name, value in ratios.items()}
    return result


if __name__ == "__main__":
    run(measure)
