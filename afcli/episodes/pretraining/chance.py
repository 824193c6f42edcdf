"""Random draws, in the words that the synthesis is written in."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


class Chance(np.random.Generator):
    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def happens(self, share: float) -> bool:
        return self.random() < share

    def spanning(self, low: float, high: float) -> float:
        """Each doubling from `low` to `high` is as likely as the next."""
        return low * (high / low) ** self.random()

    def around(self, median: float, log_spread: float) -> float:
        return median * self.lognormal(0, log_spread)

    def sign(self, negative_share: float = 0.5) -> int:
        return -1 if self.happens(negative_share) else 1

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[int(self.integers(len(items)))]
