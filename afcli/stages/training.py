"""Labelled records to a model, with cross-validation."""

import dataclasses
import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from afcli import __version__
from afcli.arrays import Floats
from afcli.checks import check_number, check_path, check_type
from afcli.errors import AfcliError, ArgumentError, FileError
from afcli.learning.config import MAX_SEED, Config, load_config
from afcli.learning.method import Prediction
from afcli.learning.model import Model, load_model
from afcli.learning.operating_point import OperatingPoint, Target, operating_facts
from afcli.learning.registry import find_method
from afcli.options import RunOptions, run_options
from afcli.scoring.challenge import LabelScore
from afcli.scoring.curves import SCREENING_PREVALENCE
from afcli.scoring.marking import af_label
from afcli.stages.adaptation import FOLDS, Adapter, check_labels
from afcli.stages.cross_validation import CrossValidation, cross_validation, split_records
from afcli.stages.fitting import fit_models
from afcli.stages.inputs import Inputs, find_inputs, listed
from afcli.stages.labelled import LabelledRecords, measure_labelled
from afcli.stages.reference import Reference, find_reference, given_patients
from afcli.tables.extract import Tally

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
        None, unless there were folds. Its answers are from before any operating point.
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


def train(
    inputs: Inputs,
    config: str | os.PathLike[str] | Config | None = None,
    labels: Reference | None = None,
    *,
    folds: int | None = None,
    patients: Mapping[str, Any] | None = None,
    options: RunOptions | None = None,
    parent: str | os.PathLike[str] | Model | None = None,
    min_specificity: float | None = None,
    min_sensitivity: float | None = None,
    prevalence: float = SCREENING_PREVALENCE,
    positive: str | None = None,
    seed: int | None = None,
) -> Trained:
    """Fit a config's method to labelled records, or adapt a trained model to them. Given `folds`, cross-validate it.

    A patient's records stay in one fold, where `patients`, the labels or the method know them. So do records that hold
    the same samples, with a warning.

    Parameters
    ----------
    inputs
        Folders, record files or feature tables: one, or a list.
    config
        A bundled config's name, a TOML file or a `Config`. The default is `"fast"`, unless there is a `parent`.
    labels
        A label file or a list of them, or a mapping or pandas series from record names. By default, the labels that lie
        with the records, such as `REFERENCE.csv`. Records without a label are left out.
    folds
        The number of stratified folds to cross-validate in, if any.
    patients
        A mapping or pandas series from record names to patients. It overrides those of the labels.
    options
        Jobs, cache and how records are read.
    parent
        A model to start from: a bundled name, a file or a `Model`. It is left as it is, recalibrated or given a new
        head, whichever scores best in cross-validation.
    min_specificity, min_sensitivity
        One of these fixes the model's threshold of AF, on out-of-fold probabilities.
    prevalence
        The share of AF at which that threshold's PPV is given.
    positive
        The label that stands for AF, if it is not spelled as AF.
    seed
        In place of the config's.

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
    >>> afcli.train("records", parent="fast", min_specificity=0.9).model.operating_point.label
    'A'
    """
    options, target = run_options(options), _target(min_specificity, min_sensitivity)
    check_number("folds", folds, 0, whole=True, optional=True)
    check_number("prevalence", prevalence, 0, 1)
    check_type("positive", positive, str, optional=True)
    config, parent = starting_point(config, parent, seed)
    inputs, learnable = listed(inputs), None if parent else find_method(config.method).labels
    found = find_inputs(inputs, config.recipe, options.read)
    truth, listed_patients = find_reference(inputs, found.names, labels, learnable)
    known_patients = listed_patients | given_patients(found.names, patients)
    af = af_label(set(truth.values()), positive=positive)
    if parent:
        check_labels(list(truth.values()))
    if target and (af or not parent):  # before the work of measuring, where that can be
        _checked_af(target, truth.values(), af)
    records = measure_labelled(found, truth, known_patients, config, options)

    if target and not parent:
        folds = folds or min(FOLDS, len(set(records.groups.values())))
    tests = split_records(records.truth, records.groups, folds, config.seed) if folds else []
    rests = [[name for name in records.truth if name not in test] for test in map(set, tests)]
    if parent:
        adapter = Adapter(parent, records, positive, config.seed)
        af, rule, predict = adapter.af, "af_f1" if adapter.rule == "af_f1" else None, adapter.predict
        model, chances = adapter.adapt(records.truth, warn=True)
        models = [adapter.adapt(names).model for names in rests]
    else:
        rule, predict = "af_f1" if positive else None, records.predict
        *models, model = fit_models(config, records, rests, options)
        if positive or target:
            *models, model = (_knowing_af(each, af) for each in [*models, model])
    predictions = list(map(predict, models, tests))
    if target:
        af = _checked_af(target, records.truth.values(), af)
        if not parent:
            chances = _out_of_fold(af, records, tests, models, predictions)
        model = _at_target(model, records, af, chances, target, prevalence)

    scoring = (model.classes, rule, af if rule else None)
    validated = cross_validation(records, tests, models, predictions, *scoring) if tests else None
    fitted = cross_validation(records, [list(records.truth)], [model], [predict(model, records.truth)], *scoring).score
    facts = {
        "afcli": __version__,
        "records": len(records.truth),
        "labels": dict(sorted(Counter(records.truth.values()).items())),
        "digest": records.digest(),
        "fitted": fitted.as_json(),
        "cross_validated": validated.as_json() if validated else None,
        **model.training,
    }
    return Trained(dataclasses.replace(model, training=facts), fitted, validated, records.tally)


def starting_point(
    config: str | os.PathLike[str] | Config | None, parent: str | os.PathLike[str] | Model | None, seed: int | None
) -> tuple[Config, Model | None]:
    """The config whose features are measured, and the model to adapt, if any. Raises if a library is missing."""
    check_number("seed", seed, 0, MAX_SEED, whole=True, optional=True)
    if parent is None:
        config = load_config("fast" if config is None else config)
        if check_installed := find_method(config.method).check_installed:
            check_installed()
    elif config is None:
        if not isinstance(parent, Model):
            check_path("parent", parent, "a bundled name, a path or a Model")
        parent = load_model(parent)
        if parent.joint:
            raise FileError(
                parent.source, "this model judges records together; only one of single strips can be adapted"
            )
        config = parent.config
    else:
        raise ArgumentError("give a config or a parent, not both: an adapted model has its parent's features")
    return config if seed is None else dataclasses.replace(config, seed=int(seed)), parent


def _knowing_af(model: Model, af: str | None) -> Model:
    return dataclasses.replace(model, af_label=af if af in model.classes else None)


def _target(min_specificity: float | None, min_sensitivity: float | None) -> Target | None:
    check_number("min_specificity", min_specificity, 1e-6, 1, optional=True)
    check_number("min_sensitivity", min_sensitivity, 1e-6, 1, optional=True)
    if min_specificity and min_sensitivity:
        raise ArgumentError("give a least specificity or a least sensitivity, not both: one threshold fixes the other")
    if min_specificity:
        return Target("specificity", float(min_specificity))
    return Target("sensitivity", float(min_sensitivity)) if min_sensitivity else None


def _checked_af(target: Target, labels: Collection[str], af: str | None) -> str:
    if af is None:
        raise AfcliError("an operating point needs a label that is AF; name it with --positive")
    target.check_shown_by(np.array(list(labels)) == af)
    return af


def _out_of_fold(
    af: str,
    records: LabelledRecords,
    tests: Sequence[Sequence[str]],
    models: Sequence[Model],
    predictions: Sequence[Prediction],
) -> Floats:
    """Each strip's probability of AF."""
    chances = np.zeros(len(records.table))
    for test, model, prediction in zip(tests, models, predictions, strict=True):
        if af in model.classes:
            chances[records.rows(test)] = prediction.probabilities[:, model.classes.index(af)]
    return chances


def _at_target(
    model: Model, records: LabelledRecords, af: str, chances: Floats, target: Target, prevalence: float
) -> Model:
    is_af = records.strip_labels == af
    point = OperatingPoint(af, target.threshold(is_af, chances))
    facts = operating_facts(point, target, is_af, chances, records.strip_groups, prevalence)
    return dataclasses.replace(model, operating_point=point, training={**model.training, "operating_point": facts})
