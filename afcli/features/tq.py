"""Atrial activity between each T end and the next QRS onset (Christov et al. 2017, Ghiasi et al. 2017)."""

import numpy as np

from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.average_beat import BEFORE
from afcli.signal.filters import FS, moving_average, slope
from afcli.signal.numeric import low_power_spectrum, mean, median, quantiles, ratio

_SHORTEST_TQ = round(0.06 * FS)
_SPECTRUM_SIZE = FS  # a longer TQ segment is cut to its last second
_TOP_HZ = 40
_BANDS_HZ = (2, 5, 10, 20)


def _tq(analysis: Analysis) -> dict[str, float]:
    marks, ecg, qrs_mv = analysis.marks, analysis.ecg, analysis.qrs_amplitude_mv
    stops = analysis.peaks[1:] + (marks.qrs_onset - BEFORE)
    lengths = np.minimum(stops - analysis.peaks[:-1] - (marks.t_end - BEFORE), _SPECTRUM_SIZE)
    usable = (lengths >= _SHORTEST_TQ) & analysis.table.quiet[1:]
    if not usable.any():
        return {}
    stops, lengths = stops[usable], lengths[usable]
    # Segments are laid side by side, ending together, so that all are measured at once.
    back = np.arange(-int(lengths.max()), 0)
    at, within = np.maximum(stops[:, None] + back, 0), back >= -lengths[:, None]
    segments = np.array((ecg.take(at), analysis.residual.take(at)))
    merged = segments[0][within]
    level_mv = median(moving_average(np.abs(slope(merged, 2)), 6))
    rise = (merged[1:] - merged[:-1]) * (FS / 2.5 / qrs_mv)  # as drawn at 25 mm/s with a 10 mm QRS

    segments *= within
    segments -= (segments.sum(axis=2) / lengths.astype(np.float32))[..., None] * within
    power = low_power_spectrum(segments, _SPECTRUM_SIZE, _TOP_HZ + 1)
    power /= power.sum(axis=2, keepdims=True) + 1e-20
    whole, residual = power.sum(axis=1) / len(stops)
    slow, atrial, fast, _ = np.add.reduceat(residual, _BANDS_HZ).tolist()
    spread = np.sqrt(np.vecdot(segments[1], segments[1]) / lengths) / qrs_mv
    calm, usual = quantiles(spread, (0.2, 0.5))
    return {
        "f_wave_level_mv": level_mv,
        "f_wave_level": level_mv / qrs_mv,
        "tq_length_ratio": mean(np.sqrt(1 + rise * rise)),
        "tq_power_5_10hz": float(whole[5:11].sum()),
        "tq_residual_2_5hz": slow,
        "tq_residual_5_10hz": atrial,
        "tq_residual_10_20hz": fast,
        "tq_residual_peak_hz": 3 + int(residual[3:13].argmax()),
        "tq_residual_calm": calm,
        "tq_residual_median": usual,
        "p_to_tq_residual": ratio(abs(marks.p_height_mv) / qrs_mv, usual),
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
