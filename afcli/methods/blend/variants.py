"""More training strips, made from the training fold's own, for what handheld recordings seldom show.

Other devices give shorter strips and other QRS shapes, and their patients have AF together with bundle branch block
or ventricular beats. Every variant goes through the whole analysis again, so that it carries real detection errors.
"""

import numpy as np

from afcli.arrays import Floats, Ints, Labels
from afcli.features.waveform import WAVEFORM_FS
from afcli.records.labels import CHALLENGE_LABELS, NOISY
from afcli.signal.analysis import Analysis, Samples
from afcli.signal.average_beat import beat_train
from afcli.signal.filters import FS, Band, band_pass
from afcli.simulation.synthesis.waves import qrst
from afcli.tables.measure import table_of
from afcli.tables.table import FeatureTable

_STEADY_CORRELATION, _WIDE_QRS_MS = 0.95, 125
_AF_WEIGHT = 3.0  # AF strips are few, and are drawn this much more often
# The chance of each change, by label. The others keep their beats, which may be the reason for their label.
_WIDE_CHANCE = {"A": 0.3, "N": 0.075}
_RESHAPE_CHANCE = {"A": 0.5, "N": 0.5}
_VENTRICULAR_CHANCE = {"A": 0.3, "N": 0.045}
_CROP_CHANCE, _CROP_S = 0.5, (9, 16)
_NOISE_CHANCE, _NOISE_RMS = 0.4, (0.01, 0.08)  # in QRS amplitudes
_DROWN_CHANCE, _DROWN_MEDIAN = 0.03, (0.3, 0.8)


def make_variants(table: FeatureTable, labels: Labels, count: int, seed: int) -> tuple[FeatureTable, Labels]:
    """About `count` variants and their labels. Only the Challenge's labels say how a change alters a label."""
    rows, varied_labels = [], []
    if count and set(labels.tolist()) <= set(CHALLENGE_LABELS):
        augmenter = _Augmenter(table, labels, np.random.default_rng(seed))
        weights = np.where(labels == "A", _AF_WEIGHT, 1.0)
        for row in augmenter.rng.choice(len(table), count, p=weights / weights.sum()).tolist():
            analysis, label = augmenter.vary(row)
            if not analysis.unusable and label in labels:
                rows.append((table.strips[row], [group.measure(analysis) for group in table.recipe.groups]))
                varied_labels.append(label)
    return table_of(table.recipe, rows), np.array(varied_labels, np.str_)


def reanalyse(waveform: Floats) -> Analysis:
    """The analysis of rows of the `waveform` group."""
    return Analysis(Samples(waveform[:, 0], WAVEFORM_FS))


class _Augmenter:
    def __init__(self, table: FeatureTable, labels: Labels, rng: np.random.Generator) -> None:
        self.rng, self._waveforms, self._labels = rng, table.arrays("waveform"), labels
        width_ms, correlation = table.matrix(["qrs_width_ms", "qrs_correlation_q25"]).T
        steady = correlation > _STEADY_CORRELATION
        self._normal = np.flatnonzero(steady & (labels == "N"))
        self._wide = np.flatnonzero(steady & (width_ms > _WIDE_QRS_MS))
        self._noisy = np.flatnonzero(labels == NOISY)

    def vary(self, row: int) -> tuple[Analysis, str]:
        own, label, rng = reanalyse(self._waveforms[row]), str(self._labels[row]), self.rng
        if own.unusable:
            return own, label
        ecg, shape = own.ecg / own.qrs_amplitude_mv, qrst(own, own.median_rr_s)
        # A crop must keep the most ectopic beat, which may be the reason for the label.
        ectopy = (np.abs(np.log(own.table.rr_before)) + 1 - own.table.qrs_correlation) * own.table.quiet
        focus, abnormal = int(ectopy.argmax()), False

        draw = rng.random()
        wide = draw < _WIDE_CHANCE.get(label, 0)
        if draw < _RESHAPE_CHANCE.get(label, 0) and (other := self._one_of(self._wide if wide else self._normal)):
            new_shape = qrst(other, own.median_rr_s)
            ecg = ecg + beat_train(new_shape - shape, own.times_s, len(ecg))
            shape, abnormal = new_shape, wide
        if rng.random() < _VENTRICULAR_CHANCE.get(label, 0) and (other := self._one_of(self._wide)):
            chosen = rng.random(len(own.peaks)) < rng.uniform(0, 0.25)
            focus = int(rng.integers(1, len(chosen) - 1))
            chosen[focus] = abnormal = True
            odd = qrst(other, own.median_rr_s, rng.uniform(1, 1.4)) * rng.uniform(0.8, 2) * rng.choice([-1, 1])
            ecg = ecg + beat_train(odd - shape, own.times_s[chosen], len(ecg))
        if rng.random() < _CROP_CHANCE:
            length = int(rng.uniform(*_CROP_S) * FS)
            start = max(min(own.peaks[focus] - int(rng.uniform(0.15, 0.85) * length), len(ecg) - length), 0)
            ecg = ecg[start : start + length]
        ecg, drowned = self._add_noise(ecg)
        return Analysis(Samples(ecg, FS)), NOISY if drowned else "O" if abnormal and label == "N" else label

    def _add_noise(self, ecg: Floats) -> tuple[Floats, bool]:
        """Perhaps add what the beats leave of a noisy strip, and say whether that buried the signal."""
        draw = self.rng.random()
        if draw >= _NOISE_CHANCE or not len(self._noisy):
            return ecg, False
        noise = band_pass(self._waveforms[self.rng.choice(self._noisy)][:, 1], WAVEFORM_FS, Band(None, None))
        noise = np.resize(np.roll(noise, self.rng.integers(len(noise))), len(ecg))
        if draw < _DROWN_CHANCE:
            return ecg + noise / (np.median(np.abs(noise)) + 1e-6) * self.rng.uniform(*_DROWN_MEDIAN), True
        return ecg + noise / (noise.std() + 1e-6) * self.rng.uniform(*_NOISE_RMS), False

    def _one_of(self, rows: Ints) -> Analysis | None:
        other = reanalyse(self._waveforms[self.rng.choice(rows)]) if len(rows) else None
        return None if other is None or other.unusable else other
