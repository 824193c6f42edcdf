"""Boosted trees on the measured features and networks on the waveform, averaged. They err on different records.

A short strip holds too few intervals to show AF by its rhythm alone, so trees and a network that were trained on short
strips, to read the atrial waves, have a say in its probability of AF.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from afcli.arrays import Floats
from afcli.features.waveform import WAVEFORM_FS
from afcli.learning.graphs import load_graph
from afcli.learning.method import Fitted, Method, Parts, Prediction, Predictor, Training
from afcli.learning.torch_support import check_installed
from afcli.methods import boosted
from afcli.methods.blend.channels import network_inputs
from afcli.methods.blend.settings import Settings
from afcli.records.labels import NOISY
from afcli.tables.table import FeatureTable

# The short-strip judges know strips of up to 11 s. Their share falls to nothing between these readable lengths.
_SHORT_S = (11, 14)


def fit(training: Training[Any]) -> Fitted:
    from afcli.methods.blend.fitting import fit_blend

    return fit_blend(training)


def load(parts: Parts, settings: Settings, classes: tuple[str, ...]) -> Predictor:
    has_short = "short_network" in parts
    count = len(settings.network_variants) + has_short * len(settings.tuned_variants)
    trees = boosted.load(parts, settings, classes)
    networks = _load_networks([parts[f"network{index}"] for index in range(count)])
    short_af = _load_short_judges(parts, settings, classes) if has_short else None
    names = np.array(classes)

    def predict(table: FeatureTable) -> Prediction:
        by_networks, by_trees = networks(table), trees(table).probabilities
        blended = settings.network_weight * by_networks + (1 - settings.network_weight) * by_trees
        branches = {"trees": names[by_trees.argmax(axis=1)], "networks": names[by_networks.argmax(axis=1)]}
        if short_af:
            branches["trees and networks"] = names[blended.argmax(axis=1)]
            seconds = [len(waveform) / WAVEFORM_FS for waveform in table.arrays("waveform")]
            shares = np.interp(seconds, _SHORT_S, (settings.short_weight, 0))
            if len(rows := np.flatnonzero(shares)):
                blended[rows] = with_af_opinion(blended[rows], short_af(table.take(rows)), shares[rows], classes)
        return Prediction(blended, branches=branches)

    return predict


def with_af_opinion(probabilities: Floats, af: Floats, shares: Floats, classes: tuple[str, ...]) -> Floats:
    """Give another probability of AF its share. That of `~` stays, so that a likely `~` cannot become AF."""
    names = np.array(classes)
    readable = probabilities[:, names != NOISY].sum(axis=1, keepdims=True)
    others = (probabilities + 1e-12) * ((names != NOISY) & (names != "A"))
    opinion = af[:, None] * (names == "A") + (1 - af[:, None]) * others / others.sum(axis=1, keepdims=True)
    moved = probabilities + shares[:, None] * (readable * opinion - probabilities)
    return np.where(names == NOISY, probabilities, moved)


def _load_networks(graphs: list[bytes]) -> Callable[[FeatureTable], Floats]:
    """Their mean probabilities."""
    networks = [load_graph(graph) for graph in graphs]

    def predict(table: FeatureTable) -> Floats:
        # One strip at a time: padding to a batch's length would make an answer depend on the batch.
        inputs = network_inputs(table)
        logits = [[network(waveform[None], rhythm[None])[0] for network in networks] for waveform, rhythm in inputs]
        odds = np.exp(logits - np.max(logits, axis=2, keepdims=True))
        return (odds / odds.sum(axis=2, keepdims=True)).mean(axis=1)

    return predict


def _load_short_judges(parts: Parts, settings: Settings, classes: tuple[str, ...]) -> Callable[[FeatureTable], Floats]:
    """Their mean probability of AF."""
    network, af = _load_networks([parts["short_network"]]), classes.index("A")
    trees = boosted.load(
        {name: parts[f"short_{name}"] for name in ("trees", "tree_features")}, settings, ("not A", "A")
    )
    return lambda table: (network(table)[:, af] + trees(table).probabilities[:, 1]) / 2


METHOD = Method(
    (*boosted.GROUPS, "waveform", "beat_series", "recurrence"), Settings, fit, load, check_installed=check_installed
)
