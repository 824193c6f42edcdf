"""Boosted trees on the measured features and networks on the waveform, averaged. They err on different records."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.errors import AfcliError
from afcli.methods import boosted
from afcli.methods.blend.channels import network_input
from afcli.methods.blend.variants import make_variants
from afcli.methods.graphs import load_graph
from afcli.methods.method import Fitted, Method, Parts, Prediction, Predictor, Training, positions
from afcli.methods.torch_support import check_installed
from afcli.signal.numeric import quantiles
from afcli.tables.table import FeatureTable, concatenate


@dataclass(frozen=True)
class Settings(boosted.Settings):
    variants: float = 1.25
    """Variants made for each training strip."""
    network_variants: tuple[float, ...] = (0.4, 0.1)
    """One network for each number: the variants that it sees in an epoch, for each real strip."""
    epochs: int = 10
    network_weight: float = 0.5
    """The networks' share of the average; the trees have the rest."""

    def __post_init__(self) -> None:
        shares = (self.variants, *self.network_variants)
        if not self.network_variants or not all(isinstance(share, int | float) and share >= 0 for share in shares):
            raise AfcliError("variants and network_variants, a list of one or more, must be 0 or more")
        if self.epochs < 1 or not 0 <= self.network_weight <= 1:
            raise AfcliError("epochs must be 1 or more, and network_weight from 0 to 1")


def fit(training: Training[Any]) -> Fitted:
    settings, table = training.settings, training.table
    training.say("making variants of the training strips")
    variants, labels = make_variants(table, training.labels, round(settings.variants * len(table)), training.seed)
    both = concatenate(table.recipe, [table, variants])
    targets = np.concatenate((training.targets, positions(labels, training.classes)))
    networks = _fit_networks(training, both, targets)
    training.say("fitting the trees")
    trees = boosted.fit(training).parts  # on the real strips alone: variants cost the trees accuracy
    return Fitted({**networks, **trees}, [f"{len(variants)} variants were made of the {len(table)} usable strips."])


def _fit_networks(training: Training[Settings], both: FeatureTable, targets: Ints) -> dict[str, bytes]:
    """`both` holds the real strips, then the variants."""
    from afcli.methods.blend.network_training import Example, Schedule, train_network

    settings, real = training.settings, len(training.table)
    basic = (column for group in both.recipe.groups if group.name in boosted.GROUPS for column in group.columns)
    features = _standardised(both.matrix([column.name for column in basic if column.unit != "mV"]), real)
    examples = [
        Example(*inputs, *known) for inputs, *known in zip(_inputs(both), features, targets.tolist(), strict=True)
    ]

    def fit_one(index: int, share: float) -> bytes:
        schedule = Schedule(len(training.classes), settings.epochs, round(share * real), 100 * training.seed + index)

        def say(text: str) -> None:
            training.say(f"network {index + 1}, {text}")

        return train_network(examples[:real], examples[real:], schedule, training.checkpoints, say)

    return {f"network{index}": fit_one(index, share) for index, share in enumerate(settings.network_variants)}


def _standardised(features: Floats, real: int) -> Floats:
    """Centred and scaled by the percentiles of the first `real` rows, with outliers squashed and NaN at the centre."""
    low, middle, high = np.array(
        [quantiles(column[np.isfinite(column)], (0.1, 0.5, 0.9)) for column in features[:real].T]
    ).T
    return np.nan_to_num(np.arcsinh(2 * (features - middle) / np.where(high > low, high - low, 1))).astype(np.float32)


def load(parts: Parts, settings: Settings, classes: tuple[str, ...]) -> Predictor:
    trees = boosted.load(parts, settings, classes)
    networks = [load_graph(parts[f"network{index}"]) for index in range(len(settings.network_variants))]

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
            branches={"trees": names[by_trees.argmax(axis=1)], "networks": names[by_networks.argmax(axis=1)]},
        )

    return predict


def _inputs(table: FeatureTable) -> list[tuple[Floats, Floats]]:
    return list(map(network_input, table.arrays("waveform"), table.arrays("beat_series")))


METHOD = Method(
    (*boosted.GROUPS, "waveform", "beat_series", "recurrence"), Settings, fit, load, check_installed=check_installed
)
