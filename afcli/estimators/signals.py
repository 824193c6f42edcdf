"""From the `X` of an estimator to records, and work on each of them in parallel."""

import dataclasses
import functools
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import joblib
import numpy as np
from sklearn.utils import Tags

from afcli.checks import wrong_argument
from afcli.errors import AfcliError, ArgumentError, FileError
from afcli.options import RunOptions
from afcli.parallel import map_tasks
from afcli.records import Record
from afcli.records.in_memory import is_wfdb_record
from afcli.stages.arrays import Signal, record_of
from afcli.tables.measure import measure_record, table_of
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable, concatenate

Signals: TypeAlias = Iterable[Signal]
Result = TypeVar("Result")

_SIGNALS_PER_TASK = 64
_WANTED = "a 2-D array with a row for each signal, or a list of signals"


def listed_signals(X: Any) -> list[Any]:
    if isinstance(X, str | bytes | Mapping) or not isinstance(X, Iterable) or hasattr(X, "toarray"):
        raise wrong_argument("X", _WANTED, X)
    signals = list(X.to_numpy() if hasattr(X, "to_numpy") else X)  # a data frame would give its column names
    if not signals:
        raise ArgumentError("X holds no signals")
    if isinstance(signals[0], numbers.Number):
        raise ArgumentError(f"X must be {_WANTED}; for one signal, pass [signal]")
    return signals


def map_signals(
    function: Callable[[Record], Result], signals: Sequence[Any], fs: float | None, n_jobs: int | None
) -> list[Result]:
    """Each signal's result, in order. `n_jobs` means what it does in scikit-learn."""
    if n_jobs is not None and not (isinstance(n_jobs, numbers.Integral) and n_jobs):
        raise wrong_argument("n_jobs", "None, or a whole number other than 0", n_jobs)
    numbered = list(enumerate(signals))
    tasks = [numbered[start : start + _SIGNALS_PER_TASK] for start in range(0, len(numbered), _SIGNALS_PER_TASK)]
    options = RunOptions(jobs=joblib.effective_n_jobs(n_jobs), cache=None)
    return [result for some in map_tasks(functools.partial(_each, function, fs), tasks, options) for result in some]


def feature_table(signals: Sequence[Any], fs: float | None, recipe: Recipe, n_jobs: int | None) -> FeatureTable:
    """The strips of all the signals, under the names that `signal_name` gives."""
    return concatenate(recipe, map_signals(functools.partial(_measured, recipe), signals, fs, n_jobs))


def signal_name(index: int) -> str:
    return f"X[{index}]"


def taking_signals(tags: Tags) -> Tags:
    tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
    return tags


def _each(function: Callable[[Record], Result], fs: float | None, numbered: Sequence[tuple[int, Any]]) -> list[Result]:
    return [function(_record(index, signal, fs)) for index, signal in numbered]


def _record(index: int, signal: Any, fs: float | None) -> Record:
    name = signal_name(index)
    try:
        record = record_of(signal, fs, "the signal")
    except AfcliError as error:
        raise ArgumentError(f"{name}: {error.cause if isinstance(error, FileError) else error}") from error
    if not (isinstance(signal, Record) or is_wfdb_record(signal)):
        record = _without_padding(record)
    return dataclasses.replace(record, name=name)


def _without_padding(record: Record) -> Record:
    """Signals of several lengths fit in one array only with NaN after their ends."""
    present = np.flatnonzero(~np.isnan([lead.read_all() for lead in record.leads]).all(axis=0))
    if not len(present):
        return record
    leads = (dataclasses.replace(lead, length=int(present[-1]) + 1) for lead in record.leads)
    return dataclasses.replace(record, leads=tuple(leads))


def _measured(recipe: Recipe, record: Record) -> FeatureTable:
    return table_of(recipe, list(measure_record(record, recipe)))
