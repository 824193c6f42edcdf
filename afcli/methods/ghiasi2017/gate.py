"""The noise gate: a strip is noisy if any of three features is beyond its threshold."""

import numpy as np

from afcli.arrays import Floats, Mask

COLUMNS = ("neighbour_correlation", "fractal_dimension", "r_amplitude_std")
_NOISY_SIDE = np.array([-1, 1, 1])  # below the threshold for the correlation, above it for the others
_SWEEPS = 3  # each threshold's best place depends on the others'


def is_noisy(features: Floats, thresholds: Floats) -> Mask:
    return (features * _NOISY_SIDE > thresholds * _NOISY_SIDE).any(axis=1)


def fit_gate(features: Floats, noisy: Mask) -> Floats:
    """The thresholds with the best F1 for noise, found one at a time. One that catches nothing stays infinite."""
    thresholds = _NOISY_SIDE * np.inf
    for column in [*range(len(COLUMNS))] * _SWEEPS:
        side = _NOISY_SIDE[column]
        thresholds[column] = side * np.inf
        caught = is_noisy(features, thresholds)
        left = np.flatnonzero(~caught & ~np.isnan(features[:, column]))
        left = left[np.argsort(-side * features[left, column], kind="stable")]
        values = features[left, column].astype(np.float64)
        # Entry k is for a threshold that also catches the k worst of the strips left.
        hits = np.count_nonzero(caught & noisy) + np.cumsum(np.append(0, noisy[left[:-1]]))
        f1 = 2 * hits / np.maximum(noisy.sum() + caught.sum() + np.arange(len(hits)), 1)
        f1[1:][values[1:] == values[:-1]] = 0
        if more := int(f1.argmax()):
            thresholds[column] = values[more - 1 : more + 1].mean()
    return thresholds


def describe_gate(thresholds: Floats) -> str:
    rules = [
        f"{name} {'over' if side > 0 else 'under'} {threshold:.3f}"
        for name, side, threshold in zip(COLUMNS, _NOISY_SIDE, thresholds, strict=True)
        if np.isfinite(threshold)
    ]
    return f"Noise gate: {', or '.join(rules) or 'never closes'}"
