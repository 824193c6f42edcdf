"""Labelled records to a model, with cross-validation."""

import dataclasses
import hashlib
import os
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from afcli import __version__
from afcli.checks import check_number
from afcli.errors import AfcliError, describe
from afcli.learning.config import Config, load_config
from afcli.learning.method import Training
from afcli.learning.model import Model
from afcli.learning.registry import find_method
from afcli.options import RunOptions, run_options
from afcli.parallel import map_tasks
from afcli.progress import progress_bar
from afcli.records.labels import CHALLENGE_LABELS
from afcli.scoring.challenge import MAX_CLASSES, LabelScore
from afcli.stages.copies import join_copies, numbered_patients
from afcli.stages.cross_validation import CrossValidation, cross_validation, split_records
from afcli.stages.features import features_of
from afcli.stages.inputs import Found, Inputs, find_inputs, listed
from afcli.stages.reference import Reference, find_reference, given_patients
from afcli.tables.extract import Tally
from afcli.tables.shards import CHECKPOINT_FOLDER
from afcli.tables.table import FeatureTable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Trained:
    """What `train` gives.

    Attributes
    ----------
    model
        Fitted on all the records.
    fitted
        The model's score on its own training records, which flatters it.
    cross_validated
        None, unless `folds` was given.
    tally
        How many records were computed and cached, and the `errors` of those that could not be read.
    """

    model: Model
    fitted: LabelScore
    cross_validated: CrossValidation | None
    tally: Tally

    def __repr__(self) -> str:
        return f"Trained(model={self.model!r}, cross_validated={self.cross_validated!r})"

    def to_pandas(self) -> "pd.DataFrame":
        """The out-of-fold answers; see `CrossValidation.to_pandas`."""
        if self.cross_validated is None:
            raise AfcliError("there are no out-of-fold answers: give train a number of folds")
        return self.cross_validated.to_pandas()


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
    labels: Reference | None = None,
    *,
    folds: int | None = None,
    patients: Mapping[str, Any] | None = None,
    options: RunOptions | None = None,
) -> Trained:
    """Fit a config's method to labelled records and, given `folds`, cross-validate it.

    A patient's records stay in one fold, where `patients`, the labels or the method know them. So do records that hold
    the same samples, with a warning.

    Parameters
    ----------
    inputs
        Folders, record files or feature tables: one, or a list.
    config
        A bundled config's name, a TOML file or a `Config`.
    labels
        A label file or a list of them, or a mapping or pandas series from record names. By default, the labels that lie
        with the records, such as `REFERENCE.csv`. Records without a label are left out.
    folds
        The number of stratified folds to cross-validate in, if any.
    patients
        A mapping or pandas series from record names to patients. It overrides those of the labels.
    options
        Jobs, cache and how records are read.

    Returns
    -------
    Trained
        The model, fitted on all the records, and its scores.

    Examples
    --------
    >>> trained = afcli.train("records", "fast", folds=2)
    >>> trained.cross_validated.score.total
    40
    >>> trained.model.save("mine.afcli")
    """
    config, options = load_config(config), run_options(options)
    check_number("folds", folds, 0, whole=True, optional=True)
    inputs = listed(inputs)
    method = find_method(config.method)
    if method.check_installed:
        method.check_installed()
    found = find_inputs(inputs, config.recipe, options.read)
    truth, listed_patients = find_reference(inputs, found.names, labels, method.labels)
    known_patients = listed_patients | given_patients(found.names, patients)
    labelled = Found(
        [source for source in found.sources if source.name in truth], [t.records(truth) for t in found.tables]
    )
    features = features_of(labelled, config.recipe, options)
    table = features.table
    truth = {name: truth[name] for name in table.rows_by_record()}
    numbers = _patient_numbers(table, known_patients, config)
    groups = join_copies(table, numbers, truth)

    tests = split_records(truth, groups, folds, config.seed) if folds else []
    checkpoints = None if options.cache is None else Path(options.cache, CHECKPOINT_FOLDER).absolute()
    whole = _Fit("final model", config, table, truth, groups, checkpoints, options.progress)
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


def _patient_numbers(table: FeatureTable, known: Mapping[str, str], config: Config) -> dict[str, int]:
    """A number for each record, shared by those of one patient."""
    owners: dict[str, Any] = {name: known.get(name, (name,)) for name in table.rows_by_record()}
    derive = find_method(config.method).patients
    if derive and not known and table.usable.any():
        usable = table.take(table.usable)
        owners |= zip((strip.record for strip in usable.strips), derive(usable).tolist(), strict=True)
    return numbered_patients(owners)


def _digest(table: FeatureTable, truth: Mapping[str, str]) -> str:
    digest = hashlib.sha256(repr(list(truth.values())).encode())
    for group in table.recipe.groups:
        for row in table.values[group.key]:
            digest.update(row.tobytes())
    return digest.hexdigest()
