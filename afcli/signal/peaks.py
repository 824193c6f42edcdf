"""Steps that every QRS detector shares: candidate peaks, and moving a detection onto its R wave."""

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.filters import FS
from afcli.signal.numeric import running_max, running_quantile, windows

_SEARCH = round(0.07 * FS)
_POLARITY_REACH_BEATS = 8
_OPPOSITE_POLARITY_RATIO = 2.0


def local_maxima(values: Floats, reach: int) -> Ints:
    """Positive samples that are the highest within `reach`; the first one, where several tie."""
    peaks = (values == running_max(values, reach)).nonzero()[0]
    peaks = peaks[values[peaks] > 0]
    return peaks[np.concatenate(([True], peaks[1:] - peaks[:-1] > reach))[: len(peaks)]]


def refine_peaks(ecg: Floats, detections: Ints) -> Floats:
    """The time, in seconds and between samples, of the main deflection near each detection.

    Neighbouring beats vote on whether that is the peak or the trough. Otherwise a complex with equal R and S waves
    would hop between them, and a steady rhythm would look irregular.
    """
    around = windows(ecg, detections, _SEARCH, _SEARCH + 1)
    beat = np.arange(len(detections))
    highest, lowest = around.argmax(axis=1), around.argmin(axis=1)
    baseline = (around[:, 0] + around[:, -1]) / 2
    up, down = around[beat, highest] - baseline, baseline - around[beat, lowest]
    for_up, for_down = (running_quantile(excess, _POLARITY_REACH_BEATS, 0.4) for excess in (up - down, down - up))
    upright = np.where(for_up > for_down, down < _OPPOSITE_POLARITY_RATIO * up, up > _OPPOSITE_POLARITY_RATIO * down)
    peaks = np.minimum(np.maximum(detections + np.where(upright, highest, lowest) - _SEARCH, 0), len(ecg) - 1)
    left, middle, right = windows(ecg, peaks, 1, 2).T.astype(np.float64)
    bend = left - 2 * middle + right
    vertex = (left - right) * bend / (2 * bend * bend + 1e-30)
    return (peaks + np.where(np.abs(vertex) < 0.5, vertex, 0)) / FS
