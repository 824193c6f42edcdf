"""The atria of a synthetic strip: their waves, and when they excite the ventricles.

Heights are in QRS amplitudes. The ranges have the same source as those of `synthetic`.
"""

from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.methods.blend.conduction import NextImpulse, at_intervals, at_times
from afcli.methods.blend.donors import Donors
from afcli.methods.blend.draws import BREATHING_HZ, LENGTH, MOST_BEATS, Draw, in_strip, wave_at
from afcli.signal.filters import FS

# Fibrillation. Deviations are logarithms of an RR interval over the usual one.
_AF_SPREADS = ((0.3, 1.3), (0.5, 2))  # the lesser of two draws scales a donor's deviations, so most are made more even
_AF_DEVIATIONS = (-0.6, 0.7)
_DONATED_F_WAVE_GAIN = (0.12, 1.8)
_COARSE_CHANCE, _LOCKED_IF_COARSE = 0.45, 0.5
_DRIFT_RADIANS, _JITTER_HZ = (0.2, 1), 1.5  # the phase drifts with breathing, and jitters faster
_HARMONIC_HEIGHTS = ((0.1, 0.6), (0, 0.2))  # of the second and third, over the first
_HEIGHT_SWAY, _HEIGHT_SWAY_HZ = (0.1, 0.4), 1
_LOCKED_SPREAD, _LOCKED_DELAY_SD_S = (0.3, 1), 0.008

# Sinus rhythm, with premature and blocked P waves. Chances are those of a strip, and shares those of its beats.
_SINUS_DEVIATIONS, _SINUS_SPREAD, _SPREAD_DEVIATIONS = (-0.2, 0.2), (0.6, 3), (-0.3, 0.3)
_PREMATURE_CHANCE, _PREMATURE_IF_PACED, _PREMATURE_SHARE = 0.4, 0.15, (0.05, 0.45)
_COUPLING_RR, _COUPLING_SD, _SHORTEST_COUPLING_S = (0.5, 0.8), (0.02, 0.2), 0.3
_RETURN_CYCLE_RR = (1, 1.25)
_BLOCK_CHANCE, _BLOCK_IF_PACED, _BLOCKED_SHARE = 0.06, 0.5, (0.05, 0.3)
_P_GAIN, _INVERTED_P_CHANCE = (0.4, 2.2), 0.1
_PREMATURE_P_GAIN, _INVERTED_PREMATURE_P_CHANCE = (0.5, 1.2), 0.33
_LONG_PR_CHANCE, _PR_LENGTHENING_S = 0.2, (0, 0.15)
_WIDE_QRS_DELAY_S = 0.02  # a wide complex peaks later


class _FWaves(NamedTuple):
    hz: tuple[float, float]
    jitter_radians: tuple[float, float]
    height: tuple[float, float]


_FREE = _FWaves(hz=(4.5, 8.5), jitter_radians=(0, 1.5), height=(0.01, 0.11))
_LOCKED = _FWaves(hz=(5.2, 6.8), jitter_radians=(0, 0.5), height=(0.02, 0.11))  # any slower would be flutter


class Atria(NamedTuple):
    waves: Floats
    impulse: NextImpulse
    irregular: bool
    """Whether the strip has a premature or a blocked P wave."""


def fibrillation(donors: Donors, draw: Draw, rr_s: float) -> Atria:
    """A donor's intervals, with a donor's f-waves or the coarse ones of an inferior lead, to which beats may lock."""
    spread = min(map(draw.uniform, _AF_SPREADS))
    deviations = spread * donors.rr_deviations(donors.af, MOST_BEATS).clip(*_AF_DEVIATIONS)
    if not draw.chance(_COARSE_CHANCE):
        waves = donors.background(donors.af, LENGTH) * draw.log_uniform(_DONATED_F_WAVE_GAIN)
        return Atria(waves, at_intervals(rr_s * np.exp(deviations)), False)

    locked = draw.chance(_LOCKED_IF_COARSE)
    waves, phase = _coarse_f_waves(_LOCKED if locked else _FREE, draw)
    if not locked:
        return Atria(waves, at_intervals(rr_s * np.exp(deviations)), False)
    cycles_s = np.flatnonzero(np.diff(np.maximum.accumulate(phase) // (2 * np.pi))) / FS
    cycles_s += draw.rng.normal(0, _LOCKED_DELAY_SD_S, len(cycles_s))
    return Atria(waves, at_intervals(rr_s * np.exp(deviations * draw.uniform(_LOCKED_SPREAD)), cycles_s), False)


def sinus(donors: Donors, draw: Draw, rr_s: float, *, paced: bool, wide: bool) -> Atria:
    """P waves, some perhaps premature or blocked. Their times are those of the R waves that they would cause."""
    rng = draw.rng
    deviations = donors.rr_deviations(donors.sinus, MOST_BEATS).clip(*_SINUS_DEVIATIONS)
    deviations = (deviations * draw.log_uniform(_SINUS_SPREAD)).clip(*_SPREAD_DEVIATIONS)
    early_chance, block_chance = (_PREMATURE_IF_PACED, _BLOCK_IF_PACED) if paced else (_PREMATURE_CHANCE, _BLOCK_CHANCE)
    early = rng.random(MOST_BEATS) < draw.uniform(_PREMATURE_SHARE) * draw.chance(early_chance)
    early_s = rr_s * draw.uniform(_COUPLING_RR) * rng.lognormal(0, draw.log_uniform(_COUPLING_SD), MOST_BEATS)
    usual_s = rr_s * np.exp(deviations) * np.where(np.roll(early, 1), draw.uniform(_RETURN_CYCLE_RR), 1)
    times_s = np.cumsum(np.where(early, np.maximum(early_s, _SHORTEST_COUPLING_S), usual_s))
    blocked = rng.random(MOST_BEATS) < draw.uniform(_BLOCKED_SHARE) * draw.chance(block_chance)

    height = draw.log_uniform(_P_GAIN) * draw.sign(_INVERTED_P_CHANCE)
    waves_s = times_s - draw.uniform(_PR_LENGTHENING_S) * draw.chance(_LONG_PR_CHANCE) - _WIDE_QRS_DELAY_S * wide
    waves, premature = wave_at(donors.p_wave(), waves_s[~early]), wave_at(donors.p_wave(), waves_s[early])
    waves += premature * draw.uniform(_PREMATURE_P_GAIN) * draw.sign(_INVERTED_PREMATURE_P_CHANCE)
    return Atria(height * waves, at_times(times_s[~blocked]), bool((early | blocked)[in_strip(times_s)].any()))


def _coarse_f_waves(kind: _FWaves, draw: Draw) -> tuple[Floats, Floats]:
    """The waves, and the phase of their first harmonic."""
    phase = 2 * np.pi * draw.uniform(kind.hz) / FS * np.arange(LENGTH)
    drift = draw.uniform(_DRIFT_RADIANS) * draw.sway(BREATHING_HZ)
    phase += drift + draw.uniform(kind.jitter_radians) * draw.sway(_JITTER_HZ)
    harmonics = enumerate((1, *map(draw.uniform, _HARMONIC_HEIGHTS)), 1)
    waves = np.sum([height * np.sin(n * phase + draw.uniform((0, 2 * np.pi))) for n, height in harmonics], axis=0)
    waves *= (1 + draw.uniform(_HEIGHT_SWAY) * draw.sway(_HEIGHT_SWAY_HZ)) * draw.log_uniform(kind.height)
    return waves, phase
