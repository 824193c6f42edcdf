"""Short strips put together from the parts of several training strips, so that their labels are certain.

In handheld recordings AF nearly always has an uneven rate and narrow complexes, and a model learns to ask no more.
Here the atria, the conduction and the complexes are drawn apart from one another, and only the atria make a strip AF.
Heights are in QRS amplitudes.
"""

import math
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.methods.blend.conduction import (
    LONGEST_PAUSE_S,
    REFRACTORY_S,
    NextImpulse,
    Origin,
    Ventricles,
    at_intervals,
    at_times,
    heart_block,
)
from afcli.methods.blend.donors import Donors, qrst
from afcli.signal.analysis import Analysis
from afcli.signal.average_beat import AFTER, BEFORE, beat_train
from afcli.signal.filters import FS
from afcli.simulation.background import resting_noise, smooth_noise

STRIP_S = 10
_MARGIN_S = 3  # the heart beats on before and after the strip
_SPAN_S = STRIP_S + 2 * _MARGIN_S
_LENGTH = _SPAN_S * FS
_MOST_BEATS = math.ceil(_SPAN_S / REFRACTORY_S)
_AT = np.arange(-BEFORE, AFTER)
_NORMAL_RR_S = (0.6, 1.2)

_PACED_CHANCE, _BLOCKED_IF_PACED = 0.25, 0.55
_WIDE_CHANCE, _ECTOPY_CHANCE, _MOVEMENT_CHANCE = 0.2, 0.35, 0.12
_COARSE_CHANCE, _LOCKED_IF_COARSE = 0.45, 0.5
_F_WAVE_HZ, _LOCKED_F_WAVE_HZ = (4.5, 8.5), (5.2, 6.8)  # slower waves that set the beats would be flutter


class Composed(NamedTuple):
    """`ecg`, and the `p_waves` in it, are at FS. `origins` are those of its beats."""

    ecg: Floats
    p_waves: Floats
    label: str
    origins: Ints


class _Atria(NamedTuple):
    waves: Floats
    impulse: NextImpulse
    irregular: bool
    """Whether the strip has a premature or a blocked P wave."""


class Composer:
    def __init__(self, donors: Donors, rng: np.random.Generator) -> None:
        self._donors, self._rng = donors, rng

    def compose(self, af: bool) -> Composed:
        rng, chance = self._rng, self._chance
        rr_s = 60 / (self._log_uniform(45, 150) if chance(0.7 if af else 0.4) else self._log_uniform(50, 100))
        paced, wide = chance(_PACED_CHANCE), chance(_WIDE_CHANCE)
        blocked, pacing_s = paced and chance(_BLOCKED_IF_PACED), 60 / rng.uniform(50, 85) if paced else LONGEST_PAUSE_S
        if paced and not blocked:  # the heart and the pacemaker take turns
            rr_s = pacing_s * self._log_uniform(0.8, 1.4 if af else 1.1)
        ventricles = Ventricles(
            coupling_s=max(min(rr_s, pacing_s) * rng.uniform(0.5, 0.9), 0.34),
            ectopic_chance=self._log_uniform(0.04, 0.7) * chance(_ECTOPY_CHANCE),
            run_chance=rng.uniform(0, 0.6) * chance(0.3),
            pacing_s=pacing_s,
        )
        atria = self._fibrillation(rr_s) if af else self._sinus(rr_s, paced, wide)
        times_s, origins = ventricles.beats(heart_block if blocked else atria.impulse, rng.random(), _SPAN_S - 1, rng)
        ecg = self._complexes(times_s, origins, wide) + atria.waves + self._noise()

        origins = origins[_in_strip(times_s)]
        normal = not (wide or atria.irregular or origins.any()) and _NORMAL_RR_S[0] < rr_s < _NORMAL_RR_S[1]
        strip, p_waves = np.array([ecg, atria.waves * (not af)], np.float32)[:, _MARGIN_S * FS : -_MARGIN_S * FS]
        return Composed(strip, p_waves, "A" if af else "N" if normal else "O", origins)

    def _fibrillation(self, rr_s: float) -> _Atria:
        """A donor's intervals, often made more even, with a donor's f-waves or the coarse ones of an inferior lead."""
        rng, donors = self._rng, self._donors
        spread = min(rng.uniform(0.3, 1.3), rng.uniform(0.5, 2))
        deviations = spread * donors.rr_deviations(donors.af, _MOST_BEATS).clip(-0.6, 0.7)
        if not self._chance(_COARSE_CHANCE):
            waves = donors.background(donors.af, _LENGTH) * self._log_uniform(0.12, 1.8)
            return _Atria(waves, at_intervals(rr_s * np.exp(deviations)), False)

        locked = self._chance(_LOCKED_IF_COARSE)
        phase = 2 * np.pi * rng.uniform(*(_LOCKED_F_WAVE_HZ if locked else _F_WAVE_HZ)) / FS * np.arange(_LENGTH)
        phase += rng.uniform(0.2, 1) * self._sway(0.4) + rng.uniform(0, 0.5 if locked else 1.5) * self._sway(1.5)
        harmonics = enumerate((1, rng.uniform(0.1, 0.6), rng.uniform(0, 0.2)), 1)
        waves = np.sum([height * np.sin(n * phase + rng.uniform(0, 2 * np.pi)) for n, height in harmonics], axis=0)
        waves *= (1 + rng.uniform(0.1, 0.4) * self._sway(1)) * self._log_uniform(0.02 if locked else 0.01, 0.11)
        if not locked:
            return _Atria(waves, at_intervals(rr_s * np.exp(deviations)), False)
        cycles_s = np.flatnonzero(np.diff(np.maximum.accumulate(phase) // (2 * np.pi))) / FS
        cycles_s += rng.normal(0, 0.008, len(cycles_s))
        return _Atria(waves, at_intervals(rr_s * np.exp(deviations * rng.uniform(0.3, 1)), cycles_s), False)

    def _sinus(self, rr_s: float, paced: bool, wide: bool) -> _Atria:
        """P waves, some perhaps premature or blocked. Their times are those of the R waves that they would cause."""
        rng, donors, chance = self._rng, self._donors, self._chance
        deviations = donors.rr_deviations(donors.sinus, _MOST_BEATS).clip(-0.2, 0.2) * self._log_uniform(0.6, 3)
        early = rng.random(_MOST_BEATS) < rng.uniform(0.05, 0.45) * chance(0.15 if paced else 0.4)
        early_s = rr_s * rng.uniform(0.5, 0.8) * rng.lognormal(0, self._log_uniform(0.02, 0.2), _MOST_BEATS)
        usual_s = rr_s * np.exp(deviations.clip(-0.3, 0.3)) * np.where(np.roll(early, 1), rng.uniform(1, 1.25), 1)
        times_s = np.cumsum(np.where(early, np.maximum(early_s, 0.3), usual_s))
        blocked = rng.random(_MOST_BEATS) < rng.uniform(0.05, 0.3) * chance(0.5 if paced else 0.06)

        height = self._log_uniform(0.4, 2.2) * self._sign(0.1)
        waves_s = times_s - rng.uniform(0, 0.15) * chance(0.2) - 0.02 * wide  # a long PR interval
        waves = _train(donors.p_wave(), waves_s[~early])
        waves += _train(donors.p_wave(), waves_s[early]) * rng.uniform(0.5, 1.2) * self._sign(0.33)
        return _Atria(height * waves, at_times(times_s[~blocked]), bool((early | blocked)[_in_strip(times_s)].any()))

    def _complexes(self, times_s: Floats, origins: Ints, wide: bool) -> Floats:
        rng, donors, rr_s = self._rng, self._donors, float(np.median(np.diff(times_s)))

        def shape(kind: list[Analysis], most_widening: float = 1.0) -> Floats:
            t_wave_gain = np.interp(_AT, (14, 30), (1, self._log_uniform(0.4, 1.6) * self._sign(0.15)))
            return qrst(donors.pick(kind), rr_s, rng.uniform(1, most_widening)) * t_wave_gain

        conducted = shape(donors.wide, 1.25) if wide else shape(donors.any_rhythm)
        ectopic, paced = (shape(donors.wide, 1.4) * rng.uniform(0.8, most) * self._sign(0.5) for most in (2, 1.5))
        shapes = conducted, ectopic, paced, (conducted + ectopic) / 2, (conducted + paced) / 2
        ecg = sum(_train(shapes[origin], times_s[origins == origin]) for origin in Origin)
        # Breathing changes the size of the complexes, and their shape a little.
        turning = _train(shape(donors.any_rhythm), times_s) * self._log_uniform(0.01, 0.15) * self._sway(0.4)
        return (ecg * (1 + rng.uniform(0, 0.1) * self._sway(0.4)) + turning) * self._sign(0.2)

    def _noise(self) -> Floats:
        """From as little as in a resting clinical ECG to more than in a handheld one."""
        donors = self._donors
        recorded = donors.background(donors.sinus, _LENGTH) * self._log_uniform(0.08, 1.3)
        if donors.noisy and self._chance(_MOVEMENT_CHANCE):
            movement = donors.background(donors.noisy, _LENGTH)
            recorded += movement / (movement.std() + 1e-6) * self._rng.uniform(0.01, 0.08)
        return recorded + resting_noise(_LENGTH, FS, self._log_uniform(0.003, 0.03) * self._chance(0.3), self._rng)

    def _sway(self, band_hz: float) -> Floats:
        return smooth_noise(_LENGTH, FS, band_hz, self._rng)

    def _chance(self, chance: float) -> bool:
        return self._rng.random() < chance

    def _sign(self, negative_chance: float) -> int:
        return -1 if self._chance(negative_chance) else 1

    def _log_uniform(self, low: float, high: float) -> float:
        return low * (high / low) ** self._rng.random()


def _in_strip(times_s: Floats) -> Ints:
    return np.flatnonzero((times_s >= _MARGIN_S) & (times_s < _MARGIN_S + STRIP_S))


def _train(wave: Floats, times_s: Floats) -> Floats:
    return beat_train(wave, times_s[(times_s > 0) & (times_s < _SPAN_S)], _LENGTH)
