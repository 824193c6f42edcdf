"""ladavich2014 on the mitdb records that have both rhythms, and on afdb for a user who has its signal files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from afcli.arrays import Floats
from afcli.episodes.detector import annotation_path
from afcli.episodes.evidence import readable_intervals
from afcli.episodes.ladavich import best_threshold, majority_vote
from afcli.episodes.p_wave_detector import VISIT_S, Ladavich2014, detect_p_wave_absence, training_stretches
from afcli.records import RecordSource, find_records, open_record
from afcli.records.labels.annotations import read_annotations
from afcli.records.labels.rhythms import AF, FLUTTER, SINUS, durations, rhythm_stretches
from afcli.signal.beats import inside
from benchmarks.accuracy.figures import run

MITDB_RECORDS = ("201", "202", "219", "222")
VOTES = (1, 3, 5, 7)


def measure(data: Path, work: Path) -> dict[str, float]:
    """Beat-by-beat AUC, Se and Sp, training beats left out: each record's, and their medians and means."""
    result = _summary("ladavich2014.mitdb", find_records([data / "mitdb" / name for name in MITDB_RECORDS]))
    with_signals = [path.with_suffix(".hea") for path in sorted((data / "afdb").glob("*.dat"))]
    # The paper leaves out the records that lack 35 minutes of unbroken sinus rhythm.
    usable = [
        each for each in find_records(with_signals) if durations(_stretches(each, SINUS)).max(initial=0) >= VISIT_S
    ]
    return result | (_summary("ladavich2014.afdb", usable) if usable else {})


def _summary(prefix: str, sources: Sequence[RecordSource]) -> dict[str, float]:
    records = {source.name: _record_figures(source) for source in sources}
    result = {}
    for name in next(iter(records.values())):
        values = [figures[name] for figures in records.values()]
        result[f"{prefix}.median.{name}"] = float(np.median(values))
        if name == "auc" or ".vote7." in name:
            result[f"{prefix}.mean.{name}"] = float(np.mean(values))
            result |= {f"{prefix}.{record}.{name}": value for record, value in zip(records, values, strict=True)}
    return result


def _record_figures(source: RecordSource) -> dict[str, float]:
    from sklearn.metrics import roc_auc_score

    record, sinus_s = open_record(source), _stretches(source, SINUS)
    intervals = readable_intervals(record)
    beats_s = intervals.stops_s
    is_af, is_sinus = inside(beats_s, _stretches(source, AF)), inside(beats_s, sinus_s)
    training_s = training_stretches(sinus_s) if durations(sinus_s).max() >= VISIT_S else _quarters(beats_s[is_sinus])
    (scores, _, is_training), model = detect_p_wave_absence(
        record.lead, intervals, training_s, Ladavich2014(), source.path
    )
    af, sinus = is_af & ~is_training, is_sinus & ~is_training
    not_af = ~is_af & ~is_training & ~inside(beats_s, _stretches(source, FLUTTER))

    figures = {"auc": float(roc_auc_score(is_af[af | sinus], -scores[af | sinus]))}
    for rule, threshold in (("best_case", best_threshold(scores[sinus], scores[af])), ("automatic", model.threshold)):
        for vote in VOTES:
            called = majority_vote(scores < threshold, vote)
            figures[f"{rule}.vote{vote}.se"] = float(called[af].mean())
            figures[f"{rule}.vote{vote}.sp"] = float(1 - called[sinus].mean())
            figures[f"{rule}.vote{vote}.sp_all_rhythms"] = float(1 - called[not_af].mean())
    return figures


def _quarters(sinus_beats_s: Floats) -> Floats:
    """Half an hour has no room for the paper's protocol: learn from the first and third quarter of the sinus beats."""
    chosen_s = np.concatenate(np.array_split(sinus_beats_s, 4)[::2])
    return chosen_s[:, None] + np.array([-0.01, 0.01])


def _stretches(source: RecordSource, rhythm: str) -> Floats:
    annotations = read_annotations(annotation_path(source, "atr"))
    return rhythm_stretches(annotations, rhythm, open_record(source).lead.duration_s)


if __name__ == "__main__":
    run(measure)
