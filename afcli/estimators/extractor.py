"""Signals to a matrix of features."""

import os
import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from afcli.arrays import Floats
from afcli.errors import ArgumentError
from afcli.estimators.signals import Signals, feature_table, listed_signals, taking_signals
from afcli.learning.config import Config, load_config
from afcli.tables.recipe import Recipe


class FeatureExtractor(TransformerMixin, BaseEstimator):
    """A scikit-learn transformer from ECG signals to their features. It learns nothing, so it needs no `fit`.

    `X` is a 2-D array with a row for each signal, or a list of signals of any lengths, in mV. A signal may also have a
    column for each lead, or be a `wfdb.Record`. NaN marks missing samples; at the end of a signal it is padding.

    Parameters
    ----------
    fs
        The sampling rate in Hz. Records need none, as they state their own.
    config
        A bundled config's name, a TOML file or a `Config`. Its feature groups give the columns, apart from those that
        hold an array for each signal.
    n_jobs
        Worker processes. None means one, and -1 one for each core.

    Examples
    --------
    >>> X = [afcli.simulate_ecg(rhythm, seed=0).signal_mv for rhythm in ("sinus", "af")]
    >>> features = afcli.FeatureExtractor(fs=300).set_output(transform="pandas").fit_transform(X)
    >>> (features["rmssd_s"] > 0.1).tolist()
    [False, True]
    """

    def __init__(
        self, fs: float | None = None, config: str | os.PathLike[str] | Config = "fast", *, n_jobs: int | None = None
    ) -> None:
        self.fs = fs
        self.config = config
        self.n_jobs = n_jobs

    def fit(self, X: Signals, y: object = None) -> Self:
        """Check the config. Nothing is learned."""
        self._recipe()
        return self

    def transform(self, X: Signals) -> Floats:
        """A row of features for each signal, with NaN for what could not be measured.

        A signal over 65 s is measured in windows of about 30 s, and its row is their mean.
        """
        table = feature_table(listed_signals(X), self.fs, self._recipe(), self.n_jobs)
        strips = table.matrix()
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the mean of nothing is rightly NaN
            return np.array([np.nanmean(strips[rows], axis=0) for rows in table.rows_by_record().values()])

    def get_feature_names_out(self, input_features: object = None) -> NDArray[Any]:
        """The names of the columns, which the manual's page of features explains."""
        return np.array([column.name for group in self._recipe().groups for column in group.columns], object)

    def __sklearn_tags__(self) -> Tags:
        tags = taking_signals(super().__sklearn_tags__())
        tags.requires_fit = False
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags

    def _recipe(self) -> Recipe:
        config = load_config(self.config)
        recipe = config.recipe.only(frozenset(group.key for group in config.recipe.groups if not group.width))
        if not recipe.groups:
            raise ArgumentError(f"config {config.name} has no features that are single numbers")
        return recipe
