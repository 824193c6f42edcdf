"""The odds of AF at each RR interval, from the intervals alone.

AF is irregular and never repeats itself. Ectopy is irregular too, but its intervals and pairs of intervals come back,
and the sinus intervals between them stay put. Each interval is measured for both, and a small dilated convolutional
network reads those measurements over 65 intervals to either side.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afcli.arrays import Floats

CHANNELS = 11
WIDTH = 24
# For each layer but the last, the positions that it reads, counted from the one that it writes.
TAPS = ((-2, -1, 0, 1, 2), *((-step, 0, step) for step in (1, 2, 4, 8, 16, 32)))
_NEIGHBOURS = 12  # a repeat is looked for this many intervals to each side
CONTEXT = sum(taps[-1] for taps in TAPS) + _NEIGHBOURS + 2
BLOCK = 8192
# Differences are between logarithms, so 0.03 is 3 %.
_SAME = 0.03
_LARGE_STEP = 0.25  # the cap that keeps one missed beat from outweighing its neighbours


@dataclass(frozen=True)
class RrNetwork:
    """One matrix for each layer, with a column for each output and the bias in its last row."""

    layers: Sequence[Floats]

    def log_odds(self, rr_s: Floats) -> Floats:
        """For each interval, with AF and other rhythms taken as equally common. Memory is that of one block."""
        if not len(rr_s):
            return np.empty(0, np.float32)
        # The ends are continued with copies. A mirror image would look like intervals that repeat.
        before, after = np.resize(rr_s[:CONTEXT], CONTEXT), np.resize(rr_s[-CONTEXT:], CONTEXT)
        padded = np.concatenate((before, rr_s, after))
        blocks = (padded[start : start + BLOCK + 2 * CONTEXT] for start in range(0, len(rr_s), BLOCK))
        return np.concatenate([self.forward(rr_channels(block))[CONTEXT:-CONTEXT] for block in blocks])

    def forward(self, hidden: Floats) -> Floats:
        for depth, (taps, layer) in enumerate(zip(TAPS, self.layers, strict=False)):
            reach = taps[-1]
            padded = np.pad(hidden, ((reach, reach), (0, 0)))
            read = np.hstack([padded[reach + tap :][: len(hidden)] for tap in taps])
            found = np.maximum(read @ layer[:-1] + layer[-1], 0)
            hidden = hidden + found if depth else found
        return (hidden @ self.layers[-1][:-1] + self.layers[-1][-1])[:, 0]


def layer_shapes() -> list[tuple[int, int]]:
    inputs = [len(TAPS[0]) * CHANNELS, *(len(taps) * WIDTH for taps in TAPS[1:])]
    return [*((count + 1, WIDTH) for count in inputs), (WIDTH + 1, 1)]


def rr_channels(rr_s: Floats) -> Floats:
    """The network's input: a row for each interval, of measurements scaled to a spread near 1."""
    log_rr = np.log(rr_s).astype(np.float32)
    around = sliding_window_view(np.pad(log_rr, _NEIGHBOURS, mode="edge"), len(log_rr))
    previous, following = around[_NEIGHBOURS - 1], around[_NEIGHBOURS + 1]
    distance = np.minimum(np.abs(np.delete(around, _NEIGHBOURS, axis=0) - log_rr), _LARGE_STEP)
    pair_distance = np.maximum(distance, np.roll(distance, 1, axis=1))
    triple_distance = np.maximum(pair_distance, np.roll(distance, -1, axis=1))
    steps = distance[_NEIGHBOURS - 3 : _NEIGHBOURS]  # from the last three intervals
    # A premature beat and its pause add up to two ordinary intervals.
    pair_length = np.logaddexp(log_rr, following)
    pair_step = np.minimum(np.abs(pair_length - np.roll(pair_length, 2)), _LARGE_STEP)
    local_median = np.partition(around[_NEIGHBOURS - 4 : _NEIGHBOURS + 5], 4, axis=0)[4]
    channels = [
        2 * log_rr + 0.6,
        np.arcsinh(20 * (log_rr - previous)) / 2,
        np.arcsinh(10 * (log_rr - around.mean(axis=0))),
        6 * np.clip(log_rr - local_median, -_LARGE_STEP, _LARGE_STEP),
        3 * (distance < _SAME).mean(axis=0) - 1,
        *(10 * step - 0.7 for step in (steps[-1], steps[-2], steps.min(axis=0), pair_step)),
        *(15 * repeat.min(axis=0) - 0.7 for repeat in (pair_distance, triple_distance)),
    ]
    return np.stack(channels, axis=1, dtype=np.float32)
