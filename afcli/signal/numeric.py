"""Small statistics for short arrays.

numpy's own median, percentile and std spend ten times longer on their arguments than on a strip's 35 beats, and a strip
needs hundreds of them. These also give NaN, without a warning, for what cannot be measured.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from afcli.arrays import Floats, Ints, Mask

NAN = math.nan
_BLOCK_LENGTH = 16_384
_STRIP_LENGTH = 128  # the most beats of a usual strip: Python adds so few sooner than numpy, and their indices recur


def count(mask: Mask) -> int:
    return int(np.count_nonzero(mask))


def mean(values: Floats | Mask) -> float:
    total = sum(values.tolist()) if len(values) <= _STRIP_LENGTH else float(np.add.reduce(values))
    return total / len(values) if len(values) else NAN


def highest(values: Floats) -> float:
    return values.item(values.argmax())


def lowest(values: Floats) -> float:
    return values.item(values.argmin())


def clip(values: Floats, low: float | Floats, high: float | Floats) -> Floats:
    return np.minimum(np.maximum(values, low), high)


def std(values: Floats) -> float:
    """The sample standard deviation."""
    if len(values) < 2:
        return NAN
    numbers = values.tolist()
    return math.dist(numbers, [sum(numbers) / len(numbers)] * len(numbers)) / math.sqrt(len(numbers) - 1)


def rms(values: Floats) -> float:
    return math.sqrt(float(values.dot(values)) / len(values)) if len(values) else NAN


def quantiles(values: Floats, shares: Sequence[float]) -> list[float]:
    """Linearly interpolated quantiles, as `np.quantile` gives."""
    last = len(values) - 1
    if last < 0:
        return [NAN] * len(shares)
    ordered = values.copy()
    ordered.sort()
    at = ordered.item
    result = []
    for share in shares:
        below = int(share * last)
        weight = share * last - below
        result.append(at(below) + weight * (at(below + 1) - at(below)) if weight else at(below))
    return result


def median(values: Floats) -> float:
    if not len(values):
        return NAN
    ordered = values.copy()
    ordered.sort()
    lower = ordered.item((len(values) - 1) // 2)
    return lower if len(values) % 2 else lower + 0.5 * (ordered.item(len(values) // 2) - lower)


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else NAN


def correlation(first: Floats, second: Floats) -> float:
    if len(first) < 3:
        return NAN
    first, second = first - mean(first), second - mean(second)
    return ratio(float(first.dot(second)), math.sqrt(float(first.dot(first)) * float(second.dot(second))))


def entropy_bits(bins: Ints) -> float:
    """Shannon entropy of non-negative bin numbers."""
    if not len(bins):
        return NAN
    counts = np.bincount(bins)
    shares = counts[counts > 0] / len(bins)
    return -float(shares.dot(np.log2(shares)))


def row_norms(rows: Floats) -> Floats:
    return np.sqrt(np.vecdot(rows, rows))


def centre_rows(rows: Floats) -> Floats:
    return rows - (rows @ equal_weights(rows.shape[-1], rows.dtype))[..., None]


@functools.lru_cache(maxsize=1024)
def equal_weights(length: int, dtype: np.dtype[Any]) -> Floats:
    """Shared between callers, so not to be changed."""
    return np.full(length, 1 / length, dtype)


def unit_rows(rows: Floats) -> Floats:
    """Rows with mean 0 and length 1, so that their dot products are correlations. A constant row becomes zeros."""
    centred = centre_rows(rows)
    return centred / (row_norms(centred)[..., None] + 1e-20)


def median_row(rows: Floats) -> Floats:
    ordered = rows.T.copy()
    ordered.sort()
    return (ordered[:, (len(rows) - 1) // 2] + ordered[:, len(rows) // 2]) / 2


def windows(values: Floats, centres: Ints, before: int, after: int) -> Floats:
    """One row for each centre, of `values[centre - before : centre + after]`, with the end values repeated."""
    return values.take(centres[:, None] + _offsets(before, after), mode="clip")


@functools.lru_cache(maxsize=64)
def _offsets(before: int, after: int) -> Ints:
    return np.arange(-before, after)


def sliding(values: Floats, width: int) -> Floats:
    """`sliding_window_view` of a contiguous array, without its overhead."""
    return np.ndarray((len(values) - width + 1, width), values.dtype, values.data, 0, values.strides * 2)


def running_quantile(values: Floats, reach: int, share: float = 0.5) -> Floats:
    """A quantile of each value's `reach` neighbours on either side. Near an end, the neighbourhood moves inwards."""
    if len(values) > 2 * _BLOCK_LENGTH > 8 * reach:  # the neighbours of two weeks' beats would fill the memory
        half = len(values) // 2
        first, second = (
            running_quantile(part, reach, share).copy() for part in (values[: half + reach], values[half - reach :])
        )
        return np.concatenate((first[:half], second[reach:]))
    find = _strip_neighbourhoods if len(values) <= _STRIP_LENGTH else _neighbourhoods
    neighbours = values[find(len(values), reach)]
    neighbours.sort()
    return neighbours[:, int(share * (neighbours.shape[1] - 1) + 0.5)] if len(values) else values


def _neighbourhoods(length: int, reach: int) -> Ints:
    width = min(2 * reach + 1, length)
    return np.minimum(np.maximum(np.arange(-reach, length - reach), 0), length - width)[:, None] + np.arange(width)


_strip_neighbourhoods = functools.cache(_neighbourhoods)


def running_max(values: Floats, reach: int) -> Floats:
    """The maximum within `reach` samples of each one, by doubling the span covered."""
    edge = np.full(reach, -np.inf, values.dtype)
    result, span, width = np.concatenate((edge, values, edge)), 1, 2 * reach + 1
    while span < width:
        step = min(span, width - span)
        result, span = np.maximum(result[:-step], result[step:]), span + step
    return result


def low_power_spectrum(rows: Floats, size: int, bins: int) -> Floats:
    """The first `bins` of `abs(np.fft.rfft(rows, size)) ** 2`. For so few, a product of matrices is much quicker."""
    parts = rows @ _fourier_basis(size, bins)[: rows.shape[-1]]
    parts *= parts
    return parts[..., :bins] + parts[..., bins:]


@functools.cache
def _fourier_basis(size: int, bins: int) -> Floats:
    angles = 2 * np.pi / size * np.outer(np.arange(size), np.arange(bins))
    return np.hstack((np.cos(angles), np.sin(angles))).astype(np.float32)


def runs(mask: Mask) -> Ints:
    """The start and stop of each run of True, one run to a row."""
    padded = np.concatenate(([False], mask, [False]))
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def softmax(logits: Floats) -> Floats:
    odds = logits - logits.max(axis=1, keepdims=True)
    np.exp(odds, out=odds)
    odds /= odds.sum(axis=1, keepdims=True)
    return odds
