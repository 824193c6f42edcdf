"""Linear discriminant analysis by scikit-learn, made safe for a handful of records and for dependent features."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from afcli.arrays import Floats, Ints

if TYPE_CHECKING:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis


class _WithRidge:
    """A covariance estimator. scikit-learn's own shrink in proportion to the spread, and so leave none at none."""

    def __init__(self, ridge: Floats | float) -> None:
        self.ridge = ridge

    def fit(self, features: Floats) -> "_WithRidge":
        self.covariance_ = np.cov(features, rowvar=False, bias=True) + self.ridge * np.eye(features.shape[1])
        return self


def fit_discriminant(
    features: Floats, targets: Ints, ridge: Floats | float, priors: Sequence[float] | None = None
) -> "LinearDiscriminantAnalysis":
    """`ridge` is added to each feature's variance within the classes. The priors default to the classes' shares."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    if len(targets) == len(np.unique(targets)):  # it refuses one record a class; copies change no mean or covariance
        features, targets = np.repeat(features, 2, axis=0), np.repeat(targets, 2)
    analysis = LinearDiscriminantAnalysis("lsqr", priors=priors, covariance_estimator=_WithRidge(ridge))
    return analysis.fit(features.astype(np.float64), targets)
