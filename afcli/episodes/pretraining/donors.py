"""The waves of real strips, taken apart so that they can be put together anew.

Waves are in amplitudes of the donor's conducted QRS complex, with the R wave or the P wave's peak at index BEFORE.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats
from afcli.episodes.pretraining.strips import LabelledStrip
from afcli.methods.beat_network.inputs import V
from afcli.methods.blend.donors import qrst
from afcli.signal.analysis import Analysis, Samples
from afcli.signal.average_beat import AFTER, BEFORE
from afcli.signal.filters import FS, Band, band_pass
from afcli.signal.numeric import median, windows

AT = np.arange(-BEFORE, AFTER)
"""Each sample of a wave, counted from its peak."""
_STEADY_CORRELATION = 0.93
_WIDE_QRS_SAMPLES = 25
_CLEAR_P_CORRELATION = 0.85
_P_REACH = 17
_ECTOPIC_ENDS = np.array([-26, 96])
_ECTOPIC_FADE = np.interp(AT, (-26, -20, 80, 96), (0, 1, 1, 0))
_F_WAVE_BAND = Band(3.0, 14.0)
_QRS_BLANK = np.arange(-10, 13)


@dataclass(frozen=True)
class Ventricle:
    """One lead's conducted QRST at an RR interval of 1 s, and its ventricular beat if it has one."""

    conducted: Floats
    ectopic: Floats | None


class Donors:
    def __init__(self, strips: Iterable[LabelledStrip]) -> None:
        self.ventricles: list[Ventricle] = []
        self.wide: list[Floats] = []
        """Conducted with a bundle branch block, or paced."""
        self.p_waves: list[Floats] = []
        """Each is 1 from its trough to its peak."""
        self.f_waves: list[Floats] = []
        """Each has an RMS of 1."""
        for strip in strips:
            for ecg in strip.ecgs if not strip.is_noisy else ():
                self._take_apart(Analysis(Samples(ecg, FS)), strip)
        self.with_ectopy = [each for each in self.ventricles if each.ectopic is not None]

    def _take_apart(self, lead: Analysis, strip: LabelledStrip) -> None:
        if lead.unusable or len(lead.beats.unreadable_s):
            return
        average = lead.average
        shape = average.weights @ average.unit_qrs
        if median(average.unit_qrs[average.typical] @ shape) < _STEADY_CORRELATION:
            return
        conducted = qrst(lead, 1.0).astype(np.float32)
        if strip.is_paced or lead.marks.qrs_offset - lead.marks.qrs_onset > _WIDE_QRS_SAMPLES:
            self.wide.append(conducted)
        if not strip.is_paced:
            self.ventricles.append(Ventricle(conducted, _ectopic_wave(lead, strip.beats_s[strip.types == V])))
        if strip.is_af == 0 and lead.has_p_wave and lead.p_wave_correlation > _CLEAR_P_CORRELATION:
            self.p_waves.append(_p_wave(lead))
        if strip.is_af == 1 and len(strip.ecgs) > 1 and average.typical.all():  # handheld strips are too noisy
            self.f_waves.append(_f_waves(lead))


def _ectopic_wave(lead: Analysis, times_s: Floats) -> Floats | None:
    """The first of the beats, since they may be of several shapes."""
    if not len(times_s) or not len(near := np.flatnonzero(np.abs(lead.times_s - times_s[0]) < 0.1)):
        return None
    wave = windows(lead.ecg, lead.peaks[near[:1]], BEFORE, AFTER)[0] / lead.qrs_amplitude_mv
    return ((wave - np.interp(AT, _ECTOPIC_ENDS, wave[BEFORE + _ECTOPIC_ENDS])) * _ECTOPIC_FADE).astype(np.float32)


def _p_wave(lead: Analysis) -> Floats:
    peak = lead.marks.p_peak
    start, stop = max(peak - _P_REACH, 0), min(peak + _P_REACH, lead.marks.qrs_onset - 1)
    wave = lead.average.wave[start:stop]
    wave = wave - np.linspace(wave[0], wave[-1], len(wave))
    return np.interp(AT, np.arange(start, stop) - peak, wave / np.ptp(wave)).astype(np.float32)


def _f_waves(lead: Analysis) -> Floats:
    between = np.ones(len(lead.residual), bool)
    between.put(lead.peaks[:, None] + _QRS_BLANK, False, mode="clip")
    left = np.interp(np.arange(len(between)), np.flatnonzero(between), lead.residual[between])
    waves = band_pass(left, FS, _F_WAVE_BAND)[FS // 2 : -FS // 2]
    return waves / waves.std()
