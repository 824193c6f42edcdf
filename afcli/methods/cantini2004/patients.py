"""Recognising records of one patient by their dominant QRST (Cantini et al. 2004)."""

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.atrial.classes import CLASS_RADIUS, beat_distances
from afcli.tables.table import FeatureTable


def strip_distances(table: FeatureTable) -> Floats:
    """Between every two strips' dominant beats. Infinite from a strip to itself, or to one with more or fewer leads."""
    beats = table.arrays("dominant_beat")
    leads = np.array([len(beat) for beat in beats])
    distances = np.full((len(beats), len(beats)), np.inf, np.float32)
    for count in np.unique(leads[leads > 0]):
        rows = np.flatnonzero(leads == count)
        distances[np.ix_(rows, rows)] = beat_distances(np.array([beats[row] for row in rows]))
    np.fill_diagonal(distances, np.inf)
    return distances


def patients_by_beat(table: FeatureTable) -> Ints:
    """A number for each strip, shared with its nearest neighbour if their beats would fall in one class."""
    patients = np.arange(len(table))
    for row, distances in enumerate(strip_distances(table)):
        if distances.min() <= CLASS_RADIUS:
            patients[patients == patients[row]] = patients[distances.argmin()]
    return patients


def find_partners(distances: Floats, max_distance: float, min_margin: float) -> tuple[Ints, list[str]]:
    """Each strip's partner, or -1 and the reason why it has none.

    Partners are each other's nearest, within `max_distance`, and any third strip is `min_margin` times as far.
    """
    nearest = distances.argmin(axis=1)
    partners, reasons = np.full(len(distances), -1), [""] * len(distances)
    for row, other in enumerate(nearest):
        distance = distances[row, other]
        if np.isinf(distance):
            reasons[row] = "there is no other usable record with as many leads"
        elif distance > max_distance:
            reasons[row] = (
                f"the most similar beat is at a distance of {distance:.2f}, over the limit of {max_distance:g}"
            )
        elif nearest[other] != row:
            reasons[row] = "the most similar record matches another one better"
        elif np.count_nonzero(distances[[row, other]] <= min_margin * distance) > 2:
            reasons[row] = "a third record matches almost as well"
        else:
            partners[row] = other
    return partners, reasons
