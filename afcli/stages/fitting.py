"""Fit a config's method from nothing, on each training fold and on all the records."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from afcli.errors import AfcliError, describe
from afcli.learning.config import Config
from afcli.learning.method import Training
from afcli.learning.model import Model
from afcli.learning.registry import find_method
from afcli.options import RunOptions
from afcli.parallel import map_tasks
from afcli.progress import progress_bar
from afcli.scoring.marking import MAX_CLASSES
from afcli.stages.labelled import LabelledRecords, ordered_classes
from afcli.tables.shards import CHECKPOINT_FOLDER
from afcli.tables.table import FeatureTable


@dataclass(frozen=True)
class _Fit:
    title: str
    config: Config
    table: FeatureTable
    labels: Mapping[str, str]
    patients: Mapping[str, int]
    checkpoints: Path | None
    talks: bool


def fit_models(
    config: Config, records: LabelledRecords, folds: Sequence[Sequence[str]], options: RunOptions
) -> list[Model]:
    """A model for the training records of each fold, and last the one of all the records."""
    checkpoints = None if options.cache is None else Path(options.cache, CHECKPOINT_FOLDER).absolute()
    tables = {f"fold {number}": records.table.records(names) for number, names in enumerate(folds, 1)}
    fits = [
        _Fit(title, config, table, records.truth, records.groups, checkpoints, options.progress)
        for title, table in (tables | {"final model": records.table}).items()
    ]
    models = []
    with progress_bar("fits", len(fits), shown=options.progress) as advance:
        for model in map_tasks(_fit, fits, options, small=len(records.table) < 500):
            models.append(model)
            advance(1)
    return models


def _fit(fit: _Fit) -> Model:
    from threadpoolctl import threadpool_limits

    table = fit.table.take(fit.table.usable)
    labels = np.array([fit.labels[strip.record] for strip in table.strips], np.str_)
    present = set(labels.tolist())
    if not 2 <= len(present) <= MAX_CLASSES:
        raise AfcliError(
            f"training needs usable records of 2 to {MAX_CLASSES} labels; the {fit.title} has {len(present)}"
        )
    classes = ordered_classes(present)
    patients = np.array([fit.patients[strip.record] for strip in table.strips])

    def say(message: str) -> None:  # a worker's log goes nowhere
        if fit.talks:
            print(f"{fit.title}: {message}", file=sys.stderr, flush=True)

    config = fit.config
    training = Training(table, labels, classes, patients, config.settings, config.seed, fit.checkpoints, say)
    import sklearn.ensemble  # noqa: F401  the limit reaches only thread pools that are already loaded

    try:
        with threadpool_limits(1):  # so that the job count cannot change a model
            fitted = find_method(config.method).fit(training)
    except ValueError as error:
        raise AfcliError(f"config {config.name} cannot be fitted: {describe(error)}") from error
    return Model(config, classes, fitted.parts, {"notes": list(fitted.notes)})
