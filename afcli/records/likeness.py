"""Whether samples look like an ECG. This is asked only where names and units do not settle it.

The bounds lie between what 1,850 leads of six PhysioNet sets give and what pulse waves, breathing and noise give.
"""

import enum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afcli.arrays import Floats, Ints
from afcli.records.limits import MAX_FS, MIN_FS

_WORKING_FS = 100
_QRS_BAND_HZ = (5, 30)
_EDGE_BAND_HZ = (12, 35)  # a QRS complex reaches up here, and the upstroke of a pulse wave does not
_WHOLE_BAND_HZ = (1, 35)
_REFRACTORY_S = 0.25
_LONGEST_RR_S = 2.0
_BEAT_SHARE = 0.4  # of the usual tallest peak
_FEWEST_BEATS = 3

# Least agreement between beats, and least height above the signal between them. Fast, wide beats leave little between.
_ECG_BOUNDS = ((0.7, 5.5), (0.9, 2.8))
_ECG_SHARPNESS = 0.14
_PULSE_SHARPNESS = 0.1
_SLOW_WAVE_SHARE = 0.03  # of the signal's spread that lies in the QRS band
_COUNTER_SHARE = 0.9  # of steps that rise
_SWITCH_LEVELS = 4
_HELD_SHARE = 0.98  # of steps that are zero

_TOGETHER_S = 0.1
_TOGETHER_SHARE = 0.7


class Look(enum.Enum):
    ECG = "an ECG"
    UNCLEAR = "noise or a flat line"
    PULSE = "a pulse wave"
    SLOW_WAVE = "a slow wave"
    COUNTER = "a counter or a clock"
    SWITCH = "a marker or a held value"


class Likeness(NamedTuple):
    look: Look
    beats_s: Floats = np.empty(0)
    height: float = 0.0
    """Of the usual beat, from trough to peak, in the unit of the samples."""


def judge(samples: Floats, fs: float) -> Likeness:
    """Judge some 3 to 60 s of one channel, in any unit."""
    is_known = np.abs(samples) < 1e30
    known = samples[is_known].astype(np.float64)
    if len(known) < _LONGEST_RR_S * fs or not np.ptp(known):
        return Likeness(Look.UNCLEAR)
    steps = np.diff(known)
    if np.mean(steps > 0) > _COUNTER_SHARE or steps.min() >= 0:
        return Likeness(Look.COUNTER)
    if np.mean(steps == 0) > _HELD_SHARE or len(np.unique(known)) <= _SWITCH_LEVELS:
        return Likeness(Look.SWITCH)
    bridged = np.interp(np.arange(len(samples)), np.flatnonzero(is_known), known)
    factor = max(int(fs // _WORKING_FS), 1)
    return _judge_waves(_blocks(bridged, factor).mean(axis=1), fs / factor)


def beat_together(first: Likeness, second: Likeness) -> bool:
    """Whether two ECGs are leads of one heart."""
    fewer, more = sorted((first.beats_s, second.beats_s), key=len)
    return bool(np.mean(np.abs(fewer[:, None] - more).min(axis=1) < _TOGETHER_S) > _TOGETHER_SHARE)


def _judge_waves(samples: Floats, fs: float) -> Likeness:
    samples = samples - np.linspace(samples[0], samples[-1], len(samples))  # so that its ends meet
    qrs, edges, whole = (_band(samples, fs, *band) for band in (_QRS_BAND_HZ, _EDGE_BAND_HZ, _WHOLE_BAND_HZ))
    reach = int(_REFRACTORY_S * fs)
    peaks = _peaks(np.abs(qrs), reach, int(_LONGEST_RR_S * fs))
    otherwise = Look.SLOW_WAVE if qrs.std() < _SLOW_WAVE_SHARE * samples.std() else Look.UNCLEAR
    if len(peaks) < _FEWEST_BEATS:
        return Likeness(otherwise)

    def around(values: Floats, half: int) -> Floats:
        return sliding_window_view(values, 2 * half + 1)[peaks - half]

    shapes = around(qrs, reach) * np.sign(qrs[peaks, None])
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    # Each beat need only be like a quarter of the others, as ectopic beats have shapes of their own.
    agreement = np.median(np.sort(shapes @ shapes.T, axis=1)[:, -1 - max(len(peaks) // 4, 1)])
    heights = np.ptp(around(whole, reach), axis=1)
    sharpness = np.median(np.ptp(around(edges, reach // 3), axis=1) / heights)
    tall, between = np.median(np.abs(qrs[peaks])), np.median(np.abs(qrs))
    if sharpness >= _ECG_SHARPNESS and any(agreement >= like and tall >= by * between for like, by in _ECG_BOUNDS):
        look = Look.ECG
    else:
        look = Look.PULSE if sharpness < _PULSE_SHARPNESS and otherwise is Look.UNCLEAR else otherwise
    return Likeness(look, peaks / fs, float(np.median(heights)))


def _blocks(values: Floats, size: int) -> Floats:
    return values[: len(values) // size * size].reshape(-1, size)


def _band(samples: Floats, fs: float, low_hz: float, high_hz: float) -> Floats:
    hz = np.fft.rfftfreq(len(samples), 1 / fs)
    gain = hz**8 / (hz**8 + low_hz**8) / (1 + (hz / high_hz) ** 12)
    return np.fft.irfft(np.fft.rfft(samples) * gain, len(samples))


def _peaks(size: Floats, reach: int, longest: int) -> Ints:
    usual = np.median(_blocks(size, min(longest, len(size))).max(axis=1))
    inner = size[reach:-reach]
    is_peak = (sliding_window_view(size, 2 * reach + 1).max(axis=1) == inner) & (inner > _BEAT_SHARE * usual)
    return np.flatnonzero(is_peak) + reach


# ---- RR intervals, against a signal in ADC counts or volts that has the same range

_USUAL_RR_S = (0.25, 2.5)
_POSITIVE_SHARE = 0.98
_TRIAL_RATES = (100, 250, 600)
# How far one step foretells the next. It is under 0.4 in 99 % of RR lists, and more only in slow, deep breathing.
_ROUGH, _ROUGH_IF_NO_RATE = 0.4, 0.8
_ZIGZAG = -0.1  # ectopic beats give less, and a clean ECG at 100 Hz gives more
_NOISE_KURTOSIS, _HUM_KURTOSIS = 4.5, 2.0  # a margin above the 3 of white noise and the 1.5 of a sine
_DROWNED_LEVELS = 0.2  # where one sample says less than this of the next, beats can still be seen only under hum
_SMOOTH_LEVELS = 0.99
_STEADY_SPREAD = 0.5  # of beat intervals: the distance between their quartiles, over their median


def interval_unit(values: Floats) -> str | None:
    """The unit, "s" or "ms", in which these could be RR intervals."""
    values = values[np.abs(values) < 1e30]
    if len(values) < 2 or np.mean(values >= 0) < _POSITIVE_SHARE:
        return None
    usual = np.median(values)
    return next(
        (unit for unit, per in (("s", 1), ("ms", 1e3)) if _USUAL_RR_S[0] <= usual / per <= _USUAL_RR_S[1]), None
    )


def are_intervals(values: Floats, fs: float | None = None) -> bool:
    """Whether untitled numbers are RR intervals: in their range, uneven from one to the next, and with no beats."""
    values = values[np.abs(values) < 1e30].astype(np.float64)
    if not interval_unit(values):
        return False
    if len(values) < _FEWEST_BEATS or not np.ptp(values):
        return not fs  # a paced heart, or a flat line
    fs = fs if fs and MIN_FS <= fs <= MAX_FS else None
    roughness = _next_step_correlation(np.diff(values))
    if roughness > (_ROUGH if fs else _ROUGH_IF_NO_RATE):
        return False
    smoothness = _next_step_correlation(values - values.mean())
    if smoothness > _SMOOTH_LEVELS:
        return False
    # An ECG zigzags only from noise or hum, which go on all the time. Intervals zigzag in bursts, at ectopic beats.
    bends = np.diff(values, 2)
    steady_kurtosis = _NOISE_KURTOSIS if smoothness > _DROWNED_LEVELS else _HUM_KURTOSIS
    if roughness < _ZIGZAG and np.mean(bends**4) > steady_kurtosis * np.mean(bends**2) ** 2:
        return True
    return not any(_has_steady_beats(values, rate) for rate in ([fs] if fs else _TRIAL_RATES))


def _next_step_correlation(values: Floats) -> float:
    return float(values[1:] @ values[:-1] / (values @ values or 1))


def _has_steady_beats(values: Floats, fs: float) -> bool:
    """An ectopic beat is a spike of one or two intervals. A running median removes it, and leaves a QRS complex."""
    if len(values) < _LONGEST_RR_S * fs:
        return False
    likeness = judge(np.median(sliding_window_view(values[: int(60 * fs)], 3), axis=1), fs)
    if likeness.look not in (Look.ECG, Look.PULSE) or len(likeness.beats_s) <= _FEWEST_BEATS + 1:
        return False
    low, usual, high = np.percentile(np.diff(likeness.beats_s), [25, 50, 75])
    return bool(high - low < _STEADY_SPREAD * usual)
