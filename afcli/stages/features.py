"""Records to a feature table."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from afcli.learning.config import Config, strip_recipe
from afcli.options import RunOptions, run_options
from afcli.stages.arrays import Signal, record_of
from afcli.stages.inputs import Found, Inputs, find_inputs
from afcli.tables.extract import Tally, extract
from afcli.tables.measure import measure_record, table_of
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable, concatenate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Features:
    """What `extract_features` gives.

    Attributes
    ----------
    table
        The features of the records that could be read.
    tally
        How many records were computed and cached, and the `errors` of those that could not be read.
    """

    table: FeatureTable
    tally: Tally

    def to_pandas(self) -> "pd.DataFrame":
        """See `FeatureTable.to_pandas`."""
        return self.table.to_pandas()


def extract_features(
    inputs: Inputs, config: str | os.PathLike[str] | Config = "default", options: RunOptions | None = None
) -> Features:
    """Measure the features that a config uses.

    Parameters
    ----------
    inputs
        Folders, record files or feature tables: one, or a list.
    config
        A bundled config's name, a TOML file or a `Config`.
    options
        Jobs, cache and how records are read.

    Returns
    -------
    Features
        Its `table` can stand in for the records in `train` and `classify`.

    Examples
    --------
    >>> frame = afcli.extract_features("records", "fast").to_pandas()
    >>> frame[["record", "rmssd_s"]].shape
    (40, 2)
    """
    recipe, options = strip_recipe(config), run_options(options)
    return features_of(find_inputs(inputs, recipe, options.read), recipe, options)


def signal_features(
    signal_mv: Signal, fs: float | None = None, config: str | os.PathLike[str] | Config = "default"
) -> FeatureTable:
    """Measure the features of one signal.

    Parameters
    ----------
    signal_mv
        One lead, or a column for each lead, in mV with NaN where it is missing; or a `wfdb.Record`, or a record from
        `open_record`.
    fs
        The sampling rate in Hz. A record needs none.
    config
        A bundled config's name, a TOML file or a `Config`.

    Returns
    -------
    FeatureTable
        One row, or one for each window of a signal over 65 s.

    Examples
    --------
    >>> ecg = afcli.simulate_ecg("sinus", seed=0, heart_rate_bpm=60)
    >>> table = afcli.signal_features(ecg.signal_mv, ecg.fs)
    >>> round(table.strips[0].heart_rate_bpm, -1)
    60.0
    """
    recipe = strip_recipe(config)
    return table_of(recipe, list(measure_record(record_of(signal_mv, fs), recipe)))


def features_of(found: Found, recipe: Recipe, options: RunOptions) -> Features:
    tally = Tally()
    table = concatenate(recipe, [*extract(found.sources, recipe, options, tally), *found.tables])
    return Features(table.records(found.names), tally)
