"""The answers against the reference: the score, which records it counts as wrong, and the curves of AF."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from afcli.errors import AfcliError
from afcli.progress import log
from afcli.report.svg import Axis, Plot
from afcli.scoring.challenge import LabelScore, score_marked
from afcli.scoring.curves import Calibration, calibration_table
from afcli.scoring.intervals import Proportion
from afcli.scoring.marking import Marked, af_label, mark
from afcli.scoring.pairing import pair_up, values_by_name
from afcli.stages.answers import Answer

_MOST_CURVE_POINTS = 1000


@dataclass(frozen=True)
class Curves:
    """Of AF against every other label. `ppv` is that of the answers, were `prevalence` of the records AF."""

    roc: Markup
    precision_recall: Markup
    calibration: Markup
    bins: Calibration
    sensitivity: float
    specificity: float
    prevalence: float
    ppv: Proportion


@dataclass(frozen=True)
class Agreement:
    """`counts` are by reference and answer, and `right` has those pairs that the score takes to agree.

    `score` is None if the two sets of labels do not fit, as `remark` says.
    """

    counts: Counter[tuple[str, str]]
    right: set[tuple[str, str]]
    score: LabelScore | None = None
    curves: Curves | None = None
    remark: str = ""


def agreement_of(
    answers: Sequence[Answer], reference: Mapping[str, str], patients: Mapping[str, str], prevalence: float
) -> Agreement | None:
    """None if no record has a reference."""
    answers = [answer for answer in answers if answer.record in reference]
    if not answers:
        return None
    truth = {answer.record: reference[answer.record] for answer in answers}
    given = {answer.record: answer.label for answer in answers if answer.label}
    counts = Counter((truth[answer.record], answer.label) for answer in answers)
    af = af_label(answers[0].probabilities, allow_flags=False)
    chances = {each.record: float(np.nan_to_num(each.probabilities[af])) for each in answers} if af else None
    owners = {name: patients[name] for name in truth if name in patients}
    try:
        pairs = pair_up(given, truth, chances)
        marked = mark(pairs, patients=values_by_name("patients", owners, pairs))
    except AfcliError as error:
        log.warning("the report has no score: %s", error)
        return Agreement(counts, {pair for pair in counts if pair[0] == pair[1]}, remark=str(error))
    score = score_marked(marked)
    right = {(truth[name], given.get(name, "")) for name in marked.names[marked.is_right].tolist()}
    return Agreement(counts, right, score, _curves(marked, score, prevalence))


def _curves(marked: Marked, score: LabelScore, prevalence: float) -> Curves | None:
    if score.curve is None or marked.af is None or marked.af_probabilities is None:
        return None
    curve, is_af, ppv = score.curve, marked.truth == marked.af, score.ppv[marked.af]
    sensitivity, specificity = score.sensitivity[marked.af] or 0.0, score.specificity[marked.af] or 0.0
    bins = calibration_table(is_af, marked.af_probabilities)
    rows = np.unique(np.linspace(0, len(curve.threshold) - 1, _MOST_CURVE_POINTS).astype(np.intp))

    roc = _unit_square("1 \N{MINUS SIGN} specificity", "Sensitivity", guide=(0, 1))
    roc.line("wave", np.append(0, 1 - curve.specificity[rows]), np.append(0, curve.sensitivity[rows]))
    roc.dots("point", 1 - specificity, sensitivity)
    precision = _unit_square("Sensitivity", "PPV", guide=(float(np.mean(is_af)),) * 2)
    # In steps, as the average precision counts it.
    precision.line("wave", np.append(0, curve.sensitivity[rows].repeat(2)[:-1]), curve.ppv[rows].repeat(2))
    if ppv is not None:
        precision.dots("point", sensitivity, ppv)
    calibration = _unit_square("Probability of AF", "Share that is AF", guide=(0, 1))
    calibration.line("link", bins.probability, bins.observed)
    calibration.dots("dot", bins.probability, bins.observed)
    plots = roc.drawn("ROC curve"), precision.drawn("Precision-recall curve"), calibration.drawn("Calibration")
    return Curves(*plots, bins, sensitivity, specificity, prevalence, score.ppv_at(prevalence))


def _unit_square(across: str, up: str, guide: Sequence[float]) -> Plot:
    """`guide` has the heights of a dashed line at both sides."""
    plot = Plot(Axis(across, 0, 1), Axis(up, 0, 1), height=240)
    plot.line("guide", (0, 1), guide)
    return plot
