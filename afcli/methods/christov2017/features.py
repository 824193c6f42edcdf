"""The paper's features, and its rule for the presence of a P wave."""

import itertools
from collections.abc import Sequence

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.features.rhythm import RR
from afcli.signal.numeric import mean
from afcli.tables.table import FeatureTable

GROUPS = ("kept_rr", "morphology", "p_wave", "tq", "beat_likeness")
_MEASURED = (
    *(f"kept_{column.name}" for column in RR.columns),
    *("kept_triangular_index", "kept_sd1_to_sd2", "kept_ccm", "kept_rr_correlation"),
    *("beat_correlation_mean", "beat_correlation_q25", "beat_correlation_median"),
    *("qrs_width_ms", "pq_ms", "qt_peak_ms"),
    *("qrs_amplitude_mv", "j_amplitude_mv", "t_amplitude_mv", "p_amplitude_mv"),
    *("qrs_fragmented", "qrs_t_discordant", "lbbb", "j_shift_mv", "j_shift"),
    *("p_curvature", "qrs_curvature", "t_curvature", "curvature_qrs_to_p", "curvature_qrs_to_t", "curvature_t_to_p"),
    "f_wave_level_mv",
)
P_WAVE_FOUND = "p_wave_found"
NAMES = (*_MEASURED, P_WAVE_FOUND)
_P_COLUMNS = ("p_in_range", "p_slope_10ms_mv", "p_slope_20ms_mv", "p_to_qrs")
_FAR_SLOPE_FACTOR = 4  # the paper asks for 0.5 uV in 10 ms, and 2 uV in 20 ms
_UV_PER_MV = 1000


def feature_matrix(table: FeatureTable, p_thresholds: Floats) -> Floats:
    return np.column_stack((table.matrix(_MEASURED), p_wave_found(table.matrix(_P_COLUMNS), *p_thresholds)))


def p_wave_found(measures: Floats, slope_uv: float, share: float) -> Mask:
    """A peak in its usual place, steep and tall enough. The beat is upright, so a positive peak has R's sign."""
    in_range, near_mv, far_mv, height = measures.T
    steep = (near_mv * _UV_PER_MV > slope_uv) & (far_mv * _UV_PER_MV > _FAR_SLOPE_FACTOR * slope_uv)
    return (in_range > 0) & steep & (height > share)


def fit_p_thresholds(table: FeatureTable, is_af: Mask, slopes_uv: Sequence[float], shares: Sequence[float]) -> Floats:
    """The slope and share that best tell AF from the rest, by Youden's index. The first pair, if nothing can."""
    measures, pairs = table.matrix(_P_COLUMNS), list(itertools.product(slopes_uv, shares))
    found = (p_wave_found(measures, *pair) for pair in pairs)
    youden = np.nan_to_num([mean(each[~is_af]) - mean(each[is_af]) for each in found])
    return np.array(pairs[youden.argmax()], np.float64)
