import numpy as np
import pytest

from afcli.errors import AfcliError
from afcli.simulation import Stretch, simulate_ecg, simulate_stretches


def rr_s(ecg):
    return np.diff(ecg.beat_samples) / ecg.fs


def mean_beat(ecg, from_s, to_s):
    offsets = np.arange(round(from_s * ecg.fs), round(to_s * ecg.fs))
    return ecg.signal_mv[ecg.beat_samples[1:-1, None] + offsets].mean(axis=0)


@pytest.mark.parametrize(("rhythm", "label"), [("sinus", "N"), ("af", "A"), ("ectopy", "O"), ("noise", "~")])
def test_seed_fixes_the_record(rhythm, label):
    first, again, other = (simulate_ecg(rhythm, seed=seed) for seed in (1, 1, 2))
    assert (first.label, first.signal_mv.shape) == (label, (9000,))
    np.testing.assert_array_equal(first.signal_mv, again.signal_mv)
    assert not np.array_equal(first.signal_mv, other.signal_mv)


@pytest.mark.parametrize("fs", [128, 300, 512.508])
@pytest.mark.parametrize("rhythm", ["sinus", "ectopy"])
def test_beats_are_at_the_peaks_at_any_rate(rhythm, fs):
    ecg = simulate_ecg(rhythm, seed=3, fs=fs, noise_mv=0, leads=2)
    for signal in ecg.leads_mv:
        peaks = np.abs(signal[ecg.beat_samples[:, None] + np.arange(-6, 7)]).argmax(axis=1) - 6
        assert np.abs(peaks).max() / fs < 0.008
    np.testing.assert_allclose(ecg.beat_samples / fs, simulate_ecg(rhythm, seed=3).beat_samples / 300, atol=0.006)


@pytest.mark.parametrize(("rhythm", "bpm", "label"), [("sinus", 40, "O"), ("sinus", 75, "N"), ("af", 150, "A")])
def test_heart_rate(rhythm, bpm, label):
    ecg = simulate_ecg(rhythm, seed=0, duration_s=120, heart_rate_bpm=bpm)
    assert (60 / rr_s(ecg).mean(), ecg.label) == (pytest.approx(bpm, rel=0.04), label)


def test_af_is_irregular_unless_asked_and_has_no_p_wave():
    af, regular, sinus = (
        simulate_ecg(rhythm, seed=0, heart_rate_bpm=65, regular=even, duration_s=120)
        for rhythm, even in (("af", False), ("af", True), ("sinus", False))
    )
    assert np.diff(rr_s(af)).std() > 0.2 > 0.06 > np.diff(rr_s(sinus)).std() > np.diff(rr_s(regular)).std()
    assert np.ptp(mean_beat(regular, -0.22, -0.08)) < 0.02 < 0.04 < np.ptp(mean_beat(sinus, -0.22, -0.08))


@pytest.mark.parametrize("frequency_hz", [4.0, 8.3])
def test_f_waves_have_the_given_frequency_and_size(frequency_hz):
    with_waves, without = (
        simulate_ecg("af", seed=0, duration_s=60, f_wave_hz=frequency_hz, f_wave_mv=size).signal_mv for size in (0.1, 0)
    )
    waves = with_waves - without
    assert np.abs(np.fft.rfft(waves)).argmax() / 60 == pytest.approx(frequency_hz, abs=0.02)
    assert waves.std() * np.sqrt(2) == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize(
    ("rhythm", "kind", "symbol"), [("ectopy", "pvc", "V"), ("ectopy", "pac", "A"), ("af", "pvc", "V")]
)
def test_ectopic_beats_come_early(rhythm, kind, symbol):
    ecg = simulate_ecg(rhythm, seed=0, ectopy=kind, heart_rate_bpm=70)
    assert set(ecg.beat_symbols) == {"N", symbol}
    assert rr_s(ecg)[ecg.beat_symbols[1:] == symbol].max() < 0.75 * 60 / 70


def test_bigeminy_alternates():
    assert "".join(simulate_ecg("ectopy", seed=0, ectopy="bigeminy").beat_symbols).startswith("NV" * 10)


def test_t_wave_has_its_height_and_follows_the_rate():
    slow, fast = (simulate_ecg("sinus", seed=0, heart_rate_bpm=bpm, t_height=1.2, noise_mv=0) for bpm in (50, 100))
    assert mean_beat(slow, 0.1, 0.4).max() / mean_beat(slow, -0.02, 0.02).max() == pytest.approx(1.2, rel=0.1)
    assert mean_beat(slow, 0.1, 0.4).argmax() - mean_beat(fast, 0.1, 0.4).argmax() > 0.04 * 300


def test_stretches_join_into_a_paroxysmal_record():
    stretches = [Stretch("sinus", 30), Stretch("ectopy", 30), Stretch("af", 60), Stretch("sinus", 30)]
    ecg = simulate_stretches(stretches, seed=0, fs=250, leads=2)
    assert ecg.leads_mv.shape == (2, 37_500)
    assert ecg.rhythm_changes == ((0, "(N"), (15_000, "(AFIB"), (30_000, "(N"))
    assert 0.25 < rr_s(ecg).min() < rr_s(ecg).max() < 2
    marks = ecg.annotations
    assert marks.samples[marks.notes.index("(AFIB")] == 15_000


@pytest.mark.parametrize("options", [{"rhythm": "jazz"}, {"duration_s": 0}, {"fs": 1}, {"ectopy": "pac"}, {"seed": -1}])
def test_bad_options(options):
    with pytest.raises(AfcliError):
        simulate_ecg(**{"rhythm": "af", "seed": 0} | options)
