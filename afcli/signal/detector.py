"""The default QRS detector.

Peaks of QRS-band energy are judged against the beats and the noise on both sides of them. There is no running
threshold for an artefact to upset, and neither the sign of the signal nor its gain matters. The thresholds are round
numbers from the middle of the range that works on the MIT-BIH Arrhythmia Database.
"""

from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.signal.filters import FS, moving_average
from afcli.signal.numeric import row_norms, running_quantile, runs, windows
from afcli.signal.peaks import local_maxima, refine_peaks
from afcli.signal.steps import Steps, finish

_QRS_BAND_HZ = (5.0, 22.0)
# Lengths count samples of the energy envelope, which are 10 ms apart.
_ENVELOPE_FS = FS // 2
_QRS_WIDTH = 11
_REFRACTORY = 20
_T_WAVE_REACH = 38
_TALL_T_WAVE_REACH = 45
_P_WAVE_REACH = 30
_BLOCK = 200  # holds a beat even at 30 bpm

_LEVEL_REACH_BLOCKS = 4
_RHYTHM_REACH_BEATS = 8
_MIN_LEVEL_MV = 0.001
_MIN_CONTRAST = 3.0  # of a block's peak to its floor; white noise stays under 2.9
_SIDE_WAVE_SHARE = 0.45  # a P or T wave has less than this share of its QRS complex's height
_BLUNT_SHARE, _BLUNT_BEND = 0.45, 1.0  # second differences, against the peak before and against its own height
# A peak is a beat if it reaches both limits of any row. The last row is enough only where the rhythm lacks a beat.
_LEAST_SIZES = np.array([[0.7], [0.3], [0.15], [0.1]], np.float32)  # of the usual height
_LEAST_PROMINENCES = np.array([[0.0], [2.2], [8.0], [2.5]])  # in noise floors
_FALSE_BEAT_SPAN_RR, _FALSE_BEAT_SHARE = 1.25, 0.65
_MISSED_GAP_RR, _MISSED_CLEARANCE_RR = 1.55, 0.55


@dataclass(frozen=True)
class Beats:
    """Beat times, and the stretches in which none could be sought, as rows of start and stop. All in seconds."""

    times_s: Floats
    unreadable_s: Floats


def detect_qrs(ecg: Floats, enveloped: tuple[Floats, Floats] | None = None) -> Beats:
    """Find the beats of a band-passed signal at the analysis rate. Give its `qrs_envelope` if that is at hand."""
    return finish(detect_qrs_in_steps(ecg, enveloped))


def detect_qrs_in_steps(ecg: Floats, enveloped: tuple[Floats, Floats] | None = None) -> Steps[Beats]:
    if len(ecg) < FS // 2:
        return Beats(np.empty(0), np.array([[0, len(ecg) / FS]]))
    band, envelope = enveloped or qrs_envelope(ecg)
    peaks = local_maxima(envelope, _REFRACTORY)
    yield
    count = max(len(envelope) // _BLOCK, 1)
    blocks = np.sort(envelope[: count * _BLOCK : 2].reshape(count, -1))
    top, floor = blocks[:, -1], blocks[:, blocks.shape[1] // 3] + 1e-9
    level = running_quantile(top, _LEVEL_REACH_BLOCKS) + 1e-9
    readable = (running_quantile(top / floor, _LEVEL_REACH_BLOCKS + 1, 0.7) > _MIN_CONTRAST) & (level > _MIN_LEVEL_MV)
    unreadable_s = runs(~readable) * (_BLOCK / _ENVELOPE_FS)
    if not readable[-1]:
        unreadable_s[-1, 1] = len(ecg) / FS
    yield
    block = np.minimum(peaks // _BLOCK, count - 1)
    height = envelope[peaks]
    size = height / level[block]
    prominence = height / np.interp(peaks, (np.arange(count) + 0.5) * _BLOCK, floor)
    possible = readable[block] & ~_side_waves(band, peaks, height)
    yield
    tall, usual, prominent, faint = (size > _LEAST_SIZES) & (prominence > _LEAST_PROMINENCES) & possible
    beats = (tall | usual | prominent).nonzero()[0]
    beats = _search_back(_drop_false_beats(beats, peaks, height), faint, peaks, height)
    yield
    return Beats(refine_peaks(ecg, 2 * peaks[beats]), unreadable_s)


def qrs_envelope(ecg: Floats) -> tuple[Floats, Floats]:
    """The QRS band of a signal and its running RMS, both at half the analysis rate."""
    band = np.convolve(ecg[::2], _QRS_KERNEL, "same")
    band[:3] = band[-3:] = 0  # the step from the signal to nothing is no beat
    return band, np.sqrt(moving_average(band * band, _QRS_WIDTH))


def _side_waves(band: Floats, peaks: Ints, height: Floats) -> Mask:
    """P and T waves: small peaks beside a large one and, however tall, blunt peaks soon after a sharp one."""
    spacing = peaks[1:] - peaks[:-1]
    around = windows(band, peaks, _QRS_WIDTH // 2, _QRS_WIDTH // 2 + 1)
    bend = row_norms(around[:, 2:] + around[:, :-2] - 2 * around[:, 1:-1])
    blunt = (bend[1:] < _BLUNT_SHARE * bend[:-1]) & (bend[1:] < _BLUNT_BEND * height[1:])
    side = np.zeros(len(peaks), bool)
    side[1:] = (spacing < _T_WAVE_REACH) & (height[1:] < _SIDE_WAVE_SHARE * height[:-1])
    side[1:] |= (spacing < _TALL_T_WAVE_REACH) & blunt
    side[:-1] |= (spacing < _P_WAVE_REACH) & (height[:-1] < _SIDE_WAVE_SHARE * height[1:])
    return side


def _intervals(beats: Ints, peaks: Ints) -> tuple[Floats, Floats]:
    """Each RR interval, and the usual one around it."""
    at = peaks[beats].astype(np.float64)
    rr = at[1:] - at[:-1]
    return rr, running_quantile(rr, _RHYTHM_REACH_BEATS, 0.55)


def _drop_false_beats(beats: Ints, peaks: Ints, height: Floats) -> Ints:
    """Drop small peaks that split an ordinary RR interval in two."""
    if len(beats) < 4:
        return beats
    rr, usual = _intervals(beats, peaks)
    tall = height[beats]
    keep = np.ones(len(beats), bool)
    keep[1:-1] = (rr[1:] + rr[:-1] >= _FALSE_BEAT_SPAN_RR * usual[1:]) | (
        tall[1:-1] >= _FALSE_BEAT_SHARE * np.minimum(tall[2:], tall[:-2])
    )
    return beats[keep]


def _search_back(beats: Ints, faint: Mask, peaks: Ints, height: Floats) -> Ints:
    """Fill each overlong RR interval with its tallest faint peaks."""
    if len(beats) < 4:
        return beats
    rr, usual = _intervals(beats, peaks)
    long = (rr > _MISSED_GAP_RR * usual).nonzero()[0]
    found: list[int] = []
    for first, last, usual_rr in zip(beats[long].tolist(), beats[long + 1].tolist(), usual[long].tolist(), strict=True):
        taken = [first, last]
        for peak in sorted((peak for peak in range(first + 1, last) if faint[peak]), key=height.item, reverse=True):
            if all(abs(peaks[peak] - peaks[other]) > _MISSED_CLEARANCE_RR * usual_rr for other in taken):
                taken.append(peak)
        found += taken[2:]
    return np.sort(np.concatenate((beats, found))) if found else beats


def _qrs_kernel(low_hz: float, high_hz: float) -> Floats:
    """A short windowed-sinc band-pass with no response at 0 Hz."""
    time_s = np.arange(-5, 6) / _ENVELOPE_FS
    taper = np.hanning(13)[1:-1]
    kernel = (high_hz * np.sinc(2 * high_hz * time_s) - low_hz * np.sinc(2 * low_hz * time_s)) * taper
    return ((kernel - taper * kernel.sum() / taper.sum()) * 2 / _ENVELOPE_FS).astype(np.float32)


_QRS_KERNEL = _qrs_kernel(*_QRS_BAND_HZ)
