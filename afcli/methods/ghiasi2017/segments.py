"""The CNN's input: 600 samples at 300 Hz around each good beat, cut from the stored strip when they are needed."""

from collections.abc import Iterator

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.features.good_cycles import Z_STRIP_FS
from afcli.signal.filters import Band, band_pass
from afcli.tables.table import FeatureTable

# The paper's input. The stored strip is at 100 Hz, so this rate adds samples and no detail.
SEGMENT_FS = 300
BEFORE_R, SEGMENT_SAMPLES = 350, 600


def strip_segments(table: FeatureTable) -> Iterator[Floats]:
    """For each strip in turn, a row for each good beat."""
    return (_cut(samples, starts) for samples, starts in _prepared(table))


class Segments:
    """Many strips, ready to give random segments."""

    def __init__(self, table: FeatureTable) -> None:
        self._strips = list(_prepared(table))

    def draw(self, strips: Ints, rng: np.random.Generator) -> Floats:
        """One segment from each of these strips."""
        chosen = (self._strips[strip] for strip in strips)
        return np.stack([_cut(samples, starts[rng.integers(len(starts))]) for samples, starts in chosen])


def _prepared(table: FeatureTable) -> Iterator[tuple[Floats, Ints]]:
    """Each strip at the CNN's rate with zeros beyond its ends, and where in that each beat's segment starts."""
    for strip, beats_s in zip(table.arrays("z_strip"), table.arrays("good_beats"), strict=True):
        samples = band_pass(strip.ravel(), Z_STRIP_FS, Band(None, None), SEGMENT_FS)
        yield np.pad(samples, (BEFORE_R, SEGMENT_SAMPLES)), np.rint(beats_s.ravel() * SEGMENT_FS).astype(np.intp)


def _cut(samples: Floats, starts: Ints) -> Floats:
    return samples[starts[..., None] + np.arange(SEGMENT_SAMPLES)]
