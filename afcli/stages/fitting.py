"""Fit a config's method from nothing, on each training fold and on all the records."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from afcli.errors import AfcliError, describe
from afcli.learning.config import Config
from afcli.learning.method import Training
from afcli.learning.model import Model
from afcli.learning.registry import find_method
from afcli.options import RunOptions
from afcli.parallel import Result, Task, map_tasks
from afcli.progress import progress_bar
from afcli.scoring.marking import MAX_CLASSES
from afcli.stages.labelled import LabelledRecords, ordered_classes
from afcli.tables.shards import CHECKPOINT_FOLDER
from afcli.tables.table import FeatureTable


def fit_models(
    config: Config, records: LabelledRecords, folds: Sequence[Sequence[str]], options: RunOptions
) -> list[Model]:
    """A model for the training records of each fold, and last the one of all the records."""
    tasks = [(f"fold {number}", records.table.records(names)) for number, names in enumerate(folds, 1)]
    checkpoints = None if options.cache is None else Path(options.cache, CHECKPOINT_FOLDER).absolute()
    fit = functools.partial(_fit, config, records.truth, records.groups, checkpoints, options.progress)
    return run_fits(fit, [*tasks, ("final model", records.table)], options, small=len(records.table) < 500)


def run_fits(
    fit: Callable[[Task], Result], tasks: Sequence[Task], options: RunOptions, *, small: bool = False
) -> list[Result]:
    results = []
    with progress_bar("fits", len(tasks), shown=options.progress) as advance:
        for result in map_tasks(fit, tasks, options, small=small):
            results.append(result)
            advance(1)
    return results


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """So that neither the job count nor the machine's cores can change a model."""
    import sklearn.ensemble  # noqa: F401  the limit reaches only thread pools that are already loaded
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


def _fit(
    config: Config,
    truth: Mapping[str, str],
    groups: Mapping[str, int],
    checkpoints: Path | None,
    shows_progress: bool,
    task: tuple[str, FeatureTable],
) -> Model:
    title, table = task
    table = table.take(table.usable)
    labels = np.array([truth[strip.record] for strip in table.strips], np.str_)
    classes = ordered_classes(labels.tolist())
    if not 2 <= len(classes) <= MAX_CLASSES:
        raise AfcliError(f"training needs usable records of 2 to {MAX_CLASSES} labels; the {title} has {len(classes)}")
    patients = np.array([groups[strip.record] for strip in table.strips])

    def say(message: str) -> None:  # a worker's log goes nowhere
        if shows_progress:
            print(f"{title}: {message}", file=sys.stderr, flush=True)

    training = Training(table, labels, classes, patients, config.settings, config.seed, checkpoints, say)
    try:
        with one_thread():
            fitted = find_method(config.method).fit(training)
    except ValueError as error:
        raise AfcliError(f"config {config.name} cannot be fitted: {describe(error)}") from error
    return Model(config, classes, fitted.parts, {"notes": list(fitted.notes)})
