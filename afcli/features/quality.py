"""How far a strip can be trusted: the likeness of its beats, and the noise indices of the 2017 papers."""

import math

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.average_beat import BEFORE, QRS
from afcli.signal.filters import FS
from afcli.signal.length_transform import curve_length_peaks
from afcli.signal.numeric import (
    centre_rows,
    count,
    mean,
    median,
    quantiles,
    ratio,
    rms,
    row_norms,
    sliding,
    std,
    unit_rows,
)
from afcli.signal.steps import Steps

_CYCLE_POINTS = np.linspace(0, 1, 48)
_GOOD_CYCLE_CORRELATION = 0.4
_MATCH_WINDOW = round(0.15 * FS)
_KL_COMPONENTS = 11
_MAX_LAG = 2


def _beat_likeness(analysis: Analysis) -> dict[str, float]:
    average, table = analysis.average, analysis.table
    start = BEFORE - round(0.3 * FS)
    stop = min(BEFORE + round(0.6 * mean(analysis.rr_s) * FS), len(average.wave) - _MAX_LAG)
    lagged = sliding(average.wave[start - _MAX_LAG : stop + _MAX_LAG], stop - start)
    beats = unit_rows(average.rows[:, start:stop])
    likeness = (unit_rows(lagged) @ beats.T).max(axis=0)
    lower, middle = quantiles(likeness, (0.25, 0.5))
    qrs_low, qrs_lower, qrs_middle = quantiles(table.qrs_correlation, (0.05, 0.25, 0.5))
    small, usual, large = quantiles(table.amplitude, (0.1, 0.5, 0.9))
    return {
        "beat_correlation_mean": mean(likeness),
        "beat_correlation_q25": lower,
        "beat_correlation_median": middle,
        "neighbour_correlation": mean(np.vecdot(beats[1:], beats[:-1])),
        "qrs_correlation_q05": qrs_low,
        "qrs_correlation_q25": qrs_lower,
        "qrs_correlation_median": qrs_middle,
        "typical_share": mean(average.typical),
        "r_amplitude_std": std(analysis.ecg.take(analysis.peaks, mode="clip")) / analysis.qrs_amplitude_mv,
        "qrs_amplitude_range": ratio(large - small, usual),
    }


BEAT_LIKENESS = FeatureGroup(
    "beat_likeness",
    1,
    "Correlations between beats, from 300 ms before R to 0.6 mean intervals after it, and between QRS complexes.",
    columns("""
    beat_correlation_mean | r | mean of each beat's best correlation with the average beat, within 10 ms
    beat_correlation_q25 | r | 25th percentile
    beat_correlation_median | r | median
    neighbour_correlation | r | mean correlation of each beat with the next
    qrs_correlation_q05 | r | 5th percentile of each complex's correlation with the average one
    qrs_correlation_q25 | r | 25th percentile
    qrs_correlation_median | r | median
    typical_share | share | beats of the commonest shape
    r_amplitude_std | ratio | standard deviation of the R peaks over the QRS amplitude
    qrs_amplitude_range | ratio | 10th to 90th percentile of the QRS amplitudes over their median
    """),
    _beat_likeness,
)


def _noise(analysis: Analysis) -> Steps[dict[str, float]]:
    values = {"good_cycle_share": _good_cycle_share(analysis)}
    yield
    values["bsqi"] = _agreement(analysis.peaks, curve_length_peaks(analysis.ecg))
    yield
    values |= _karhunen_loeve(analysis.average.rows[:, QRS])
    yield
    power = analysis.ecg * analysis.ecg
    values |= {"fractal_dimension": _fractal_dimension(analysis.ecg), "kurtosis": ratio(rms(power), mean(power)) ** 2}
    yield
    return values | _leftovers(analysis)


def _good_cycle_share(analysis: Analysis) -> float:
    at = analysis.peaks[:-1, None] + (analysis.rr_s * FS)[:, None] * _CYCLE_POINTS
    cycles = centre_rows(analysis.ecg.take(at.astype(np.intp), mode="clip"))
    usual = cycles.sum(axis=0)
    return mean(cycles.dot(usual) > _GOOD_CYCLE_CORRELATION * math.sqrt(usual.dot(usual)) * row_norms(cycles))


def _agreement(peaks: Ints, others: Ints) -> float:
    near = others.searchsorted(peaks + _MATCH_WINDOW, "right") > others.searchsorted(peaks - _MATCH_WINDOW)
    return 2 * min(count(near), len(others)) / (len(peaks) + len(others))


def _karhunen_loeve(complexes: Floats) -> dict[str, float]:
    rows = centre_rows(complexes).astype(np.float64)
    # Both products have the same eigenvalues, and the smaller is quicker.
    eigenvalues = np.linalg.eigvalsh(rows.dot(rows.T) if len(rows) < rows.shape[1] else rows.T.dot(rows)).tolist()
    total = sum(eigenvalues)
    return {
        "kl_index": ratio(sum(eigenvalues[-_KL_COMPONENTS:]), total),
        "kl_first_share": ratio(eigenvalues[-1], total),
    }


def _fractal_dimension(ecg: Floats) -> float:
    """How fast the trace's length grows as it is measured in shorter steps: 1 for a line, 2 for noise."""
    lengths = (mean(np.abs(ecg[step::step] - ecg[:-step:step])) / step**2 for step in (1, 2, 4, 8))
    finest, fine, coarse, coarsest = (math.log2(length + 1e-20) for length in lengths)
    return (3 * (finest - coarsest) + fine - coarse) / 10  # the slope of the least-squares line


def _leftovers(analysis: Analysis) -> dict[str, float]:
    residual, table = analysis.residual, analysis.table
    seconds = centre_rows(residual[: len(residual) // FS * FS].reshape(-1, FS))
    leftover = row_norms(seconds) / (math.sqrt(FS) * analysis.qrs_amplitude_mv)
    calm, usual, rough, worst = quantiles(leftover, (0.1, 0.5, 0.8, 1))
    drift, high_drift = quantiles(table.drift, (0.5, 0.9))
    return {
        "residual_q10": calm,
        "residual_median": usual,
        "residual_q80": rough,
        "residual_max": worst,
        "noisy_second_share": mean(leftover > 0.2),
        "drift_median": drift,
        "drift_q90": high_drift,
        "roughness_median": median(table.roughness),
        "quiet_share": mean(table.quiet),
    }


NOISE = FeatureGroup(
    "noise",
    1,
    "Signal quality. The residual is what the average beat leaves of the signal, as RMS per second over the QRS.",
    columns("""
    good_cycle_share | share | R-to-R cycles that correlate at least 0.4 with their mean
    bsqi | F1 | agreement of the beats with the length-transform detector's
    kl_index | share | the 11 largest Karhunen-Loeve eigenvalues' part of the QRS complexes' power; near 1 even in noise
    kl_first_share | share | the largest one's part
    fractal_dimension | dimension | from the trace's length in steps of 5, 10, 20 and 40 ms
    kurtosis | ratio | of the filtered signal
    residual_q10 | ratio | 10th percentile of the residual
    residual_median | ratio | median
    residual_q80 | ratio | 80th percentile
    residual_max | ratio | the worst second
    noisy_second_share | share | seconds with a residual over 0.2
    drift_median | ratio | how far the signal before a beat strays from the average beat, over the QRS
    drift_q90 | ratio | its 90th percentile
    roughness_median | ratio | high-frequency noise around a beat, over the QRS
    quiet_share | share | beats in clean signal
    """),
    _noise,
)
