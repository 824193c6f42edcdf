"""Records to labels."""

import numbers
import os
from collections.abc import Iterator
from dataclasses import dataclass

from numpy.typing import ArrayLike

from afcli.errors import AfcliError
from afcli.learning.method import Prediction
from afcli.learning.model import Model, load_model
from afcli.options import RunOptions
from afcli.stages.answers import Answer, af_position, answers_of, at_af_threshold
from afcli.stages.features import features_of, signal_features
from afcli.stages.inputs import Found, Inputs, find_inputs
from afcli.tables.extract import Tally, extract
from afcli.tables.table import FeatureTable


@dataclass(frozen=True)
class Classification:
    """An answer for each record that could be read, in the order of the inputs. `tally.errors` tells of the others."""

    answers: list[Answer]
    classes: tuple[str, ...]
    tally: Tally

    @property
    def labels(self) -> dict[str, str]:
        return {answer.record: answer.label for answer in self.answers if answer.label}


def classify(
    inputs: Inputs,
    model: str | os.PathLike[str] | Model = "default",
    options: RunOptions | None = None,
    *,
    af_threshold: float | None = None,
) -> Classification:
    """Label records given as folders, files or feature tables.

    With `af_threshold`, a strip is `A` exactly if its probability of AF reaches it. Otherwise the likeliest label wins.
    """
    model, options = load_model(model), options or RunOptions()
    _check_threshold(af_threshold, model)
    found, tally = find_inputs(inputs, model.config.recipe), Tally()
    answers = {
        answer.record: answer
        for table, prediction in predictions(found, model, options, tally)
        for answer in _answers(table, prediction, model, af_threshold)
    }
    return Classification([answers[name] for name in found.names if name in answers], model.classes, tally)


def predictions(
    found: Found, model: Model, options: RunOptions, tally: Tally
) -> Iterator[tuple[FeatureTable, Prediction]]:
    """The strips of all the inputs with their predictions, a part at a time and in no set order."""
    recipe = model.config.recipe
    if model.joint:
        table = features_of(found, recipe, options, tally).table
        yield table, model.predict(table)
        return
    for table in extract(found.sources, recipe, options, tally, model):
        yield table, model.unpack(table.values[model.key])
    for table in found.tables:
        yield table, model.predict(table)


def classify_signal(
    signal_mv: ArrayLike,
    fs: float,
    model: str | os.PathLike[str] | Model = "default",
    *,
    af_threshold: float | None = None,
) -> Answer:
    """Label one signal, in mV at `fs` Hz, with NaN where it is missing. A second column is a second lead."""
    model = load_model(model)
    _check_threshold(af_threshold, model)
    table = signal_features(signal_mv, fs, model.config)
    return next(_answers(table, model.predict(table), model, af_threshold))


def _answers(table: FeatureTable, prediction: Prediction, model: Model, af_threshold: float | None) -> Iterator[Answer]:
    if af_threshold is not None:
        prediction = at_af_threshold(table, prediction, model.classes, af_threshold)
    return answers_of(table, prediction, model.classes)


def _check_threshold(af_threshold: float | None, model: Model) -> None:
    if af_threshold is None:
        return
    if not (isinstance(af_threshold, numbers.Real) and 0 <= af_threshold <= 1):
        raise AfcliError(f"af_threshold must be a probability from 0 to 1, not {af_threshold!r}")
    af_position(model.classes)
