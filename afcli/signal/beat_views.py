"""Each beat of one lead beside what it should be compared with, as a network's input.

Nothing here depends on the lead's gain or polarity.
"""

from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.filters import FS
from afcli.signal.numeric import centre_rows, clip, running_quantile, sliding, unit_rows

# Lengths count samples at the analysis rate, which are 5 ms apart.
_BEFORE, _AFTER = 112, 80
_QRS = slice(_BEFORE - 20, _BEFORE + 24, 2)
_QRST = slice(_BEFORE - 14, _BEFORE + _AFTER)
_P_WAVE = slice(_BEFORE - 58, _BEFORE - 14, 2)
_FADE = np.interp(np.arange(_QRST.stop - _QRST.start), (0, 4, 80, 94), (0, 1, 1, 0)).astype(np.float32)
_NEIGHBOURS = 10  # to each side
_UNLIKE, _ALIKE = 0.6, 0.9  # the likeness at which another beat starts to count as similar, and counts in full
_ON_TIME_RR = 0.88  # of the longer intervals nearby
_RR_RANGE_S = (0.15, 5.0)

WAVES, WAVE_SAMPLES, MEASURES = 4, (_BEFORE + _AFTER) // 2, 12


class BeatViews(NamedTuple):
    waves: Floats
    """For each beat, at 100 Hz and in QRS amplitudes: the beat, the mean of its neighbours of the same shape, the
    dominant beat, and the signal with each QRST taken out."""
    measures: Floats
    """For each beat, its likeness to those and to the beats beside it, and its timing."""


def beat_views(ecg: Floats, times_s: Floats) -> BeatViews:
    """Of up to a few minutes of a band-passed lead, with one beat or more: the work grows with their number squared."""
    peaks = clip(np.rint(times_s * FS), 0, len(ecg) - 1).astype(np.intp)
    padded = np.concatenate((np.zeros(_BEFORE, np.float32), ecg, np.zeros(_AFTER, np.float32)))
    rows = sliding(padded, _BEFORE + _AFTER)[peaks]
    complexes = centre_rows(rows[:, _QRS])
    energy = np.vecdot(complexes, complexes) + 1e-12
    likeness = complexes @ (2 * complexes.T) / (energy + energy[:, None])  # a correlation that minds size too
    similarity = clip((likeness - _UNLIKE) / (_ALIKE - _UNLIKE), 0, 1)

    rr_s = clip(times_s[1:] - times_s[:-1] if len(times_s) > 1 else np.ones(1), *_RR_RANGE_S)
    around_s = np.concatenate((rr_s[:1], rr_s, rr_s[-1:]))
    before_s, after_s = around_s[: len(rows)], around_s[1 : len(rows) + 1]
    timeliness = before_s / running_quantile(before_s, 4, 0.7)
    # In bigeminy half the beats are ectopic, but those come early.
    votes = np.where(timeliness > _ON_TIME_RR, 1, 0.1).astype(np.float32)
    dominant_weights = similarity[(similarity @ votes).argmax()] * votes + 1e-6
    dominant_total = dominant_weights.sum()
    dominant = dominant_weights @ rows / dominant_total

    order = np.arange(len(rows))
    near = similarity * (np.abs(order - order[:, None]) <= _NEIGHBOURS)
    np.fill_diagonal(near, 0)
    support = near.sum(axis=1)
    local_average = near @ rows / (support[:, None] + 0.05)

    shape = centre_rows(dominant[_QRS])
    waves = np.empty((len(rows), WAVES, WAVE_SAMPLES), np.float32)
    waves[:, 0], waves[:, 1], waves[:, 2] = rows[:, ::2], local_average[:, ::2], dominant[::2]
    waves[:, 3] = sliding(_without_qrst(padded, peaks, local_average), _BEFORE + _AFTER)[peaks, ::2]
    top, bottom = shape[shape.argmax()], shape[shape.argmin()]
    waves *= np.copysign(1 / (top - bottom + 1e-9), top + bottom)

    slopes = _p_wave_slopes(np.concatenate((rows[:, _P_WAVE], local_average[:, _P_WAVE], dominant[None, _P_WAVE])))
    own_p, local_p, dominant_p = slopes[: len(rows)], slopes[len(rows) : -1], slopes[-1]
    beside = np.concatenate(([0], likeness.diagonal(1), [0]))
    measures = (
        complexes @ (2 * shape) / (energy + shape @ shape),
        clip(np.log(energy / (shape @ shape + 1e-12)), -4, 4) / 2,
        beside[:-1],
        beside[1:],
        np.log1p(support) - 2,
        similarity.sum(axis=1) / len(rows),
        np.vecdot(own_p, local_p),
        own_p @ dominant_p,
        2 * np.log(before_s),
        2 * np.log(after_s),
        3 * np.log(timeliness),
        np.full(len(rows), dominant_total / len(rows)),
    )
    return BeatViews(waves, np.array(measures, np.float32).T.copy())


def _without_qrst(padded: Floats, peaks: Ints, local_average: Floats) -> Floats:
    """What is left are P waves or f-waves, and noise. A beat's part ends where the next one's begins."""
    beats = np.zeros(len(padded), np.float32)
    beats.put(peaks[:, None] + np.arange(_QRST.start, _QRST.stop), local_average[:, _QRST] * _FADE)
    return padded - beats


def _p_wave_slopes(span: Floats) -> Floats:
    """The slope of the smoothed signal keeps P waves, and loses muscle noise, wander and most of the T wave."""
    return unit_rows(span[..., 4:] + span[..., 3:-1] - span[..., 1:-3] - span[..., :-4])
