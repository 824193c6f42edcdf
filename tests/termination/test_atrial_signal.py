import numpy as np
import pytest

from afcli.signal.analysis import Samples
from afcli.signal.atrial import rls
from afcli.signal.atrial.activity import atrial_spectrum
from afcli.signal.atrial.classes import BeatClasses, beat_distances, dominant_beat
from afcli.signal.atrial.combination import best_combination
from afcli.signal.atrial.spectrum import short_spectrum, trimmed_spectrum
from afcli.signal.atrial.strip import LEADS_FS, classified_strip
from afcli.signal.atrial.templates import subtract_fitted_templates, subtract_templates
from afcli.simulation import simulate_ecg


def af(seed, **options):
    return simulate_ecg("af", seed=seed, **{"duration_s": 60, "fs": 128, "leads": 2, **options})


def strip_of(leads_mv, fs=128):
    return classified_strip([Samples(lead, fs) for lead in leads_mv])


def tone(hz, seconds=60, fs=64):
    return np.sin(2 * np.pi * hz * np.arange(seconds * fs) / fs)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("seed", range(3))
def test_every_beat_is_found_and_ectopic_beats_get_their_own_class(seed):
    ecg = af(seed, ectopy="pvc")
    strip = strip_of(ecg.leads_mv)
    assert strip.beats_s == pytest.approx(ecg.beat_samples / ecg.fs, abs=0.08)
    assert not (strip.classes.labels[ecg.beat_symbols == "V"] == 0).any()
    assert (strip.classes.labels[ecg.beat_symbols == "N"] == 0).mean() > 0.9


@pytest.mark.parametrize("seed", [1, 7])
def test_coarse_f_waves_do_not_split_a_class(seed):
    leads = af(seed, f_wave_mv=0.001).leads_mv + 0.06 * tone(5.2, fs=128)
    assert (strip_of(leads).classes.labels == 0).mean() > 0.95


def test_a_lead_of_noise_adds_no_beats_to_a_clean_one():
    ecg = af(1)
    noise = np.random.default_rng(0).normal(0, 0.5, len(ecg.signal_mv))
    assert len(strip_of([ecg.signal_mv, noise]).beats_s) == len(ecg.beat_samples)


def test_fitting_removes_the_residue_of_varying_beats_and_keeps_the_f_waves():
    rng = np.random.default_rng(0)
    times_s = np.arange(60 * LEADS_FS) / LEADS_FS
    beats_s = np.cumsum(rng.uniform(0.6, 0.9, 70))
    ventricular = sum(
        rng.normal(1, 0.1) * np.exp(-0.5 * ((times_s - beat_s) / rng.normal(0.012, 0.0005)) ** 2) for beat_s in beats_s
    )
    f_waves = 0.03 * tone(6, fs=LEADS_FS)
    classes = BeatClasses(np.rint(beats_s * LEADS_FS).astype(int), np.zeros(70, int))
    plain, fitted = (
        rms(subtract((ventricular + f_waves)[None], LEADS_FS, classes)[0] - f_waves)
        for subtract in (subtract_templates, subtract_fitted_templates)
    )
    assert plain < 0.15 * rms(ventricular)
    assert fitted < 0.5 * plain


def test_rls_in_blocks_equals_the_textbook_recursion(monkeypatch):
    monkeypatch.setattr(rls, "RIDGE", 0)
    desired, reference = np.random.default_rng(0).normal(size=(2, 400))
    taps = np.lib.stride_tricks.sliding_window_view(np.pad(reference / reference.std(), 4, mode="edge"), 9)
    inputs = np.column_stack([taps, taps**2, np.ones(400)])
    inverse = np.linalg.inv(inputs.T @ inputs / 400 / (1 - 0.996))
    weights = np.linalg.lstsq(inputs, desired)[0]
    errors, posterior_errors = [], []
    for row, target in zip(inputs, desired, strict=True):
        errors.append(target - row @ weights)
        gain = inverse @ row / (0.996 + row @ inverse @ row)
        weights = weights + gain * errors[-1]
        posterior_errors.append(target - row @ weights)
        inverse = (inverse - np.outer(gain, row @ inverse)) / 0.996
    assert rls.cancel_by_rls(desired, reference) == pytest.approx(errors, abs=1e-8)
    assert rls.cancel_by_rls(desired, reference, posterior=True) == pytest.approx(posterior_errors, abs=1e-8)


def test_the_posterior_error_leaves_less_of_an_ectopic_beat():
    desired, reference = af(0, ectopy="pvc").leads_mv
    prior, posterior = (np.abs(rls.cancel_by_rls(desired, reference, posterior=each)).max() for each in (False, True))
    assert posterior < 0.6 * prior


def test_rls_takes_the_lead_with_the_larger_f_waves_beside_its_qrs():
    leads = af(0, f_wave_mv=0.001).leads_mv + np.outer([0, 0.15], tone(6, fs=128))
    assert rls.most_atrial_lead(leads, 128) == 1
    assert rls.most_atrial_lead(leads[::-1] * [[0.1], [10]], 128) == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_the_combination_that_cancels_the_qrs_residue_is_chosen(sign):
    beats_s, waves = np.arange(1.0, 59), tone(6.3)
    residue = np.zeros_like(waves)
    residue[(beats_s * 64).astype(int)] = 5
    chosen = best_combination(np.array([waves + residue, sign * (waves - residue)]), 64, beats_s)
    assert chosen[0] == pytest.approx(waves)


def test_a_short_loud_artefact_is_trimmed_from_the_spectrum():
    signal = 0.05 * tone(7)
    signal[1000:1064] += tone(4, seconds=1)
    spectrum = trimmed_spectrum(signal[None], 64)
    assert spectrum.peak_hz() == pytest.approx(7, abs=0.05)
    assert spectrum.within(6, 8).total_power() == pytest.approx(0.05**2 / 2, rel=0.05)


def test_the_skirt_of_a_peak_outside_the_band_is_no_peak():
    assert trimmed_spectrum((tone(2.9) + 0.3 * tone(6))[None], 64).peak_hz() == pytest.approx(6, abs=0.05)


@pytest.mark.parametrize("hz", [4.0, 5.3, 7.7])
def test_one_second_gives_its_frequency(hz):
    assert short_spectrum(tone(hz, seconds=1)[None], 64).centre_hz((3, 9)) == pytest.approx(hz, abs=0.1)


def test_a_dominant_beat_matches_its_own_patient_only():
    first, second = np.split(af(0, duration_s=40).leads_mv, 2, axis=1)
    strips = [strip_of(leads) for leads in (first, second + 3, af(1, duration_s=20).leads_mv)]
    beats = np.array([dominant_beat(strip.leads, LEADS_FS, strip.classes) for strip in strips])
    itself, same_patient, stranger = beat_distances(beats)[0]
    assert itself == pytest.approx(0)
    assert same_patient < 0.2 < 0.4 < stranger


@pytest.mark.parametrize("fs", [100, 300, 1000])
def test_the_spectrum_of_a_single_lead_strip_peaks_at_its_f_waves(fs):
    ecg = af(2, fs=fs, leads=1, duration_s=30, f_wave_hz=6.5)
    assert atrial_spectrum(ecg.signal_mv, fs).peak_hz() == pytest.approx(6.5, abs=0.2)


@pytest.mark.parametrize("samples", [np.zeros(0), np.ones(100), np.zeros(3000), np.full(3000, np.nan)])
def test_a_strip_without_beats_has_no_spectrum(samples):
    assert atrial_spectrum(samples, 128) is None
