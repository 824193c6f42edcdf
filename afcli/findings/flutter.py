"""Atrial flutter: outside the QRS complexes, the signal is one wave that keeps its rate and phase for seconds.

The f-waves of fibrillation drift, and the P and T waves of other rhythms leave the baseline flat between them.
"""

from collections.abc import Sequence

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.signal.filters import FS
from afcli.signal.numeric import clip, count, highest, mean, median, row_norms
from afcli.signal.steps import Steps, shared_call

FLUTTER_FS = FS // 2
ATRIAL_RATES = (200, 370)  # a minute; drugs slow flutter, and atypical flutter is faster than 340
LEADS = ("III", "V1")  # with II and aVF, which are read anyway, these show flutter best
_PART_S = 10
_SPECTRUM_SIZE = 2048  # at half of FLUTTER_FS, which holds three harmonics
_BINS = np.arange(*(round(rate / 60 * _SPECTRUM_SIZE * 2 / FLUTTER_FS) for rate in ATRIAL_RATES))
_HARMONICS, _BETWEEN_BINS = np.arange(1, 4), np.linspace(-0.5, 0.5, 5)
_HARMONIC_BINS = _HARMONICS[:, None] * _BINS
_WORTH_FITTING, _LEAST_SAMPLES = 0.6, 100
_QRS_MARGIN, _EDGE = 3, 10  # samples
_IRREGULAR_STEP = 0.04  # of the mean interval
# In a steady rhythm the P and T waves keep their phase too, so more is asked.
_SHARE_IF_IRREGULAR, _SHARE_IF_REGULAR = 0.6, 0.9


def flutter_score(leads: Sequence[Floats], times_s: Floats, qrs_s: tuple[float, float]) -> Steps[float]:
    """1 or more in flutter. `leads` are at `FLUTTER_FS`, and `qrs_s` are the complex's bounds about its R wave."""
    length = min(map(len, leads))
    between = np.ones(length, bool)
    qrs = np.arange(round(qrs_s[0] * FLUTTER_FS) - _QRS_MARGIN, round(qrs_s[1] * FLUTTER_FS) + _QRS_MARGIN + 1)
    between.put(np.rint(times_s * FLUTTER_FS).astype(np.intp)[:, None] + qrs, False, mode="clip")
    between[:_EDGE] = between[-_EDGE:] = False

    rr_s = times_s[1:] - times_s[:-1]
    is_irregular = median(np.abs(rr_s[1:] - rr_s[:-1])) > _IRREGULAR_STEP * mean(rr_s)
    needed = _SHARE_IF_IRREGULAR if is_irregular else _SHARE_IF_REGULAR
    parts = max(round(length / FLUTTER_FS / _PART_S), 1)
    shares = []
    for part in sorted(range(parts), key=lambda part: part != parts // 2):
        at = slice(length * part // parts, length * (part + 1) // parts)
        signals = np.array([lead[at] for lead in leads])
        shares.append((yield from _periodic_share(signals, between[at][2:-2:2], _WORTH_FITTING * needed)))
        if not shares[0]:  # the middle, which most strips fail
            return 0.0
    return median(np.array(shares)) / needed


def _periodic_share(signals: Floats, between: Mask, least: float) -> Steps[float]:
    """The largest share of a lead's power `between` beats that one periodic wave explains; 0 if far under `least`."""
    if (known := count(between)) < _LEAST_SAMPLES:
        return 0.0
    # The spectrum finds the rate, but with gaps in the signal it only hints at the share.
    power = yield from shared_call(_harmonic_power, signals, between)
    if highest(power) * 2 / known < least:
        return 0.0
    phase = 2 * np.pi / _SPECTRUM_SIZE * np.flatnonzero(between)[:, None] * _HARMONICS
    angles = (_BINS[power.argmax()] + _BETWEEN_BINS)[:, None, None] * phase
    waves = np.linalg.qr(np.concatenate((np.cos(angles), np.sin(angles), np.ones_like(angles[..., :1])), axis=2)).Q
    return float(np.square(_unit_slopes(signals, between)[:, between] @ waves).sum(axis=2).max())


def _harmonic_power(signals: Floats, between: Mask) -> Floats:
    """For each strip and each of `_BINS`, the power of its harmonics in the lead that has most."""
    padded = np.zeros((*signals.shape[:2], _SPECTRUM_SIZE), np.float32)  # numpy's own padding is slower
    padded[..., : between.shape[1]] = _unit_slopes(signals, between[:, None])
    spectra = np.fft.rfft(padded, norm="ortho").take(_HARMONIC_BINS, axis=2)
    return (spectra.real**2 + spectra.imag**2).sum(axis=2).max(axis=1) * _SPECTRUM_SIZE


def _unit_slopes(signals: Floats, between: Mask) -> Floats:
    """The slope over 40 ms, at half the rate, loses wander, mains hum and most of the T wave. It is 0 in the beats."""
    rises = signals[..., 4::2] + signals[..., 3:-1:2] - signals[..., 1:-3:2] - signals[..., :-4:2]
    slopes: Floats = np.where(between & np.isfinite(rises), rises, 0)
    known = between.sum(axis=-1, keepdims=True, dtype=np.float32)
    slopes -= slopes.sum(axis=-1, keepdims=True) / known * between
    limit = 4 / known * np.abs(slopes).sum(axis=-1, keepdims=True)  # an ectopic beat or a jolt must not drown the rest
    slopes = clip(slopes, -limit, limit)
    return slopes / (row_norms(slopes)[..., None] + 1e-12)
