"""Give a script the waves of one lead. Each call draws other waves, so two calls are two leads of one patient."""

import numpy as np

from afcli.arrays import Floats
from afcli.signal.average_beat import BEFORE
from afcli.signal.filters import FS, moving_average
from afcli.simulation.background import smooth_noise
from afcli.simulation.synthesis.draws import Draws
from afcli.simulation.synthesis.script import ATRIAL_FOCI, Complex, Script, cycle_starts_s
from afcli.simulation.synthesis.waves import AT, Templates, WaveBank

_ST_JUNCTION = 12  # samples after the R wave, beyond which a wave is the T wave's
_T_WAVE = np.interp(AT, (_ST_JUNCTION, 30), (0, 1))
_FADE_OUT = np.interp(AT, AT[[-12, -1]], (1, 0))
_USUAL_P_HEIGHT, _USUAL_F_WAVE_RMS = 0.07, 0.016  # in QRS amplitudes


def heart_lead(script: Script, bank: WaveBank, rng: Draws) -> Floats:
    """Without noise, in QRS amplitudes at the analysis rate."""
    length = len(script.f_wave_phase)
    # A lead that shows the atria well shows both their P waves and their f-waves.
    atrial_gain = rng.log_normal(1, 0.55) * (0.25 if rng.bernoulli(0.08) else 1)
    atria = _p_waves(script, bank, length, rng) + _f_waves(script, bank, length, rng)
    return _complexes(script, bank, length, rng) + atrial_gain * atria


def _complexes(script: Script, bank: WaveBank, length: int, rng: Draws) -> Floats:
    beats_s, count = script.beats_s, len(script.beats_s)
    rr_s = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    usual_rr_s = float(np.clip(np.median(rr_s), 0.35, 1.3))
    rows = _shapes(bank, usual_rr_s, rng)[script.complexes]

    # The T wave comes sooner after a short interval, and an early complex is a little unlike the rest.
    earliness = np.log(usual_rr_s / rr_s.clip(0.01)).clip(-0.6, 0.6)
    t_wave_lead = earliness * rng.uniform(0, 8) + rng.normal(0, 0.3, count)
    rows = rows + t_wave_lead[:, None] * np.gradient(rows, axis=1) * _T_WAVE
    breath = smooth_noise(length, FS, 0.35, rng)[np.rint(beats_s * FS).astype(np.intp)]
    is_ectopic = script.complexes >= Complex.FIRST_FOCUS
    axis_shift = rng.log_uniform(0.008, 0.18) * breath + rng.normal(0, 0.12) * earliness.clip(0)
    jitter = rng.normal(0, 1, count)
    axis_shift += jitter * np.where(is_ectopic, rng.log_uniform(0.02, 0.25), rng.log_uniform(0.005, 0.12))
    rows += axis_shift[:, None] * _retimed(rng.one_of(bank.templates).conducted, usual_rr_s)
    gain = 1 + rng.normal(0, 0.07) * breath + rng.normal(0, 0.12) * earliness
    if rng.bernoulli(0.1):  # a change of posture
        gain *= np.exp(0.25 * np.tanh((beats_s - rng.uniform(0, script.duration_s)) / 2) * rng.sign())
    return _placed(rows * gain[:, None], beats_s + rng.normal(0, 0.008), length) * rng.sign(0.3)


def _shapes(bank: WaveBank, rr_s: float, rng: Draws) -> Floats:
    """A row for each `Complex`."""
    has_ectopy = bool(bank.with_ectopy) and rng.bernoulli(0.35)
    source = rng.one_of(bank.with_ectopy if has_ectopy else bank.templates)
    if not has_ectopy and rng.bernoulli(0.12):
        source = Templates(_stretched(_wide(bank, rng), rng.uniform(1, 1.2)), None)
    conducted: Floats = source.conducted * (1 + _T_WAVE * (rng.log_normal(1, 0.35) * rng.sign(0.1) - 1))
    if rng.bernoulli(0.3):
        conducted = conducted + rng.normal(0.015, 0.02) * _bell(rng.uniform(80, 100), rng.uniform(7, 12))
    conducted = _retimed(conducted, rr_s * rng.log_normal(1, 0.15))

    foci = [_ventricular(bank, conducted, rng) for _ in range(3)]
    if source.ectopic is not None:
        foci[0] = source.ectopic
    late_part = _wide(bank, rng) * rng.sign() * rng.uniform(0.3, 0.9)
    aberrant = conducted * rng.uniform(0.5, 1) + _retimed(_stretched(late_part, 1, rng.uniform(3, 8)), rr_s)
    paced = _paced(bank, rng)
    return np.array([conducted, aberrant, *foci, (conducted + foci[0]) / 2, paced, (conducted + paced) / 2])


def _wide(bank: WaveBank, rng: Draws) -> Floats:
    return rng.one_of(bank.wide) if bank.wide else _stretched(rng.one_of(bank.templates).conducted, 1.5)


def _paced(bank: WaveBank, rng: Draws) -> Floats:
    """A real paced beat, which may have lost its spike, or a widened bundle branch block after a spike."""
    at, width = -rng.uniform(9, 22), rng.uniform(0.8, 1.4)
    in_atrium = rng.bernoulli(0.2) * rng.normal(0, 0.6) * _bell(at - rng.uniform(26, 44), width)
    spike = rng.log_uniform(0.06, 1.6) * rng.sign() * (_bell(at, width) + in_atrium)
    if bank.paced and rng.bernoulli(0.6):
        wave = _stretched(rng.one_of(bank.paced), rng.uniform(0.9, 1.15)) + spike * rng.bernoulli(0.4)
        wave += rng.normal(0, 0.4) * _stretched(_wide(bank, rng), 1.3)
    else:
        wave = _stretched(_wide(bank, rng), rng.uniform(1.1, 1.45)) + spike
    return wave * rng.sign() * rng.log_normal(1.2, 0.35)


def _ventricular(bank: WaveBank, conducted: Floats, rng: Draws) -> Floats:
    """A real ventricular beat, a widened bundle branch block, or slow waves with a T wave that opposes them."""
    kind = rng.random()
    if kind < 0.5 and bank.with_ectopy:
        wave = np.asarray(rng.one_of(bank.with_ectopy).ectopic)
    elif kind < 0.57:  # from near the conducting system, and so hardly wide
        wave = _stretched(rng.one_of(bank.templates).conducted, rng.uniform(1.2, 1.6))
    elif kind < 0.78:
        wave = _stretched(_wide(bank, rng), rng.uniform(1, 1.35))
    elif kind < 0.86:  # QRS and T make one swing, which at a high rate is the sine wave of ventricular flutter
        half = rng.uniform(18, 34)
        wave = _bell(0, half * rng.uniform(0.3, 0.45)) - rng.uniform(0.5, 1) * _bell(half, half * 0.45)
    else:
        wave = _bell(0, rng.uniform(3.5, 7)) + rng.normal(-0.2, 0.4) * _bell(rng.normal(0, 10), rng.uniform(3, 7))
        wave -= rng.uniform(0.15, 0.5) * _bell(rng.uniform(42, 62), rng.uniform(10, 16))
    wave = _stretched(wave, rng.log_uniform(0.85, 1.2), rng.normal(0, 3))
    wave = wave / (np.ptp(wave) + 1e-6) * rng.log_normal(1.25, 0.45) * rng.sign()
    # In some leads a ventricular beat looks much like the conducted one.
    own_share = rng.uniform(0.2, 0.6) if rng.bernoulli(0.2) else 1
    return own_share * wave + (1 - own_share) * _stretched(conducted, rng.uniform(1, 1.3))


def _p_waves(script: Script, bank: WaveBank, length: int, rng: Draws) -> Floats:
    def drawn() -> Floats:
        return _stretched(rng.one_of(bank.p_waves), rng.log_uniform(0.8, 1.4), rng.normal(0, 1.5))

    sinus = drawn() * rng.sign(0.15)
    own_shares = rng.uniform(0.25, 1, len(ATRIAL_FOCI))
    ectopic = [
        share * drawn() * rng.sign(0.45) * rng.log_normal(0.9, 0.3) + (1 - share) * sinus for share in own_shares
    ]
    rows = np.array([sinus, *ectopic])[script.p_wave_foci]
    rows = rows + rng.normal(0, rng.log_uniform(0.04, 0.3), (len(rows), 1)) * drawn()
    return _placed(rows, script.p_waves_s, length) * rng.log_normal(_USUAL_P_HEIGHT, 0.35)


def _f_waves(script: Script, bank: WaveBank, length: int, rng: Draws) -> Floats:
    present = np.zeros(length, np.float32)
    for start, stop in np.rint(script.f_waves_s.clip(0) * FS).astype(np.intp).tolist():
        present[start:stop] = 1
    if not present.any():
        return present
    if not script.organised and bank.f_waves and rng.bernoulli(0.4):
        recorded = rng.one_of(bank.f_waves)
        waves = np.resize(np.concatenate((recorded, recorded[::-1])), length)
    elif script.organised and rng.bernoulli(0.4):  # separate waves, as in an atypical flutter
        starts_s = cycle_starts_s(script.f_wave_phase) + rng.uniform(0, 0.25)
        wave = _stretched(rng.one_of(bank.p_waves), rng.uniform(0.9, 1.6)) * rng.sign()
        waves = _placed(wave * rng.normal(1, 0.1, (len(starts_s), 1)), starts_s, length)
        waves = (waves - waves.mean()) / waves.std()
    else:
        heights = (1.3, rng.uniform(0.1, 0.7), rng.uniform(0, 0.25))
        phase = script.f_wave_phase.astype(np.float32)
        waves = np.sum([height * np.sin(n * phase + rng.uniform(0, 7)) for n, height in enumerate(heights, 1)], axis=0)
        waves *= 1 + rng.uniform(0.1, 0.25 if script.organised else 0.55) * smooth_noise(length, FS, 1.2, rng)
    rms = rng.log_normal(_USUAL_F_WAVE_RMS * (2 if script.organised else 1), 0.5)
    return waves * moving_average(present, FS // 10) * rms


def _bell(centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((AT - centre) / width) ** 2)


def _stretched(wave: Floats, factor: float, delay: float = 0.0) -> Floats:
    return np.interp((AT - delay) / factor, AT, wave) * _FADE_OUT


def _retimed(wave: Floats, rr_s: float) -> Floats:
    """From an RR interval of 1 s to this one, by Bazett's rule."""
    at = np.where(AT < _ST_JUNCTION, AT, _ST_JUNCTION + (AT - _ST_JUNCTION) / np.sqrt(rr_s))
    return np.interp(at, AT, wave) * _FADE_OUT


def _placed(rows: Floats, times_s: Floats, length: int) -> Floats:
    """A signal with each row at its time, which may fall between samples."""
    if not len(rows):
        return np.zeros(length, np.float32)
    peaks = np.rint(times_s * FS).clip(0, length)
    rows = rows - (times_s * FS - peaks).clip(-1, 1)[:, None] * np.gradient(rows, axis=1)
    at = peaks.astype(np.intp)[:, None] + np.arange(len(AT))
    return np.bincount(at.ravel(), rows.ravel(), BEFORE + length)[BEFORE : BEFORE + length].astype(np.float32)
