"""ladavich2014 on the mitdb and holter records that have both rhythms, on afpdb's onsets, and on afdb's signals.

Its host is the pretrained networks, which have seen none of these.
"""

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import afcli
from afcli.arrays import Floats
from afcli.learning.episode_model import EpisodeModel
from afcli.methods import ladavich2014
from afcli.methods.ladavich2014.p_wave_model import best_threshold, majority_vote
from afcli.methods.ladavich2014.sinus import VISIT_S, training_stretches
from afcli.records import Lead, Record, RecordSource, find_records, open_record
from afcli.records.labels.beats import record_annotations
from afcli.records.labels.rhythms import AF, FLUTTER, SINUS, rhythm_stretches
from afcli.stages.beat_job import BeatJob
from afcli.stretches import durations, inside, union
from afcli.timeline.beats import IS_TRAINING, SCORE, RecordBeats
from benchmarks.accuracy.figures import run

RECORDS = {"mitdb": ("201", "202", "219", "222"), "holter": ("01", "104")}
VOTES = (1, 3, 5, 7)
_CONFIG = afcli.load_config("ladavich2014")
_PARTS = ladavich2014.untrained(_CONFIG.settings)
# The paper's vote, and the one without S and V beats.
_DETECTORS = {
    name: ladavich2014.load(_PARTS, dataclasses.replace(_CONFIG.settings, skip_ectopic=skip))
    for name, skip in (("vote", False), ("skip_ectopic.vote", True))
}


def measure(data: Path, work: Path) -> dict[str, float]:
    """Beat-by-beat AUC, Se and Sp, training beats left out: each record's, and their medians and means."""
    sets = {name: find_records([data / name / record for record in names]) for name, names in RECORDS.items()}
    if with_signals := [path.with_suffix(".hea") for path in sorted((data / "afdb").glob("*.dat"))]:
        # The paper leaves out the records that lack 35 minutes of unbroken sinus rhythm.
        every = find_records(with_signals)
        sets["afdb"] = [each for each in every if durations(_stretches(each, SINUS)).max(initial=0) >= VISIT_S]
    result = _summary("ladavich2014.afpdb", _onset_figures(data / "afpdb"))
    for name, sources in sets.items():
        result |= _summary(f"ladavich2014.{name}", {each.name: _record_figures(each) for each in sources})
    return result


def _summary(prefix: str, records: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
    result: dict[str, float] = {f"{prefix}.records": len(records)}
    for name in next(iter(records.values()), ()):
        values = [figures[name] for figures in records.values()]
        result[f"{prefix}.median.{name}"] = float(np.median(values))
        if name == "auc" or ".vote7." in name:
            result[f"{prefix}.mean.{name}"] = float(np.mean(values))
            result |= {f"{prefix}.{record}.{name}": value for record, value in zip(records, values, strict=True)}
    return result


def _record_figures(source: RecordSource) -> dict[str, float]:
    beats, sinus_s = _measured(open_record(source)), _stretches(source, SINUS)
    sinus_beats_s = beats.times_s[inside(beats.times_s, sinus_s)]
    training_s = training_stretches(sinus_s) if durations(sinus_s).max() >= VISIT_S else _quarters(sinus_beats_s)
    return _figures(beats, training_s, _stretches(source, AF), sinus_s, _stretches(source, FLUTTER))


def _onset_figures(folder: Path) -> dict[str, dict[str, float]]:
    """Learn from ten minutes of the half hour before an onset, and test on the rest and on the five minutes after.

    afpdb has no rhythm marks, so the AF is model-labelled: it is where the default detector finds an episode.
    """
    result = {}
    for source in find_records(folder):
        if re.fullmatch(r"p\d[02468]", source.name):
            before, after = open_record(source), open_record(folder / f"{source.name}c")
            af_s = afcli.find_signal_episodes(after).af_stretches_s + before.lead.duration_s
            sinus_s = np.array([[0, before.lead.duration_s]])
            if len(af_s):
                beats = _measured(Record(source.name, tuple(map(_joined, before.leads, after.leads))))
                result[source.name] = _figures(beats, training_stretches(sinus_s), af_s, sinus_s, np.empty((0, 2)))
    return result


def _figures(
    beats: RecordBeats, training_s: Floats, af_s: Floats, sinus_s: Floats, flutter_s: Floats
) -> dict[str, float]:
    from sklearn.metrics import roc_auc_score

    named = beats.with_columns({IS_TRAINING: inside(beats.times_s, union(training_s))})
    judged, model = _DETECTORS["vote"].judge_with_model(named)
    rows, beats_s = judged.intervals.last_beats, judged.intervals.stops_s
    scores, tested = judged.columns[SCORE][rows], ~judged.columns[IS_TRAINING][rows]
    af, sinus = inside(beats_s, af_s) & tested, inside(beats_s, sinus_s) & tested
    not_af = ~af & tested & ~inside(beats_s, flutter_s)

    figures = {"auc": float(roc_auc_score(af[af | sinus], -scores[af | sinus]))}
    for rule, threshold in (("best_case", best_threshold(scores[sinus], scores[af])), ("automatic", model.threshold)):
        for name, detector in _DETECTORS.items():
            for vote in VOTES:
                called = majority_vote(scores < threshold, vote, detector.voters(judged))
                figures[f"{rule}.{name}{vote}.se"] = float(called[af].mean())
                figures[f"{rule}.{name}{vote}.sp"] = float(1 - called[sinus].mean())
                figures[f"{rule}.{name}{vote}.sp_all_rhythms"] = float(1 - called[not_af].mean())
    return figures


def _measured(record: Record) -> RecordBeats:
    job = BeatJob(afcli.ReadOptions(), EpisodeModel(_CONFIG, _PARTS))
    return job.measure(record, job.spans(record), None)


def _joined(first: Lead, second: Lead) -> Lead:
    samples_mv = np.concatenate((first.read_all(), second.read_all()))
    return Lead(first.name, first.fs, len(samples_mv), lambda start, stop: samples_mv[start:stop])


def _quarters(sinus_beats_s: Floats) -> Floats:
    """Half an hour has no room for the paper's protocol: learn from the first and third quarter of the sinus beats."""
    chosen_s = np.concatenate(np.array_split(sinus_beats_s, 4)[::2])
    return chosen_s[:, None] + np.array([-0.01, 0.01])


def _stretches(source: RecordSource, rhythm: str) -> Floats:
    return rhythm_stretches(record_annotations(source, "atr"), rhythm, open_record(source).lead.duration_s)


if __name__ == "__main__":
    run(measure)
