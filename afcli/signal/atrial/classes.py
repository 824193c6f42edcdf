"""Sorting beats into classes of one shape, by L1 distance with shifts in time and level (Cantini et al. 2004)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afcli.arrays import Floats, Ints
from afcli.signal.numeric import centre_rows

SHAPE_SPAN_S = (-0.08, 0.12)
SHAPE_FS = 128  # shapes are compared at this rate, and shifted at the signal's own
MAX_SHIFT_S = 0.03
CLASS_RADIUS = 0.35  # as a share of the template's own L1 size
NOISE_RADIUS = 2.0  # times the dominant class's usual distance: f-waves and noise must not split a class
MIN_REJOINED_BEATS = 3  # smaller classes are beats under an artefact, and are best cancelled apart
NEAR_PERCENTILE = 25  # of the distances to other beats; falls inside any class that holds a quarter of them
MAX_SEEDS = 100  # beats that are tried as the seed of a class

DOMINANT_FS = 256
DOMINANT_OFFSETS = np.arange(-34, 85)  # -0.1 to 0.3 s, with room on each side for the shifts
DOMINANT_MAX_SHIFT = round(MAX_SHIFT_S * DOMINANT_FS)


@dataclass(frozen=True, slots=True)
class BeatClasses:
    """Each beat's sample, aligned with its class, and that class. Class 0 is the most numerous."""

    samples: Ints
    labels: Ints

    def members(self, label: int) -> Ints:
        return self.samples[self.labels == label]


def lead_windows(leads: Floats, samples: Ints, offsets: Ints) -> Floats:
    """The signal at `offsets` from each of `samples`, shaped (*samples.shape, lead, offset). Its ends are held."""
    return np.moveaxis(np.take(leads, samples[..., None] + offsets, axis=1, mode="clip"), 0, -2)


def classify_beats(leads: Floats, fs: float, beats: Ints) -> BeatClasses:
    """Take the most typical beat that is left, gather those near it into a class, and repeat."""
    offsets = np.arange(round(SHAPE_SPAN_S[0] * fs), round(SHAPE_SPAN_S[1] * fs), max(1, round(fs / SHAPE_FS)))
    shifts = np.arange(-round(MAX_SHIFT_S * fs), round(MAX_SHIFT_S * fs) + 1)
    shapes = centre_rows(lead_windows(leads, beats[:, None] + shifts, offsets))
    unshifted = shapes[:, len(shifts) // 2]

    best_shifts, labels = np.zeros_like(beats), np.zeros_like(beats)
    left = np.arange(len(beats))
    label, noise_radius = 0, 0.0
    while len(left):
        template = _most_typical(unshifted[left])
        best, distances = _align(shapes[left], template)
        if label == 0:
            noise_radius = NOISE_RADIUS * float(np.percentile(distances, NEAR_PERCENTILE))
        radius = max(CLASS_RADIUS * float(np.abs(template).mean()), noise_radius)
        near = distances <= radius
        best, distances = _align(shapes[left], np.median(shapes[left[near], best[near]], axis=0))
        near = distances <= max(radius, distances.min())
        best_shifts[left[near]], labels[left[near]] = best[near], label
        left, label = left[~near], label + 1
    _rejoin_by_slopes(shapes, best_shifts, labels)
    rank_by_size = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))
    return BeatClasses(beats + shifts[best_shifts], rank_by_size[labels])


def dominant_beat(leads: Floats, fs: float, classes: BeatClasses) -> Floats:
    """The median QRST of the most numerous class, one row per lead, at `DOMINANT_OFFSETS`."""
    offsets = np.rint(DOMINANT_OFFSETS * fs / DOMINANT_FS).astype(np.intp)
    return np.median(centre_rows(lead_windows(leads, classes.members(0), offsets)), axis=0)


def beat_distances(beats: Floats) -> Floats:
    """The L1 distance between every two dominant beats at their best shifts, as a share of their mean L1 size."""
    from scipy.spatial.distance import cdist

    shifted = sliding_window_view(beats.astype(np.float64), beats.shape[2] - 2 * DOMINANT_MAX_SHIFT, axis=2)
    fixed = centre_rows(shifted[:, :, DOMINANT_MAX_SHIFT]).reshape(len(beats), -1)
    sizes = np.abs(fixed).sum(axis=1)
    distances = np.empty((len(beats), len(beats)), np.float32)
    for row, shifts in enumerate(shifted):
        moved = np.hstack(list(centre_rows(shifts)))
        distances[row] = cdist(moved, fixed, "cityblock").min(axis=0) / ((sizes[row] + sizes) / 2)
    return np.minimum(distances, distances.T)


def _rejoin_by_slopes(shapes: Floats, best_shifts: Ints, labels: Ints) -> None:
    """Move into the largest class any other whose slopes match it.

    Coarse f-waves sort the beats of one shape by the f-waves' phase, and the templates would then cancel them too.
    """
    sizes = np.bincount(labels)
    largest = labels == sizes.argmax()
    template = np.diff(np.median(shapes[largest, best_shifts[largest]], axis=0))
    for label in np.flatnonzero(sizes >= MIN_REJOINED_BEATS):
        members = labels == label
        if label != sizes.argmax():
            best, distances = _align(np.diff(shapes[members]), template)
            if np.median(distances) <= CLASS_RADIUS * np.abs(template).mean():
                best_shifts[members], labels[members] = best, sizes.argmax()


def _most_typical(shapes: Floats) -> Floats:
    seeds = shapes[:: -(-len(shapes) // MAX_SEEDS)]
    distances = np.abs(seeds[:, None] - seeds).mean(axis=(2, 3))
    return seeds[np.percentile(distances, NEAR_PERCENTILE, axis=1).argmin()]


def _align(shapes: Floats, template: Floats) -> tuple[Ints, Floats]:
    """Each beat's best shift, as an index, and its distance from the template there."""
    distances = np.abs(shapes - template).mean(axis=(2, 3))
    return distances.argmin(axis=1), distances.min(axis=1)
