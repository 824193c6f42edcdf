"""Find lost samples by a column that counts samples or packets.

Real counters wrap, as BITalino's does at 15 and OpenBCI's at 255. The Cyton with a Daisy counts in twos. The Ganglion
gives two samples each number, and passes from 0 to 101 in every cycle.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints

_ROWS_JUDGED = 5000
_ROWS_AT_ONCE = 1 << 20
_FEW_STEPS = 4  # a step back that is no longer is a packet out of order
_USUAL_SHARE = 0.6  # of the steps; those of a signal are never so alike


class Counter(NamedTuple):
    read: Callable[[int, int], Floats]
    length: int
    is_of_device: bool = True
    """As against a number that a program may have given to the rows of a table."""


class Losses(NamedTuple):
    """`gaps` maps a row to the number of samples that were lost just before it."""

    gaps: dict[int, int]
    cycle: int | None
    """The samples after which the counter wraps. A loss of whole cycles does not show."""
    is_of_device: bool


def positions_of(rows: Ints, gaps: dict[int, int]) -> Ints:
    """Where rows lie among the samples once the lost ones are put back. `gaps` are in order."""
    if not gaps:
        return rows
    return rows + np.cumsum([0, *gaps.values()])[np.searchsorted(list(gaps), rows, "right")]


def usual_step(values: Floats) -> float | None:
    """The step of a counter. None if the values are no counter's."""
    steps = np.diff(values[np.isfinite(values)][:_ROWS_JUDGED])
    if len(steps := steps[steps != 0]) < 2:
        return None
    step = float(np.median(steps))
    return step if step > 0 and step.is_integer() and np.mean(steps == step) > _USUAL_SHARE else None


def count_losses(counter: Counter) -> Losses | None:
    """None if the column is no counter."""
    first = counter.read(0, min(counter.length, _ROWS_JUDGED))
    if not (step := usual_step(first)):
        return None
    counted = np.flatnonzero(np.isfinite(first))
    packet = int(np.median(np.diff(counted[np.diff(first[counted], prepend=np.nan) != 0])))
    rows, before, after = _unusual_steps(counter, step)
    span = _span(before, after, step)
    skipped = after - before - step
    is_back = after < before
    is_slip = is_back & (before - after <= min(_FEW_STEPS * step, (span or np.inf) / 8))
    has_neighbour = np.minimum(np.diff(rows, prepend=-np.inf), np.diff(rows, append=np.inf)) <= _FEW_STEPS * packet
    skipped[is_slip & ~has_neighbour] = 0  # a packet that was sent twice
    skipped[is_back & ~is_slip] = skipped[is_back & ~is_slip] + span if span else 0
    if span:
        _, kinds, repeats = np.unique(before * span + after, return_inverse=True, return_counts=True)
        skipped[repeats[kinds] >= max(3, 0.6 * is_back.sum())] = 0  # a skip in every cycle is no loss
    # Only a lasting skip is a loss: a packet that came early is followed by the one that it overtook.
    ahead, back = np.cumsum(skipped), np.flatnonzero(skipped[:-1] < 0)
    ahead[back] = np.maximum(ahead[back], ahead[back + 1])
    lasting = np.minimum.accumulate(ahead[::-1])[::-1]
    lost = np.round(np.diff(lasting, prepend=np.minimum(lasting[:1], 0)) / step)
    gaps = {int(row): int(count) * packet for row, count in zip(rows[lost > 0], lost[lost > 0], strict=True)}
    return Losses(gaps, round(span / step) * packet if span else None, counter.is_of_device or bool(span))


def _unusual_steps(counter: Counter, step: float) -> tuple[Ints, Floats, Floats]:
    """The row of each, with the counts before and after it."""
    found = []
    last: Floats = np.empty(0)
    for start in range(0, counter.length, _ROWS_AT_ONCE):
        values = np.append(last, counter.read(start, min(start + _ROWS_AT_ONCE, counter.length)))
        rows = np.flatnonzero(np.abs(values) < 2**53)
        counts = values[rows]
        at = np.flatnonzero(~np.isin(np.diff(counts), (0, step)))
        found.append((rows[at + 1] + start - len(last), counts[at], counts[at + 1]))
        last = counts[-1:]
    rows, before, after = map(np.concatenate, zip(*found, strict=True))
    return rows, before, after


def _span(before: Floats, after: Floats, step: float) -> float | None:
    """The counts in one cycle. None if the counter never steps back, or does so only to start again."""
    is_back = after - before < -_FEW_STEPS * step
    if not is_back.any():
        return None
    tops, bottoms = before[is_back], after[is_back]
    if len(tops) > 1 and np.mean((tops == tops.max()) & (bottoms == bottoms.min())) > 0.5:
        return float(tops.max() - bottoms.min() + step)
    bits = 2.0 ** np.ceil(np.log2(max(tops.max(), 1) + 1))
    return float(bits) if np.median(tops - bottoms) > 0.75 * bits else None
