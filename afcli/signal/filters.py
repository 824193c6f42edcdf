"""Zero-phase filtering and resampling in one pass through the frequency domain.

A Butterworth filter run forwards and backwards multiplies the spectrum by its squared magnitude. Doing that directly
is faster than `scipy.signal.sosfiltfilt`, resamples for free, and saves that module's slow import.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats
from afcli.signal.numeric import equal_weights
from afcli.signal.steps import Steps, finish, shared_call

FS = 200
"""The rate, in Hz, at which every record is analysed, whatever its own."""

# Long signals are filtered in blocks on a fixed grid of whole seconds; the margin lets the high-pass settle.
BLOCK_S = 120
_MARGIN_S = 3
_QUICK_FACTORS = (2, 3, 5, 7)


@dataclass(frozen=True)
class Band:
    """The corners and orders of a Butterworth high-pass and low-pass. A corner of None leaves that side open."""

    low_hz: float | None
    high_hz: float | None
    low_order: int = 2
    high_order: int = 2


# The steep upper edge removes 50 Hz mains, and makes a 100 Hz recording look the same as a 2,000 Hz one.
ECG_BAND = Band(0.5, 40.0, high_order=12)


def band_pass(samples: Floats, fs: float, band: Band = ECG_BAND, out_fs: int = FS) -> Floats:
    """Filter finite samples without delay, and resample them to `out_fs`. Output sample 0 is input sample 0."""
    return finish(band_pass_in_steps(samples, fs, band, out_fs))


def band_pass_in_steps(samples: Floats, fs: float, band: Band = ECG_BAND, out_fs: int = FS) -> Steps[Floats]:
    length = round(len(samples) * out_fs / fs)
    result = np.empty(length, np.float32)
    for start_s in range(0, math.ceil(length / out_fs), BLOCK_S):
        part = result[start_s * out_fs : (start_s + BLOCK_S) * out_fs]
        seconds = _fast_length(math.ceil(len(part) / out_fs) + 2 * _MARGIN_S)
        block = _mirrored(samples, round((start_s - _MARGIN_S) * fs), round(seconds * fs))
        filtered = yield from shared_call(_filtered, block, band=band, seconds=seconds, out_fs=out_fs)
        part[:] = filtered[_MARGIN_S * out_fs :][: len(part)]
    return result


def moving_average(samples: Floats, width: int) -> Floats:
    """The centred mean over `width` samples; an odd width adds no delay."""
    kernel = equal_weights(width, samples.dtype)
    # A quicker sum would round differently, and move a few beats under released models.
    return np.correlate(samples, kernel, "full")[(width - 1) // 2 :][: len(samples)]


def slope(samples: Floats, reach: int = 1) -> Floats:
    """The difference between the samples `reach` after and `reach` before each one, and 0 at the ends."""
    result = np.zeros(len(samples), samples.dtype)
    np.subtract(samples[2 * reach :], samples[: -2 * reach], out=result[reach:-reach])
    return result


def _filtered(blocks: Floats, band: Band, seconds: int, out_fs: int) -> Floats:
    """numpy transforms several rows at once in a quarter of the time, if it need not pad them."""
    length, first, rise = seconds * out_fs, blocks[:, :1], blocks[:, -1:] - blocks[:, :1]
    # The transform joins a block's ends, so a step between them would ring.
    whole = np.fft.rfft(blocks - (first + rise * _ramp(blocks.shape[1])), norm="forward")
    spectra, bins = np.zeros((len(blocks), length // 2 + 1), whole.dtype), min(length // 2, whole.shape[1])
    np.multiply(whole[:, :bins], _gain(band, seconds, bins), out=spectra[:, :bins])
    filtered = np.fft.irfft(spectra, length, norm="forward")
    return filtered + (first + rise * _ramp(length)) if band.low_hz is None else filtered


def _mirrored(samples: Floats, start: int, length: int) -> Floats:
    before, after = max(-start, 0), max(start + length - len(samples), 0)
    inside = samples[start + before : start + length].astype(np.float32, copy=False)
    if max(before, after) >= len(inside):
        return np.pad(inside, (before, after), mode="reflect")
    return np.concatenate((inside[before:0:-1], inside, inside[-2 : -2 - after : -1]))


@functools.lru_cache(maxsize=64)
def _ramp(length: int) -> Floats:
    return np.arange(length, dtype=np.float32) / length


@functools.lru_cache(maxsize=64)
def _gain(band: Band, seconds: int, bins: int) -> Floats:
    hz = np.arange(bins) / seconds
    gain = np.ones(bins)
    if band.low_hz is not None:
        gain -= 1 / (1 + (hz / band.low_hz) ** (2 * band.low_order))
    if band.high_hz is not None:
        gain /= 1 + (hz / band.high_hz) ** (2 * band.high_order)
    # Values too small for float32 would slow every later multiplication.
    return np.where(gain < 1e-9, 0, gain).astype(np.float32)


@functools.cache
def _fast_length(least: int) -> int:
    """The next number with no prime factor above 7."""
    rest = least
    for factor in _QUICK_FACTORS:
        while rest % factor == 0:
            rest //= factor
    return least if rest == 1 else _fast_length(least + 1)
