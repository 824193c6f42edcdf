"""What lies under the beats: fibrillatory waves, muscle noise, baseline wander and movement."""

import numpy as np

from afcli.arrays import Floats

_CUBIC_B_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_SPLINE_RMS = 0.692  # of a cubic B-spline through knots of unit variance
_MUSCLE_BAND_HZ = 50.0
_WANDER_PER_NOISE = 4.0


def smooth_noise(length: int, fs: float, band_hz: float, rng: np.random.Generator) -> Floats:
    """Noise of unit RMS, nearly all of it below `band_hz`."""
    step = max(round(fs / (2 * band_hz)), 1)
    knots = rng.standard_normal(length // step + 4, np.float32)
    basis = np.vander(np.arange(step) / step, 4, increasing=True) @ _CUBIC_B_SPLINE / _SPLINE_RMS
    return (np.lib.stride_tricks.sliding_window_view(knots, 4) @ basis.T.astype(np.float32)).ravel()[:length]


def f_wave_phase(length: int, fs: float, frequency_hz: float, rng: np.random.Generator) -> Floats:
    """The atrial phase in radians. It wanders about a steady rate, so the frequency varies and keeps its mean."""
    cycles = (np.arange(length) * (frequency_hz / fs) % 1).astype(np.float32)
    return 2 * np.pi * cycles + 0.5 * smooth_noise(length, fs, 0.4, rng) + 0.25 * smooth_noise(length, fs, 3, rng)


def f_waves(phase: Floats, fs: float, amplitude_mv: float, rng: np.random.Generator) -> Floats:
    """A sawtooth of three harmonics with a varying height (Stridh and Sörnmo, 2001)."""
    phase = phase + np.float32(rng.uniform(0, 2 * np.pi))
    sawtooth = np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase)
    return amplitude_mv * sawtooth * (1 + 0.3 * smooth_noise(len(phase), fs, 0.7, rng))


def resting_noise(length: int, fs: float, noise_mv: float, rng: np.random.Generator) -> Floats:
    muscle, wander = smooth_noise(length, fs, _MUSCLE_BAND_HZ, rng), smooth_noise(length, fs, 0.5, rng)
    return noise_mv * (muscle + _WANDER_PER_NOISE * wander)


def movement_noise(length: int, fs: float, rng: np.random.Generator) -> Floats:
    """Bursts in every band of the ECG, large enough to bury it, as from loose fingers on a handheld recorder."""
    total = np.zeros(length, np.float32)
    for band_hz, size_mv in ((1.5, 0.35), (5, 0.35), (14, 0.3), (40, 0.15)):
        bursts = np.exp(0.55 * smooth_noise(length, fs, 0.6, rng))
        total += size_mv * rng.uniform(0.7, 1.3) * bursts * smooth_noise(length, fs, band_hz, rng)
    return total
