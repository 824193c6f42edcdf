"""The shape of the average beat, after Christov et al. (2017)."""

import math

import numpy as np

from afcli.arrays import Floats
from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.delineation import P_HALF_WIDTH
from afcli.signal.filters import FS
from afcli.signal.numeric import highest, lowest, mean, quantiles, ratio, std

_MS = 1000 / FS
_P_PEAK_RANGE_MS = (30, 280)  # before the QRS onset
_FRAGMENT_REACH = round(0.08 * FS)
_FRAGMENT_DROP = 0.3
_LBBB_WIDTH_MS = 140
_CURVATURE_REACH = round(0.01 * FS)
# Curvature needs one unit on both axes: these are ECG paper's 25 mm/s and 10 mm/mV, for a QRS complex of 1 mV.
_MM_PER_SAMPLE, _MM_PER_QRS = 25 / FS, 10


def _morphology(analysis: Analysis) -> dict[str, float]:
    marks, wave, qrs_mv = analysis.marks, analysis.average.wave, analysis.qrs_amplitude_mv
    smooth, onset = marks.smooth, marks.qrs_onset
    level = smooth.item(onset)
    r_mv, s_mv = wave.item(marks.r_peak) - level, level - wave.item(marks.s_peak)
    j_mv, t_mv = smooth.item(marks.qrs_offset) - level, smooth.item(marks.t_peak) - level
    width_ms, qt_end_ms = (marks.qrs_offset - onset) * _MS, (marks.t_end - onset) * _MS
    discordant = (t_mv > 0) != (r_mv > s_mv)
    complex_slopes = wave[onset + 1 : marks.qrs_offset + 1] - wave[onset : marks.qrs_offset]
    bend = _curvature(wave / qrs_mv)
    p_bend = highest(bend[max(marks.p_peak - P_HALF_WIDTH, 0) : min(marks.p_peak + P_HALF_WIDTH, onset - 2)])
    qrs_bend = highest(bend[onset : marks.qrs_offset])
    t_bend = highest(bend[marks.t_peak - 8 : marks.t_peak + 8])
    return {
        "qrs_width_ms": width_ms,
        "pq_ms": (onset - marks.p_peak) * _MS,
        "qt_peak_ms": (marks.t_peak - onset) * _MS,
        "qt_end_ms": qt_end_ms,
        "qtc_ms": qt_end_ms / math.sqrt(analysis.median_rr_s),
        "p_to_r_ms": (marks.r_peak - marks.p_peak) * _MS,
        "r_to_s_ms": (marks.s_peak - marks.r_peak) * _MS,
        "qrs_rise_ms": ratio(qrs_mv * _MS, highest(complex_slopes)),
        "qrs_fall_ms": ratio(-qrs_mv * _MS, lowest(complex_slopes)),
        "qrs_area_ms": float(np.abs(wave[onset : marks.qrs_offset] - level).sum()) / qrs_mv * _MS,
        "qrs_amplitude_mv": qrs_mv,
        "j_amplitude_mv": j_mv,
        "t_amplitude_mv": t_mv,
        "j_shift_mv": abs(j_mv),
        "r_share": r_mv / qrs_mv,
        "j_shift": j_mv / qrs_mv,
        "st_level": (smooth.item(marks.qrs_offset + round(0.06 * FS)) - level) / qrs_mv,
        "t_to_qrs": t_mv / qrs_mv,
        "qrs_fragmented": _is_fragmented(wave[: marks.r_peak + 1], onset, qrs_mv),
        "qrs_t_discordant": discordant,
        "lbbb": discordant and width_ms > _LBBB_WIDTH_MS and abs(t_mv) > qrs_mv / 3,
        "p_curvature": p_bend,
        "qrs_curvature": qrs_bend,
        "t_curvature": t_bend,
        "curvature_qrs_to_p": ratio(qrs_bend, p_bend),
        "curvature_qrs_to_t": ratio(qrs_bend, t_bend),
        "curvature_t_to_p": ratio(t_bend, p_bend),
    }


def _is_fragmented(up_to_r: Floats, onset: int, qrs_mv: float) -> bool:
    """Whether the upstroke turns back so near the R peak, in time and height, that the turn cannot be the Q wave."""
    upstroke = up_to_r[max(len(up_to_r) - _FRAGMENT_REACH, onset) :].tolist()
    return any(
        before > here < after and upstroke[-1] - here < _FRAGMENT_DROP * qrs_mv
        for before, here, after in zip(upstroke, upstroke[1:], upstroke[2:], strict=False)
    )


def _curvature(wave: Floats) -> Floats:
    """One over the radius of the circle through the ends and the middle of each 20 ms."""
    reach, run = _CURVATURE_REACH, _CURVATURE_REACH * _MM_PER_SAMPLE
    rise = (wave[reach:] - wave[:-reach]) * _MM_PER_QRS
    side = np.hypot(rise, run)
    first, second = rise[:-reach], rise[reach:]
    result = np.zeros(len(wave))
    result[reach:-reach] = 2 * run * np.abs(second - first)
    result[reach:-reach] /= side[:-reach] * side[reach:] * np.hypot(first + second, 2 * run)
    return result


MORPHOLOGY = FeatureGroup(
    "morphology",
    1,
    "Intervals, amplitudes and shape of the upright average beat. Levels are measured from the QRS onset.",
    columns("""
    qrs_width_ms | ms | QRS onset to offset
    pq_ms | ms | P peak to QRS onset
    qt_peak_ms | ms | QRS onset to T peak
    qt_end_ms | ms | QRS onset to T end
    qtc_ms | ms | the same, corrected by Bazett's formula
    p_to_r_ms | ms | P peak to R peak
    r_to_s_ms | ms | R peak to the complex's lowest point
    qrs_rise_ms | ms | QRS amplitude over the steepest rise
    qrs_fall_ms | ms | QRS amplitude over the steepest fall
    qrs_area_ms | ms | QRS area over its amplitude
    qrs_amplitude_mv | mV | peak to peak
    j_amplitude_mv | mV | level of the J point
    t_amplitude_mv | mV | level of the T peak
    j_shift_mv | mV | size of the J elevation or depression
    r_share | share | the R wave's part of the QRS amplitude
    j_shift | ratio | J level over the QRS amplitude
    st_level | ratio | level 60 ms after the J point over the QRS amplitude
    t_to_qrs | ratio | T level over the QRS amplitude
    qrs_fragmented | 0/1 | a notch within 80 ms and 30 % of the R peak
    qrs_t_discordant | 0/1 | the T wave points away from the main deflection
    lbbb | 0/1 | discordant, over 140 ms wide, and T over a third of the QRS
    p_curvature | 1/mm | sharpest bend of the P wave, drawn at 25 mm/s with a 10 mm QRS
    qrs_curvature | 1/mm | the same for the QRS complex
    t_curvature | 1/mm | the same for the T wave
    curvature_qrs_to_p | ratio | QRS over P
    curvature_qrs_to_t | ratio | QRS over T
    curvature_t_to_p | ratio | T over P
    """),
    _morphology,
)


def _p_wave(analysis: Analysis) -> dict[str, float]:
    marks, qrs_mv, table = analysis.marks, analysis.qrs_amplitude_mv, analysis.table
    at, peak = marks.smooth.item, marks.p_peak
    amplitude_mv = at(peak) - at(marks.qrs_onset)
    sign = math.copysign(1, marks.p_height_mv)
    near_mv, far_mv = (sign * (at(peak) - (at(max(peak - reach, 0)) + at(peak + reach)) / 2) for reach in (2, 4))
    good = analysis.average.typical & table.quiet
    correlations, sizes = table.p_correlation[good], table.p_size[good]
    low, lower, middle, upper = quantiles(correlations, (0.1, 0.25, 0.5, 0.75))
    return {
        "p_present": analysis.has_p_wave,
        "p_in_range": _P_PEAK_RANGE_MS[0] <= (marks.qrs_onset - peak) * _MS <= _P_PEAK_RANGE_MS[1],
        "p_amplitude_mv": amplitude_mv,
        "p_slope_10ms_mv": near_mv,
        "p_slope_20ms_mv": far_mv,
        "p_to_qrs": amplitude_mv / qrs_mv,
        "p_height": marks.p_height_mv / qrs_mv,
        "p_sharpness": ratio(far_mv, abs(marks.p_height_mv)),
        "p_correlation_q10": low,
        "p_correlation_q25": lower,
        "p_correlation_median": middle,
        "p_correlation_q75": upper,
        "p_size_spread": std(sizes),
        "p_missing_share": mean(sizes < 0.3),
    }


P_WAVE = FeatureGroup(
    "p_wave",
    1,
    "The P wave of the average beat, and how steadily it recurs before clean, typical beats.",
    columns("""
    p_present | 0/1 | a wave over 2 % of the QRS recurs with a median correlation over 0.7
    p_in_range | 0/1 | its peak is 30 to 280 ms before the QRS onset
    p_amplitude_mv | mV | level of its peak
    p_slope_10ms_mv | mV | its fall 10 ms from the peak
    p_slope_20ms_mv | mV | its fall 20 ms from the peak
    p_to_qrs | ratio | its level over the QRS amplitude
    p_height | ratio | its height above the baseline on both sides, over the QRS amplitude
    p_sharpness | ratio | its fall in 20 ms over its height
    p_correlation_q10 | r | 10th percentile of each beat's correlation with the other beats' P wave
    p_correlation_q25 | r | 25th percentile
    p_correlation_median | r | median
    p_correlation_q75 | r | 75th percentile
    p_size_spread | ratio | standard deviation of its size from beat to beat
    p_missing_share | share | beats with under 0.3 of its size
    """),
    _p_wave,
)
