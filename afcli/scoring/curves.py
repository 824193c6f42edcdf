"""What probabilities of AF are worth at every threshold: the ROC, precision-recall and calibration tables."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.output import csv_text

SCREENING_PREVALENCE = 0.01
"""The share of AF at which a PPV is given, unless the user states another."""

Share = TypeVar("Share", float, Floats)


class Curve(NamedTuple):
    """A row for each threshold, from the highest down. A record is answered AF if its probability reaches it."""

    threshold: Floats
    sensitivity: Floats
    specificity: Floats
    ppv: Floats
    true_positives: Ints
    false_positives: Ints
    false_negatives: Ints
    true_negatives: Ints

    @property
    def auroc(self) -> float:
        counts = np.array([self.false_positives, self.true_positives])
        is_corner = np.ones(len(self.threshold), bool)
        is_corner[1:-1] = np.diff(counts, 2).any(axis=0)  # the rows between two corners would add only rounding
        false_share, sensitivity = np.pad(counts[:, is_corner] / counts[:, -1:], ((0, 0), (1, 0)))
        return float(np.trapezoid(sensitivity, false_share))

    @property
    def auprc(self) -> float:
        """The average precision, which does not interpolate between thresholds."""
        return float(np.sum((np.diff(self.sensitivity, prepend=0) * self.ppv)[::-1]))


class Calibration(NamedTuple):
    """A row for each bin of probability that holds a record: its mean probability, and its share of AF."""

    probability: Floats
    observed: Floats
    records: Ints


def threshold_curve(is_af: Mask, probabilities: Floats) -> Curve:
    """The ROC and precision-recall table, at each probability that occurs. It needs records with AF and without.

    The table and its areas are scikit-learn's, whose import takes 110 MB and longer than the rest of a score.
    """
    ascending, rows = np.unique(probabilities, return_inverse=True)
    found, false = (np.bincount(rows[side], minlength=len(ascending))[::-1].cumsum() for side in (is_af, ~is_af))
    positives, negatives = found[-1], false[-1]
    shares = (found / positives, (negatives - false) / negatives, found / (found + false))
    return Curve(ascending[::-1], *shares, found, false, positives - found, negatives - false)


def curve_csv(curve: Curve, prevalence: float) -> str:
    """Thresholds are not rounded, since two rows might then have the same one."""
    columns = {**curve._asdict(), "prevalence": np.full(len(curve.threshold), prevalence)}
    columns["ppv_at_prevalence"] = ppv_at(curve.sensitivity, curve.specificity, prevalence)
    cells = [(values if name == "threshold" else values.round(6)).tolist() for name, values in columns.items()]
    return csv_text([list(columns), *zip(*cells, strict=True)])


def calibration_table(
    is_af: Mask | Sequence[bool], probabilities: Floats | Sequence[float], bins: int = 10
) -> Calibration:
    """In bins of equal width. scikit-learn's `calibration_curve` does not give their counts."""
    chances = np.nan_to_num(probabilities)
    at = np.minimum((chances * bins).astype(int), bins - 1)
    records = np.bincount(at)
    used = records > 0
    probability, observed = (np.bincount(at, weights)[used] / records[used] for weights in (chances, np.array(is_af)))
    return Calibration(probability, observed, records[used])


def ppv_at(sensitivity: Share, specificity: Share, prevalence: float) -> Share:
    """The share of AF answers that are right where `prevalence` of the records are AF. NaN if none is answered AF."""
    found = np.multiply(sensitivity, prevalence)
    with np.errstate(invalid="ignore"):
        return found / (found + (1 - specificity) * (1 - prevalence))
