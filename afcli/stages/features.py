"""Records to a feature table."""

import os
from dataclasses import dataclass

from numpy.typing import ArrayLike

from afcli.learning.config import Config, load_config
from afcli.options import RunOptions
from afcli.stages.arrays import record_of
from afcli.stages.inputs import Found, Inputs, find_inputs
from afcli.tables.extract import Tally, extract
from afcli.tables.measure import measure_record, table_of
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable, concatenate


@dataclass(frozen=True)
class Features:
    table: FeatureTable
    tally: Tally


def extract_features(
    inputs: Inputs, config: str | os.PathLike[str] | Config = "default", options: RunOptions | None = None
) -> Features:
    """The features that a config uses, for records given as folders, files or feature tables."""
    recipe = load_config(config).recipe
    return features_of(find_inputs(inputs, recipe), recipe, options or RunOptions())


def signal_features(
    signal_mv: ArrayLike, fs: float, config: str | os.PathLike[str] | Config = "default"
) -> FeatureTable:
    """The features of one signal, in mV at `fs` Hz, with NaN where it is missing. A second column is a second lead."""
    recipe = load_config(config).recipe
    return table_of(recipe, list(measure_record(record_of(signal_mv, fs), recipe)))


def features_of(found: Found, recipe: Recipe, options: RunOptions, tally: Tally | None = None) -> Features:
    tally = tally or Tally()
    table = concatenate(recipe, [*extract(found.sources, recipe, options, tally), *found.tables])
    return Features(table.records(found.names), tally)
