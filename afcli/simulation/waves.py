"""Draw each beat as a sum of bell-shaped waves, in the manner of McSharry et al. (2003)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.simulation.rhythm import ATRIAL, VENTRICULAR, Beat

_BEATS_AT_ONCE = 2048
_REACH_SIGMAS = 4


class Wave(NamedTuple):
    """A bell centred `delay_s` after the R peak, with its own width (a standard deviation) on each side."""

    height_mv: float
    delay_s: float
    rise_s: float
    fall_s: float


class Morphology(NamedTuple):
    """One patient's waves in one lead. T waves are those at 60 beats a minute."""

    p: Wave
    ectopic_p: Wave
    qrs: tuple[Wave, ...]
    t: tuple[Wave, ...]
    ventricular_qrs: tuple[Wave, ...]
    ventricular_t: Wave


def draw_morphologies(leads: int, t_height: float | None, rng: np.random.Generator) -> list[Morphology]:
    """The leads share their timing. The first looks like lead I of a handheld recorder, the rest more like lead II."""
    p_delay_s, p_width_s = -rng.uniform(0.135, 0.16), rng.uniform(0.017, 0.022)
    r_width_s, t_delay_s, wide_s = rng.uniform(0.009, 0.012), rng.uniform(0.255, 0.285), rng.uniform(0.022, 0.03)
    morphologies = []
    for lead in range(leads):
        r_mv = rng.uniform(0.6, 1.2)
        p_mv = r_mv * rng.uniform(0.08, 0.12) * (1.25 if lead else 1)
        usual_t_height = rng.uniform(0.22, 0.38)
        t_mv = r_mv * (usual_t_height if t_height is None else t_height)
        wide_mv = r_mv * rng.uniform(1.1, 1.6) * rng.choice([-1, 1])
        morphologies.append(
            Morphology(
                p=Wave(p_mv, p_delay_s, p_width_s * 1.1, p_width_s * 0.9),
                ectopic_p=Wave(p_mv * rng.choice([-0.7, 0.7]), p_delay_s + 0.02, p_width_s * 0.8, p_width_s * 0.8),
                qrs=(
                    Wave(-r_mv * rng.uniform(0.03, 0.12), -2.5 * r_width_s, 0.007, 0.007),
                    Wave(r_mv, 0.0, r_width_s * 1.05, r_width_s * 0.95),
                    Wave(-r_mv * rng.uniform(0.1, 0.4 if lead else 0.3), 2.5 * r_width_s, 0.008, 0.011),
                ),
                t=(
                    Wave(0.12 * t_mv, 0.65 * t_delay_s, 0.05, 0.05),  # the rising ST segment
                    Wave(0.97 * t_mv, t_delay_s, 0.047, 0.032),
                ),
                ventricular_qrs=(
                    Wave(wide_mv, 0.0, wide_s, wide_s * 0.85),
                    Wave(-wide_mv * rng.uniform(0.15, 0.3), 2.5 * wide_s, 0.02, 0.035),
                ),
                ventricular_t=Wave(-wide_mv * rng.uniform(0.28, 0.4), t_delay_s + 0.02, 0.07, 0.045),
            )
        )
    return morphologies


def add_beats(signal_mv: Floats, fs: float, beats: Sequence[Beat], gains: Floats, shape: Morphology) -> None:
    """Add the beats to the signal, each scaled by its gain."""
    if not beats:
        return
    times_s, symbols, has_p_wave = map(np.array, zip(*beats, strict=True))
    is_wide, is_atrial = symbols == VENTRICULAR, symbols == ATRIAL
    rr_s = np.diff(times_s, prepend=2 * times_s[0] - times_s[1]) if len(beats) > 1 else np.ones(1)
    # QT follows the cube root of RR (Fridericia), and mostly that of the last several beats.
    recent_rr_s = np.convolve(np.pad(rr_s, (7, 0), "edge"), np.full(8, 1 / 8), "valid")
    qt_scale = np.cbrt(np.clip(0.7 * recent_rr_s + 0.3 * rr_s, 0.25, 1.6))
    fixed = np.ones(len(beats))
    for waves, chosen, stretch in (
        ((shape.p,), has_p_wave & ~is_atrial, fixed),
        ((shape.ectopic_p,), is_atrial, fixed),
        (shape.qrs, ~is_wide, fixed),
        (shape.t, ~is_wide, qt_scale),
        (shape.ventricular_qrs, is_wide, fixed),
        ((shape.ventricular_t,), is_wide, qt_scale),
    ):
        indices = np.flatnonzero(chosen)
        for start in range(0, len(indices), _BEATS_AT_ONCE):
            batch = indices[start : start + _BEATS_AT_ONCE]
            for wave in waves:
                _add_wave(signal_mv, fs, wave, times_s[batch], gains[batch], stretch[batch])


def _add_wave(signal_mv: Floats, fs: float, wave: Wave, times_s: Floats, gains: Floats, stretch: Floats) -> None:
    centres = (times_s + wave.delay_s * stretch) * fs
    reach = _REACH_SIGMAS * fs * stretch.max()
    steps = np.arange(-int(reach * wave.rise_s) - 1, int(reach * wave.fall_s) + 2)
    nearest = np.round(centres).astype(np.int64)
    lags = steps.astype(np.float32) + (nearest - centres).astype(np.float32)[:, None]
    lags /= np.where(lags < 0, np.float32(wave.rise_s * fs), np.float32(wave.fall_s * fs))
    lags /= stretch.astype(np.float32)[:, None]
    values = np.exp(-0.5 * lags * lags) * (wave.height_mv * gains).astype(np.float32)[:, None]
    samples = nearest[:, None] + steps
    inside = (samples >= 0) & (samples < len(signal_mv))
    np.add.at(signal_mv, samples[inside], values[inside])
