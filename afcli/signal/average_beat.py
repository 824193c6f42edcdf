"""The robust average beat of a strip, after Christov et al. (2017)."""

from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.signal.filters import FS, slope
from afcli.signal.numeric import centre_rows, highest, mean, median, median_row, sliding, std, unit_rows

# Every beat is cut out with these many samples before and after its R wave, so R is at index BEFORE.
BEFORE = round(0.4 * FS)
AFTER = round(0.6 * FS)
QRS = slice(BEFORE - round(0.07 * FS), BEFORE + round(0.09 * FS))
_TYPICAL_CORRELATION = 0.8
_MAX_SHAPE_CANDIDATES = 64


@dataclass(frozen=True)
class AverageBeat:
    """`rows` holds every beat, `weights` each one's part in the average `wave`, and `typical` which have its shape."""

    rows: Floats
    wave: Floats
    weights: Floats
    typical: Mask
    unit_qrs: Floats
    amplitudes_mv: Floats

    def inverted(self) -> "AverageBeat":
        return AverageBeat(-self.rows, -self.wave, self.weights, self.typical, -self.unit_qrs, self.amplitudes_mv)


def average_beat(ecg: Floats, peaks: Ints) -> AverageBeat:
    """Average the beats whose amplitude is within one SD of the mean.

    Beyond the paper, only beats of the commonest shape take part, and noisy ones weigh less: an artefact or a
    ventricular beat of ordinary height would otherwise blur the P wave.
    """
    padded = np.concatenate((ecg[:1].repeat(BEFORE), ecg, ecg[-1:].repeat(AFTER)))
    rows = centre_rows(sliding(padded, BEFORE + AFTER)[peaks])
    qrs = rows[:, QRS]
    ordered = np.sort(qrs)
    amplitudes = ordered[:, -1] - ordered[:, 0]
    unit = unit_rows(qrs)
    likeness = unit[:: len(unit) // _MAX_SHAPE_CANDIDATES + 1] @ unit.T
    closest = likeness[np.square(np.square(np.square(np.maximum(likeness, 0)))).sum(axis=1).argmax()]
    typical = closest >= min(_TYPICAL_CORRELATION, highest(closest))
    sustained = typical & (np.abs(amplitudes - mean(amplitudes)) <= std(amplitudes))
    if np.count_nonzero(sustained) * 3 < np.count_nonzero(typical):
        sustained = typical
    residual = rows - median_row(rows[sustained])
    power = np.vecdot(residual, residual)
    weights = sustained / (power + median(power[sustained]) + 1e-12)
    weights /= weights.sum()
    return AverageBeat(rows, weights.dot(rows), weights, typical, unit, amplitudes)


def is_inverted(wave: Floats) -> bool:
    """Whether the beat looks more like an upright one when turned over.

    Three signs vote: R taller than S, R before S, and an upright T wave. Each changes sign with the signal, so a
    strip and its mirror image always end up the same way round.
    """
    qrs = wave[QRS] - mean(wave[QRS.start - 4 : QRS.start])
    top, bottom = int(qrs.argmax()), int(qrs.argmin())
    amplitude = qrs.item(top) - qrs.item(bottom) + 1e-12
    t_wave = mean(wave[BEFORE + round(0.18 * FS) : BEFORE + round(0.3 * FS)]) - mean(wave[: QRS.start])
    r_first = (top < bottom) - (top > bottom)
    return (qrs.item(top) + qrs.item(bottom) + 1.5 * t_wave) / amplitude + 0.25 * r_first < 0


def beat_train(wave: Floats, times_s: Floats, length: int, r_index: int = BEFORE) -> Floats:
    """A signal with a copy of `wave` at each beat."""
    samples = times_s * FS
    peaks = np.rint(samples)
    # A beat falls between samples, and the steep QRS complex would show it if that were ignored.
    weights = np.array((np.ones(len(peaks)), (peaks - samples) / 2), np.float32)
    copies = weights.T.dot(np.array((wave, slope(wave)), np.float32))
    train = np.zeros(length + r_index + len(wave), np.float32)
    np.add.at(train, np.add.outer(peaks.astype(np.intp), np.arange(len(wave))).ravel(), copies.ravel())
    return train[r_index : r_index + length]
