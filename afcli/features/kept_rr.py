"""Heart rate variability without the detections that noise caused, which Pan and Tompkins' detector cannot tell."""

import copy
import dataclasses

import numpy as np

from afcli.arrays import Mask
from afcli.features.group import FeatureGroup
from afcli.features.rhythm import RR, RR_SHAPE
from afcli.signal.analysis import Analysis
from afcli.signal.numeric import median

_PREFIX = "kept_"
_FEWEST_INTERVALS = 5


def between_real_beats(analysis: Analysis) -> Mask:
    """For each RR interval, whether the detections at both its ends are in clean signal or of the usual shape."""
    real = analysis.table.quiet | analysis.table.same_shape
    return real[:-1] & real[1:]


def _kept_rr(analysis: Analysis) -> dict[str, float]:
    kept = between_real_beats(analysis)
    if np.count_nonzero(kept) >= _FEWEST_INTERVALS:
        analysis = copy.copy(analysis)  # the other groups must still see every interval
        analysis.rr_s = analysis.rr_s[kept]
        analysis.median_rr_s = median(analysis.rr_s)
    return {_PREFIX + name: value for group in (RR, RR_SHAPE) for name, value in dict(group.compute(analysis)).items()}


KEPT_RR = FeatureGroup(
    "kept_rr",
    1,
    "`rr` and `rr_shape` again, without the intervals beside a detection that is both in noise and of another shape. "
    "All are kept if under five would remain.",
    tuple(dataclasses.replace(column, name=_PREFIX + column.name) for column in (*RR.columns, *RR_SHAPE.columns)),
    _kept_rr,
)
