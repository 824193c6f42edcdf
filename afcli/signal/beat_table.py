"""Compare every beat with the average one, to tell ectopic beats from artefacts."""

from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.signal.average_beat import BEFORE, QRS, AverageBeat
from afcli.signal.delineation import P_HALF_WIDTH, Marks
from afcli.signal.filters import FS
from afcli.signal.numeric import centre_rows, median, row_norms, running_quantile, unit_rows

_SAME_SHAPE = 0.85
_PREMATURE_SHARE = 0.85  # of the usual RR interval
_QUIET = 0.12  # noise, in QRS amplitudes, under which a beat is trusted even in a cleaner strip
_WIDE_QRS = slice(BEFORE - round(0.12 * FS), BEFORE + round(0.14 * FS))
_LEAD_IN = slice(BEFORE - round(0.26 * FS), BEFORE - round(0.09 * FS))
_ST_T = slice(BEFORE + round(0.1 * FS), BEFORE + round(0.32 * FS))


@dataclass(frozen=True)
class BeatTable:
    """One value per beat. Sizes are relative to the average beat, and intervals to the usual one nearby."""

    rr_before: Floats
    rr_after: Floats
    qrs_correlation: Floats
    amplitude: Floats
    width: Floats
    p_correlation: Floats
    p_size: Floats
    t_change: Floats
    drift: Floats
    """How far the signal before the beat strays from the average beat."""
    roughness: Floats
    """High-frequency noise on both sides of the beat."""
    same_shape: Mask
    quiet: Mask
    smooth: Mask
    """Of the two tests of `quiet`, it passes that of roughness. An early beat often fails the other."""

    @property
    def premature(self) -> Mask:
        return self.rr_before < _PREMATURE_SHARE

    @property
    def ectopic(self) -> Mask:
        """Beats in clean signal that differ in shape, or that come early between two longer intervals."""
        return self.quiet & (~self.same_shape | (self.premature & (self.rr_after > 1)))


def beat_table(average: AverageBeat, marks: Marks, rr_s: Floats) -> BeatTable:
    rows, wave = average.rows, average.wave
    scale_mv = float(wave[marks.r_peak] - wave[marks.s_peak]) + 1e-9
    relative_rr = np.concatenate(([1.0], rr_s / running_quantile(rr_s, 5), [1.0]))
    qrs_correlation = average.unit_qrs @ unit_rows(wave[QRS])

    # A complex's size over its steepness is a time, and needs no onset or offset.
    complexes = centre_rows(rows[:, _WIDE_QRS])
    width = row_norms(complexes) / (row_norms(complexes[:, 1:] - complexes[:, :-1]) + 1e-12)

    residual = (rows - wave) / scale_mv
    bend = rows[:, 2:] + rows[:, :-2] - 2 * rows[:, 1:-1]
    drift, t_change = _row_rms(centre_rows(residual[:, _LEAD_IN])), _row_rms(centre_rows(residual[:, _ST_T]))
    roughness = (_row_rms(bend[:, _LEAD_IN]) + _row_rms(bend[:, _ST_T])) / (2 * scale_mv)
    smooth = roughness < max(2 * median(roughness), _QUIET / 6)
    quiet = smooth & (drift < max(2.5 * median(drift), _QUIET))
    p_correlation, p_size = _p_waves(average, marks)
    return BeatTable(
        rr_before=relative_rr[:-1],
        rr_after=relative_rr[1:],
        qrs_correlation=qrs_correlation,
        amplitude=average.amplitudes_mv / scale_mv,
        width=width / (median(width[average.typical]) + 1e-12),
        p_correlation=p_correlation,
        p_size=p_size,
        t_change=t_change,
        drift=drift,
        roughness=roughness,
        same_shape=qrs_correlation > _SAME_SHAPE,
        quiet=quiet,
        smooth=smooth,
    )


def _row_rms(rows: Floats) -> Floats:
    return np.sqrt(np.vecdot(rows, rows) / rows.shape[1])


def _p_waves(average: AverageBeat, marks: Marks) -> tuple[Floats, Floats]:
    """Each beat's likeness to, and size against, the P wave of the other beats. Its own part would flatter it."""
    start = max(marks.p_peak - P_HALF_WIDTH - 3, 0)
    stop = min(marks.p_peak + P_HALF_WIDTH + 4, marks.qrs_onset - 2)
    rows = average.rows
    waves = centre_rows(rows[:, start:stop] + rows[:, start + 2 : stop + 2])  # the sum damps muscle noise
    tilt = np.arange(stop - start, dtype=np.float32) - (stop - start - 1) / 2
    waves -= (waves @ tilt)[:, None] * (tilt / tilt.dot(tilt))
    others = average.weights @ waves - average.weights[:, None] * waves
    overlap, size = np.vecdot(waves, others), row_norms(others) + 1e-12
    return overlap / (size * row_norms(waves) + 1e-20), overlap / size / size * (1 - average.weights)
