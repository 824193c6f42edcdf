"""A curve-length QRS detector after Zong, Moody and Jiang (2003), the method of WFDB's `wqrs`.

It answers to wide complexes and to noise differently from the energy detectors, so their agreement measures quality.
Departure: the curve's time step is scaled to the signal's own slopes, so the gain does not matter.
"""

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.detector import Beats
from afcli.signal.filters import FS, moving_average, slope
from afcli.signal.numeric import mean
from afcli.signal.peaks import local_maxima, refine_peaks

_CURVE_FS = FS // 2
_WINDOW = 11  # about one QRS complex
_EYE_CLOSING = _CURVE_FS // 4
_LEARNING = 8 * _CURVE_FS
_PATIENCE = 2.5 * _CURVE_FS  # after this long without a beat, the threshold sinks
_TIME_STEP_SLOPES = 2.0


def length_transform(ecg: Floats) -> Beats:
    """Find the beats of a band-passed signal at the analysis rate."""
    return Beats(refine_peaks(ecg, curve_length_peaks(ecg)), np.empty((0, 2)))


def curve_length_peaks(ecg: Floats) -> Ints:
    """The samples at the middle of each QRS complex, before refinement."""
    if len(ecg) < FS // 2:
        return np.empty(0, np.intp)
    rise = np.abs(slope(ecg)[::2])
    step = _TIME_STEP_SLOPES * mean(rise)
    length = moving_average(np.sqrt(step * step + rise * rise) - step, _WINDOW)
    peaks = local_maxima(length, _EYE_CLOSING)
    base = 3 * mean(length[:_LEARNING])
    beats, last = [], 0
    for at, height in zip(peaks.tolist(), length[peaks].tolist(), strict=True):
        if height > base / 3:
            base += (height - base) / 10
            beats.append(2 * at)
            last = at
        elif at - last > _PATIENCE:
            base *= 0.7
    return np.array(beats, np.intp)
