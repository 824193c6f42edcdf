"""openecg, a peer, on the first lead of the mitdb and holter records. It needs the `bench` extra."""

import time
from pathlib import Path

import numpy as np

import afcli
from afcli.learning.detector import LabelledBeats
from afcli.records import Lead
from afcli.records.labels.beats import record_annotations
from afcli.records.readable import readable_records
from afcli.scoring.beats import TYPE_SCORES, BeatCounts, compare_beats
from afcli.stages.beats import beat_annotations
from afcli.timeline.beats import TYPE, RecordBeats
from benchmarks.accuracy.episode_scores import figures, score
from benchmarks.accuracy.figures import run
from benchmarks.peers import openecg_report

_STRIP_S = 10
_TYPES = {"vpc": "V", "paced": "Q"}  # it has no type for S beats


def measure(data: Path, work: Path) -> dict[str, float]:
    """It reports on 10 s at a time. Its AF strips are joined into episodes by our rules, and scored as ours are."""
    records, by_network, by_rule, started_s = {}, {}, {}, time.process_time()
    for name in ("mitdb", "holter"):
        for source in readable_records(data / name):
            key = f"{name}/{source.name}"
            by_network[key], by_rule[key] = _judged(afcli.open_record(source).lead)
            records[key] = LabelledBeats(by_network[key], record_annotations(source, "atr"))
    hours = sum(beats.end_s for beats in by_network.values()) / 3600
    result = {"openecg.episodes.cpu_s_per_day": 24 * (time.process_time() - started_s) / hours}
    result |= figures("openecg.episodes", score(by_network, records, ""))
    result |= figures("openecg.episodes_by_rule", score(by_rule, records, ""))
    counts = [
        compare_beats(beat_annotations(beats), marks) for key, (beats, marks) in records.items() if "mitdb" in key
    ]
    gross = sum((each[TYPE_SCORES[0]] for each in counts), BeatCounts())
    ratios = {"se": gross.sensitivity, "ppv": gross.ppv, "f1": gross.f1}
    return result | {f"openecg.beat_types.mitdb.V.{name}": value or 0.0 for name, value in ratios.items()}


def _judged(lead: Lead) -> list[RecordBeats]:
    """By its network, and by its rule."""
    starts_s = range(0, int(lead.duration_s) - _STRIP_S + 1, _STRIP_S)
    reports = [openecg_report(lead.read_seconds(at_s, at_s + _STRIP_S).astype(float), lead.fs) for at_s in starts_s]
    events = [(at_s, beat) for at_s, report in zip(starts_s, reports, strict=True) for beat in report.beats["events"]]
    times_s = np.array([at_s + beat["t_s"] for at_s, beat in events])
    types = np.array([_TYPES.get(beat["type"], "N") for _, beat in events])
    beats = RecordBeats(times_s, np.empty((0, 2)), lead.fs, lead.duration_s, True, {TYPE: types})
    is_af = np.array([(each.rhythm["label"] == "afib", each.afib_check["is_afib"]) for each in reports])
    return [beats.judged(called * 1.0, called) for called in is_af[(beats.intervals.stops_s // _STRIP_S).astype(int)].T]


if __name__ == "__main__":
    run(measure)
