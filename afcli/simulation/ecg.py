"""Put beats, waves and noise together into one patient's ECG."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints, Labels
from afcli.checks import check_number
from afcli.errors import AfcliError
from afcli.records.labels.annotations import Annotations
from afcli.records.limits import MAX_FS, MIN_FS
from afcli.simulation import background
from afcli.simulation.rhythm import NORMAL, Beat, Stretch, Timing, beats_after
from afcli.simulation.waves import add_beats, draw_morphologies

_NORMAL_RATE_BPM = (50, 100)
_EDGE_S = 0.06  # a QRS complex is never cut by either end of the record


@dataclass(frozen=True, eq=False)
class SimulatedEcg:
    """A signal with its truth. `leads_mv` has one row a lead; rhythm changes are (sample, "(N" or "(AFIB")."""

    leads_mv: Floats
    fs: float
    beat_samples: Ints
    beat_symbols: Labels
    rhythm_changes: tuple[tuple[int, str], ...]
    label: str

    def __repr__(self) -> str:
        leads, length = self.leads_mv.shape
        return f"SimulatedEcg(label={self.label!r}, leads={leads}, duration_s={length / self.fs:g}, fs={self.fs:g})"

    @property
    def signal_mv(self) -> Floats:
        """The first lead."""
        return self.leads_mv[0]

    @property
    def annotations(self) -> Annotations:
        changes, notes = zip(*self.rhythm_changes, strict=True)
        samples = np.concatenate([changes, self.beat_samples])
        symbols = np.concatenate([["+"] * len(changes), self.beat_symbols])
        order = np.argsort(samples, kind="stable")
        in_order = [notes[index] if index < len(notes) else "" for index in order.tolist()]
        return Annotations(samples[order], symbols[order], in_order, self.fs)


def simulate_ecg(
    rhythm: str,
    *,
    seed: int,
    duration_s: float = 30,
    fs: float = 300,
    heart_rate_bpm: float | None = None,
    f_wave_hz: float | None = None,
    f_wave_mv: float | None = None,
    regular: bool = False,
    ectopy: str | None = None,
    ectopic_share: float | None = None,
    noise_mv: float | None = None,
    t_height: float | None = None,
    leads: int = 1,
) -> SimulatedEcg:
    """Make a synthetic ECG, for tests and demos. What is left as None is drawn from the seed.

    Parameters
    ----------
    rhythm
        `"sinus"`, `"af"`, `"ectopy"`, `"noise"`, `"ventricular"` (a run of such beats) or `"pause"` (no beat).
    seed
        Fixes the patient and the beat times, whatever the rate, the noise and the number of leads.
    duration_s
        The length.
    fs
        The sampling rate in Hz.
    heart_rate_bpm
        From 20 to 250.
    f_wave_hz
        The frequency of the f-waves in AF.
    f_wave_mv
        Their size.
    regular
        Gives AF an even ventricular rate, as under heart block or pacing.
    ectopy
        `"pvc"`, `"pac"` or `"bigeminy"`.
    ectopic_share
        The rough share of such beats.
    noise_mv
        The RMS of the muscle noise. The baseline wander grows with it, so 0 gives a clean signal.
    t_height
        The T wave's height over the R wave's.
    leads
        The number of leads.

    Returns
    -------
    SimulatedEcg
        The signal with its true beats, rhythm and label.

    Examples
    --------
    >>> ecg = afcli.simulate_ecg("af", seed=1, duration_s=10)
    >>> ecg.signal_mv.shape, ecg.fs, ecg.label
    ((3000,), 300, 'A')
    """
    check_number("seed", seed, 0, whole=True)
    check_number("duration_s", duration_s, 0)
    check_number("fs", fs, MIN_FS, MAX_FS)
    check_number("leads", leads, 1, whole=True)
    check_number("heart_rate_bpm", heart_rate_bpm, 0, optional=True)
    check_number("f_wave_hz", f_wave_hz, 0, optional=True)
    check_number("f_wave_mv", f_wave_mv, 0, optional=True)
    check_number("ectopic_share", ectopic_share, 0, 1, optional=True)
    check_number("noise_mv", noise_mv, 0, optional=True)
    check_number("t_height", t_height, -math.inf, optional=True)
    stretch = Stretch(
        rhythm, duration_s, heart_rate_bpm, f_wave_hz, f_wave_mv, regular, ectopy, ectopic_share, noise_mv
    )
    return simulate_stretches([stretch], seed=seed, fs=fs, t_height=t_height, leads=leads)


def simulate_stretches(
    stretches: Sequence[Stretch], *, seed: int, fs: float = 300, t_height: float | None = None, leads: int = 1
) -> SimulatedEcg:
    """One patient going through several rhythms. `t_height` is the T wave's height over the R wave's.

    The seed alone fixes the patient and the beat times, whatever the rate, the noise level and the number of leads.
    """
    if not stretches or leads < 1 or seed < 0 or not MIN_FS <= fs <= MAX_FS:
        raise AfcliError(f"a simulation needs a rhythm, a lead, a seed of 0 or more, and {MIN_FS:g} to {MAX_FS:g} Hz")
    timing_rng, shape_rng, level_rng, noise_rng = np.random.default_rng(seed).spawn(4)
    timing = Timing.draw(timing_rng)
    bounds_s = [0.0, *itertools.accumulate(stretch.duration_s for stretch in stretches)]
    bounds = [round(bound_s * fs) for bound_s in bounds_s]

    beats: list[Beat] = []
    last_s = -timing_rng.uniform(0, 0.3)
    for stretch, stop_s in zip(stretches, bounds_s[1:], strict=True):
        beats += (own := list(beats_after(last_s, stop_s, stretch, timing, timing_rng)))
        last_s = stop_s if stretch.rhythm == "pause" else own[-1].time_s if own else last_s
    beats = [beat for beat in beats if _EDGE_S <= beat.time_s < bounds_s[-1] - _EDGE_S]
    times_s = np.array([beat.time_s for beat in beats])

    leads_mv = np.zeros((leads, bounds[-1]), np.float32)
    breathing = np.sin(2 * np.pi * timing.breathing_hz * times_s + 1)
    gains = 1 + 0.05 * breathing + 0.015 * timing_rng.standard_normal(len(beats))
    for signal_mv, shape in zip(leads_mv, draw_morphologies(leads, t_height, shape_rng), strict=True):
        add_beats(signal_mv, fs, beats, gains, shape)
    usual = (level_rng.uniform(5, 7.5), level_rng.uniform(0.015, 0.04), level_rng.uniform(0.006, 0.016))
    for stretch, (start, stop) in zip(stretches, itertools.pairwise(bounds), strict=True):
        _add_background(leads_mv[:, start:stop], fs, stretch, usual, noise_rng)

    symbols = np.array([beat.symbol for beat in beats], np.str_)
    samples = np.round(times_s * fs).astype(np.int64)
    return SimulatedEcg(leads_mv, fs, samples, symbols, _rhythm_changes(stretches, bounds), _label(stretches, symbols))


def _add_background(
    leads_mv: Floats, fs: float, stretch: Stretch, usual: tuple[float, float, float], rng: np.random.Generator
) -> None:
    asked = (stretch.f_wave_hz, stretch.f_wave_mv, stretch.noise_mv)
    f_wave_hz, f_wave_mv, noise_mv = (own if value is None else value for value, own in zip(asked, usual, strict=True))
    length = leads_mv.shape[1]
    phase = background.f_wave_phase(length, fs, f_wave_hz, rng) if stretch.rhythm == "af" else None
    for signal_mv in leads_mv:
        signal_mv += background.resting_noise(length, fs, noise_mv, rng)
        if phase is not None:
            signal_mv += background.f_waves(phase, fs, f_wave_mv, rng)
        if stretch.rhythm == "noise":
            signal_mv *= 0.3  # poor contact weakens the ECG too
            signal_mv += background.movement_noise(length, fs, rng)


def _rhythm_changes(stretches: Sequence[Stretch], bounds: list[int]) -> tuple[tuple[int, str], ...]:
    starts = zip(bounds, ("(AFIB" if stretch.rhythm == "af" else "(N" for stretch in stretches), strict=False)
    return tuple(next(run) for _, run in itertools.groupby(starts, key=lambda start: start[1]))


def _label(stretches: Sequence[Stretch], symbols: Labels) -> str:
    rhythms = {stretch.rhythm for stretch in stretches}
    if "af" in rhythms:
        return "A"
    if rhythms == {"noise"}:
        return "~"
    low, high = _NORMAL_RATE_BPM
    odd_rate = any(stretch.heart_rate_bpm and not low <= stretch.heart_rate_bpm <= high for stretch in stretches)
    return "O" if odd_rate or "pause" in rhythms or np.any(symbols != NORMAL) else "N"
