"""A random generator with the distributions that the synthesis needs."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


class Draws(np.random.Generator):
    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def bernoulli(self, probability: float) -> bool:
        return self.random() < probability

    def log_uniform(self, low: float, high: float) -> float:
        return low * (high / low) ** self.random()

    def log_normal(self, median: float, log_spread: float) -> float:
        return median * self.lognormal(0, log_spread)

    def sign(self, negative_share: float = 0.5) -> int:
        return -1 if self.bernoulli(negative_share) else 1

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[int(self.integers(len(items)))]

    def weighted(self, cumulative_weights: np.ndarray) -> int:
        """An index, each as likely as its own weight."""
        return int(np.searchsorted(cumulative_weights, self.random() * cumulative_weights[-1], "right"))


class BeatSampler:
    """Draws a recording, and then one of its beats, from a weight for each beat of each recording."""

    def __init__(self, weights: Sequence[np.ndarray]) -> None:
        self._beats = [np.cumsum(each) for each in weights]
        # A day-long recording holds more than a short one, but not in proportion to its length.
        self._recordings = np.cumsum(np.sqrt([each[-1] for each in self._beats]))

    def recording(self, rng: Draws) -> int:
        return rng.weighted(self._recordings)

    def beat(self, recording: int, rng: Draws) -> int:
        return rng.weighted(self._beats[recording])
