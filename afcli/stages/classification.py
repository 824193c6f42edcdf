"""Records to labels."""

import os
from dataclasses import dataclass

from numpy.typing import ArrayLike

from afcli.methods.model import Model, load_model
from afcli.options import RunOptions
from afcli.stages.answers import Answer, answers_of
from afcli.stages.arrays import record_of
from afcli.stages.features import features_of
from afcli.stages.inputs import Inputs, find_inputs
from afcli.tables.extract import Tally, extract
from afcli.tables.measure import measure_record, table_of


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
    recipe, classes = model.config.recipe, model.classes
    found = find_inputs(inputs, recipe)
    if model.joint:
        features = features_of(found, recipe, options)
        answers = list(answers_of(features.table, model.predict(features.table), classes))
        return Classification(answers, classes, features.tally)
    tally, answers = Tally(), []
    for table in extract(found.sources, recipe, options, tally, model):
        answers += answers_of(table, model.unpack(table.values[model.key]), classes)
    for table in found.tables:
        answers += answers_of(table, model.predict(table), classes)
    by_name = {answer.record: answer for answer in answers}
    return Classification([by_name[name] for name in found.names if name in by_name], classes, tally)


def classify_signal(signal_mv: ArrayLike, fs: float, model: str | os.PathLike[str] | Model = "default") -> Answer:
    """Label one signal, in mV at `fs` Hz, with NaN where it is missing. A second column is a second lead."""
    model = load_model(model)
    recipe = model.config.recipe
    table = table_of(recipe, list(measure_record(record_of(signal_mv, fs), recipe)))
    return next(answers_of(table, model.predict(table), model.classes))
