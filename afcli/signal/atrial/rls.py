"""Method (a) of Cantini et al. 2004: one lead's QRST is predicted from the other's by an adaptive filter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afcli.arrays import Floats
from afcli.signal.atrial.qrs import BEAT_WINDOW_S, absolute_slopes, window_maxima

RLS_FS = 128  # the paper's rate, which its filter length and forgetting factor assume
TAPS = 9  # nine samples, their squares and a constant make the paper's 19 coefficients
FORGETTING = 0.996  # the paper's
ATRIAL_WINDOW_S = 0.2  # most windows of this length hold f-waves and no QRS
RIDGE = 1e-4  # per sample of a unit-power reference; keeps the filter defined while the reference is flat
BLOCK = 128  # samples solved at once; the result does not depend on it


def most_atrial_lead(leads: Floats, fs: float) -> int:
    """The lead whose slopes between beats are largest beside those of its QRS complexes."""
    slopes = absolute_slopes(leads, fs)
    atrial = window_maxima(slopes, fs, ATRIAL_WINDOW_S).mean(axis=1)
    ventricular = window_maxima(slopes, fs, BEAT_WINDOW_S).mean(axis=1)
    return int(np.argmax(atrial / ventricular))


def cancel_by_rls(desired: Floats, reference: Floats, *, posterior: bool = False) -> Floats:
    """What a second-degree, centred RLS filter of `reference` leaves of `desired`. Both are at `RLS_FS`.

    The `posterior` error is taken after the filter has learned from the sample. The prior one is huge at an ectopic
    beat, where the squared terms reach beyond all that the filter has seen.
    """
    taps = sliding_window_view(np.pad(reference / reference.std(), TAPS // 2, mode="edge"), TAPS)
    inputs = np.column_stack([taps, taps**2, np.ones(len(taps))]).astype(np.float64)
    # Starting from the whole strip's statistics spares the first seconds from the filter's convergence.
    memory = 1 / (1 - FORGETTING)
    covariance = memory * inputs.T @ inputs / len(inputs)
    correlation = memory * inputs.T @ desired / len(inputs)
    ridge = RIDGE * memory * np.eye(inputs.shape[1])

    # The recursion, a block at a time: each sample's filter solves the normal equations of the samples so far.
    known = slice(1, None) if posterior else slice(-1)
    errors = np.empty(len(desired))
    for start in range(0, len(desired), BLOCK):
        rows, targets = inputs[start : start + BLOCK], desired[start : start + BLOCK]
        covariances = _with_forgetting(covariance, rows[:, :, None] * rows[:, None, :])
        correlations = _with_forgetting(correlation, rows * targets[:, None])
        weights = np.linalg.solve(covariances[known] + ridge, correlations[known, :, None])[..., 0]
        errors[start : start + BLOCK] = targets - np.vecdot(rows, weights)
        covariance, correlation = covariances[-1], correlations[-1]
    return errors


def _with_forgetting(initial: Floats, terms: Floats) -> Floats:
    """`initial`, and then each value of `total = FORGETTING * total + term`."""
    decay = (FORGETTING ** np.arange(len(terms) + 1)).reshape(-1, *[1] * initial.ndim)
    return decay * np.cumsum(np.concatenate([initial[None], terms]) / decay, axis=0)
