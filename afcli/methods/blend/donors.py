"""Take a training fold's strips apart, so that their waves and rhythms can be put together anew.

Waves are in QRS amplitudes, with the R wave at index BEFORE.
"""

import numpy as np

from afcli.arrays import Floats, Ints, Labels
from afcli.features.waveform import WAVEFORM_FS
from afcli.records.labels import NOISY
from afcli.signal.analysis import Analysis, Samples
from afcli.signal.average_beat import AFTER, BEFORE
from afcli.tables.table import FeatureTable

WIDE_QRS_MS = 125
STEADY_CORRELATION = 0.95
_STEADY_AF_CORRELATION = 0.9  # f-waves lie on the QRS complexes too
_LEAST_DURATION_S = 20
_MOST_OF_A_KIND = 1000  # each donor's analysis stays in memory
_P_REACH = 16
_QRS_BLANK = np.arange(-10, 13)


class Donors:
    """Strips by kind. `any_rhythm` and `wide` give QRST shapes; `sinus` and `af` give what the atria do."""

    def __init__(self, table: FeatureTable, labels: Labels, rng: np.random.Generator) -> None:
        self._rng, waveforms = rng, table.arrays("waveform")
        width_ms, correlation, has_p_wave = table.matrix(["qrs_width_ms", "qrs_correlation_q25", "p_present"]).T
        long = np.array([len(waveform) > _LEAST_DURATION_S * WAVEFORM_FS for waveform in waveforms], bool)
        steady = long & (correlation > STEADY_CORRELATION)

        def analysed(rows: Ints) -> list[Analysis]:
            every = (reanalyse(waveforms[row]) for row in rng.permutation(rows)[:_MOST_OF_A_KIND])
            return [analysis for analysis in every if not analysis.unusable]

        self.any_rhythm = analysed(np.flatnonzero(steady & np.isin(labels, ["N", "A", "O"])))
        self.wide = analysed(np.flatnonzero(steady & (width_ms > WIDE_QRS_MS))) or self.any_rhythm
        self.sinus = analysed(np.flatnonzero(steady & (labels == "N") & (has_p_wave > 0)))
        self.af = analysed(np.flatnonzero(long & (correlation > _STEADY_AF_CORRELATION) & (labels == "A")))
        self.noisy = analysed(np.flatnonzero(labels == NOISY))

    @property
    def complete(self) -> bool:
        return bool(self.any_rhythm and self.sinus and self.af)

    def pick(self, kind: list[Analysis]) -> Analysis:
        return kind[self._rng.integers(len(kind))]

    def rr_deviations(self, kind: list[Analysis], count: int) -> Floats:
        """A run of one donor's intervals, as logarithms over its median."""
        donor = self.pick(kind)
        deviations = np.log(donor.rr_s / donor.median_rr_s)
        return np.resize(np.roll(deviations, self._rng.integers(len(deviations))), count)

    def p_wave(self) -> Floats:
        donor = self.pick(self.sinus)
        marks, wave = donor.marks, donor.average.wave / donor.qrs_amplitude_mv
        start, stop = max(marks.p_peak - _P_REACH, 0), min(marks.p_peak + _P_REACH, marks.qrs_onset - 1)
        alone = np.zeros(BEFORE + AFTER)
        alone[start:stop] = wave[start:stop] - np.linspace(wave[start], wave[stop - 1], stop - start)
        return alone

    def background(self, kind: list[Analysis], length: int) -> Floats:
        """What one donor's beats leave: noise and, in AF, the f-waves. The calmer of two stretches."""
        donor = self.pick(kind)
        between = np.ones(len(donor.residual), bool)
        between.put(donor.peaks[:, None] + _QRS_BLANK, False, mode="clip")
        left = np.interp(np.arange(len(between)), np.flatnonzero(between), donor.residual[between])
        left = np.resize(left / donor.qrs_amplitude_mv, max(len(left), length + 1))
        stretches = (left[start : start + length] for start in self._rng.integers(len(left) - length, size=2))
        return min(stretches, key=lambda stretch: np.abs(stretch).max())


def reanalyse(waveform: Floats) -> Analysis:
    """The analysis of rows of the `waveform` group."""
    return Analysis(Samples(waveform[:, 0], WAVEFORM_FS))


def qrst(analysis: Analysis, rr_s: float, widening: float = 1.0) -> Floats:
    """The average beat without its P wave, with its T wave timed for an RR interval of `rr_s`."""
    marks, wave = analysis.marks, analysis.average.wave / analysis.qrs_amplitude_mv
    at = np.arange(-BEFORE, AFTER)
    ends = np.array([marks.qrs_onset - 2, min(marks.t_end + 8, len(wave) - 1)])
    bare = np.where((at > at[ends[0]]) & (at < at[ends[1]]), wave - np.interp(at, at[ends], wave[ends]), 0)
    offset = at[marks.qrs_offset]
    after = offset + (at - offset * widening) * np.sqrt(analysis.median_rr_s / rr_s)
    return np.interp(np.where(at < offset * widening, at / widening, after), at, bare)
