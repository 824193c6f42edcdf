"""Fit the parts of a blend. Needs PyTorch."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from afcli.learning.method import Fitted, Training, positions
from afcli.methods import boosted
from afcli.methods.blend.examples import examples_of
from afcli.methods.blend.network_training import TrainedNetwork, train_network
from afcli.methods.blend.settings import Settings
from afcli.methods.blend.short_strips import ShortStrips, make_short_strips
from afcli.methods.blend.variants import make_variants
from afcli.tables.table import concatenate

_ALL_GROUPS = (*boosted.GROUPS, "recurrence")
_SYNTHETIC_WEIGHT = 0.3  # for the trees, which would otherwise fit the synthesiser's artefacts


def fit_blend(training: Training[Any]) -> Fitted:
    settings, table = training.settings, training.table
    training.say("making variants of the training strips")
    variants, labels = make_variants(table, training.labels, round(settings.variants * len(table)), training.seed)
    both = concatenate(table.recipe, [table, variants])
    targets = np.concatenate((training.targets, positions(labels, training.classes)))
    notes = [f"{len(variants)} variants were made of the {len(table)} usable strips."]
    networks: list[bytes] = []
    parts: dict[str, Any] = {}

    def add_networks(
        shares: Sequence[float], epochs: int, groups: Sequence[str], start: TrainedNetwork | None = None
    ) -> None:
        examples = examples_of(both, targets, table, groups)
        for number, share in enumerate(shares, len(networks)):
            trained = train_network(
                training,
                f"network {number + 1}",
                examples[: len(table)],
                epochs,
                number=number,
                variants=examples[len(table) :],
                variants_per_epoch=round(share * len(table)),
                start=start,
            )
            networks.append(trained.graph)

    add_networks(settings.network_variants, settings.epochs, boosted.GROUPS)
    if settings.composed:
        training.say("making short strips")
        if short := make_short_strips(table, training.labels, round(settings.composed * len(table)), training.seed):
            network = _fit_short_network(training, short)
            add_networks(settings.tuned_variants, settings.tuned_epochs, _ALL_GROUPS, network)
            parts |= {"short_network": network.graph, **_fit_short_trees(training, short)}
            synthesised, cropped = np.sum(short.synthetic), np.sum(~short.synthetic)
            notes.append(f"{synthesised} short strips were synthesised, and {cropped} cropped.")
        else:
            notes.append("No short strips were made: that needs the Challenge's labels, and clean 20 s of N and A.")
    training.say("fitting the trees")
    trees = boosted.fit(training).parts  # on the real strips alone: variants cost the trees accuracy
    return Fitted({**{f"network{index}": graph for index, graph in enumerate(networks)}, **parts, **trees}, notes)


def _fit_short_network(training: Training[Settings], short: ShortStrips) -> TrainedNetwork:
    plain = examples_of(short.table, positions(short.labels, training.classes), training.table, _ALL_GROUPS)
    examples = [example._replace(p_waves=marks) for example, marks in zip(plain, short.p_waves, strict=True)]
    return train_network(training, "short-strip network", examples, training.settings.short_epochs)


def _fit_short_trees(training: Training[Any], short: ShortStrips) -> dict[str, Any]:
    """They tell AF, their second class, from all else."""
    training.say("fitting the short-strip trees")
    labels, patients = np.where(short.labels == "A", "A", "not A"), np.arange(len(short.labels))
    binary = dataclasses.replace(training, table=short.table, labels=labels, classes=("not A", "A"), patients=patients)
    fitted = boosted.fit(binary, weights=np.where(short.synthetic, _SYNTHETIC_WEIGHT, 1.0))
    return {f"short_{name}": part for name, part in fitted.parts.items()}
