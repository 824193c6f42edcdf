"""Score record labels by the rules of the PhysioNet/CinC Challenges of 2017 and 2004."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from afcli.arrays import Floats, Ints, Labels
from afcli.errors import AfcliError
from afcli.records.labels import CHALLENGE_LABELS, NOISY, TERMINATION_LABELS, match_labels, match_names, standard_label

SCORED_LABELS = ("N", "A", "O")
BOOTSTRAP_DRAWS = 2000
MAX_CLASSES = 100

Classes: TypeAlias = Labels | Ints | Sequence[str]
_BOOTSTRAP_SEED = 2017


@dataclass(frozen=True)
class LabelScore:
    """`rule` is "challenge", "accuracy" or "mean_f1". `confusion` has the reference in rows, in the order of `labels`.

    An F1 is None for a class that neither side uses, and such a class is left out of the mean.
    """

    score: float
    rule: str
    f1: dict[str, float | None]
    accuracy: float
    correct: int
    total: int
    labels: tuple[str, ...]
    confusion: list[list[int]]
    interval: tuple[float, float] | None
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        return {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}


def confusion_matrix(truth: Classes, predicted: Classes, labels: Classes = CHALLENGE_LABELS) -> Ints:
    """Counts, with the truth in rows and the predictions in columns."""
    rows, columns = (np.asarray(values)[:, None] == np.asarray(labels) for values in (truth, predicted))
    if not (rows.any(axis=1).all() and columns.any(axis=1).all()):
        raise ValueError(f"a label is not one of {list(labels)}")
    cells = rows.argmax(axis=1) * len(labels) + columns.argmax(axis=1)
    return np.bincount(cells, minlength=len(labels) ** 2).reshape(len(labels), len(labels))


def f1_by_class(confusion: Ints) -> Floats:
    """Twice the diagonal over the row and column sums, for a matrix or a stack of them. NaN for an unused class."""
    with np.errstate(invalid="ignore"):
        return 2 * np.diagonal(confusion, axis1=-2, axis2=-1) / (confusion.sum(axis=-1) + confusion.sum(axis=-2))


def challenge_score(truth: Classes, predicted: Classes) -> float:
    """The score that `score_labels` gives these labels: for the 2017 Challenge, the mean F1 of N, A and O."""
    truth, predicted = np.asarray(truth, np.str_), np.asarray(predicted, np.str_)
    rule, labels, scored = _rule(set(np.unique(truth).tolist()), set(np.unique(predicted).tolist()))
    return float(_score(confusion_matrix(truth, predicted, labels), rule, scored))


def expected_calibration_error(
    probabilities: Floats, truth: Classes, labels: Classes = CHALLENGE_LABELS, bins: int = 10
) -> float:
    """The mean gap between the top label's probability and its accuracy, in equal bins (Guo et al., 2017).

    `labels` names the columns of `probabilities`; a `truth` of integers holds column numbers.
    """
    truth, top, confidence = np.asarray(truth), probabilities.argmax(axis=1), probabilities.max(axis=1)
    correct = (top if truth.dtype.kind in "iu" else np.asarray(labels)[top]) == truth
    gaps = np.bincount(np.minimum((confidence * bins).astype(int), bins - 1), weights=correct - confidence)
    return float(np.abs(gaps).sum() / len(truth))


def score_labels(answers: Mapping[str, str], reference: Mapping[str, str], *, bootstrap: bool = True) -> LabelScore:
    """Score answers by the rule that fits the reference's labels. A missing answer counts as `~`."""
    if not reference:
        raise AfcliError("the reference holds no labels")
    matched = match_labels(reference, answers)
    if answers and not matched:
        example = f"{next(iter(answers))!r} against {next(iter(reference))!r}"
        raise AfcliError(f"no answer names a record of the reference ({example})")
    # Each file was read alone, so one may spell as `A` what the other spells as `AF`.
    classes = set(reference.values())
    spellings = {standard_label(label): label for label in sorted(classes)}
    given = {
        name: label if label in classes else spellings.get(standard_label(label), standard_label(label))
        for name, label in matched.items()
    }
    rule, labels, scored = _rule(classes, set(given.values()))
    legal = {"challenge": CHALLENGE_LABELS, "accuracy": TERMINATION_LABELS}.get(rule, tuple(sorted(classes)))
    for name, label in given.items():
        if label not in legal and label != NOISY:
            raise AfcliError(f"the answer for {name!r} is {matched[name]!r}, not one of {', '.join(legal[:12])}")
    if len(labels) > MAX_CLASSES:
        raise AfcliError(
            f"{len(labels)} different labels are over the limit of {MAX_CLASSES}; are the columns swapped?"
        )

    predicted = [given.get(name, NOISY) for name in reference]
    if NOISY in predicted and NOISY not in labels:
        labels = (*labels, NOISY)
    confusion = confusion_matrix(list(reference.values()), predicted, labels)
    correct, f1 = int(np.trace(confusion)), f1_by_class(confusion)
    warnings = _coverage_warnings(answers, reference, matched, rule)
    if unused := [labels[index] for index in scored if np.isnan(f1[index])]:
        warnings.append(f"no record is labelled or answered {' or '.join(unused)}: left out of the mean")
    return LabelScore(
        score=float(_score(confusion, rule, scored)),
        rule=rule,
        f1={label: None if np.isnan(value) else float(value) for label, value in zip(labels, f1, strict=True)},
        accuracy=correct / len(reference),
        correct=correct,
        total=len(reference),
        labels=labels,
        confusion=confusion.tolist(),
        interval=_interval(confusion, rule, scored) if bootstrap else None,
        warnings=tuple(warnings),
    )


def _rule(reference: set[str], answers: set[str]) -> tuple[str, tuple[str, ...], list[int]]:
    """The rule, the labels of the confusion matrix, and the positions of those whose F1 is averaged."""
    used = reference | answers
    if reference <= set(TERMINATION_LABELS) and (reference != {"N"} or answers & {"S", "T"}):
        return "accuracy", tuple(sorted(used)), []
    if reference <= set(CHALLENGE_LABELS):
        labels = CHALLENGE_LABELS + tuple(sorted(used - set(CHALLENGE_LABELS)))
        return "challenge", labels, [labels.index(label) for label in SCORED_LABELS]
    labels = tuple(sorted(used))
    return "mean_f1", labels, [index for index, label in enumerate(labels) if label in reference]


def _score(confusion: Ints, rule: str, scored: list[int]) -> Floats:
    if rule == "accuracy":
        return np.trace(confusion, axis1=-2, axis2=-1) / confusion.sum(axis=(-2, -1))
    f1 = f1_by_class(confusion)[..., scored]
    return np.nansum(f1, axis=-1) / np.maximum(np.isfinite(f1).sum(axis=-1), 1)


def _interval(confusion: Ints, rule: str, scored: list[int]) -> tuple[float, float]:
    """95 %, by percentiles. Drawing records with replacement is one multinomial draw over the matrix's cells."""
    rng, total = np.random.default_rng(_BOOTSTRAP_SEED), int(confusion.sum())
    draws = rng.multinomial(total, confusion.ravel() / total, BOOTSTRAP_DRAWS).reshape(-1, *confusion.shape)
    low, high = np.percentile(_score(draws, rule, scored), [2.5, 97.5])
    return float(low), float(high)


def _coverage_warnings(
    answers: Mapping[str, str], reference: Mapping[str, str], matched: Mapping[str, str], rule: str
) -> list[str]:
    used = {key for keys in match_names(reference, answers).values() for key in keys}
    warnings = []
    if missing := [name for name in reference if name not in matched]:
        warnings.append(f"no answer for {_some(missing)}: counted as {'wrong' if rule == 'accuracy' else NOISY}")
    if extra := [name for name in answers if name not in used]:
        warnings.append(f"no reference label for {_some(extra)}: left out")
    return warnings


def _some(names: list[str]) -> str:
    listing = ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")
    return f"{len(names)} record{'s' * (len(names) > 1)} ({listing})"
