"""The 2017 template paper on the 2017 Challenge's records."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

import afcli
from afcli.arrays import Floats, Ints
from afcli.learning.method import Training, positions
from afcli.methods.templates2017 import METHOD, balanced_draw
from afcli.records.labels import CHALLENGE_LABELS
from afcli.scoring.confusion import confusion_matrix, f1_by_class
from afcli.scoring.marking import SCORED_LABELS
from benchmarks.accuracy.figures import run
from benchmarks.accuracy.papers2017 import challenge_labels, challenge_table, cross_validated

NAME = "templates2017"
# The paper's section 3.
REPEATS = 50
TRAINING_PER_CLASS, VALIDATION_PER_CLASS = 400, 100

Splitter = Callable[[Ints, np.random.Generator], tuple[Ints, Ints]]


def split(targets: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The records that training may draw from, and a validation draw from the others.

    Each class is split before anything is drawn, so that a bootstrap copy cannot land on the other side.
    """
    share = VALIDATION_PER_CLASS / (TRAINING_PER_CLASS + VALIDATION_PER_CLASS)
    members = (rng.permutation(np.flatnonzero(targets == target)) for target in np.unique(targets))
    held_out = np.concatenate([each[: round(share * len(each))] for each in members])
    validation = held_out[balanced_draw(targets[held_out], VALIDATION_PER_CLASS, rng).ravel()]
    return np.setdiff1d(np.arange(len(targets)), held_out), validation


def overlapping_split(targets: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The paper's other reading: both draws are from all the records, so most AF and noisy ones are on both sides."""
    return np.arange(len(targets)), balanced_draw(targets, VALIDATION_PER_CLASS, rng).ravel()


def balanced_protocol(table: afcli.FeatureTable, truth: Mapping[str, str], splitter: Splitter = split) -> Floats:
    """The F1 of each class in each repeat, for one cascade fitted on a balanced draw and scored on another."""
    config = afcli.load_config(NAME)
    settings = dataclasses.replace(config.settings, models=1, per_class=TRAINING_PER_CLASS)
    table, rng = table.records(truth), np.random.default_rng(config.seed)
    labels, usable = np.array([truth[strip.record] for strip in table.strips]), table.usable
    f1 = []
    for _ in range(REPEATS):
        pool, validation = splitter(positions(labels, CHALLENGE_LABELS), rng)
        pool, seed = pool[usable[pool]], int(rng.integers(2**31))
        fitted = METHOD.fit(Training(table.take(pool), labels[pool], CHALLENGE_LABELS, pool, settings, seed))
        model = afcli.Model(dataclasses.replace(config, settings=settings), CHALLENGE_LABELS, fitted.parts, {})
        answers = np.asarray(model.predict(table.take(validation)).labels)
        f1.append(f1_by_class(confusion_matrix(labels[validation], answers)))
    return np.array(f1)


def measure(data: Path, work: Path) -> dict[str, float]:
    """Score templates2017 on balanced draws, as the paper does, and in cross-validation."""
    table = challenge_table(data, NAME)
    truth, scored = challenge_labels(data, "v2"), np.isin(CHALLENGE_LABELS, SCORED_LABELS)
    f1, overlapping = balanced_protocol(table, truth), balanced_protocol(table, truth, overlapping_split)
    # The paper's 0.76 is the Challenge's score, which leaves out the noisy class.
    return {
        f"{NAME}.paper_protocol": f1[:, scored].mean(),
        f"{NAME}.paper_protocol_sd": f1[:, scored].mean(axis=1).std(ddof=1),
        **{f"{NAME}.paper_f1_{label}": each for label, each in zip(CHALLENGE_LABELS, f1.mean(axis=0), strict=True)},
        f"{NAME}.overlapping_draws": overlapping[:, scored].mean(),
        **cross_validated(data, table, NAME, "v3")[0],
    }


if __name__ == "__main__":
    run(measure)
