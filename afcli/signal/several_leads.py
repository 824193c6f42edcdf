"""One series of beats from several leads: at each moment, those of the lead that shows them best."""

from collections.abc import Callable, Sequence

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.detector import Beats
from afcli.signal.filters import FS, moving_average
from afcli.signal.numeric import running_quantile, runs, unit_rows, windows
from afcli.stretches import union

_CELL_S = 2.0
_CELLS_JUDGED_TOGETHER = 3
_NEIGHBOURS = 6  # to each side
_BEFORE, _AFTER = round(0.15 * FS), round(0.25 * FS)
_LIKENESS = (0.6, 0.9)  # correlations with the best neighbour, from that of an artefact to that of a sure beat
# Faults are counted in false beats to a cell.
_UNREADABLE_FAULTS = 10.0
_LATER_LEAD_FAULTS = 0.25  # leads mark a beat at different moments, so a change needs a reason
_SAME_BEAT_S = 0.2
_GAP_RR, _GAP_S = 1.5, 2.0  # an interval this much longer than usual, or this long, may have lost a beat


def join_leads(ecgs: Sequence[Floats], found: Sequence[Beats], doubts: Sequence[Floats] = ()) -> Beats:
    """`ecgs` are band-passed, at the analysis rate, and `found` are their own beats. The first lead is preferred."""
    if len(found) == 1:
        return found[0]
    edges_s = np.arange(np.ceil(len(ecgs[0]) / FS / _CELL_S) + 1) * _CELL_S
    doubts = doubts or [beat_doubt(ecg, beats.times_s) for ecg, beats in zip(ecgs, found, strict=True)]
    sure_s = [beats.times_s[doubt == 0] for beats, doubt in zip(found, doubts, strict=True)]
    faults = [
        _faults(beats, doubt, np.concatenate(sure_s[:lead] + sure_s[lead + 1 :]), edges_s)
        + _LATER_LEAD_FAULTS * (lead > 0)
        for lead, (beats, doubt) in enumerate(zip(found, doubts, strict=True))
    ]
    best = np.argmin(faults, axis=0)

    times_s: list[Floats] = [np.empty(0)]
    unreadable_s: list[Floats] = [np.empty((0, 2))]
    for lead, beats in enumerate(found):
        for start_s, stop_s in edges_s[runs(best == lead)].tolist():
            # A beat on the border must not fall between two leads.
            first, last = np.searchsorted(beats.times_s, (start_s - _SAME_BEAT_S / 2, stop_s + _SAME_BEAT_S / 2))
            times_s.append(beats.times_s[first:last])
            clipped_s = beats.unreadable_s.clip(start_s, stop_s)
            unreadable_s.append(clipped_s[clipped_s[:, 1] > clipped_s[:, 0]])
    order = np.argsort(joined_s := np.concatenate(times_s))
    run = np.repeat(np.arange(len(times_s)), [len(part) for part in times_s])[order]
    doubled = (np.diff(joined_s[order], prepend=-np.inf) < _SAME_BEAT_S) & (np.diff(run, prepend=-1) != 0)
    return Beats(joined_s[order][~doubled], union(*unreadable_s))


def beat_doubt(ecg: Floats, times_s: Floats) -> Floats:
    """0 for a beat with a twin nearby, and up to 1 for one that is like no other."""
    shapes = unit_rows(windows(ecg[::2], np.rint(times_s * FS / 2).astype(np.intp), _BEFORE // 2, _AFTER // 2))
    best = best_likeness(len(times_s), lambda step: np.vecdot(shapes[step:], shapes[:-step]))
    return np.interp(best, _LIKENESS, (1, 0))


def best_likeness(count: int, likeness_at: Callable[[int], Floats]) -> Floats:
    """Each beat's likeness to the neighbour most like it. `likeness_at` gives that of all beats so many apart."""
    best = np.zeros(count, np.float32)
    for step in range(1, _NEIGHBOURS + 1):
        likeness = likeness_at(step)
        np.maximum(best[step:], likeness, out=best[step:])
        np.maximum(best[:-step], likeness, out=best[:-step])
    return best


def _faults(beats: Beats, doubt: Floats, others_s: Floats, edges_s: Floats) -> Floats:
    """In each cell: doubtful beats, sure beats of the other leads that this one lacks, and unreadable time."""
    cells = len(edges_s) - 1

    def cell_of(times_s: Floats) -> Ints:
        return (times_s // _CELL_S).astype(np.intp).clip(0, cells - 1)

    faults = np.bincount(cell_of(beats.times_s), doubt, cells).astype(np.float64)
    faults += np.bincount(cell_of(_lacking(beats.times_s, others_s)), minlength=cells)
    for start_s, stop_s in beats.unreadable_s.tolist():
        faults[int(start_s // _CELL_S) : int(np.ceil(stop_s / _CELL_S))] += _UNREADABLE_FAULTS
    return moving_average(faults, _CELLS_JUDGED_TOGETHER)


def _lacking(times_s: Floats, others_s: Floats) -> Floats:
    """Only in a long interval is another lead believed: elsewhere it may be the one that took a T wave for a beat."""
    if len(times_s) < 2:
        return others_s
    rr_s = np.diff(times_s)
    is_gap = (rr_s > _GAP_RR * running_quantile(rr_s, _NEIGHBOURS)) | (rr_s > _GAP_S)
    interval = (np.searchsorted(times_s, others_s) - 1).clip(0, len(rr_s) - 1)
    clearance_s = np.minimum(others_s - times_s[interval], times_s[interval + 1] - others_s)
    return others_s[is_gap[interval] & (clearance_s > _SAME_BEAT_S)]
