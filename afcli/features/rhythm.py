"""Heart rate variability, as the three 2017 papers measure it."""

import functools
import math

import numpy as np

from afcli.arrays import Floats
from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.numeric import correlation, entropy_bits, mean, median, ratio, rms, std

_LONGEST_RR_S = 2.0  # Christov et al. take longer intervals for missed beats
_TRIANGULAR_BIN_S = 1 / 128
_HISTOGRAM_EDGES = np.array([0.7, 0.9, 1.1, 1.3])
_TACHOGRAM_FS = 4


def plausible_rr_s(analysis: Analysis) -> Floats:
    return analysis.rr_s[analysis.rr_s <= max(_LONGEST_RR_S, 1.5 * analysis.median_rr_s)]


def heart_rate_bpm(analysis: Analysis) -> float:
    return math.nan if analysis.unusable else ratio(60, mean(plausible_rr_s(analysis)))


def _rr(analysis: Analysis) -> dict[str, float]:
    rr = plausible_rr_s(analysis)
    step = rr[1:] - rr[:-1]
    size = np.abs(step)
    rr_mean, rr_median, rr_std = mean(rr), median(rr), std(rr)
    deviation = mean(np.abs(rr - rr_mean))
    step_mean, step_median, step_std, rmssd = mean(size), median(size), std(step), rms(step)
    percent = ratio(100, rr_mean)
    return {
        "rr_mean_s": rr_mean,
        "rr_median_s": rr_median,
        "rr_std_s": rr_std,
        "rr_mean_deviation_s": deviation,
        "rr_std_pct": rr_std * percent,
        "rr_mean_deviation_pct": deviation * percent,
        "rr_mean_to_median": ratio(rr_mean, rr_median),
        "drr_mean_s": step_mean,
        "drr_median_s": step_median,
        "drr_std_s": step_std,
        "drr_mean_pct": step_mean * percent,
        "drr_median_pct": step_median * percent,
        "drr_std_pct": step_std * percent,
        "pnn50_pct": 100 * mean(size > 0.05),
        "rmssd_s": rmssd,
        "rmssd_pct": rmssd * percent,
    }


RR = FeatureGroup(
    "rr",
    1,
    "RR intervals and their successive differences (dRR). Intervals over both 2 s and 1.5 medians are left out.",
    columns("""
    rr_mean_s | s | mean RR interval
    rr_median_s | s | median RR interval
    rr_std_s | s | standard deviation
    rr_mean_deviation_s | s | mean absolute deviation from the mean
    rr_std_pct | % | standard deviation over the mean
    rr_mean_deviation_pct | % | mean deviation over the mean
    rr_mean_to_median | ratio | mean over median
    drr_mean_s | s | mean absolute dRR
    drr_median_s | s | median absolute dRR
    drr_std_s | s | standard deviation of dRR
    drr_mean_pct | % | mean absolute dRR over the mean RR
    drr_median_pct | % | median absolute dRR over the mean RR
    drr_std_pct | % | standard deviation of dRR over the mean RR
    pnn50_pct | % | share of dRR over 50 ms
    rmssd_s | s | root mean square of dRR
    rmssd_pct | % | the same over the mean RR
    """),
    _rr,
)


def _rr_shape(analysis: Analysis) -> dict[str, float]:
    rr = plausible_rr_s(analysis)
    earlier, later = rr[:-1], rr[1:]
    step = later - earlier
    sd1, sd2 = std(step) / math.sqrt(2), std(later + earlier) / math.sqrt(2)
    triangles = np.abs(step[:-2] * step[2:] - step[1:-1] ** 2) / 2
    acceleration_pct = -100 * step / earlier
    shares = np.bincount(_HISTOGRAM_EDGES.searchsorted(rr / analysis.median_rr_s), minlength=5) / len(rr)
    return {
        "triangular_index": len(rr) / int(np.bincount((rr / _TRIANGULAR_BIN_S).astype(np.intp)).max()),
        "rr_histogram_entropy": entropy_bits((rr / 0.04).astype(np.intp)),
        **dict(zip(_HISTOGRAM_COLUMNS, shares.tolist(), strict=True)),
        "sd1_s": sd1,
        "sd2_s": sd2,
        "sd1_to_sd2": ratio(sd1, sd2),
        "ccm": ratio(mean(triangles), math.pi * sd1 * sd2),
        "rr_correlation": correlation(earlier, later),
        "tone_pct": mean(acceleration_pct),
        "tone_entropy": entropy_bits((np.maximum(acceleration_pct, -400) + 400).astype(np.intp)),
    }


_HISTOGRAM_COLUMNS = ("rr_share_very_short", "rr_share_short", "rr_share_usual", "rr_share_long", "rr_share_very_long")
RR_SHAPE = FeatureGroup(
    "rr_shape",
    1,
    "The RR histogram, the Poincare plot, and tone and entropy.",
    columns("""
    triangular_index | ratio | intervals over those in the fullest 1/128 s bin
    rr_histogram_entropy | bit | entropy of the histogram in 40 ms bins
    rr_share_very_short | share | intervals under 0.7 medians
    rr_share_short | share | 0.7 to 0.9 medians
    rr_share_usual | share | 0.9 to 1.1 medians
    rr_share_long | share | 1.1 to 1.3 medians
    rr_share_very_long | share | over 1.3 medians
    sd1_s | s | width of the Poincare plot
    sd2_s | s | its length
    sd1_to_sd2 | ratio | width over length
    ccm | ratio | complex correlation measure: mean area between three successive points over the ellipse's
    rr_correlation | r | correlation of each interval with the next
    tone_pct | % | mean shortening from one interval to the next
    tone_entropy | bit | entropy of that shortening in 1 % bins
    """),
    _rr_shape,
)


@functools.lru_cache(maxsize=256)
def _taper(length: int) -> Floats:
    window = np.hanning(length + 2)[1:-1]
    return window * math.sqrt(2 / window.dot(window))


def _hrv_spectrum(analysis: Analysis) -> dict[str, float]:
    times_s = analysis.times_s[1:]
    tachogram = np.interp(np.arange(times_s[0], times_s[-1], 1 / _TACHOGRAM_FS), times_s, analysis.rr_s)
    if len(tachogram) < 4 * _TACHOGRAM_FS:
        return {}
    size = max(256, len(tachogram))
    below = (np.abs(np.fft.rfft((tachogram - mean(tachogram)) * _taper(len(tachogram)), size)) ** 2).cumsum() / size
    start, middle, stop = (below.item(int(hz * size / _TACHOGRAM_FS)) for hz in (0.04, 0.15, 0.4))
    low, high = middle - start, stop - middle
    return {
        "lf_power_s2": low,
        "hf_power_s2": high,
        "lf_share": ratio(low, below.item(-1)),
        "hf_share": ratio(high, below.item(-1)),
        "lf_to_hf": ratio(low, high),
    }


HRV_SPECTRUM = FeatureGroup(
    "hrv_spectrum",
    1,
    "The spectrum of the RR series. A 30 s strip resolves the low band only roughly.",
    columns("""
    lf_power_s2 | s² | power from 0.04 to 0.15 Hz
    hf_power_s2 | s² | power from 0.15 to 0.4 Hz
    lf_share | share | the low band's part of all power
    hf_share | share | the high band's part of all power
    lf_to_hf | ratio | low over high
    """),
    _hrv_spectrum,
)
