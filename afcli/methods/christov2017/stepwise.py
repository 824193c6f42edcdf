"""Linear discriminant analysis whose features and priors are chosen, step by step, for the Challenge score."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.learning.discriminant import fit_discriminant
from afcli.learning.priors import best_offsets

_RIDGE = 1e-3  # on features of unit spread; several are sums or ratios of others
_NEVER = -1e9  # the intercept of a class with no strips


@dataclass(frozen=True)
class Discriminant:
    """`picked` are the features in their order of choice. The others have no weight. `intercepts` hold the priors."""

    picked: list[int]
    weights: Floats
    intercepts: Floats
    priors: Floats

    def logits(self, features: Floats) -> Floats:
        return features @ self.weights + self.intercepts


class Gaussians:
    """A mean for each class and their pooled covariance, which give the discriminant of any set of features.

    The search tries about a thousand sets, so scikit-learn fits all the features once, and each set takes its part.
    """

    def __init__(self, features: Floats, targets: Ints, class_count: int) -> None:
        whole = fit_discriminant(features, targets, _RIDGE)
        self.counts = np.bincount(targets, minlength=class_count)
        self.means = np.zeros((features.shape[1], class_count))
        self.means[:, whole.classes_] = whole.means_.T
        self.covariance = whole.covariance_

    def discriminant(self, picked: list[int]) -> tuple[Floats, Floats]:
        """The picked features' weights, and the intercepts for equal priors."""
        weights = np.linalg.solve(self.covariance[np.ix_(picked, picked)], self.means[picked])
        return weights, np.where(self.counts > 0, -(weights * self.means[picked]).sum(axis=0) / 2, _NEVER)


def select(
    features: Floats, targets: Ints, classes: Sequence[str], elsewhere: Ints, most: int, patience: int
) -> Discriminant:
    """Add the feature that scores best with its own best priors, and keep the best set on the way.

    The search ends at `most` features, or after `patience` steps without a better score. `elsewhere` is the
    confusion matrix of the strips that other discriminants answer.
    """
    gaussians, by_feature = Gaussians(features, targets, len(classes)), np.ascontiguousarray(features.T)

    def trial(picked: list[int], start: Floats) -> tuple[list[int], Floats, float]:
        weights, intercepts = gaussians.discriminant(picked)
        logits = (weights.T @ by_feature[picked]).T + intercepts
        return picked, *best_offsets(logits, targets, classes, start, elsewhere)

    picked: list[int] = []
    log_priors = np.log(np.maximum(gaussians.counts, 1) / len(targets))
    best_picked, best_log_priors, best_score = picked, log_priors, -1.0
    while len(picked) < min(most, len(by_feature), len(best_picked) + patience):
        trials = (trial([*picked, new], log_priors) for new in range(len(by_feature)) if new not in picked)
        picked, log_priors, score = max(trials, key=lambda each: each[2])
        if score > best_score:
            best_picked, best_log_priors, best_score = picked, log_priors, score

    weights = np.zeros((len(by_feature), len(classes)))
    weights[best_picked], intercepts = gaussians.discriminant(best_picked)
    priors = np.exp(best_log_priors) * (gaussians.counts > 0)
    return Discriminant(best_picked, weights, intercepts + best_log_priors, priors / priors.sum())
