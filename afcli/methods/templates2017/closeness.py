"""How near a template comes to the nearest training template of each class, by two measures."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afcli.arrays import Floats
from afcli.signal.numeric import unit_rows

_WINDOW, _HOP = 40, 20  # template points; the paper's section 2.4
_SPECTRUM_FLOOR = 0.1  # for templates from 0 to 1; without it the logarithm would magnify empty bins
_SAME_CORRELATION = 1 - 1e-9  # only a copy comes this near
_TINY = 1e-12


class Shapes:
    """Templates, made ready for comparison."""

    def __init__(self, templates: Floats) -> None:
        templates = templates.astype(np.float64)
        frames = sliding_window_view(templates, _WINDOW, axis=1)[:, ::_HOP]
        self.waves = unit_rows(templates)
        self.spectrograms = np.log(np.abs(np.fft.rfft(frames)) + _SPECTRUM_FLOOR).reshape(len(templates), -1)
        self.powers = np.vecdot(self.spectrograms, self.spectrograms)

    def distances(self, others: "Shapes") -> Floats:
        """By measure (Pearson, spectrogram), own template and other template. Infinite to a copy of oneself."""
        correlations = self.waves @ others.waves.T
        squared = self.powers[:, None] + others.powers - 2 * self.spectrograms @ others.spectrograms.T
        result = np.sqrt(np.maximum(np.stack((1 - correlations, squared)), 0))
        result[:, correlations > _SAME_CORRELATION] = np.inf
        return result


def closeness_features(distances: Floats) -> Floats:
    """From distances by measure, strip, class and template to a row for each strip: each class's least distance.

    Each is divided by the mean over the classes, because an unusual template is far from every class and a stump
    cannot compare two features. A class with no template left to match gets 1, which favours none.
    """
    nearest = distances.min(axis=3)
    matched = np.isfinite(nearest)
    usual = nearest.sum(axis=2, where=matched, keepdims=True) / np.maximum(matched.sum(axis=2, keepdims=True), 1)
    return np.concatenate(np.where(matched, nearest / (usual + _TINY), 1), axis=1)
