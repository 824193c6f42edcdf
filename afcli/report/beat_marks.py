"""What the pictures say about each beat of a strip, in the order and time of the recording."""

from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Labels
from afcli.signal.analysis import Analysis
from afcli.stretches import overlaps

_WIDE = 1.4  # of a typical complex: a ventricular beat that points the usual way correlates well with the others


@dataclass(frozen=True)
class BeatMarks:
    """`kinds` are "usual", "early", "odd" (of another shape) or "unsure" (in noise, so its shape was not judged)."""

    times_s: Floats
    kinds: Labels
    rr_ms: Floats
    """The interval that each beat ends; NaN for the first, and across an unreadable stretch."""

    @classmethod
    def of(cls, times_s: Floats, kinds: Labels, unreadable_s: Floats) -> "BeatMarks":
        is_broken = overlaps(np.column_stack((times_s[:-1], times_s[1:])), unreadable_s) > 0
        rr_ms = np.full(len(times_s), np.nan)
        rr_ms[1:] = np.where(is_broken, np.nan, 1000 * np.diff(times_s))
        return cls(times_s, kinds, rr_ms)


def beat_marks(analysis: Analysis) -> BeatMarks:
    times_s = analysis.beats.times_s
    kinds = np.full(len(times_s), "unsure")
    if not analysis.unusable:
        table = analysis.table
        odd = ~table.same_shape | (table.width > _WIDE)
        kinds[analysis.kept_beats] = np.select([~table.quiet, odd, table.ectopic], ["unsure", "odd", "early"], "usual")
    return BeatMarks.of(times_s, kinds, analysis.beats.unreadable_s)
