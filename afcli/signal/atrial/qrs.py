"""QRS detection on one lead or two at once, by a threshold on their summed slopes (Cantini et al. 2004)."""

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.filters import moving_average, slope
from afcli.signal.peaks import local_maxima

SLOPE_SPAN_S = 0.016  # smoothing and differencing over this span pass the QRS band, around 20 Hz
QRS_WIDTH_S = 0.09
REFRACTORY_S = 0.2
BEAT_WINDOW_S = 2.0  # nearly every window of this length holds a beat
BACKGROUND_PERCENTILE = 30  # lies between the QRS complexes even at 200 beats a minute
NOISE_PERCENTILE = 60  # high enough to feel noise that comes in bursts
MIN_NOISE_SHARE = 0.02  # of the taller QRS: leads cleaner than this count as equally clean
THRESHOLD_SHARE = 0.35  # of the way from the background up to a typical QRS


def absolute_slopes(leads: Floats, fs: float) -> Floats:
    """The size of each lead's filtered derivative. `leads` has one row per lead."""
    reach = max(1, round(SLOPE_SPAN_S * fs / 2))
    return np.abs([moving_average(slope(lead, reach), 2 * reach + 1) for lead in leads])


def window_maxima(values: Floats, fs: float, window_s: float) -> Floats:
    """The maximum of each whole window along the last axis."""
    width = min(round(window_s * fs), values.shape[-1])
    count = values.shape[-1] // width
    return values[..., : count * width].reshape(*values.shape[:-1], count, width).max(axis=-1)


def detect_qrs(leads: Floats, fs: float) -> Ints:
    """The sample at the middle of each QRS complex."""
    envelopes = np.array([moving_average(slopes, round(QRS_WIDTH_S * fs) | 1) for slopes in absolute_slopes(leads, fs)])
    background, typical_qrs = _levels(envelopes, fs)
    # Matched-filter weights, so that a noisy lead adds no false beats to a clean one.
    noise = np.maximum(np.percentile(envelopes, NOISE_PERCENTILE, axis=1), MIN_NOISE_SHARE * typical_qrs.max())
    if not noise.all():
        return np.empty(0, dtype=np.intp)
    summed = ((typical_qrs - background) / noise**2) @ envelopes
    background, typical_qrs = _levels(summed, fs)
    peaks = local_maxima(summed, round(REFRACTORY_S * fs))
    return peaks[summed[peaks] > background + THRESHOLD_SHARE * (typical_qrs - background)]


def _levels(envelopes: Floats, fs: float) -> tuple[Floats, Floats]:
    background = np.percentile(envelopes, BACKGROUND_PERCENTILE, axis=-1)
    return background, np.median(window_maxima(envelopes, fs, BEAT_WINDOW_S), axis=-1)
