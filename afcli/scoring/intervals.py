"""95 % intervals that hold on small sets too, where resampling the records finds no doubt in 14 right of 14."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints

DRAWS = 2000
_TAIL = 0.025
_SEED = 2017


class Proportion(NamedTuple):
    """`value` and `interval` are None if there was nothing to count."""

    value: float | None
    interval: tuple[float, float] | None


def proportion(count: int, total: int) -> Proportion:
    """With the exact interval of Clopper and Pearson."""
    from scipy.special import betaincinv

    if not total:
        return Proportion(None, None)
    low = betaincinv(count, total - count + 1, _TAIL) if count else 0.0
    high = betaincinv(count + 1, total - count, 1 - _TAIL) if count < total else 1.0
    return Proportion(count / total, (float(low), float(high)))


def score_interval(confusion: Ints, score: Callable[[Floats], Floats]) -> tuple[float, float]:
    """For any score of a stack of confusion matrices, by the Bayesian bootstrap.

    The lower end is drawn with one more wrong record, and the upper with one more right one, shared among the
    classes in use. For a plain proportion that is Clopper and Pearson's interval.
    """
    used = (confusion.sum(axis=0) + confusion.sum(axis=1)) > 0
    right = np.diag(used)
    wrong = np.outer(used, used if used.sum() > 1 else ~used) & ~right
    rng, ends = np.random.default_rng(_SEED), []
    for extra, share in ((wrong, _TAIL), (right, 1 - _TAIL)):
        weights = rng.gamma(confusion + extra / max(extra.sum(), 1), size=(DRAWS, *confusion.shape))
        ends.append(float(np.quantile(score(weights), share)))
    return ends[0], ends[1]
