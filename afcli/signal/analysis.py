"""What every feature group shares about one strip, each part computed once and only when asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.average_beat import AFTER, BEFORE, AverageBeat, average_beat, beat_train, is_inverted
from afcli.signal.beat_table import BeatTable, beat_table
from afcli.signal.beats import filter_and_detect, filter_and_detect_in_steps
from afcli.signal.delineation import Marks, delineate
from afcli.signal.detector import Beats
from afcli.signal.filters import FS
from afcli.signal.numeric import median
from afcli.signal.steps import Steps
from afcli.stretches import inside

if TYPE_CHECKING:
    from afcli.signal.other_leads import OtherLeads

MIN_DURATION_S = 5.0
MIN_BEATS = 4
_FLAT_MV = 0.005
P_WAVE_MIN_CORRELATION = 0.7
P_WAVE_MIN_HEIGHT = 0.02  # of the QRS amplitude


@dataclass(frozen=True)
class Samples:
    """A lead as it was recorded, with NaN where it is missing."""

    values_mv: Floats
    fs: float

    @property
    def is_dead(self) -> bool:
        """Whether it is flat or missing throughout."""
        values = self.values_mv
        return not len(values) or not float(np.fmax.reduce(values)) - float(np.fmin.reduce(values)) >= _FLAT_MV


class Analysis:
    """The filtered signal, beats and average beat of a strip.

    `filtered` and `beats` follow the recording. `ecg` and `times_s`, which features use, are turned upright and have
    unreadable stretches cut out from R wave to R wave, so every RR interval in them is a real one. Use those, and
    everything derived from them, only if `unusable` is empty. `others` are the leads that may add to the first.
    """

    def __init__(
        self,
        *leads: Samples,
        detector: str = "default",
        others: "OtherLeads | None" = None,
        detected: tuple[Floats, Beats] | None = None,
    ) -> None:
        """`detected` is what `filter_and_detect` gives for the first lead, if that is already known."""
        self.leads, self.detector, self.others = leads, detector, others
        self.named: Sequence[tuple[str, Samples]] = ()
        """Those of a group's `named_leads` that the record has beside the first."""
        self.filtered, self.beats = detected or filter_and_detect(leads[0].values_mv, leads[0].fs, detector)
        self.ecg, self.times_s, self.kept_beats = _cut_out_unreadable(self.filtered, self.beats)
        self.peaks: Ints = np.rint(self.times_s * FS).astype(np.intp)
        self.rr_s: Floats = self.times_s[1:] - self.times_s[:-1]
        self.unusable = self._reason_unusable()
        self.inverted = False
        if not self.unusable:
            self.average: AverageBeat = average_beat(self.ecg, self.peaks)
            self.inverted = is_inverted(self.average.wave)
            if self.inverted:
                self.ecg, self.average = -self.ecg, self.average.inverted()

    @cached_property
    def median_rr_s(self) -> float:
        return median(self.rr_s)

    @cached_property
    def marks(self) -> Marks:
        return delineate(self.average.wave, self.median_rr_s)

    @cached_property
    def qrs_amplitude_mv(self) -> float:
        """Peak to peak, of the average beat; never zero, since much is divided by it."""
        return float(self.average.wave[self.marks.r_peak] - self.average.wave[self.marks.s_peak]) + 1e-9

    @cached_property
    def table(self) -> BeatTable:
        return beat_table(self.average, self.marks, self.rr_s)

    @cached_property
    def p_wave_correlation(self) -> float:
        return median(self.table.p_correlation[self.average.typical])

    @property
    def has_p_wave(self) -> bool:
        """Whether a wave of some height stands at the same place before most beats."""
        tall_enough = abs(self.marks.p_height_mv) > P_WAVE_MIN_HEIGHT * self.qrs_amplitude_mv
        return tall_enough and self.p_wave_correlation > P_WAVE_MIN_CORRELATION

    @cached_property
    def residual(self) -> Floats:
        """The signal less the average beat at every beat: f-waves, ectopic beats and noise."""
        wave = self.average.wave
        start, stop = max(self.marks.p_peak - 16, 0), min(self.marks.t_end + 8, BEFORE + AFTER - 1)
        level = (wave[start] + wave[stop]) / 2
        fade = np.interp(np.arange(start, stop), (start, start + 6, stop - 7, stop - 1), (0, 1, 1, 0))
        beat = (wave[start:stop] - level) * fade
        return self.ecg - beat_train(beat, self.times_s, len(self.ecg), BEFORE - start)

    def _reason_unusable(self) -> str:
        samples = self.leads[0]
        duration_s = len(samples.values_mv) / samples.fs
        if duration_s < MIN_DURATION_S:
            return f"too short: {duration_s:.1f} s, and {MIN_DURATION_S:.0f} s are needed"
        if len(self.peaks) >= MIN_BEATS and len(self.ecg) >= MIN_DURATION_S * FS - 1:
            return ""
        known = samples.values_mv[np.isfinite(samples.values_mv)]
        if not len(known):
            return "all samples are missing"
        if float(known.max()) - float(known.min()) < _FLAT_MV:
            return "flat signal"
        return "too few readable beats" if len(self.peaks) else "no beats found"


def analysis_in_steps(*leads: Samples, detector: str, others: "OtherLeads | None" = None) -> Steps[Analysis]:
    """With the parts that most groups share. Otherwise the first group to ask would compute them all in one step."""
    detected = yield from filter_and_detect_in_steps(leads[0].values_mv, leads[0].fs, detector)
    yield
    analysis = Analysis(*leads, detector=detector, others=others, detected=detected)
    for part in () if analysis.unusable else ("marks", "table", "residual"):
        yield
        getattr(analysis, part)
    return analysis


def _cut_out_unreadable(ecg: Floats, beats: Beats) -> tuple[Floats, Floats, Ints]:
    """Join the last R wave before each unreadable stretch to the first one after it. Also gives the beats kept."""
    times_s, every = beats.times_s, np.arange(len(beats.times_s))
    if not len(beats.unreadable_s) or not len(times_s):
        return ecg, times_s, every
    peaks = np.rint(times_s * FS).astype(np.intp)
    keep = ~inside(np.arange(len(ecg)) / FS, beats.unreadable_s)
    following = np.array(sorted(set(times_s.searchsorted(beats.unreadable_s.mean(axis=1)).tolist())))
    joined = following[(following > 0) & (following < len(peaks))]
    for beat in joined.tolist():
        keep[peaks[beat - 1] : peaks[beat]] = False
    removed_before = np.concatenate(([0], np.cumsum(~keep)))
    kept = np.delete(every, joined)  # not np.unique and np.setdiff1d, which import much
    return ecg[keep], (times_s - removed_before[peaks] / FS)[kept], kept
