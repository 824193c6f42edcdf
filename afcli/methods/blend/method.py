"""Boosted trees on the measured features and networks on the waveform, averaged. They err on different records."""

from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.errors import AfcliError
from afcli.methods import boosted
from afcli.methods.blend.channels import network_input
from afcli.methods.blend.variants import make_variants
from afcli.methods.graphs import load_graph
from afcli.methods.method import Fitted, Method, Parts, Prediction, Predictor, Training, positions
from afcli.methods.torch_support import check_installed
from afcli.tables.table import FeatureTable, concatenate

_VARIANT_WEIGHT = 0.5  # of a real strip's, in the trees and in each epoch


@dataclass(frozen=True)
class Settings(boosted.Settings):
    variants: float = 1.25
    """Variants made for each training strip."""
    networks: int = 1
    epochs: int = 14
    network_learning_rate: float = 0.004
    network_weight: float = 0.6
    """The networks' share of the average; the trees have the rest."""

    def __post_init__(self) -> None:
        if min(self.networks, self.epochs) < 1 or self.variants < 0 or not 0 <= self.network_weight <= 1:
            raise AfcliError("networks and epochs must be 1 or more, variants 0 or more, and network_weight 0 to 1")
        if self.variants and self.use_millivolts:
            raise AfcliError("variants have no scale in mV: set variants = 0 to use_millivolts")


def fit(training: Training[Settings]) -> Fitted:
    from afcli.methods.blend.network_training import Example, Schedule, train_network

    settings, table, classes = training.settings, training.table, training.classes
    training.say("making variants of the training strips")
    variants, labels = make_variants(table, training.labels, round(settings.variants * len(table)), training.seed)
    variant_targets = positions(labels, classes)

    def examples(strips: FeatureTable, targets: Ints) -> list[Example]:
        return [Example(*inputs, target) for inputs, target in zip(_inputs(strips), targets.tolist(), strict=True)]

    real, varied, drawn = (
        examples(table, training.targets),
        examples(variants, variant_targets),
        int(_VARIANT_WEIGHT * len(table)),
    )
    parts = {}
    for index in range(settings.networks):
        schedule = Schedule(
            len(classes), settings.epochs, settings.network_learning_rate, drawn, 100 * training.seed + index
        )
        say = training.say if settings.networks == 1 else lambda text, n=index + 1: training.say(f"network {n}: {text}")
        parts[f"network{index}"] = train_network(real, varied, schedule, training.checkpoints, say)

    training.say("fitting the trees")
    weights = np.repeat([1, drawn / max(len(variants), 1)], [len(table), len(variants)])
    targets = np.concatenate((training.targets, variant_targets))
    trees = boosted.fit_trees(concatenate(table.recipe, [table, variants]), targets, settings, training.seed, weights)
    return Fitted({**parts, **trees}, [f"{len(variants)} variants were made of the {len(table)} usable strips."])


def load(parts: Parts, settings: Settings, classes: tuple[str, ...]) -> Predictor:
    trees = boosted.load(parts, settings, classes)
    networks = [load_graph(parts[f"network{index}"]) for index in range(settings.networks)]

    def predict(table: FeatureTable) -> Prediction:
        # One strip at a time: padding to a batch's length would make an answer depend on the batch.
        logits = [
            [network(waveform[None], rhythm[None])[0] for network in networks] for waveform, rhythm in _inputs(table)
        ]
        odds = np.exp(logits - np.max(logits, axis=2, keepdims=True))
        by_networks, by_trees = (odds / odds.sum(axis=2, keepdims=True)).mean(axis=1), trees(table).probabilities
        names = np.array(classes)
        return Prediction(
            settings.network_weight * by_networks + (1 - settings.network_weight) * by_trees,
            branches={"Trees": names[by_trees.argmax(axis=1)], "Networks": names[by_networks.argmax(axis=1)]},
        )

    return predict


def _inputs(table: FeatureTable) -> list[tuple[Floats, Floats]]:
    return list(map(network_input, table.arrays("waveform"), table.arrays("beat_series")))


METHOD = Method((*boosted.GROUPS, "waveform", "beat_series"), Settings, fit, load, check_installed=check_installed)
