"""Signals to rhythm labels."""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from afcli.arrays import Floats
from afcli.checks import check_number
from afcli.errors import ArgumentError, describe
from afcli.estimators.signals import Signals, feature_table, listed_signals, map_signals, signal_name, taking_signals
from afcli.learning.config import MAX_SEED, Config, load_config
from afcli.learning.model import Model, load_model
from afcli.learning.registry import find_method
from afcli.options import RunOptions
from afcli.progress import log
from afcli.stages.answers import Answer, answers_of
from afcli.stages.classification import Classification, classify_signal
from afcli.stages.training import train
from afcli.tables.extract import Tally


class RhythmClassifier(ClassifierMixin, BaseEstimator):
    """A scikit-learn classifier of ECG signals: any method of `afcli train`, with the same model as its result.

    `X` is a 2-D array with a row for each signal, or a list of signals of any lengths, in mV. A signal may also have a
    column for each lead, or be a `wfdb.Record`. NaN marks missing samples; at the end of a signal it is padding.

    Parameters
    ----------
    fs
        The sampling rate in Hz. Records need none, as they state their own.
    config
        A bundled config's name, a TOML file or a `Config`.
    settings
        Changes to the config's `[settings]`, such as `{"rounds": 100}`.
    class_names
        The labels that the whole numbers 0, 1, ... in `y` stand for. It matters to the methods that know what `A`, `N`,
        `O` and `~` mean, because `cross_val_predict` turns labels into such numbers, in sorted order.
    random_state
        In place of the config's seed. With None, the config's seed still makes every fit repeatable.
    n_jobs
        Worker processes for measuring the signals. None means one, and -1 one for each core.
    model
        A trained model to answer with; see `from_model`. Only `fs` and `n_jobs` then matter.

    Attributes
    ----------
    classes_ : numpy.ndarray
        The labels, sorted, which is the order of the columns of `predict_proba`.
    class_names_ : list of str
        What the model calls each of them.
    model_ : Model
        The trained model. `model_.save(path)` writes a file for `afcli classify -m`, which outlasts any pickle.

    Examples
    --------
    >>> X = [afcli.simulate_ecg(rhythm, seed=seed).signal_mv for seed in range(12) for rhythm in ("sinus", "af")]
    >>> classifier = afcli.RhythmClassifier(fs=300).fit(X[:20], [0, 1] * 10)
    >>> classifier.predict(X[20:]).tolist()
    [0, 1, 0, 1]
    """

    __metadata_request__fit: ClassVar = {"groups": True}
    model_: Model
    classes_: NDArray[Any]
    class_names_: list[str]

    def __init__(
        self,
        fs: float | None = None,
        config: str | os.PathLike[str] | Config = "fast",
        *,
        settings: Mapping[str, Any] | None = None,
        class_names: Sequence[str] | None = None,
        random_state: int | np.random.RandomState | None = None,
        n_jobs: int | None = None,
        model: str | os.PathLike[str] | Model | None = None,
    ) -> None:
        self.fs = fs
        self.config = config
        self.settings = settings
        self.class_names = class_names
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.model = model

    @classmethod
    def from_model(
        cls, model: str | os.PathLike[str] | Model = "default", fs: float | None = None, *, n_jobs: int | None = None
    ) -> Self:
        """A classifier that answers with a trained model, and needs no `fit`.

        It is frozen: `fit` and `clone` keep the model. So `cross_val_score` scores that model itself on each fold.

        Parameters
        ----------
        model
            A bundled model's name, a model file or a `Model`.
        fs
            The sampling rate in Hz.
        n_jobs
            Worker processes.

        Returns
        -------
        RhythmClassifier
            Its `classes_` are the model's labels.

        Examples
        --------
        >>> classifier = afcli.RhythmClassifier.from_model("default", fs=300)
        >>> classifier.predict([afcli.simulate_ecg("af", seed=1).signal_mv]).tolist()
        ['A']
        """
        return cls(fs, n_jobs=n_jobs, model=model)._frozen_with(load_model(model))

    def fit(self, X: Signals, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train on signals and their labels, which may be text or numbers.

        `groups` names each signal's patient, for the methods that split their training set. Signals that hold the same
        samples get a warning.
        """
        signals = listed_signals(X)
        labels = _labels(y, len(signals))
        if self.model is not None:
            self._frozen_with(load_model(self.model))
            if unknown := sorted(set(map(str, labels)) - set(self.model_.classes)):
                raise ArgumentError(f"y holds {unknown[0]!r}; the model's labels are {', '.join(self.model_.classes)}")
            return self
        config, names = self._config(), [signal_name(index) for index in range(len(signals))]
        method = find_method(config.method)
        if method.check_installed:
            method.check_installed()  # before the work of measuring
        classes, positions = np.unique(labels, return_inverse=True)
        class_names = self._names_of(classes, method.labels)
        patients = None if groups is None else dict(zip(names, _column("groups", groups, len(names)), strict=True))
        table = feature_table(signals, self.fs, config.recipe, self.n_jobs)
        truth = {name: class_names[at] for name, at in zip(names, positions, strict=True)}
        self.model_ = train(table, config, truth, patients=patients, options=RunOptions(jobs=1, cache=None)).model
        self.classes_, self.class_names_ = classes, class_names
        return self

    def predict(self, X: Signals) -> NDArray[Any]:
        """Each signal's label, as `afcli classify` gives it.

        That is the likeliest class, unless the method or the rule for long records says otherwise. A signal that cannot
        be judged is `~` if that is a class, and otherwise gets the commonest training label, with a warning.
        """
        answers = self.classify(X).answers
        position = {name: index for index, name in enumerate(self.class_names_)}
        likeliest = self._probabilities(answers).argmax(axis=1)
        return self.classes_[[position.get(answer.label, at) for answer, at in zip(answers, likeliest, strict=True)]]

    def predict_proba(self, X: Signals) -> Floats:
        """A row for each signal, with the probability of each of `classes_`.

        A signal that cannot be classified is surely `~` if that is a class, and otherwise gets the shares of the
        training labels, with a warning.
        """
        return self._probabilities(self.classify(X).answers)

    def classify(self, X: Signals) -> Classification:
        """The whole answer for each signal, with its heart rate, and a note if it could not be classified."""
        check_is_fitted(self)
        model, signals = self.model_, listed_signals(X)
        if model.joint:
            table = feature_table(signals, self.fs, model.config.recipe, self.n_jobs)
            answers = list(answers_of(table, model.predict(table), model.classes))
        else:
            answers = map_signals(
                functools.partial(classify_signal, model=model, findings=False), signals, self.fs, self.n_jobs
            )
        return Classification(answers, model.classes, Tally(computed=len(answers)))

    def __sklearn_clone__(self) -> Self:
        clone = super().__sklearn_clone__()
        return clone if self.model is None or not hasattr(self, "model_") else clone._frozen_with(self.model_)

    def __sklearn_tags__(self) -> Tags:
        return taking_signals(super().__sklearn_tags__())

    def _frozen_with(self, model: Model) -> Self:
        self.model_, self.classes_, self.class_names_ = model, np.unique(model.classes), sorted(model.classes)
        return self

    def _names_of(self, classes: NDArray[Any], learnable: Sequence[str] | None) -> list[str]:
        if classes.dtype.kind not in "iu" or (self.class_names is None and learnable is None):
            return [str(label) for label in classes]
        given = sorted(learnable or ()) if self.class_names is None else self.class_names
        names = [str(name) for name in _column("class_names", given)]
        if classes[0] < 0 or classes[-1] >= len(names) or len(set(names)) < len(names):
            raise ArgumentError(f"class_names must give a name of its own to each of y's {classes.tolist()}, from 0")
        if self.class_names is None:
            meanings = ", ".join(f"{number} as {names[number]}" for number in classes)
            log.warning("the method needs named labels, so it reads %s; class_names overrides that", meanings)
        return [names[number] for number in classes]

    def _config(self) -> Config:
        config = load_config(self.config)
        if self.settings is not None:
            config = config.with_settings(self.settings)
        if isinstance(self.random_state, np.random.RandomState):
            return dataclasses.replace(config, seed=int(self.random_state.randint(MAX_SEED)))
        check_number("random_state", self.random_state, 0, MAX_SEED, whole=True, optional=True)
        return config if self.random_state is None else dataclasses.replace(config, seed=int(self.random_state))

    def _probabilities(self, answers: list[Answer]) -> Floats:
        names = self.class_names_
        chances = np.array([[answer.probabilities.get(name, 0.0) for name in names] for answer in answers])
        counts = self.model_.training.get("labels") or dict.fromkeys(names, 1)
        guessed = []
        for row in np.flatnonzero(~np.isfinite(chances).all(axis=1)):
            if answers[row].label in names:  # `~`, of which the model had no usable example
                chances[row] = [name == answers[row].label for name in names]
            else:
                chances[row] = [counts.get(name, 0) for name in names]
                guessed.append(answers[row])
        if guessed:
            message = "%d of the signals cannot be classified, such as %s (%s); they get the training labels' shares"
            log.warning(message, len(guessed), guessed[0].record, guessed[0].note)
        return chances / chances.sum(axis=1, keepdims=True)


def _labels(y: ArrayLike, count: int) -> NDArray[Any]:
    labels = _column("y", y, count)
    try:
        check_classification_targets(labels)
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"y must hold labels: {describe(error)}") from error
    return labels


def _column(name: str, values: ArrayLike, count: int | None = None) -> NDArray[Any]:
    try:
        column = column_or_1d(values)
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"{name} must be a list or 1-D array") from error
    if count not in (None, len(column)):
        raise ArgumentError(f"{name} has {len(column)} values, and X has {count} signals")
    return column
