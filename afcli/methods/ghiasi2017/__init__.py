"""Ghiasi, Abdollahpur, Madani, Kiani and Ghaffari (2017): a noise gate, then two networks and a decision table.

docs/methods/ghiasi2017.md lists the departures from the paper.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from afcli.arrays import Floats, Ints, Labels, Mask
from afcli.features.good_cycles import GOOD_CYCLES
from afcli.learning.graphs import load_graph
from afcli.learning.method import Fitted, Method, Parts, Prediction, Predictor, Training
from afcli.learning.priors import best_offsets
from afcli.learning.scaling import fit_scale, scaled
from afcli.learning.torch_support import check_installed, seeded
from afcli.methods.ghiasi2017 import gate
from afcli.methods.ghiasi2017.pooling import fit_pooling, load_pooling, segment_summaries
from afcli.methods.ghiasi2017.segments import Segments
from afcli.methods.ghiasi2017.settings import Settings
from afcli.records.labels import CHALLENGE_LABELS, NOISY
from afcli.scoring.confusion import confusion_matrix
from afcli.signal.numeric import softmax
from afcli.tables.table import FeatureTable

GROUPS = ("beat_likeness", "noise", "tq", "p_wave", "ectopy", "good_cycles", "good_beats", "z_strip")
_COLUMNS = (
    *("tq_length_ratio", "tq_power_5_10hz", "p_correlation_median", "p_height", "premature_beats"),
    *GOOD_CYCLES.names,
)
_NORMAL_BPM = (45, 97)  # the paper's
_OFFSET_SWEEPS = 2  # each class's best offset depends on the others'
_MOST_POOLING_STRIPS = 2000  # plenty for two dozen weights, and each strip costs a run of the CNN on all its beats


def fit(training: Training[Settings]) -> Fitted:
    from afcli.methods.ghiasi2017.networks import train_cnn, train_dense

    settings, rng = training.settings, np.random.default_rng(training.seed)
    noisy, rhythms = training.labels == NOISY, _rhythms(training.classes)
    # The noisy class comes last, so the others keep their positions.
    table, targets = training.table.take(~noisy), training.targets[~noisy]
    sample = rng.permutation(len(table))[:_MOST_POOLING_STRIPS]
    parts: dict[str, Any] = {"gate": gate.fit_gate(training.table.matrix(gate.COLUMNS), noisy)}

    raw = table.matrix(_COLUMNS)
    parts["features_scale"] = scale = fit_scale(raw)
    with seeded(training.seed):
        parts["features"] = train_dense(scaled(raw, scale), targets, len(rhythms), settings.hidden_units, training.seed)
        parts["cnn"] = train_cnn(Segments(table), targets, len(rhythms), settings, training.seed, training.say)
    summaries = segment_summaries(load_graph(parts["cnn"]), table.take(sample))
    parts |= fit_pooling(summaries, targets[sample], len(rhythms))
    feature_logits, cnn_logits = _load_features(parts)(raw), load_pooling(parts)(summaries)
    claimed = _says_af(feature_logits[sample], rhythms)
    parts["offsets_alone"] = _fit_offsets(cnn_logits, targets[sample], rhythms, np.zeros_like(claimed))
    parts["offsets_in_table"] = _fit_offsets(cnn_logits, targets[sample], rhythms, claimed)
    return Fitted(parts, [gate.describe_gate(parts["gate"])])


def load(parts: Parts, settings: Settings, classes: tuple[str, ...]) -> Predictor:
    cnn, pooling, features = load_graph(parts["cnn"]), load_pooling(parts), _load_features(parts)
    rhythms = _rhythms(classes)

    def predict(table: FeatureTable) -> Prediction:
        noisy = gate.is_noisy(table.matrix(gate.COLUMNS), parts["gate"])
        feature_logits, cnn_logits = features(table.matrix(_COLUMNS)), pooling(segment_summaries(cnn, table))
        probabilities = np.zeros((len(table), len(classes)))
        probabilities[:, : len(rhythms)] = decide(feature_logits, cnn_logits + parts["offsets_in_table"], rhythms)
        probabilities[noisy] = np.array(classes) == NOISY
        branches = {
            "features": feature_labels(feature_logits, table.matrix(["good_rate_bpm"])[:, 0], rhythms),
            "cnn": np.array(rhythms)[(cnn_logits + parts["offsets_alone"]).argmax(axis=1)],
        }
        return Prediction(probabilities, branches={name: np.where(noisy, NOISY, own) for name, own in branches.items()})

    return predict


def decide(feature_logits: Floats, cnn_logits: Floats, rhythms: Sequence[str]) -> Floats:
    """The decision table: AF if either network says so, or else the CNN's answer. Gives the decider's probabilities."""
    overruled = _says_af(feature_logits, rhythms) & ~_says_af(cnn_logits, rhythms)
    return softmax(np.where(overruled[:, None], feature_logits, cnn_logits))


def feature_labels(logits: Floats, rates_bpm: Floats, rhythms: Sequence[str]) -> Labels:
    """The feature network's answers, where a normal rhythm that is too slow or too fast counts as another rhythm."""
    labels = np.array(rhythms)[logits.argmax(axis=1)]
    outside = (rates_bpm < _NORMAL_BPM[0]) | (rates_bpm > _NORMAL_BPM[1])
    return np.where((labels == "N") & outside & ("O" in rhythms), "O", labels)


def _rhythms(classes: Sequence[str]) -> tuple[str, ...]:
    return tuple(label for label in classes if label != NOISY)


def _says_af(logits: Floats, rhythms: Sequence[str]) -> Mask:
    return np.array(rhythms)[logits.argmax(axis=1)] == "A"


def _load_features(parts: Parts) -> Callable[[Floats], Floats]:
    network, scale = load_graph(parts["features"]), parts["features_scale"]
    return lambda raw: network(scaled(raw, scale))


def _fit_offsets(logits: Floats, targets: Ints, rhythms: Sequence[str], claimed: Mask) -> Floats:
    """The CNN's best class offsets, given that the `claimed` strips are AF whatever it says."""
    names = np.array(rhythms)
    offsets: Floats = np.zeros(len(rhythms))
    elsewhere = confusion_matrix(names[targets[claimed]], np.full(np.count_nonzero(claimed), "A"), names)
    for _ in range(_OFFSET_SWEEPS):
        offsets, _score = best_offsets(logits[~claimed], targets[~claimed], rhythms, offsets, elsewhere)
    return offsets


METHOD = Method(GROUPS, Settings, fit, load, labels=CHALLENGE_LABELS, check_installed=check_installed)
