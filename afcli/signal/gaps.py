"""Find the stretches of a lead that hold no signal: missing, flat or saturated."""

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.numeric import runs

MAX_BRIDGED_S = 0.05  # too short to hide a QRS complex
MIN_FLAT_S = 1.0  # a coarsely quantised baseline stays on one value for less than this
MAX_AMPLITUDE_MV = 1e9  # larger values are no measurement, and their squares overflow


def bridge_gaps(samples: Floats, fs: float) -> tuple[Floats, Floats]:
    """Draw a straight line over missing and flat samples. Also gives the longer gaps, as rows of seconds."""
    usable = np.abs(samples) < MAX_AMPLITUDE_MV
    for start, stop in _flat_runs(samples, fs):
        usable[start:stop] = False
    if usable.all():
        return samples.astype(np.float32, copy=False), np.empty((0, 2))
    known, unknown = usable.nonzero()[0], (~usable).nonzero()[0]
    bridged = np.where(usable, samples, 0).astype(np.float32)
    if len(known):
        bridged[unknown] = np.interp(unknown, known, samples[known])
    gaps_s = runs(~usable) / fs
    return bridged, gaps_s[gaps_s[:, 1] - gaps_s[:, 0] > MAX_BRIDGED_S]


def _flat_runs(samples: Floats, fs: float) -> Ints:
    # Any flat run holds four equal samples a quarter of its length apart. Most leads have none, and are done here.
    coarse = samples[:: max(int(MIN_FLAT_S * fs / 4), 1)]
    same = coarse[1:] == coarse[:-1]
    if not (same[2:] & same[1:-1] & same[:-2]).any():
        return np.empty((0, 2), np.intp)
    flat = runs(samples[1:] == samples[:-1])
    flat[:, 1] += 1
    return flat[flat[:, 1] - flat[:, 0] >= MIN_FLAT_S * fs]
