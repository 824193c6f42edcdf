"""Score record labels by the rules of the PhysioNet/CinC Challenges of 2017 and 2004, and as AF papers do."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from afcli.arrays import Floats, Ints, Labels
from afcli.errors import AfcliError
from afcli.records.labels import CHALLENGE_LABELS, NOISY, TERMINATION_LABELS, standard_label
from afcli.scoring.intervals import proportion, score_interval
from afcli.scoring.pairing import Given, Labelled, pair_up

if TYPE_CHECKING:
    import pandas as pd

SCORED_LABELS = ("N", "A", "O")
MAX_CLASSES = 100

Classes: TypeAlias = Labels | Ints | Sequence[str]
_AF_FLAGS = {("0", "1"), ("false", "true"), ("no", "yes")}  # the second of each is AF


@dataclass(frozen=True)
class LabelScore:
    """`rule` is "challenge", "af_f1", "accuracy" or "mean_f1". `confusion` has the reference in rows, in the order of
    `labels`.

    An F1 is None for a class that neither side uses, and such a class is left out of the mean. `sensitivity`,
    `specificity` and `ppv` are of each class against the rest, and `intervals` has their 95 % intervals, by figure and
    class. `auroc` and `auprc` are of AF, and need its probabilities.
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
    sensitivity: dict[str, float | None] = field(default_factory=dict)
    specificity: dict[str, float | None] = field(default_factory=dict)
    ppv: dict[str, float | None] = field(default_factory=dict)
    intervals: dict[str, dict[str, list[float] | None]] = field(default_factory=dict)
    auroc: float | None = None
    auprc: float | None = None

    def __repr__(self) -> str:
        return f"LabelScore(score={self.score:.4f}, rule={self.rule!r}, correct={self.correct}, total={self.total})"

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each reference label: its number of records, its figures, and its row of the confusion matrix."""
        import pandas as pd

        index = pd.Index(self.labels, name="label")
        figures = {name: getattr(self, name) for name in ("f1", "sensitivity", "specificity", "ppv")}
        confusion = pd.DataFrame(self.confusion, index, [f"answered_{label}" for label in self.labels])
        return pd.concat(
            [confusion.sum(axis=1).rename("records"), pd.DataFrame(figures, index, dtype=float), confusion], axis=1
        )

    def as_json(self) -> dict[str, Any]:
        return {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}


def confusion_matrix(truth: Classes, predicted: Classes, labels: Classes = CHALLENGE_LABELS) -> Ints:
    """Counts, with the truth in rows and the predictions in columns."""
    rows, columns = (np.asarray(values)[:, None] == np.asarray(labels) for values in (truth, predicted))
    if not (rows.any(axis=1).all() and columns.any(axis=1).all()):
        raise ValueError(f"a label is not one of {list(labels)}")
    cells = rows.argmax(axis=1) * len(labels) + columns.argmax(axis=1)
    return np.bincount(cells, minlength=len(labels) ** 2).reshape(len(labels), len(labels))


def f1_by_class(confusion: Ints | Floats) -> Floats:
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


def score_labels(
    answers: Labelled,
    reference: Labelled,
    *,
    bootstrap: bool = True,
    af_probabilities: Given[float] | None = None,
) -> LabelScore:
    """Score answers by the rule that fits the reference's labels. A missing answer counts as `~`.

    Parameters
    ----------
    answers
        A file as `afcli score` takes it, a mapping or pandas series from record names, or a list.
    reference
        The same. It is a list, of the same length, if `answers` is one.
    bootstrap
        Whether to work out the score's interval.
    af_probabilities
        By name or in order, as the answers are. They add AUROC and AUPRC. A details file brings its own.

    Returns
    -------
    LabelScore
        The score, the confusion matrix, and each class's figures.

    Examples
    --------
    >>> afcli.score_labels(["N", "A", "O", "O"], ["N", "A", "O", "N"])
    LabelScore(score=0.7778, rule='challenge', correct=3, total=4)
    """
    pairs = pair_up(answers, reference, af_probabilities)
    truth, classes = list(pairs.reference.values()), set(pairs.reference.values())
    given = _spelled_as(classes, pairs.answers)
    speaks_of_af = pairs.af_probabilities is not None or not set(SCORED_LABELS).isdisjoint(given.values())
    af = _af_label(classes, allow_flags=speaks_of_af)
    warnings = []
    if af and len(classes) == 2 and NOISY not in classes and set(given.values()) - classes - {NOISY}:
        (rest,) = classes - {af}
        _check_answers(given, pairs.answers, tuple(dict.fromkeys([*CHALLENGE_LABELS, af, rest])))
        predicted = [af if given.get(name) in (af, "A") else rest for name in pairs.reference]
        rule, labels, scored = "af_f1", tuple[str, ...]((af, rest)), [0]
        warnings.append(f"the reference has two labels: {af} is scored as AF, and every other answer as {rest}")
    else:
        rule, labels, scored = _rule(classes, set(given.values()))
        legal = {"challenge": CHALLENGE_LABELS, "accuracy": TERMINATION_LABELS}.get(rule, tuple(sorted(classes)))
        _check_answers(given, pairs.answers, legal)
        predicted = [given.get(name, NOISY) for name in pairs.reference]
    if len(labels) > MAX_CLASSES:
        raise AfcliError(
            f"{len(labels)} different labels are over the limit of {MAX_CLASSES}; are the columns swapped?"
        )
    if NOISY in predicted and NOISY not in labels:
        labels = (*labels, NOISY)

    confusion = confusion_matrix(truth, predicted, labels)
    correct, f1 = int(np.trace(confusion)), f1_by_class(confusion)
    warnings += pairs.warnings(missing_as={"accuracy": "wrong", "af_f1": "not AF"}.get(rule, NOISY))
    if unused := [labels[index] for index in scored if np.isnan(f1[index])]:
        warnings.append(f"no record is labelled or answered {' or '.join(unused)}: left out of the mean")
    return LabelScore(
        score=float(_score(confusion, rule, scored)),
        rule=rule,
        f1={label: None if np.isnan(value) else float(value) for label, value in zip(labels, f1, strict=True)},
        accuracy=correct / len(truth),
        correct=correct,
        total=len(truth),
        labels=labels,
        confusion=confusion.tolist(),
        interval=_interval(confusion, rule, scored) if bootstrap else None,
        warnings=tuple(warnings),
        **_against_the_rest(confusion, labels),
        **_ranking([label == af for label in truth], pairs.af_probabilities),
    )


def _spelled_as(classes: set[str], answers: Mapping[str, str]) -> dict[str, str]:
    """Each file was read alone, so one may spell as `A` what the other spells as `AF`."""
    spellings = {standard_label(label): label for label in sorted(classes)}
    return {
        name: label if label in classes else spellings.get(standard_label(label), standard_label(label))
        for name, label in answers.items()
    }


def _af_label(classes: set[str], *, allow_flags: bool) -> str | None:
    """The reference's label for AF. With `allow_flags`, that may be the 1 of a column of 0 and 1."""
    flags = sorted(classes, key=str.lower)
    if allow_flags and tuple(flag.lower() for flag in flags) in _AF_FLAGS:
        return flags[1]
    spelled = [label for label in classes if standard_label(label) == "A"]
    return spelled[0] if len(spelled) == 1 else None


def _check_answers(given: Mapping[str, str], as_written: Mapping[str, str], legal: Sequence[str]) -> None:
    for name, label in given.items():
        if label not in legal and label != NOISY:
            raise AfcliError(f"the answer for {name!r} is {as_written[name]!r}, not one of {', '.join(legal[:12])}")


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


def _score(confusion: Ints | Floats, rule: str, scored: list[int]) -> Floats:
    if rule == "accuracy":
        return np.trace(confusion, axis1=-2, axis2=-1) / confusion.sum(axis=(-2, -1))
    f1 = f1_by_class(confusion)[..., scored]
    return np.nansum(f1, axis=-1) / np.maximum(np.isfinite(f1).sum(axis=-1), 1)


def _interval(confusion: Ints, rule: str, scored: list[int]) -> tuple[float, float] | None:
    if rule == "accuracy":
        return proportion(int(np.trace(confusion)), int(confusion.sum())).interval
    score = functools.partial(_score, rule=rule, scored=scored)
    (low, high), measured = score_interval(confusion, score), float(score(confusion))
    return min(low, measured), max(high, measured)


def _against_the_rest(confusion: Ints, labels: Sequence[str]) -> dict[str, Any]:
    right, labelled, answered = np.diagonal(confusion), confusion.sum(axis=1), confusion.sum(axis=0)
    others = confusion.sum() - labelled
    counts = {"sensitivity": (right, labelled), "specificity": (others - answered + right, others)}
    counts["ppv"] = (right, answered)
    fields: dict[str, Any] = {"intervals": {}}
    for name, (part, whole) in counts.items():
        shares = dict(zip(labels, map(proportion, part.tolist(), whole.tolist()), strict=True))
        fields[name] = {label: share.value for label, share in shares.items()}
        fields["intervals"][name] = {label: share.interval and list(share.interval) for label, share in shares.items()}
    return fields


def _ranking(is_af: list[bool], af_probabilities: list[float] | None) -> dict[str, Any]:
    """AUPRC is the average precision, which does not interpolate between thresholds."""
    if af_probabilities is None or len(set(is_af)) < 2:
        return {}
    from sklearn.metrics import average_precision_score, roc_auc_score

    return {
        "auroc": float(roc_auc_score(is_af, af_probabilities)),
        "auprc": float(average_precision_score(is_af, af_probabilities)),
    }
