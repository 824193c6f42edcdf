"""The cycles that pass the quality selection of Ghiasi et al. (2017), and what their two networks are given of them.

A beat's segment overlaps its neighbours', so the table holds the strip once, and the times of the good beats.
"""

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.filters import FS
from afcli.signal.numeric import entropy_bits, mean, median, std

Z_STRIP_FS = FS // 2  # the analysis band ends at 40 Hz, so this loses nothing
_FEWEST_GOOD_BEATS = 3
_HISTOGRAM_EDGES = np.array([0.7, 0.85, 0.95, 1.05, 1.15, 1.3])  # in median intervals
_ENTROPY_BIN = 0.04


def good_beats(analysis: Analysis) -> Mask:
    """Beats in clean signal, other than the first and last. Shape plays no part: it would discard ectopic beats."""
    inner = np.ones(len(analysis.peaks), bool)
    inner[[0, -1]] = False
    good = inner & analysis.table.quiet
    return good if np.count_nonzero(good) >= _FEWEST_GOOD_BEATS else inner


def _good_cycles(analysis: Analysis) -> dict[str, float]:
    good = good_beats(analysis)
    rr = analysis.rr_s[good[:-1] & good[1:]]
    if not len(rr):
        return {}
    relative = rr / median(rr)
    shares = np.bincount(_HISTOGRAM_EDGES.searchsorted(relative), minlength=len(_HISTOGRAM_EDGES) + 1) / len(rr)
    return {
        "good_rate_bpm": 60 / mean(rr),
        "good_rr_entropy": entropy_bits((relative / _ENTROPY_BIN + 0.5).astype(np.intp)),
        **{f"good_rr_bin{number}": share for number, share in enumerate(shares.tolist(), 1)},
    }


GOOD_CYCLES = FeatureGroup(
    "good_cycles",
    1,
    "The histogram of the RR intervals between two good beats: those in clean signal, less the first and last.",
    columns("""
    good_rate_bpm | bpm | 60 over their mean
    good_rr_entropy | bit | entropy of their histogram in bins of 0.04 medians
    good_rr_bin1 | share | intervals under 0.7 medians
    good_rr_bin2 | share | 0.7 to 0.85 medians
    good_rr_bin3 | share | 0.85 to 0.95 medians
    good_rr_bin4 | share | 0.95 to 1.05 medians
    good_rr_bin5 | share | 1.05 to 1.15 medians
    good_rr_bin6 | share | 1.15 to 1.3 medians
    good_rr_bin7 | share | over 1.3 medians
    """),
    _good_cycles,
)


def _good_beat_times(analysis: Analysis) -> Floats:
    return analysis.times_s[good_beats(analysis)]


GOOD_BEATS = FeatureGroup(
    "good_beats",
    1,
    "Where the good beats are in `z_strip`.",
    columns("good_beat_s | s | the time of each one's R wave"),
    _good_beat_times,
    width=1,
)


def _z_strip(analysis: Analysis) -> Floats:
    ecg, times_s = analysis.ecg[:: FS // Z_STRIP_FS], analysis.times_s
    nearest_beat = ((times_s[1:] + times_s[:-1]) / 2).searchsorted(np.arange(len(ecg)) / Z_STRIP_FS)
    kept = ecg[good_beats(analysis)[nearest_beat]]
    return (ecg - mean(kept)) / (std(kept) + 1e-9)


Z_STRIP = FeatureGroup(
    "z_strip",
    1,
    "The filtered, upright strip, scaled so that its good cycles have mean 0 and standard deviation 1.",
    columns("z_strip | SD | samples at 100 Hz"),
    _z_strip,
    width=1,
)
