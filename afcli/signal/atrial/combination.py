"""Making one atrial signal of two leads whose QRSTs have been subtracted."""

import numpy as np

from afcli.arrays import Floats
from afcli.signal.numeric import correlation, mean, ratio

QRS_REACH_S = 0.06
MIN_CORRELATION = 0.3  # below this, a sum or difference gathers as much noise as f-wave


def best_combination(residual: Floats, fs: float, beats_s: Floats) -> Floats:
    """The paper's choice, as one row: lead 1, lead 2, their sum or their difference, whichever has least QRS residue.

    The sum competes when the leads' f-waves are in phase, and the difference when they are opposed.
    """
    if len(residual) == 1:
        return residual
    times_s = np.arange(residual.shape[1]) / fs
    near_qrs = np.searchsorted(beats_s, times_s - QRS_REACH_S) < np.searchsorted(beats_s, times_s + QRS_REACH_S)
    first, second = residual
    candidates = [first, second]
    likeness = correlation(first[~near_qrs], second[~near_qrs])
    if abs(likeness) > MIN_CORRELATION:
        candidates.append((first + np.sign(likeness) * second) / 2)
    residues = [ratio(mean(signal[near_qrs] ** 2), mean(signal[~near_qrs] ** 2)) for signal in candidates]
    return candidates[int(np.nan_to_num(residues, nan=np.inf).argmin())][None]


def equal_power(residual: Floats) -> Floats:
    """The leads scaled to equal shares of their mean power: the clearer peak, not the larger lead, then rules."""
    power = (residual**2).mean(axis=1, keepdims=True)
    return residual * np.sqrt(power.mean() / len(residual) / np.where(power > 0, power, 1))
