"""Records to labels."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

from numpy.typing import ArrayLike

from afcli.learning.method import Prediction
from afcli.learning.model import Model, load_model
from afcli.options import RunOptions
from afcli.stages.answers import Answer, answers_of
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
    inputs: Inputs, model: str | os.PathLike[str] | Model = "default", options: RunOptions | None = None
) -> Classification:
    """Label records given as folders, files or feature tables."""
    model, options = load_model(model), options or RunOptions()
    found, tally = find_inputs(inputs, model.config.recipe), Tally()
    answers = {
        answer.record: answer
        for table, prediction in predictions(found, model, options, tally)
        for answer in answers_of(table, prediction, model.classes)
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


def classify_signal(signal_mv: ArrayLike, fs: float, model: str | os.PathLike[str] | Model = "default") -> Answer:
    """Label one signal, in mV at `fs` Hz, with NaN where it is missing. A second column is a second lead."""
    model = load_model(model)
    table = signal_features(signal_mv, fs, model.config)
    return next(answers_of(table, model.predict(table), model.classes))
