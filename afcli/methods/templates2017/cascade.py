"""The paper's tree of two-class AdaBoost classifiers: noisy or not, then AF or not, then normal or other.

The boosting is Gentle AdaBoost (Friedman, Hastie and Tibshirani 2000) on stumps, which scikit-learn does not have.
A stump is a row of four numbers: its feature, its threshold, and its vote at or below that and above it.
"""

from collections.abc import Sequence

import numpy as np

from afcli.arrays import Floats, Ints, Mask

_ORDER = ("~", "A", "N", "O")  # the paper's figure 3
_TINY = 1e-12


def fit_cascade(features: Floats, targets: Ints, classes: Sequence[str], rounds: int, learning_rate: float) -> Floats:
    """The stumps of each stage. A stage learns from the classes that the earlier ones have left."""
    stages, left = [], np.ones(len(targets), bool)
    for own in _stage_classes(classes)[:-1]:
        stages.append(boost(features[left], targets[left] == own, rounds, learning_rate))
        left &= targets != own
    return np.stack(stages)


def run_cascade(stages: Floats, features: Floats, classes: Sequence[str]) -> Ints:
    """The class of the first stage that claims each row, or the last class if none does."""
    claims = [margins(stumps, features) > 0 for stumps in stages]
    return np.array(_stage_classes(classes))[np.argmax([*claims, np.ones(len(features), bool)], axis=0)]


def boost(features: Floats, positive: Mask, rounds: int, learning_rate: float) -> Floats:
    """Each round fits a stump to the labels, as +1 and -1, by weighted least squares."""
    signs, weights = np.where(positive, 1.0, -1.0), np.full(len(positive), 1 / len(positive))
    order = features.T.argsort(axis=1, kind="stable")
    ordered = np.take_along_axis(features.T, order, axis=1)
    tied = ordered[:, 1:] == ordered[:, :-1]
    stumps = np.empty((rounds, 4))
    for stump in stumps:
        signed = weights * signs
        weight_below, sum_below = (each[order[:, :-1]].cumsum(axis=1) for each in (weights, signed))
        gains = sum_below**2 / (weight_below + _TINY) + (signed.sum() - sum_below) ** 2 / (1 - weight_below + _TINY)
        gains[tied] = -1
        feature, at = divmod(int(gains.argmax()), gains.shape[1])
        threshold = ordered[feature, at : at + 2].mean()
        side = (features[:, feature] > threshold).astype(np.intp)
        votes = learning_rate * np.bincount(side, signed, 2) / (np.bincount(side, weights, 2) + _TINY)
        stump[:] = feature, threshold, *votes
        weights *= np.exp(-signs * votes[side])
        weights /= weights.sum()
    return stumps


def margins(stumps: Floats, features: Floats) -> Floats:
    columns, thresholds, below, above = stumps.T
    return np.where(features[:, columns.astype(np.intp)] > thresholds, above, below).sum(axis=1)


def _stage_classes(classes: Sequence[str]) -> list[int]:
    return [classes.index(label) for label in _ORDER if label in classes]
