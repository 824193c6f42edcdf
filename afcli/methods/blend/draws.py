"""The time span of a synthetic strip, and the random draws that its parts share."""

import math
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.methods.blend.conduction import REFRACTORY_S
from afcli.signal.average_beat import beat_train
from afcli.signal.filters import FS
from afcli.simulation.background import smooth_noise

STRIP_S = 10
MARGIN_S = 3  # the heart beats on before and after the strip
SPAN_S = STRIP_S + 2 * MARGIN_S
LENGTH = SPAN_S * FS
MOST_BEATS = math.ceil(SPAN_S / REFRACTORY_S)
BREATHING_HZ = 0.4


@dataclass(frozen=True)
class Draw:
    rng: np.random.Generator

    def chance(self, chance: float) -> bool:
        return self.rng.random() < chance

    def sign(self, negative_chance: float) -> int:
        return -1 if self.chance(negative_chance) else 1

    def uniform(self, bounds: tuple[float, float]) -> float:
        return self.rng.uniform(*bounds)

    def log_uniform(self, bounds: tuple[float, float]) -> float:
        low, high = bounds
        return low * (high / low) ** self.rng.random()

    def sway(self, band_hz: float) -> Floats:
        """A slow random wave over the whole span."""
        return smooth_noise(LENGTH, FS, band_hz, self.rng)


def in_strip(times_s: Floats) -> Ints:
    return np.flatnonzero((times_s >= MARGIN_S) & (times_s < MARGIN_S + STRIP_S))


def wave_at(wave: Floats, times_s: Floats) -> Floats:
    """The whole span, with a copy of the wave at each time."""
    return beat_train(wave, times_s[(times_s > 0) & (times_s < SPAN_S)], LENGTH)
