"""What repeats from beat to beat, and what does not: the evidence that parts AF from frequent atrial ectopy."""

import math

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.average_beat import AFTER, BEFORE, beat_train
from afcli.signal.filters import moving_average
from afcli.signal.numeric import (
    centre_rows,
    clip,
    count,
    highest,
    low_power_spectrum,
    mean,
    median,
    median_row,
    ratio,
    row_norms,
    sliding,
    std,
    windows,
)
from afcli.signal.steps import Steps

# Lengths count samples at 100 Hz.
_P_WINDOW, _DIASTOLE = 22, 40
_QRS_BLANK = np.arange(-6, 8)
_SEGMENT = 200
_TAPER = np.hanning(_SEGMENT).astype(np.float32)
_LONG_RR_S = 0.55
_LEAST_BEATS = 3


def _recurrence(analysis: Analysis) -> Steps[dict[str, float]]:
    values = _rr_patterns(np.log(analysis.rr_s))
    yield
    between_beats = _less_moving_average(analysis.residual[::2], 31)
    between_beats.put(analysis.peaks[:, None] // 2 + _QRS_BLANK, 0, mode="clip")
    yield
    values |= _f_wave_spectrum(between_beats)
    good = analysis.table.quiet & analysis.table.same_shape
    if count(good) < _LEAST_BEATS:
        return values
    yield
    onsets = analysis.peaks[good] // 2 - ((BEFORE - analysis.marks.qrs_onset) // 2 + 2)
    rr_before_s = np.concatenate(([0.0], analysis.rr_s))[good]
    diastoles = windows(_less_moving_average(_without_qrst(analysis), 21), onsets, _DIASTOLE, 0)
    yield
    values |= _p_wave_pairs(centre_rows(diastoles[:, -_P_WINDOW:]), rr_before_s >= analysis.median_rr_s)
    yield
    return values | _diastole(diastoles[rr_before_s > _LONG_RR_S])


def _without_qrst(analysis: Analysis) -> Floats:
    """The P waves and f-waves, at 100 Hz and in QRS amplitudes, with no T wave left to hide the next P wave."""
    marks, wave = analysis.marks, analysis.average.wave
    start, stop = marks.qrs_onset - 2, min(marks.t_end + 8, BEFORE + AFTER - 1)
    qrst = wave[start:stop] - np.interp(np.arange(start, stop), (start, stop), (wave[start], wave[stop]))
    left = analysis.ecg - beat_train(qrst, analysis.times_s, len(analysis.ecg), BEFORE - start)
    return moving_average(left, 5)[::2] / analysis.qrs_amplitude_mv


def _less_moving_average(samples: Floats, width: int) -> Floats:
    """By a running sum, which over 11 samples is several times quicker than `moving_average`."""
    sums = np.zeros(len(samples) + width)
    sums[width // 2 + 1 :][: len(samples)] = samples
    sums.cumsum(out=sums)
    return samples - (sums[width:] - sums[:-width]).astype(samples.dtype) * (1 / width)


def _p_wave_pairs(rows: Floats, is_late: Mask) -> dict[str, float]:
    sizes = row_norms(rows)
    unit = rows / (sizes + 1e-20)[:, None]
    likeness = unit.dot(unit.T)
    np.fill_diagonal(likeness, 0)
    values = _pairs("pq", rows, sizes, likeness)
    if len(late := is_late.nonzero()[0]) >= _LEAST_BEATS:
        values |= _pairs("late_pq", rows.take(late, 0), sizes[late], likeness.take(late, 0).take(late, 1))
    return values


def _pairs(prefix: str, rows: Floats, sizes: Floats, likeness: Floats) -> dict[str, float]:
    pairs, steady = len(rows) * (len(rows) - 1), median_row(rows)
    return {
        f"{prefix}_pair_correlation": float(likeness.sum()) / pairs,
        f"{prefix}_best_correlation": median(likeness.max(axis=0)),
        f"{prefix}_next_correlation": mean(likeness.diagonal(1)),
        f"{prefix}_alike_share": count(likeness > 0.7) / pairs,
        f"{prefix}_size": median(sizes),
        f"{prefix}_steady_size": math.sqrt(steady.dot(steady)),
    }


def _diastole(rows: Floats) -> dict[str, float]:
    if len(rows) < _LEAST_BEATS:
        return {}
    rows = centre_rows(rows)
    usual, half = median_row(rows), _DIASTOLE // 2
    scatter = median_row(np.abs(rows - usual))
    early, late = mean(scatter[:half]), mean(scatter[half:])
    return {
        "diastole_early_to_late": ratio(median(row_norms(rows[:, : half - 2])), median(row_norms(rows[:, half + 2 :]))),
        "diastole_p_to_scatter": ratio(highest(np.abs(usual[half - 4 :])), (early + late) / 2),
        "diastole_scatter_growth": ratio(late, early),
    }


def _f_wave_spectrum(residual: Floats) -> dict[str, float]:
    limit = 3 * median(np.abs(residual))
    segments = sliding(clip(residual, -limit, limit), _SEGMENT)[:: _SEGMENT // 2] * _TAPER
    power = low_power_spectrum(segments, _SEGMENT, 40)  # in bins of 0.5 Hz
    shares = (1 / len(power) / (power[:, 4:].sum(axis=1) + 1e-30)).dot(power)
    peak = 8 + int(shares[8:19].argmax())
    slow, atrial, fast, _ = np.add.reduceat(shares, (4, 8, 19, 28)).tolist()
    return {
        "f_peak_hz": peak / 2,
        "f_peak_share": shares.item(peak),
        "f_peak_contrast": ratio(shares.item(peak), shares.item(peak - 3) + shares.item(peak + 3)),
        "f_power_2_4hz": slow,
        "f_power_4_9hz": atrial,
        "f_power_9_14hz": fast,
    }


def _rr_patterns(log_rr: Floats) -> dict[str, float]:
    if len(log_rr) <= 2 * _LEAST_BEATS:
        return {}
    apart = np.abs(log_rr[:, None] - log_rr)
    np.fill_diagonal(apart, np.inf)
    pairs = np.maximum(apart[1:, 1:], apart[:-1, :-1])
    triples = np.maximum(pairs[1:, 1:], apart[:-2, :-2])
    deviation, centred = np.abs(log_rr - median(log_rr)), log_rr - mean(log_rr)
    spread, nearest_pair = mean(deviation) + 0.005, median(pairs.min(axis=0))
    return {
        "rr_pair_distance": nearest_pair,
        "rr_pair_novelty": nearest_pair / spread,
        "rr_triple_novelty": median(triples.min(axis=0)) / spread,
        "rr_spread_evenness": median(deviation) / spread,
        "rr_skewness": mean(centred * centred * centred) / (std(log_rr) + 1e-4) ** 3,
    }


_PAIR_COLUMNS = """\
{0}_pair_correlation | r | mean over all pairs of beats
{0}_best_correlation | r | median of each beat's best partner
{0}_next_correlation | r | mean of each beat with the next
{0}_alike_share | share | pairs that correlate over 0.7
{0}_size | ratio | median size of the window, over the QRS
{0}_steady_size | ratio | size of the median window
"""
RECURRENCE = FeatureGroup(
    "recurrence",
    1,
    "With the QRST taken out: the 220 ms before each clean QRS complex (`pq`; `late_pq` after the longer half of the "
    "intervals), the 400 ms before it (`diastole`), and the spectrum (`f`). Also how often runs of RR intervals recur.",
    columns(_PAIR_COLUMNS.format("pq") + _PAIR_COLUMNS.format("late_pq"))
    + columns("""
    diastole_early_to_late | ratio | activity in the first half over that in the second, where the P wave is
    diastole_p_to_scatter | ratio | the median wave's height over the beats' scatter about it
    diastole_scatter_growth | ratio | that scatter in the second half over the first
    f_peak_hz | Hz | the strongest frequency from 4 to 9 Hz
    f_peak_share | share | its part of the power from 2 to 20 Hz
    f_peak_contrast | ratio | its power over that 1.5 Hz to both sides
    f_power_2_4hz | share | power from 2 to 4 Hz
    f_power_4_9hz | share | from 4 to 9 Hz
    f_power_9_14hz | share | from 9 to 14 Hz
    rr_pair_distance | ratio | how far two successive intervals usually are from the most similar two
    rr_pair_novelty | ratio | the same over the intervals' spread
    rr_triple_novelty | ratio | the same for three intervals
    rr_spread_evenness | ratio | median over mean deviation, which is small if a few beats make the spread
    rr_skewness | ratio | of the logarithms of the intervals
    """),
    _recurrence,
)
