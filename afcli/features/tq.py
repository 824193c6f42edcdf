"""Atrial activity between each T end and the next QRS onset (Christov et al. 2017, Ghiasi et al. 2017)."""

import numpy as np

from afcli.arrays import Floats
from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.average_beat import BEFORE
from afcli.signal.filters import FS, moving_average, slope
from afcli.signal.numeric import count, highest, low_power_spectrum, mean, median, quantiles, ratio
from afcli.signal.steps import Steps

_SHORTEST_TQ = round(0.06 * FS)
_SPECTRUM_SIZE = FS  # a longer TQ segment is cut to its last second
_TOP_HZ = 40


def _tq(analysis: Analysis) -> Steps[dict[str, float]]:
    marks, qrs_mv = analysis.marks, analysis.qrs_amplitude_mv
    stops = analysis.peaks[1:] + (marks.qrs_onset - BEFORE)
    lengths = np.minimum(stops - analysis.peaks[:-1] - (marks.t_end - BEFORE), _SPECTRUM_SIZE)
    usable = (lengths >= _SHORTEST_TQ) & analysis.table.quiet[1:]
    if not count(usable):
        return {}
    stops, lengths = stops[usable], lengths[usable]
    # Segments are laid side by side, ending together, so that all are measured at once.
    back = np.arange(-highest(lengths), 0)
    at, within = stops[:, None] + back, back >= -lengths[:, None]
    segments = np.array((analysis.ecg.take(at, mode="clip"), analysis.residual.take(at, mode="clip")))
    yield
    values = _trace(segments[0][within], qrs_mv)
    yield
    weights, lengths = within.astype(np.float32), lengths.astype(np.float32)
    segments -= (np.vecdot(segments, weights) / lengths)[..., None]
    segments *= weights
    calm, usual = quantiles(np.sqrt(np.vecdot(segments[1], segments[1]) / lengths) / qrs_mv, (0.2, 0.5))
    p_size = ratio(abs(marks.p_height_mv) / qrs_mv, usual)
    values |= {"tq_residual_calm": calm, "tq_residual_median": usual, "p_to_tq_residual": p_size}
    yield
    return values | _spectra(segments)


def _trace(merged: Floats, qrs_mv: float) -> dict[str, float]:
    level_mv = median(moving_average(np.abs(slope(merged, 2)), 6))
    rise = (merged[1:] - merged[:-1]) * (FS / 2.5 / qrs_mv)  # as drawn at 25 mm/s with a 10 mm QRS
    length = mean(np.sqrt(1 + rise * rise))
    return {"f_wave_level_mv": level_mv, "f_wave_level": level_mv / qrs_mv, "tq_length_ratio": length}


def _spectra(segments: Floats) -> dict[str, float]:
    power = low_power_spectrum(segments, _SPECTRUM_SIZE, _TOP_HZ + 1)
    weights = 1 / segments.shape[1] / (power.sum(axis=2) + 1e-20)
    whole, residual = weights[0].dot(power[0]).tolist(), weights[1].dot(power[1]).tolist()
    return {
        "tq_power_5_10hz": sum(whole[5:11]),
        "tq_residual_2_5hz": sum(residual[2:5]),
        "tq_residual_5_10hz": sum(residual[5:10]),
        "tq_residual_10_20hz": sum(residual[10:20]),
        "tq_residual_peak_hz": max(range(3, 13), key=residual.__getitem__),
    }


TQ = FeatureGroup(
    "tq",
    1,
    "The segments from T end to QRS onset, before clean beats. The residual is what the average beat leaves of them.",
    columns("""
    f_wave_level_mv | mV | median of the rectified 20 ms difference, smoothed over 30 ms
    f_wave_level | ratio | the same over the QRS amplitude
    tq_length_ratio | ratio | length of the trace over its duration, drawn at 25 mm/s with a 10 mm QRS
    tq_power_5_10hz | share | a segment's power from 5 to 10 Hz, on average
    tq_residual_2_5hz | share | the residual's power from 2 to 5 Hz
    tq_residual_5_10hz | share | from 5 to 10 Hz
    tq_residual_10_20hz | share | from 10 to 20 Hz
    tq_residual_peak_hz | Hz | its strongest frequency from 3 to 12 Hz
    tq_residual_calm | ratio | 20th percentile of its RMS over the QRS amplitude
    tq_residual_median | ratio | the median of that
    p_to_tq_residual | ratio | P height over that median
    """),
    _tq,
)
