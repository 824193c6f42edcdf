"""Score record labels by the rules of the PhysioNet/CinC Challenges of 2017 and 2004, and as AF papers do."""

import dataclasses
import functools
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from afcli.arrays import Floats
from afcli.checks import check_number, check_type
from afcli.errors import AfcliError
from afcli.records.labels import CHALLENGE_LABELS, RecordLabels, read_labels, standard_label
from afcli.scoring.comparison import Comparison, compare_labels, mark_alike
from afcli.scoring.confusion import Classes, confusion_matrix, f1_by_class, rule_score
from afcli.scoring.curves import Curve, ppv_at, threshold_curve
from afcli.scoring.intervals import Cohort, Proportion, proportion, score_interval
from afcli.scoring.marking import Marked, af_label, rule_labels, usual_rule
from afcli.scoring.pairing import Given, Labelled, pair_up, values_by_name
from afcli.scoring.subgroups import patients_of, subgroup_values, subgroups

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class LabelScore:
    """`rule` is "challenge", "af_f1", "accuracy" or "mean_f1". `confusion` has the reference in rows, in the order of
    `labels`.

    An F1 is None for a class that neither side uses, and such a class is left out of the mean. `sensitivity`,
    `specificity` and `ppv` are of each class against the rest, and `intervals` has their 95 % intervals, by figure and
    class. `auroc` and `auprc` are of AF, and need its probabilities, as does `curve`. `af_label` is the label that
    stands for AF. `patients` is their number, if the intervals resample them. `comparison` and `groups` are there if
    they were asked for.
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
    af_label: str | None = None
    patients: int | None = None
    curve: Curve | None = field(default=None, compare=False)
    comparison: Comparison | None = None
    groups: dict[str, "LabelScore"] = field(default_factory=dict)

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

    def ppv_at(self, prevalence: float) -> Proportion:
        """The PPV of AF where that share of the records are AF, from the sensitivity and specificity.

        Its interval is from the ends of theirs, and so errs on the wide side.
        """
        check_number("prevalence", prevalence, 0, 1)
        if self.af_label is None:
            raise AfcliError("a PPV at a prevalence needs a reference label that is AF; name it with --positive")
        figures = [
            np.array([getattr(self, name)[self.af_label], *(self.intervals[name][self.af_label] or (0, 1))], float)
            for name in ("sensitivity", "specificity")
        ]
        value, low, high = ppv_at(figures[0], figures[1], prevalence).tolist()
        return Proportion(None, None) if math.isnan(value) else Proportion(value, (low, high))

    def as_json(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if name not in ("curve", "comparison", "groups")}
        own = {name: list(value) if isinstance(value, tuple) else value for name, value in own.items()}
        own["score"] = None if math.isnan(self.score) else self.score
        groups = {"groups": {name: group.as_json() for name, group in self.groups.items()}} if self.groups else {}
        return own | (self.comparison.as_json() if self.comparison else {}) | groups


def challenge_score(truth: Classes, predicted: Classes) -> float:
    """The score that `score_labels` gives these labels: for the 2017 Challenge, the mean F1 of N, A and O."""
    truth, predicted = np.asarray(truth, np.str_), np.asarray(predicted, np.str_)
    reference, answers = set(np.unique(truth).tolist()), set(np.unique(predicted).tolist())
    labels, scored = rule_labels(rule := usual_rule(reference, answers), reference, answers)
    return float(rule_score(confusion_matrix(truth, predicted, labels), rule, scored))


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
    rule: str | None = None,
    positive: str | None = None,
    patients: Given[Any] | None = None,
    against: Labelled | None = None,
    by: str | Given[Any] | None = None,
    exclude_flutter: bool = False,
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
    rule
        `"challenge"`, `"af_f1"`, `"mean_f1"` or `"accuracy"`. By default it is chosen by the labels.
    positive
        The reference's label to score as AF against the rest, if it is not spelled as AF.
    patients
        By name or in order. Every interval then resamples patients. By default, those of the reference file, or of a
        `PATIENTS.csv` beside it.
    against
        Other answers to the same records. They add the result's `comparison`.
    by
        A column of the reference file, or a value for each record. It adds the result's `groups`.
    exclude_flutter
        Whether to leave out the records whose diagnostic codes include flutter.

    Returns
    -------
    LabelScore
        The score, the confusion matrix, and each class's figures.

    Examples
    --------
    >>> afcli.score_labels(["N", "A", "O", "O"], ["N", "A", "O", "N"])
    LabelScore(score=0.7778, rule='challenge', correct=3, total=4)
    """
    check_type("rule", rule, str, optional=True)
    check_type("positive", positive, str, optional=True)
    truth = read_labels(reference) if isinstance(reference, str | os.PathLike) else reference
    pairs = [pair_up(answers, truth, af_probabilities)]
    pairs += [] if against is None else [pair_up(against, truth, None, "against")]
    af = af_label(set(pairs[0].reference.values()), positive=positive)
    if af and standard_label(af) != "A" and af_probabilities is None and isinstance(answers, str | os.PathLike):
        pairs[0] = pairs[0].with_probabilities_of(af, answers)
    owners = (
        patients_of(pairs[0], reference, truth) if patients is None else values_by_name("patients", patients, pairs[0])
    )
    values = None if by is None else subgroup_values(pairs[0], reference, by)
    if exclude_flutter:
        pairs = [each.without_flutter(truth if isinstance(truth, RecordLabels) else RecordLabels()) for each in pairs]
    sides = mark_alike(pairs, rule, positive, owners)
    groups = {
        name: _subgroup_score([side.take(chosen) for side in sides], bootstrap)
        for name, chosen in ({} if values is None else subgroups(sides[0].names, values)).items()
    }
    return dataclasses.replace(score_marked(*sides, bootstrap=bootstrap), groups=groups)


def _subgroup_score(sides: list[Marked], bootstrap: bool) -> LabelScore:
    """A group in which no record is labelled or answered AF has no F1 of AF."""
    score = score_marked(*sides, bootstrap=bootstrap)
    if sides[0].scored and all(score.f1[score.labels[at]] is None for at in sides[0].scored):
        return dataclasses.replace(score, score=math.nan, interval=None, comparison=None)
    return score


def score_marked(marked: Marked, other: Marked | None = None, *, bootstrap: bool = True) -> LabelScore:
    labels, size = marked.labels, len(marked.labels)
    cohort = Cohort.of_cells(marked.cells[:, None], marked.patients, (size, size))
    confusion, patients = cohort.total, int(cohort.patients.sum())
    correct, total, f1 = int(np.trace(confusion)), len(marked.truth), f1_by_class(confusion)
    warnings = list(marked.warnings)
    if unused := [labels[index] for index in marked.scored if np.isnan(f1[index])]:
        warnings.append(f"no record is labelled or answered {' or '.join(unused)}: left out of the mean")
    return LabelScore(
        score=float(rule_score(confusion, marked.rule, marked.scored)),
        rule=marked.rule,
        f1={label: None if np.isnan(value) else float(value) for label, value in zip(labels, f1, strict=True)},
        accuracy=correct / total,
        correct=correct,
        total=total,
        labels=labels,
        confusion=confusion.tolist(),
        interval=_interval(cohort, marked.rule, marked.scored) if bootstrap else None,
        warnings=tuple(warnings),
        **_against_the_rest(cohort, labels),
        **_ranking(marked),
        af_label=marked.af,
        patients=patients if patients < total else None,
        comparison=compare_labels(marked, other) if other else None,
    )


def _interval(cohort: Cohort, rule: str, scored: list[int]) -> tuple[float, float] | None:
    if rule == "accuracy":
        right = np.trace(cohort.counts, axis1=1, axis2=2)
        return proportion(right, cohort.counts.sum(axis=(1, 2)), cohort.patients).interval
    score = functools.partial(rule_score, rule=rule, scored=scored)
    (low, high), measured = score_interval(cohort, score), float(score(cohort.total))
    return min(low, measured), max(high, measured)


def _against_the_rest(cohort: Cohort, labels: Sequence[str]) -> dict[str, Any]:
    right = np.diagonal(cohort.counts, axis1=1, axis2=2)
    labelled, answered = cohort.counts.sum(axis=2), cohort.counts.sum(axis=1)
    others = labelled.sum(axis=1, keepdims=True) - labelled
    counts = {"sensitivity": (right, labelled), "specificity": (others - answered + right, others)}
    counts["ppv"] = (right, answered)
    fields: dict[str, Any] = {"intervals": {}}
    for name, (part, whole) in counts.items():
        shares = {label: proportion(part[:, at], whole[:, at], cohort.patients) for at, label in enumerate(labels)}
        fields[name] = {label: share.value for label, share in shares.items()}
        fields["intervals"][name] = {label: share.interval and list(share.interval) for label, share in shares.items()}
    return fields


def _ranking(marked: Marked) -> dict[str, Any]:
    is_af, chances = marked.truth == (marked.af or ""), marked.af_probabilities
    if chances is None or is_af.all() or not is_af.any():
        return {}
    curve = threshold_curve(is_af, chances)
    return {"auroc": curve.auroc, "auprc": curve.auprc, "curve": curve}
