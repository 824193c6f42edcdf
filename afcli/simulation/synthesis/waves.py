"""The waves of real leads, taken apart so that they can be put together anew.

Waves are in amplitudes of their lead's conducted QRS complex, with the R wave or the P wave's peak at index BEFORE.
"""

from dataclasses import dataclass, field

import numpy as np

from afcli.arrays import Floats
from afcli.signal.analysis import Analysis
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
class Templates:
    """One lead's conducted QRST at an RR interval of 1 s, and its ventricular beat if it has one."""

    conducted: Floats
    ectopic: Floats | None


@dataclass
class WaveBank:
    """To render from, it needs some `templates` and `p_waves`."""

    templates: list[Templates] = field(default_factory=list)
    with_ectopy: list[Templates] = field(default_factory=list)
    wide: list[Floats] = field(default_factory=list)
    """Conducted with a bundle branch block."""
    paced: list[Floats] = field(default_factory=list)
    p_waves: list[Floats] = field(default_factory=list)
    """Each is 1 from its trough to its peak."""
    f_waves: list[Floats] = field(default_factory=list)
    """Each has an RMS of 1."""

    def add(
        self,
        lead: Analysis,
        *,
        is_sinus: bool = False,
        shows_f_waves: bool = False,
        is_paced: bool = False,
        ventricular_beat_s: float | None = None,
    ) -> None:
        """Take what is clear enough from a strip of one lead."""
        if lead.unusable or len(lead.beats.unreadable_s):
            return
        average = lead.average
        shape = average.weights @ average.unit_qrs
        if median(average.unit_qrs[average.typical] @ shape) < _STEADY_CORRELATION:
            return
        conducted = qrst(lead, 1.0).astype(np.float32)
        if is_paced:
            self.paced.append(conducted)
            return
        if lead.marks.qrs_offset - lead.marks.qrs_onset > _WIDE_QRS_SAMPLES:
            self.wide.append(conducted)
        ectopic = None if ventricular_beat_s is None else _ectopic_wave(lead, ventricular_beat_s)
        self.templates.append(Templates(conducted, ectopic))
        if ectopic is not None:
            self.with_ectopy.append(self.templates[-1])
        if is_sinus and lead.has_p_wave and lead.p_wave_correlation > _CLEAR_P_CORRELATION:
            self.p_waves.append(_p_wave(lead))
        if shows_f_waves and average.typical.all():
            self.f_waves.append(_f_waves(lead))


def qrst(analysis: Analysis, rr_s: float, widening: float = 1.0) -> Floats:
    """The average beat without its P wave, with its T wave timed for an RR interval of `rr_s`."""
    marks, wave = analysis.marks, analysis.average.wave / analysis.qrs_amplitude_mv
    ends = np.array([marks.qrs_onset - 2, min(marks.t_end + 8, len(wave) - 1)])
    bare = np.where((AT[ends[0]] < AT) & (AT[ends[1]] > AT), wave - np.interp(AT, AT[ends], wave[ends]), 0)
    offset = AT[marks.qrs_offset]
    after = offset + (AT - offset * widening) * np.sqrt(analysis.median_rr_s / rr_s)
    return np.interp(np.where(offset * widening > AT, AT / widening, after), AT, bare)


def _ectopic_wave(lead: Analysis, time_s: float) -> Floats | None:
    if not len(near := np.flatnonzero((np.abs(lead.times_s - time_s) < 0.1) & ~lead.average.typical)):
        return None
    wave = windows(lead.ecg, lead.peaks[near[:1]], BEFORE, AFTER)[0] / lead.qrs_amplitude_mv
    return ((wave - np.interp(AT, _ECTOPIC_ENDS, wave[BEFORE + _ECTOPIC_ENDS])) * _ECTOPIC_FADE).astype(np.float32)


def _p_wave(lead: Analysis) -> Floats:
    peak = lead.marks.p_peak
    start, stop = max(peak - _P_REACH, 0), min(peak + _P_REACH, lead.marks.qrs_onset - 1)
    wave = lead.average.wave[start:stop]
    wave = wave - np.linspace(wave[0], wave[-1], len(wave))
    return np.interp(AT, np.arange(start, stop) - peak, wave / np.ptp(wave)).astype(np.float32)


def between_beats(lead: Analysis) -> Floats:
    """What the average beat leaves, bridged over the QRS complexes: noise and, in AF, the f-waves."""
    between = np.ones(len(lead.residual), bool)
    between.put(lead.peaks[:, None] + _QRS_BLANK, False, mode="clip")
    return np.interp(np.arange(len(between)), np.flatnonzero(between), lead.residual[between])


def _f_waves(lead: Analysis) -> Floats:
    waves = band_pass(between_beats(lead), FS, _F_WAVE_BAND)[FS // 2 : -FS // 2]
    return waves / waves.std()
