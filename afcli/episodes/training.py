"""Train the default episode detector: `python -m afcli.episodes.training DATA MODEL`.

The RR network learns from the beat times of DATA/afdb and DATA/nsrdb. The fusion of its output with the evidence in
the signal then learns from DATA/mitdb, which the network has never seen.
"""

import argparse
import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from afcli import __version__
from afcli.arrays import Floats, Mask
from afcli.episodes.detector import annotation_path, read_beats
from afcli.episodes.evidence import P_WAVE_LEADS, STRIP_MODEL, Evidence, gather_evidence
from afcli.episodes.model import FUSION_INPUTS, EpisodeModel, fusion_inputs
from afcli.episodes.rr import RrNetwork
from afcli.episodes.rr_training import STEPS, Crops, draw_crops, fit_rr_network
from afcli.episodes.timeline import Intervals
from afcli.errors import AfcliError
from afcli.records import RecordSource, find_records, open_record
from afcli.records.labels.annotations import read_annotations
from afcli.records.labels.rhythms import AF, FLUTTER, rhythm_stretches
from afcli.signal.beats import inside

SEED = 0
BEAT_ANNOTATORS = {"afdb": "qrs", "nsrdb": "atr"}
AF_WEIGHT = 3.5  # AF is a twelfth of mitdb, and far more of the recordings that are searched for it
_STRIDE = 3  # neighbouring intervals say nearly the same


class Examples(NamedTuple):
    """What the fusion learns from: a row of inputs, a label and a weight for each interval."""

    inputs: Floats
    is_af: Mask
    weights: Floats


def train_episode_model(data: str | os.PathLike[str], steps: int = STEPS) -> EpisodeModel:
    beat_sets = {name: records_in(Path(data, name)) for name in BEAT_ANNOTATORS}
    signal_set = records_in(Path(data, "mitdb"))
    crops = [record_crops(source, BEAT_ANNOTATORS[name]) for name, sources in beat_sets.items() for source in sources]
    network = fit_rr_network(crops, SEED, steps)
    fusion = fit_fusion([fusion_examples(network, source, lead_evidence(source)) for source in signal_set])
    facts = {
        "intervals": ", ".join(f"{len(sources)} {name} records" for name, sources in beat_sets.items()),
        "signals": f"{len(signal_set)} mitdb records, with the strip model '{STRIP_MODEL}'",
        "weights": ", ".join(f"{name} {weight:.2f}" for name, weight in zip(FUSION_INPUTS, fusion[:-1], strict=True)),
        "trainer": f"afcli {__version__}, seed {SEED}",
    }
    return EpisodeModel(network, fusion, facts)


def records_in(folder: Path) -> list[RecordSource]:
    if not folder.is_dir() or not (sources := find_records([folder])):
        raise AfcliError(f"{folder}: no records; the episode detector needs afdb, nsrdb and mitdb")
    return sources


def record_crops(source: RecordSource, annotator: str) -> Crops:
    intervals = Intervals.between(read_beats(source, annotator))
    # Seeded by the record's own content, so that its examples are the same in any company.
    rng = np.random.default_rng([SEED, len(intervals.beats_s)])
    return draw_crops(intervals.rr_s, *_reference(source, intervals), rng)


def lead_evidence(source: RecordSource) -> list[Evidence]:
    """The record as the detector would read it, then its second lead alone, which teaches it about poorer signals."""
    record = open_record(source)
    views = [record, *(dataclasses.replace(record, leads=(lead,)) for lead in record.leads[1:P_WAVE_LEADS])]
    return [gather_evidence(view) for view in views]


def fusion_examples(network: RrNetwork, source: RecordSource, views: Sequence[Evidence]) -> Examples:
    """Each interval weighs as much as it lasts. Flutter is neither taught as AF nor as its opposite."""
    parts = []
    for evidence in views:
        is_af, is_flutter = _reference(source, evidence.intervals)
        weights = evidence.intervals.rr_s * np.where(is_af, AF_WEIGHT, 1) * ~is_flutter
        parts.append((fusion_inputs(network, evidence), is_af, weights))
    return Examples(*(np.concatenate(column)[::_STRIDE] for column in zip(*parts, strict=True)))


def fit_fusion(records: Sequence[Examples]) -> Floats:
    from sklearn.linear_model import LogisticRegression

    inputs, is_af, weights = (np.concatenate(column) for column in zip(*records, strict=True))
    if is_af.all() or not is_af.any():
        raise AfcliError("the signals to train on must hold both AF and other rhythms")
    fitted = LogisticRegression(max_iter=500).fit(inputs.astype(np.float64), is_af, weights)
    return np.append(fitted.coef_[0], fitted.intercept_).astype(np.float32)


def _reference(source: RecordSource, intervals: Intervals) -> tuple[Mask, Mask]:
    """Which intervals the record's rhythm annotations call AF, and which flutter."""
    annotations = read_annotations(annotation_path(source, "atr"))
    middles_s = (intervals.starts_s + intervals.stops_s) / 2
    is_af, is_flutter = (inside(middles_s, rhythm_stretches(annotations, rhythm, np.inf)) for rhythm in (AF, FLUTTER))
    return is_af, is_flutter


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the default episode detector.")
    parser.add_argument("data", help="the folder that holds afdb, nsrdb and mitdb")
    parser.add_argument("model", help="the model file to write")
    arguments = parser.parse_args()
    try:
        train_episode_model(arguments.data).save(arguments.model)
    except AfcliError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
