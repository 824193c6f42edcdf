"""Labelled records to a model, with cross-validation."""

import dataclasses
import hashlib
import os
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from afcli import __version__
from afcli.errors import AfcliError, describe
from afcli.learning.config import Config, load_config
from afcli.learning.method import Training
from afcli.learning.model import Model
from afcli.learning.registry import find_method
from afcli.options import RunOptions
from afcli.parallel import map_tasks
from afcli.progress import progress_bar
from afcli.records.labels import CHALLENGE_LABELS
from afcli.scoring.challenge import MAX_CLASSES, LabelScore
from afcli.stages.cross_validation import CrossValidation, cross_validation, split_records
from afcli.stages.features import features_of
from afcli.stages.inputs import Found, Inputs, find_inputs
from afcli.stages.reference import find_reference
from afcli.tables.extract import Tally
from afcli.tables.shards import CHECKPOINT_FOLDER
from afcli.tables.table import FeatureTable


@dataclass(frozen=True)
class Trained:
    """`fitted` is the model's score on its own training records, which flatters it."""

    model: Model
    fitted: LabelScore
    cross_validated: CrossValidation | None
    tally: Tally


@dataclass(frozen=True)
class _Fit:
    title: str
    config: Config
    table: FeatureTable
    labels: Mapping[str, str]
    patients: Mapping[str, int]
    checkpoints: Path | None
    talks: bool


def train(
    inputs: Inputs,
    config: str | os.PathLike[str] | Config = "fast",
    labels: str | os.PathLike[str] | Mapping[str, str] | None = None,
    *,
    folds: int | None = None,
    patients: Mapping[str, str] | None = None,
    options: RunOptions | None = None,
) -> Trained:
    """Fit a config's method to labelled records and, given `folds`, cross-validate it.

    `labels` defaults to `REFERENCE.csv` beside the records. A patient's records stay in one fold, where `patients`,
    the label file or the method knows them.
    """
    config, options = load_config(config), options or RunOptions()
    method = find_method(config.method)
    if method.check_installed:
        method.check_installed()
    found = find_inputs(inputs, config.recipe)
    truth, listed_patients = find_reference(inputs, found.names, labels, method.labels)
    labelled = Found(
        [source for source in found.sources if source.name in truth], [t.records(truth) for t in found.tables]
    )
    features = features_of(labelled, config.recipe, options)
    table = features.table
    truth = {name: truth[name] for name in table.rows_by_record()}
    numbers = _patient_numbers(table, {**listed_patients, **(patients or {})}, config)

    tests = split_records(truth, numbers, folds, config.seed) if folds else []
    checkpoints = None if options.cache is None else Path(options.cache, CHECKPOINT_FOLDER).absolute()
    whole = _Fit("final model", config, table, truth, numbers, checkpoints, options.progress)
    fits = [
        dataclasses.replace(whole, title=f"fold {index + 1}", table=table.records(n for n in truth if n not in test))
        for index, test in enumerate(map(set, tests))
    ] + [whole]
    models = []
    with progress_bar("fits", len(fits), shown=options.progress) as advance:
        for model in map_tasks(_fit, fits, options, small=len(table) < 500):
            models.append(model)
            advance(1)

    model = models.pop()
    validated = cross_validation(table, truth, tests, models, model.classes, numbers) if tests else None
    fitted = cross_validation(table, truth, [list(truth)], [model], model.classes, numbers).score
    facts = {
        "afcli": __version__,
        "records": len(truth),
        "labels": dict(sorted(Counter(truth.values()).items())),
        "digest": _digest(table, truth),
        "fitted": fitted.as_json(),
        "cross_validated": validated.as_json() if validated else None,
        **model.training,
    }
    return Trained(dataclasses.replace(model, training=facts), fitted, validated, features.tally)


def _fit(fit: _Fit) -> Model:
    from threadpoolctl import threadpool_limits

    table = fit.table.take(fit.table.usable)
    labels = np.array([fit.labels[strip.record] for strip in table.strips], np.str_)
    present = set(labels.tolist())
    if not 2 <= len(present) <= MAX_CLASSES:
        raise AfcliError(
            f"training needs usable records of 2 to {MAX_CLASSES} labels; the {fit.title} has {len(present)}"
        )
    order = CHALLENGE_LABELS if present <= set(CHALLENGE_LABELS) else sorted(present)
    classes = tuple(label for label in order if label in present)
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


def _patient_numbers(table: FeatureTable, listed: Mapping[str, str], config: Config) -> dict[str, int]:
    """A number for each record, shared by those of one patient."""
    owners: dict[str, Any] = {name: listed.get(name, (name,)) for name in table.rows_by_record()}
    derive = find_method(config.method).patients
    if derive and not listed and table.usable.any():
        usable = table.take(table.usable)
        owners |= zip((strip.record for strip in usable.strips), derive(usable).tolist(), strict=True)
    numbers: dict[Any, int] = {}
    return {name: numbers.setdefault(owner, len(numbers)) for name, owner in owners.items()}


def _digest(table: FeatureTable, truth: Mapping[str, str]) -> str:
    digest = hashlib.sha256(repr(list(truth.values())).encode())
    for group in table.recipe.groups:
        for row in table.values[group.key]:
            digest.update(row.tobytes())
    return digest.hexdigest()
