"""The template of the 2017 template paper: the mean of all the stretches from one R wave to the next but one."""

import dataclasses

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.features.group import FeatureGroup, columns
from afcli.features.kept_rr import between_real_beats
from afcli.signal.analysis import Analysis
from afcli.signal.filters import FS
from afcli.signal.numeric import mean, unit_rows

TEMPLATE_POINTS = 600  # the paper's section 2.4
_MIN_CORRELATION = 0.2  # the same
_LONGEST_RR = 3  # section 2.1, in mean intervals; a longer one hides missed beats
_CYCLE_POINTS = 100  # enough to correlate cycles whose band ends at 40 Hz


def _of_all_cycles(analysis: Analysis) -> Floats:
    return _template(analysis, np.ones(len(analysis.rr_s), bool))


def _of_real_cycles(analysis: Analysis) -> Floats:
    return _template(analysis, between_real_beats(analysis))


def _template(analysis: Analysis, eligible: Mask) -> Floats:
    ecg, peaks = analysis.ecg, analysis.times_s * FS
    cycles = _stretched(ecg, peaks[:-1], peaks[1:], _CYCLE_POINTS)
    plausible = analysis.rr_s <= _LONGEST_RR * mean(analysis.rr_s)
    likeness = unit_rows(cycles) @ unit_rows(cycles[plausible].sum(axis=0))
    good = eligible & plausible & (likeness >= _MIN_CORRELATION)
    pairs = good[:-1] & good[1:]
    if not pairs.any():  # noise needs a template too
        pairs[:] = True
    template = _stretched(ecg, peaks[:-2][pairs], peaks[2:][pairs], TEMPLATE_POINTS).sum(axis=0)
    return (template - template.min()) / (np.ptp(template) + 1e-20)


def _stretched(ecg: Floats, starts: Floats, stops: Floats, points: int) -> Floats:
    """One row of `points` values from each start to its stop, both in samples."""
    at = starts[:, None] + (stops - starts)[:, None] * np.linspace(0, 1, points)
    return np.interp(at, np.arange(len(ecg)), ecg)


TWO_RR_TEMPLATE_1 = FeatureGroup(
    "two_rr_template",
    1,
    "The mean of all pairs of cycles that correlate at least 0.2 with the mean cycle. An irregular rhythm smears "
    "the middle R wave.",
    columns("two_rr_template | 0 to 1 | 600 points, from an R wave to the next but one"),
    _of_all_cycles,
    width=TEMPLATE_POINTS,
)

TWO_RR_TEMPLATE = dataclasses.replace(
    TWO_RR_TEMPLATE_1,
    version=2,
    summary="As version 1, without the cycles that `kept_rr` leaves out: a false beat smears the middle R wave too.",
    compute=_of_real_cycles,
)
