"""Sets of time, as rows of start and stop in seconds. The rows are sorted, and may touch but not overlap."""

import numpy as np

from afcli.arrays import Floats, Ints, Mask


def no_stretches() -> Floats:
    return np.empty((0, 2))


def durations(stretches: Floats) -> Floats:
    return stretches[:, 1] - stretches[:, 0]


def clip_stretches(stretches: Floats, start_s: float, stop_s: float) -> Floats:
    clipped = np.clip(stretches, start_s, stop_s)
    return clipped[durations(clipped) > 0]


def overlaps(stretches: Floats, others: Floats) -> Floats:
    """The seconds of each stretch that lie in `others`, which must be sorted and separate."""
    if not len(others):
        return np.zeros(len(stretches))
    covered_s = np.repeat(np.concatenate(([0], np.cumsum(durations(others)))), 2)[1:-1]
    return durations(np.interp(stretches, others.ravel(), covered_s))


def inside(times: Floats | Ints, stretches: Floats | Ints) -> Mask:
    """Which times fall in one of the sorted, separate stretches."""
    return np.searchsorted(stretches.ravel(), times, "right") % 2 == 1


def union(*sets_s: Floats) -> Floats:
    """The rows that it is given may be in any order. Those that touch or overlap are joined."""
    stretches_s = np.concatenate([no_stretches(), *sets_s])
    if len(stretches_s) < 2:
        return stretches_s
    starts_s, stops_s = np.sort(stretches_s, axis=0).T
    apart = starts_s[1:] > stops_s[:-1]
    return np.column_stack((starts_s[np.append(True, apart)], stops_s[np.append(apart, True)]))


def intersection(stretches_s: Floats, others_s: Floats) -> Floats:
    return _pieces(stretches_s, others_s, within=True)


def difference(stretches_s: Floats, others_s: Floats) -> Floats:
    return _pieces(stretches_s, others_s, within=False) if len(others_s) else stretches_s


def total_s(stretches_s: Floats) -> float:
    return float(durations(stretches_s).sum())


def _pieces(stretches_s: Floats, others_s: Floats, within: bool) -> Floats:
    """Rows of `stretches_s` that touch stay apart, as two pauses in a row must."""
    others_s = union(others_s[others_s[:, 1] > others_s[:, 0]])
    bounds_s = np.union1d(stretches_s, others_s)
    pieces_s = np.column_stack((bounds_s[:-1], bounds_s[1:]))
    return pieces_s[inside(pieces_s[:, 0], stretches_s) & (inside(pieces_s[:, 0], others_s) == within)]
