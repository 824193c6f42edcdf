"""AF episodes from beat times: afdb and nsrdb, cross-validated by record."""

from collections.abc import Iterable
from pathlib import Path

from afcli.arrays import Mask
from afcli.episodes.detector import annotation_path, read_beats
from afcli.episodes.model import judge_intervals
from afcli.episodes.rr_training import fit_rr_network
from afcli.episodes.timeline import CLINICAL_MIN_DURATION_S, Episodes, Intervals, af_stretches
from afcli.episodes.training import BEAT_ANNOTATORS, SEED, record_crops, records_in
from afcli.records import RecordSource
from afcli.records.labels.annotations import header_timing, read_annotations
from afcli.scoring.episodes import EpisodeScore, compare_episodes
from benchmarks.accuracy.figures import run

FOLDS = 5
Decisions = tuple[RecordSource, Intervals, Mask]


def measure(data: Path, work: Path) -> dict[str, float]:
    """Episode and duration Se and PPV on afdb, and false AF on nsrdb, by networks that never saw the record."""
    records = [(name, source) for name in BEAT_ANNOTATORS for source in records_in(data / name)]
    crops = [record_crops(source, BEAT_ANNOTATORS[name]) for name, source in records]
    decided: dict[str, list[Decisions]] = {name: [] for name in BEAT_ANNOTATORS}
    for fold in range(FOLDS):
        network = fit_rr_network([each for index, each in enumerate(crops) if index % FOLDS != fold], SEED)
        for name, source in records[fold::FOLDS]:
            intervals = Intervals.between(read_beats(source, BEAT_ANNOTATORS[name]))
            decided[name].append((source, intervals, judge_intervals(network, intervals)[1]))

    afdb, clinical_s = decided["afdb"], CLINICAL_MIN_DURATION_S
    healthy = [episodes_of(*each, 0) for each in decided["nsrdb"]]
    return {
        **figures("episodes.afdb.any_length", score(afdb)),
        **figures("episodes.afdb.30s", score(afdb, detected_s=clinical_s, counted_s=clinical_s)),
        **figures("episodes.afdb.to_header_end", score(afdb, to_last_beat=False)),
        "episodes.nsrdb.false_af_share": sum(each.af_s for each in healthy) / sum(each.analysed_s for each in healthy),
    }


def episodes_of(source: RecordSource, intervals: Intervals, is_af: Mask, min_duration_s: float) -> Episodes:
    fs, length = header_timing(source)
    af_s = af_stretches(intervals, is_af, min_duration_s)
    return Episodes(source.name, fs, length / fs if length else None, af_s, intervals.stretches())


def score(
    decided: Iterable[Decisions],
    *,
    detected_s: float = 0,
    counted_s: float = 0,
    to_last_beat: bool = True,
    exclude_flutter: bool = False,
) -> EpisodeScore:
    """The detector drops episodes under `detected_s`, and the scorer counts none under `counted_s`.

    afdb's beat files end after ten hours, and most of its headers 14 minutes later: hence `to_last_beat`.
    """
    records = {}
    for source, intervals, is_af in decided:
        found = episodes_of(source, intervals, is_af, detected_s)
        end_s = intervals.beats_s[-1] if to_last_beat or found.duration_s is None else found.duration_s
        reference = read_annotations(annotation_path(source, "atr"))
        records[source.name] = compare_episodes(
            found.annotations, reference, end_s, min_duration_s=counted_s, exclude_flutter=exclude_flutter
        )
    return EpisodeScore(records)


def figures(prefix: str, result: EpisodeScore) -> dict[str, float]:
    measured = result.as_json()
    names = ("duration_sensitivity", "duration_ppv", "episode_sensitivity", "episode_ppv", "mean_burden_error")
    return {f"{prefix}.{name.replace('sensitivity', 'se')}": measured[name] or 0.0 for name in names}


if __name__ == "__main__":
    run(measure)
