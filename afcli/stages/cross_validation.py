"""Split records into folds, and score each fold with the model that did not see it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from afcli.errors import AfcliError
from afcli.learning.method import Prediction
from afcli.learning.model import Model
from afcli.scoring.challenge import LabelScore, expected_calibration_error, score_labels
from afcli.stages.answer_tables import answers_frame
from afcli.stages.answers import Answer, answers_of, record_label
from afcli.stages.labelled import LabelledRecords

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class CrossValidation:
    """Scores of all the out-of-fold answers together.

    Attributes
    ----------
    folds
        The number of folds.
    by_patient
        Whether any patient was known to have several records.
    score
        The score of the answers.
    calibration_error
        The expected calibration error of their probabilities.
    branches
        The score of each part of the method.
    answers
        Each record's answer, from the model that was not trained on it.
    model_of
        For each record, that model.
    reference
        Each record's true label.
    fold_of
        Each record's fold, from 1.
    """

    folds: int
    by_patient: bool
    score: LabelScore
    calibration_error: float
    branches: dict[str, LabelScore]
    answers: list[Answer]
    model_of: dict[str, Model]
    reference: dict[str, str]
    fold_of: dict[str, int]

    def __repr__(self) -> str:
        return f"CrossValidation(folds={self.folds}, by_patient={self.by_patient}, score={self.score.score:.4f})"

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each record: its `reference` label, its `fold`, and the columns of `--details`."""
        classes = list(dict.fromkeys(label for answer in self.answers for label in answer.probabilities))
        frame = answers_frame(self.answers, classes)
        frame.insert(0, "reference", frame.index.map(self.reference))
        frame.insert(1, "fold", frame.index.map(self.fold_of))
        return frame

    def as_json(self) -> dict[str, Any]:
        return {
            "folds": self.folds,
            "by_patient": self.by_patient,
            **self.score.as_json(),
            "calibration_error": self.calibration_error,
            "branches": {name: {"score": score.score, "f1": score.f1} for name, score in self.branches.items()},
        }


def split_records(truth: Mapping[str, str], patients: Mapping[str, int], folds: int, seed: int) -> list[list[str]]:
    """The test records of each fold, with like shares of each label and no patient in two folds."""
    from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, StratifiedKFold

    names, labels = list(truth), list(truth.values())
    owners = [patients[name] for name in names]
    if not 2 <= folds <= len(set(owners)):
        raise AfcliError(f"cannot make {folds} folds: the number must be from 2 to the {len(set(owners))} patients")
    kind = StratifiedKFold if len(set(owners)) == len(names) else StratifiedGroupKFold
    if folds == len(set(owners)) or folds > max(map(labels.count, set(labels))):
        kind = GroupKFold
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about labels with fewer records than folds
        splits = list(kind(folds, shuffle=True, random_state=seed).split(labels, labels, owners))
    return [[names[index] for index in test] for _, test in splits if len(test)]


def cross_validation(
    records: LabelledRecords,
    tests: Sequence[Sequence[str]],
    models: Sequence[Model],
    predictions: Sequence[Prediction],
    classes: Sequence[str],
    rule: str | None = None,
    positive: str | None = None,
) -> CrossValidation:
    """From each fold's records, its model, and that model's prediction of them."""
    truth, patients = records.truth, records.patients
    answers: dict[str, Answer] = {}
    branches: dict[str, dict[str, str]] = {}
    for test, model, prediction in zip(tests, models, predictions, strict=True):
        held_out = records.table.records(test)
        answers |= {answer.record: answer for answer in answers_of(held_out, prediction, model.classes)}
        for branch, labels in prediction.branches.items():
            for name, rows in held_out.rows_by_record().items():
                branches.setdefault(branch, {})[name] = record_label(labels[rows].tolist())
    ordered = [answers[name] for name in truth]
    for answer in ordered:  # a fold's model may lack a class
        answer.probabilities.update({label: 0.0 for label in classes if label not in answer.probabilities})
    chances = np.nan_to_num([[answer.probabilities[label] for label in classes] for answer in ordered])
    given = {answer.record: answer.label for answer in ordered if answer.label}
    return CrossValidation(
        folds=len(tests),
        by_patient=len(set(patients.values())) < len(patients),
        score=score_labels(given, truth, rule=rule, positive=positive, patients=patients),
        calibration_error=expected_calibration_error(chances, list(truth.values()), classes),
        branches={branch: score_labels(labels, truth, bootstrap=False) for branch, labels in branches.items()},
        answers=ordered,
        model_of={name: model for test, model in zip(tests, models, strict=True) for name in test},
        reference=dict(truth),
        fold_of={name: fold for fold, test in enumerate(tests, 1) for name in test},
    )
