"""When the ventricles of a synthetic strip beat: at an impulse from the atria, an ectopic focus or a pacemaker.

All three occur under AF and under sinus rhythm alike, so that none of them tells which it is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from afcli.arrays import Floats, Ints

REFRACTORY_S = 0.28
_REFRACTORY_AFTER_WIDE_S = 0.45
_FUSION_S = 0.04  # two impulses this close share a beat
LONGEST_PAUSE_S = 3.0


class Origin(IntEnum):
    CONDUCTED = 0
    ECTOPIC = 1
    PACED = 2
    ECTOPIC_FUSION = 3
    PACED_FUSION = 4


NextImpulse: TypeAlias = Callable[[float, Origin], float]
"""From the last beat's time and origin, when the atria would next reach the ventricles; infinite if never."""


@dataclass(frozen=True)
class Ventricles:
    """A beat is ectopic with `ectopic_chance` or, after another ectopic one, `run_chance`."""

    coupling_s: float
    ectopic_chance: float = 0.0
    run_chance: float = 0.0
    pacing_s: float = LONGEST_PAUSE_S

    def beats(
        self, impulse: NextImpulse, start_s: float, stop_s: float, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """The time and origin of each beat. The earliest impulse wins."""
        time_s, origin, beats = start_s, Origin.CONDUCTED, []
        while time_s < stop_s:
            ectopic = rng.random() < (self.run_chance if origin == Origin.ECTOPIC else self.ectopic_chance)
            own_s = time_s + (self.coupling_s * rng.uniform(0.93, 1.07) if ectopic else self.pacing_s)
            conducted_s = impulse(time_s, origin)
            if abs(own_s - conducted_s) < _FUSION_S:
                origin = Origin.ECTOPIC_FUSION if ectopic else Origin.PACED_FUSION
            else:
                origin = Origin.CONDUCTED if conducted_s < own_s else Origin.ECTOPIC if ectopic else Origin.PACED
            time_s = min(own_s, conducted_s)
            beats.append((time_s, origin))
        times_s, origins = zip(*beats, strict=True)
        return np.array(times_s), np.array(origins)


def heart_block(time_s: float, origin: Origin) -> float:
    return math.inf


def at_times(impulses_s: Floats) -> NextImpulse:
    """Organised atria: the first impulse that finds the ventricles rested."""

    def impulse(time_s: float, origin: Origin) -> float:
        rested_s = time_s + (REFRACTORY_S if origin == Origin.CONDUCTED else _REFRACTORY_AFTER_WIDE_S)
        return float(impulses_s[impulses_s > rested_s].min(initial=math.inf))

    return impulse


def at_intervals(intervals_s: Floats, f_waves_s: Floats | None = None) -> NextImpulse:
    """Fibrillating atria. Given the times of coarse f-waves, each beat follows one, as on the way to flutter."""
    intervals = iter(np.maximum(intervals_s, REFRACTORY_S).tolist())

    def impulse(time_s: float, origin: Origin) -> float:
        due_s = time_s + next(intervals)
        later_s = () if f_waves_s is None else f_waves_s[f_waves_s > time_s + REFRACTORY_S].tolist()
        return min(later_s, key=lambda wave_s: abs(wave_s - due_s), default=due_s)

    return impulse
