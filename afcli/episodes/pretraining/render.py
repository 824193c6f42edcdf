"""Give a script the waves of one lead. Each call draws other donors, so two calls are two leads of one patient."""

import numpy as np

from afcli.arrays import Floats
from afcli.episodes.pretraining.chance import Chance
from afcli.episodes.pretraining.donors import AT, Donors, Ventricle
from afcli.episodes.pretraining.script import ATRIAL_FOCI, Complex, Script, cycle_starts_s
from afcli.signal.average_beat import BEFORE
from afcli.signal.filters import FS, moving_average
from afcli.simulation.background import smooth_noise

_ST_JUNCTION = 12  # samples after the R wave, beyond which a wave is the T wave's
_T_WAVE = np.interp(AT, (_ST_JUNCTION, 30), (0, 1))
_USUAL_P_HEIGHT, _USUAL_F_WAVE_RMS = 0.07, 0.016  # in QRS amplitudes


def heart_lead(script: Script, donors: Donors, chance: Chance) -> Floats:
    """Without noise, in QRS amplitudes at the analysis rate."""
    length = len(script.f_wave_phase)
    # A lead that shows the atria well shows both their P waves and their f-waves.
    atrial_gain = chance.around(1, 0.55) * (0.25 if chance.happens(0.08) else 1)
    atria = _p_waves(script, donors, length, chance) + _f_waves(script, donors, length, chance)
    return _complexes(script, donors, length, chance) + atrial_gain * atria


def _complexes(script: Script, donors: Donors, length: int, chance: Chance) -> Floats:
    beats_s, count = script.beats_s, len(script.beats_s)
    rr_s = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    usual_rr_s = float(np.clip(np.median(rr_s), 0.35, 1.3))
    rows = _shapes(donors, usual_rr_s, chance)[script.complexes]

    # The T wave comes sooner after a short interval, and an early complex is a little unlike the rest.
    earliness = np.log(usual_rr_s / rr_s).clip(-0.6, 0.6)
    t_wave_lead = earliness * chance.uniform(0, 8) + chance.normal(0, 0.3, count)
    rows = rows + t_wave_lead[:, None] * np.gradient(rows, axis=1) * _T_WAVE
    breath = smooth_noise(length, FS, 0.35, chance)[np.rint(beats_s * FS).astype(np.intp)]
    is_ectopic = script.complexes >= Complex.FIRST_FOCUS
    turn = chance.spanning(0.008, 0.18) * breath + chance.normal(0, 0.12) * earliness.clip(0)
    turn += chance.normal(0, 1, count) * np.where(is_ectopic, chance.spanning(0.02, 0.25), chance.spanning(0.005, 0.12))
    rows += turn[:, None] * _retimed(chance.one_of(donors.ventricles).conducted, usual_rr_s)
    gain = 1 + chance.normal(0, 0.07) * breath + chance.normal(0, 0.12) * earliness
    if chance.happens(0.1):  # a change of posture
        gain *= np.exp(0.25 * np.tanh((beats_s - chance.uniform(0, script.duration_s)) / 2) * chance.sign())
    return _placed(rows * gain[:, None], beats_s + chance.normal(0, 0.008), length) * chance.sign(0.3)


def _shapes(donors: Donors, rr_s: float, chance: Chance) -> Floats:
    """A row for each `Complex`."""
    has_ectopy = bool(donors.with_ectopy) and chance.happens(0.3)
    donor = chance.one_of(donors.with_ectopy if has_ectopy else donors.ventricles)
    if not has_ectopy and chance.happens(0.12):
        donor = Ventricle(_stretched(chance.one_of(donors.wide), chance.uniform(1, 1.2)), None)
    conducted: Floats = donor.conducted * (1 + _T_WAVE * (chance.around(1, 0.35) * chance.sign(0.1) - 1))
    if chance.happens(0.3):
        conducted = conducted + chance.normal(0.015, 0.02) * _bell(chance.uniform(80, 100), chance.uniform(7, 12))
    conducted = _retimed(conducted, rr_s * chance.around(1, 0.15))

    foci = [_ventricular(donors, conducted, chance) for _ in range(3)]
    if donor.ectopic is not None:
        foci[0] = donor.ectopic
    late_part = chance.one_of(donors.wide) * chance.sign() * chance.uniform(0.3, 0.9)
    aberrant = conducted * chance.uniform(0.5, 1) + _retimed(_stretched(late_part, 1, chance.uniform(3, 8)), rr_s)
    paced = _stretched(chance.one_of(donors.wide), chance.uniform(1, 1.4)) * chance.sign() * chance.around(1.2, 0.35)
    paced += chance.normal(0, 0.3) * chance.happens(0.6) * _bell(-chance.uniform(10, 20), 1.2)  # the spike
    return np.array([conducted, aberrant, *foci, (conducted + foci[0]) / 2, paced, (conducted + paced) / 2])


def _ventricular(donors: Donors, conducted: Floats, chance: Chance) -> Floats:
    """A real ventricular beat, a widened bundle branch block, or slow waves with a T wave that opposes them."""
    kind = chance.random()
    if kind < 0.5 and donors.with_ectopy:
        wave = np.asarray(chance.one_of(donors.with_ectopy).ectopic)
    elif kind < 0.57:  # from near the conducting system, and so hardly wide
        wave = _stretched(chance.one_of(donors.ventricles).conducted, chance.uniform(1.2, 1.6))
    elif kind < 0.82:
        wave = _stretched(chance.one_of(donors.wide), chance.uniform(1, 1.35))
    else:
        wave = _bell(0, chance.uniform(3.5, 7)) + chance.normal(-0.2, 0.4) * _bell(
            chance.normal(0, 10), chance.uniform(3, 7)
        )
        wave -= chance.uniform(0.15, 0.5) * _bell(chance.uniform(42, 62), chance.uniform(10, 16))
    wave = _stretched(wave, chance.spanning(0.85, 1.2), chance.normal(0, 3))
    wave = wave / (np.ptp(wave) + 1e-6) * chance.around(1.25, 0.45) * chance.sign()
    # In some leads a ventricular beat looks much like the conducted one.
    own_share = chance.uniform(0.2, 0.6) if chance.happens(0.2) else 1
    return own_share * wave + (1 - own_share) * _stretched(conducted, chance.uniform(1, 1.3))


def _p_waves(script: Script, donors: Donors, length: int, chance: Chance) -> Floats:
    def drawn() -> Floats:
        return _stretched(chance.one_of(donors.p_waves), chance.spanning(0.8, 1.4), chance.normal(0, 1.5))

    sinus = drawn() * chance.sign(0.15)
    own_shares = chance.uniform(0.25, 1, len(ATRIAL_FOCI))
    ectopic = [
        share * drawn() * chance.sign(0.45) * chance.around(0.9, 0.3) + (1 - share) * sinus for share in own_shares
    ]
    rows = np.array([sinus, *ectopic])[script.p_wave_foci]
    rows = rows + chance.normal(0, chance.spanning(0.04, 0.3), (len(rows), 1)) * drawn()
    return _placed(rows, script.p_waves_s, length) * chance.around(_USUAL_P_HEIGHT, 0.35)


def _f_waves(script: Script, donors: Donors, length: int, chance: Chance) -> Floats:
    present = np.zeros(length, np.float32)
    for start, stop in np.rint(script.f_waves_s.clip(0) * FS).astype(np.intp).tolist():
        present[start:stop] = 1
    if not present.any():
        return present
    if not script.organised and donors.f_waves and chance.happens(0.4):
        recorded = chance.one_of(donors.f_waves)
        waves = np.resize(np.concatenate((recorded, recorded[::-1])), length)
    elif script.organised and chance.happens(0.4):  # separate waves, as in an atypical flutter
        starts_s = cycle_starts_s(script.f_wave_phase) + chance.uniform(0, 0.25)
        wave = _stretched(chance.one_of(donors.p_waves), chance.uniform(0.9, 1.6)) * chance.sign()
        waves = _placed(wave * chance.normal(1, 0.1, (len(starts_s), 1)), starts_s, length)
        waves = (waves - waves.mean()) / waves.std()
    else:
        heights = (1.3, chance.uniform(0.1, 0.7), chance.uniform(0, 0.25))
        phase = script.f_wave_phase.astype(np.float32)
        waves = np.sum(
            [height * np.sin(n * phase + chance.uniform(0, 7)) for n, height in enumerate(heights, 1)], axis=0
        )
        waves *= 1 + chance.uniform(0.1, 0.25 if script.organised else 0.55) * smooth_noise(length, FS, 1.2, chance)
    rms = chance.around(_USUAL_F_WAVE_RMS * (2 if script.organised else 1), 0.5)
    return waves * moving_average(present, FS // 10) * rms


def _bell(centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((AT - centre) / width) ** 2)


def _stretched(wave: Floats, factor: float, delay: float = 0.0) -> Floats:
    return np.interp((AT - delay) / factor, AT, wave) * np.interp(AT, AT[[-12, -1]], (1, 0))


def _retimed(wave: Floats, rr_s: float) -> Floats:
    """From an RR interval of 1 s to this one, by Bazett's rule."""
    at = np.where(AT < _ST_JUNCTION, AT, _ST_JUNCTION + (AT - _ST_JUNCTION) / np.sqrt(rr_s))
    return np.interp(at, AT, wave) * np.interp(AT, AT[[-12, -1]], (1, 0))


def _placed(rows: Floats, times_s: Floats, length: int) -> Floats:
    """A signal with each row at its time, which may fall between samples."""
    if not len(rows):
        return np.zeros(length, np.float32)
    peaks = np.rint(times_s * FS).clip(0, length)
    rows = rows - (times_s * FS - peaks).clip(-1, 1)[:, None] * np.gradient(rows, axis=1)
    at = peaks.astype(np.intp)[:, None] + np.arange(len(AT))
    return np.bincount(at.ravel(), rows.ravel(), BEFORE + length)[BEFORE : BEFORE + length].astype(np.float32)
