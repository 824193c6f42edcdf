"""Measure each RR interval against those around it, as a network's input.

AF is irregular and never repeats itself. Ectopy is irregular too, but its intervals and pairs of intervals come back,
and the sinus intervals between them stay put. Released models depend on these values.
"""

import numpy as np

from afcli.arrays import Floats
from afcli.signal.numeric import clip, sliding

CHANNELS = 11
NEIGHBOURS = 12  # a repeat is looked for this many intervals to each side
REACH = NEIGHBOURS + 2
_OTHERS = np.delete(np.arange(2 * NEIGHBOURS + 1), NEIGHBOURS)
# Differences are between logarithms, so 0.03 is 3 %.
_SAME = 0.03
_LARGE_STEP = 0.25  # the cap that keeps one missed beat from outweighing its neighbours
_SCALES = np.array([2, 0.5, 1, 6, 3 / len(_OTHERS), 10, 10, 10, 10, 15, 15], np.float32)
_OFFSETS = np.array([0.6, 0, 0, 0, -1, -0.7, -0.7, -0.7, -0.7, -0.7, -0.7], np.float32)


def rr_channels(rr_s: Floats) -> Floats:
    """A row for each interval, of measurements scaled to a spread near 1."""
    log_rr = np.log(rr_s).astype(np.float32)
    around = sliding(log_rr.take(np.arange(-NEIGHBOURS, len(log_rr) + NEIGHBOURS), mode="clip"), len(log_rr))
    previous, following = around[NEIGHBOURS - 1], around[NEIGHBOURS + 1]
    distance = np.minimum(np.abs(around.take(_OTHERS, 0) - log_rr), _LARGE_STEP)
    pair_distance = np.maximum(distance, _rolled(distance, 1))
    triple_distance = np.maximum(pair_distance, _rolled(distance, -1))
    steps = distance[NEIGHBOURS - 3 : NEIGHBOURS]  # from the last three intervals
    # A premature beat and its pause add up to two ordinary intervals.
    pair_length = np.logaddexp(log_rr, following)
    pair_step = np.minimum(np.abs(pair_length - _rolled(pair_length, 2)), _LARGE_STEP)
    local_median = np.partition(around[NEIGHBOURS - 4 : NEIGHBOURS + 5], 4, axis=0)[4]
    channels = [
        log_rr,
        np.arcsinh(20 * (log_rr - previous)),
        np.arcsinh(10 * (log_rr - around.sum(axis=0) / len(around))),
        clip(log_rr - local_median, -_LARGE_STEP, _LARGE_STEP),
        (distance < _SAME).sum(axis=0),
        *(steps[-1], steps[-2], steps.min(axis=0), pair_step),
        *(pair_distance.min(axis=0), triple_distance.min(axis=0)),
    ]
    return np.array(channels, np.float32).T.copy() * _SCALES + _OFFSETS


def _rolled(values: Floats, shift: int) -> Floats:
    """`np.roll` along the last axis, without its overhead."""
    return np.concatenate((values[..., -shift:], values[..., :-shift]), axis=-1)
