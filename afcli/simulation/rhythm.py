"""When the heart beats, and where each beat starts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from afcli.errors import AfcliError

RHYTHMS = ("sinus", "af", "ectopy", "noise", "pause", "ventricular")
ECTOPY_KINDS = ("pvc", "pac", "bigeminy")
NORMAL, ATRIAL, VENTRICULAR = "N", "A", "V"  # WFDB's beat symbols

_LONGEST_WAIT_BEATS = 8  # a strip labelled for its ectopy must hold some
_VENTRICULAR_BPM = 160


@dataclass(frozen=True)
class Stretch:
    """A stretch of one rhythm. What is left as None is drawn from the seed.

    `regular` gives AF an even ventricular rate, as under heart block or pacing. `ectopy` is "pvc", "pac" or "bigeminy",
    and `ectopic_share` the rough share of such beats. `noise_mv` is the RMS of the muscle noise; the baseline wander
    grows with it, so 0 gives a clean signal.
    """

    rhythm: str
    duration_s: float
    heart_rate_bpm: float | None = None
    f_wave_hz: float | None = None
    f_wave_mv: float | None = None
    regular: bool = False
    ectopy: str | None = None
    ectopic_share: float | None = None
    noise_mv: float | None = None

    def __post_init__(self) -> None:
        if self.rhythm not in RHYTHMS:
            raise AfcliError(f"unknown rhythm {self.rhythm!r}; choose from {', '.join(RHYTHMS)}")
        if self.ectopy not in (None, *ECTOPY_KINDS):
            raise AfcliError(f"unknown ectopy {self.ectopy!r}; choose from {', '.join(ECTOPY_KINDS)}")
        if self.rhythm == "af" and self.ectopy == "pac":
            raise AfcliError("fibrillating atria have no premature beats; choose pvc or bigeminy")
        if not 0 < self.duration_s < math.inf:
            raise AfcliError("the duration must be positive")
        if self.heart_rate_bpm is not None and not 20 <= self.heart_rate_bpm <= 250:
            raise AfcliError("the heart rate must be from 20 to 250 a minute")


class Beat(NamedTuple):
    time_s: float
    symbol: str
    has_p_wave: bool


class Timing(NamedTuple):
    """What sets one patient's beat times."""

    sinus_bpm: float
    af_bpm: float
    af_variation: float
    breathing_hz: float
    breathing_depth: float
    coupling: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Timing":
        return cls(
            sinus_bpm=rng.uniform(60, 86),
            af_bpm=rng.uniform(78, 125),
            af_variation=rng.uniform(0.19, 0.27),
            breathing_hz=rng.uniform(0.18, 0.3),
            breathing_depth=rng.uniform(0.012, 0.035),
            coupling=rng.uniform(0.58, 0.68),
        )


def beats_after(
    last_s: float, stop_s: float, stretch: Stretch, timing: Timing, rng: np.random.Generator
) -> Iterator[Beat]:
    """The beats of a stretch, from the beat at `last_s` on."""
    if stretch.rhythm == "pause":
        return
    if stretch.rhythm == "ventricular":
        rr_s = 60 / (stretch.heart_rate_bpm or _VENTRICULAR_BPM)
        yield from (Beat(time_s, VENTRICULAR, False) for time_s in np.arange(last_s + rr_s, stop_s, rr_s).tolist())
        return
    is_af = stretch.rhythm == "af"
    mean_rr_s = 60 / (stretch.heart_rate_bpm or (timing.af_bpm if is_af else timing.sinus_bpm))
    ectopy = stretch.ectopy or (str(rng.choice(ECTOPY_KINDS)) if stretch.rhythm == "ectopy" else None)
    share = rng.uniform(0.1, 0.2) if stretch.ectopic_share is None else stretch.ectopic_share
    time_s, drift, pause_s, normal_run = last_s, 0.0, 0.0, 0
    longest_wait = _LONGEST_WAIT_BEATS if stretch.ectopic_share is None else math.inf
    while True:
        if is_af:
            rr_s = mean_rr_s * _af_interval(0.01 if stretch.regular else timing.af_variation, rng)
        else:
            drift = 0.92 * drift + 0.008 * rng.standard_normal()
            breathing = timing.breathing_depth * math.sin(2 * math.pi * timing.breathing_hz * time_s)
            rr_s = mean_rr_s * (1 + drift + breathing)
        symbol = NORMAL
        if ectopy and normal_run and (ectopy == "bigeminy" or normal_run >= longest_wait or rng.random() < share):
            symbol = ATRIAL if ectopy == "pac" else VENTRICULAR
            early_s = max(mean_rr_s * timing.coupling, min(0.36, 0.9 * mean_rr_s)) * (1 + 0.02 * rng.standard_normal())
            # An atrial beat resets the sinus node. A ventricular one does not, so a full pause makes up for it.
            pause_s = 0.1 * rr_s if symbol == ATRIAL or is_af else max(rr_s - early_s, 0)
            time_s, normal_run = time_s + early_s, 0
        else:
            time_s, pause_s, normal_run = time_s + rr_s + pause_s, 0.0, normal_run + 1
        if time_s >= stop_s:
            return
        yield Beat(time_s, symbol, not is_af and symbol != VENTRICULAR)


def _af_interval(variation: float, rng: np.random.Generator) -> float:
    """In mean intervals: the AV node's refractory time, then a skewed wait for an atrial impulse to pass."""
    shape = 4.0
    wait = variation * math.sqrt(shape)
    return 1 - wait + rng.gamma(shape, wait / shape)
