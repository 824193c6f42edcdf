"""The QRS detector of Pan and Tompkins (1985), with the noise correction of Christov et al. (2017).

Departures: the filters have zero phase, and the decision follows the integrated signal alone. The thresholds are
relative, so the paper's stepwise amplification of weak signals would change nothing and is left out.
"""

from collections import deque

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.detector import Beats
from afcli.signal.filters import FS, Band, band_pass, moving_average, slope
from afcli.signal.numeric import running_max
from afcli.signal.peaks import local_maxima, refine_peaks

_QRS_BAND = Band(5.0, 15.0)
_INTEGRATION = 31  # samples: 150 ms
_REFRACTORY = round(0.2 * FS)
_T_WAVE_REACH = round(0.36 * FS)
_LEARNING = 2 * FS
_MISSED_RR = 1.66
_BLOCKED = 2 * FS  # this long without a beat after a detection means that the detection was noise
_ZEROED = round(0.3 * FS)
_NOISE_HEIGHT = 2.0  # ... if it was also this many times the usual beat; a true pause follows an ordinary beat
_MAX_RESTARTS = 8


def pan_tompkins(ecg: Floats) -> Beats:
    """Find the beats of a band-passed signal at the analysis rate."""
    if len(ecg) < FS // 2:
        return Beats(np.empty(0), np.array([[0, len(ecg) / FS]]))
    steepness = np.abs(slope(band_pass(ecg, FS, _QRS_BAND)))
    for _ in range(_MAX_RESTARTS + 1):
        integrated = moving_average(steepness * steepness, _INTEGRATION)
        beats = _decide(integrated, running_max(steepness, _INTEGRATION // 2))
        noise = _blocking_noise(beats, integrated)
        if not len(noise):
            break
        for centre in noise.tolist():
            steepness[max(centre - _ZEROED, 0) : centre + _ZEROED] = 0
    return Beats(refine_peaks(ecg, beats), np.empty((0, 2)))


def _blocking_noise(beats: Ints, integrated: Floats) -> Ints:
    """Outsize detections after which the detector went silent."""
    if not len(beats):
        return beats
    silent = np.diff(beats, append=len(integrated)) > _BLOCKED
    usual = np.median(integrated[local_maxima(integrated, FS)])
    return beats[silent & (integrated[beats] > _NOISE_HEIGHT * usual)]


def _decide(integrated: Floats, steepest: Floats) -> Ints:
    """Sort peaks into beats and noise by two running levels, searching back at half the threshold for missed beats."""
    peaks = local_maxima(integrated, _REFRACTORY)
    signal_level, noise_level = float(integrated[:_LEARNING].max()) / 3, float(integrated[:_LEARNING].mean()) / 2
    beats: list[int] = []
    recent_rr: deque[int] = deque(maxlen=8)
    best_skipped = (0.0, 0)

    def accept(at: int) -> None:
        if beats:
            recent_rr.append(at - beats[-1])
        beats.append(at)

    for at, height in zip(peaks.tolist(), integrated[peaks].tolist(), strict=True):
        threshold = noise_level + (signal_level - noise_level) / 4
        overdue = recent_rr and at - beats[-1] > _MISSED_RR * sum(recent_rr) / len(recent_rr)
        if overdue and best_skipped[0] > threshold / 2:
            signal_level += (best_skipped[0] - signal_level) / 4
            accept(best_skipped[1])
            best_skipped = (0.0, 0)
        t_wave = beats and at - beats[-1] < _T_WAVE_REACH and steepest[at] < steepest[beats[-1]] / 2
        if height > threshold and not t_wave:
            signal_level += (height - signal_level) / 8
            accept(at)
            best_skipped = (0.0, 0)
        else:
            noise_level += (height - noise_level) / 8
            if not t_wave:
                best_skipped = max(best_skipped, (height, at))
    return np.array(beats, np.intp)
