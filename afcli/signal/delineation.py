"""Mark the P, QRS and T waves of an average beat.

Christov et al. (2017) give the search windows and refer elsewhere for the rules. Here the QRS complex ends where its
slope has died down, and the T wave ends by the trapezium rule of Vazquez-Seisdedos et al. (2011).
"""

import math
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats
from afcli.signal.average_beat import BEFORE, QRS
from afcli.signal.filters import FS, moving_average, slope
from afcli.signal.numeric import highest, lowest, median, running_max

SMOOTHING = 5  # samples: 25 ms, which also cancels the low-pass filter's ringing
P_HALF_WIDTH = round(0.055 * FS)
_QUIET_SLOPE_SHARE = (0.09, 0.11)  # before and after the complex, of its steepest slope
_PLATEAU_SHARE = 0.6
_QRS_REACH = (round(0.12 * FS), round(0.16 * FS))
_P_SEARCH = (round(0.33 * FS), round(0.03 * FS))  # before the QRS onset
_INVERTED_P_HANDICAP = 1.8  # the dips beside an upright P wave must not win


@dataclass(frozen=True)
class Marks:
    """Indices into the average beat. `smooth` is the beat that the slow waves were measured on."""

    p_peak: int
    qrs_onset: int
    r_peak: int
    s_peak: int
    qrs_offset: int
    t_peak: int
    t_end: int
    smooth: Floats
    p_height_mv: float
    """The P wave's signed height over the baseline on both sides of it."""


def delineate(wave: Floats, rr_s: float) -> Marks:
    smooth = moving_average(wave, SMOOTHING)
    onset, offset = _qrs_bounds(smooth)
    t_peak, t_end = _t_wave(smooth, onset, offset, rr_s)
    p_peak, p_height_mv = _p_wave(smooth, onset, t_end - round(rr_s * FS))
    qrs = wave[QRS]
    r_peak, s_peak = QRS.start + int(qrs.argmax()), QRS.start + int(qrs.argmin())
    return Marks(p_peak, onset, r_peak, s_peak, offset, t_peak, t_end, smooth, p_height_mv)


def _qrs_bounds(smooth: Floats) -> tuple[int, int]:
    # Looking 10 ms either way steps over the tips of the Q, R and S waves, where the slope passes through zero.
    activity = running_max(np.abs(slope(smooth)), 2)
    steepest = highest(activity[QRS])
    # The flat or notched top of a bundle branch block is quiet too, but far from the baseline.
    height = np.abs(smooth - median(smooth[:BEFORE]))
    activity[height > _PLATEAU_SHARE * highest(height[QRS])] = steepest
    reaches = []
    sides = (activity[BEFORE::-1], activity[BEFORE:])
    for side, reach, share in zip(sides, _QRS_REACH, _QUIET_SLOPE_SHARE, strict=True):
        outward = side[4:reach]
        reaches.append(4 + int((outward <= max(share * steepest, 1.3 * lowest(outward))).argmax()))
    # Smoothing and looking ahead both widened the complex.
    return BEFORE - reaches[0] + 1, BEFORE + reaches[1] - 1


def _t_wave(smooth: Floats, onset: int, offset: int, rr_s: float) -> tuple[int, int]:
    start = offset + round(0.04 * FS)
    latest_s = min(0.52 * math.sqrt(rr_s), rr_s - 0.16)
    stop = min(max(onset + round(latest_s * FS), start + 12), len(smooth) - 4)
    span = smooth[start:stop]
    chord = span[0] + (span[-1] - span[0]) / (len(span) - 1) * np.arange(len(span))
    # The chord follows a shifted ST segment and the PQ level follows a wave cut short; between them lies the baseline.
    deviation = (span - (chord + smooth[onset]) / 2)[:-4]
    peak = int(np.abs(deviation).argmax())
    falling = smooth[start + peak : min(start + peak + round(0.16 * FS), stop + 4)]
    drop = (falling[0] - falling) * math.copysign(1, deviation[peak])
    # Twice the area of the trapezium that has one corner on the curve and its far side past the wave.
    area = drop * (2 * len(falling) - np.arange(len(falling)))
    return start + peak, start + peak + int(area.argmax())


def _p_wave(smooth: Floats, onset: int, previous_t_end: int) -> tuple[int, float]:
    stop = onset - _P_SEARCH[1]
    start = min(max(onset - _P_SEARCH[0], previous_t_end + 4, 2), stop - 8)
    at = np.arange(start, stop)
    sides = smooth[np.maximum(at - P_HALF_WIDTH, 0)], smooth[np.minimum(at + P_HALF_WIDTH, onset - 2)]
    above, below = smooth[start:stop] - np.maximum(*sides), np.minimum(*sides) - smooth[start:stop]
    best = int(np.maximum(above, below / _INVERTED_P_HANDICAP).argmax())
    return start + best, float(smooth[start + best] - (sides[0][best] + sides[1][best]) / 2)
