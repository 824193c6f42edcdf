import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage
from scipy import signal as scipy_signal

from afcli import simulate_ecg
from afcli.signal import numeric
from afcli.signal.analysis import Analysis, Samples
from afcli.signal.average_beat import BEFORE
from afcli.signal.filters import FS, Band, band_pass, moving_average
from afcli.signal.numeric import low_power_spectrum


def analysis_of(rhythm, seed=0, **options):
    return Analysis(Samples(simulate_ecg(rhythm, seed=seed, **options).signal_mv, 300))


@given(arrays(np.float64, st.integers(2, 40), elements=st.floats(-100, 100)), st.floats(0, 1), st.integers(0, 9))
def test_quick_statistics_equal_the_libraries(values, share, reach):
    assert numeric.quantiles(values, [share]) == pytest.approx([np.quantile(values, share)], abs=1e-9)
    assert numeric.std(values) == pytest.approx(values.std(ddof=1), abs=1e-9)
    expected = ndimage.maximum_filter1d(values, 2 * reach + 1, mode="nearest")
    assert np.array_equal(numeric.running_max(values, reach), expected)


def test_the_band_pass_is_a_butterworth_filter_run_both_ways_across_blocks():
    noise = np.random.default_rng(0).normal(size=300 * 1000)
    high, low = (scipy_signal.butter(2, hz, kind, fs=1000, output="sos") for hz, kind in ((1, "high"), (20, "low")))
    expected = scipy_signal.sosfiltfilt(np.vstack((high, low)), noise)[::5]
    np.testing.assert_allclose(band_pass(noise, 1000, Band(1, 20))[1000:-1000], expected[1000:-1000], atol=0.003)


@pytest.mark.parametrize("fs", [100, 128, 360, 512.508, 2000])
def test_resampling_keeps_time(fs):
    wave = band_pass(np.sin(2 * np.pi * 3 * np.arange(int(250 * fs)) / fs), fs)
    np.testing.assert_allclose(wave[600:-600], np.sin(2 * np.pi * 3 * np.arange(len(wave)) / FS)[600:-600], atol=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_waves_are_marked_where_the_simulator_puts_them(seed):
    analysis = analysis_of("sinus", seed, heart_rate_bpm=60)
    at_ms = {name: (index - BEFORE) * 1000 / FS for name, index in vars(analysis.marks).items() if type(index) is int}
    assert -170 <= at_ms["p_peak"] <= -125
    assert -65 <= at_ms["qrs_onset"] <= -20
    assert 25 <= at_ms["qrs_offset"] <= 75
    assert 245 <= at_ms["t_peak"] <= 295 < at_ms["t_end"] <= 420
    assert analysis.has_p_wave
    assert not analysis.inverted
    assert not analysis_of("af", seed).has_p_wave


def test_an_inverted_lead_is_turned_upright():
    signal = simulate_ecg("ectopy", seed=1).signal_mv
    upright, inverted = Analysis(Samples(signal, 300)), Analysis(Samples(-signal, 300))
    assert inverted.inverted
    assert np.array_equal(inverted.ecg, upright.ecg)
    assert np.array_equal(inverted.residual, upright.residual)


@pytest.mark.parametrize("kind", ["pvc", "pac"])
def test_the_ectopic_beats_are_those_marked(kind):
    ecg = simulate_ecg("sinus", seed=2, ectopy=kind)
    assert (ecg.beat_symbols != "N").any()
    assert np.array_equal(Analysis(Samples(ecg.signal_mv, 300)).table.ectopic, ecg.beat_symbols != "N")


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0, 32.767])
@pytest.mark.parametrize("stretch", [slice(0, 900), slice(3000, 4000), slice(8000, None)])
def test_no_interval_spans_a_gap(filler, stretch):
    ecg = simulate_ecg("sinus", seed=1)
    signal = ecg.signal_mv.copy()
    signal[stretch] = filler
    analysis = Analysis(Samples(signal, 300))
    true_rr_s = np.diff(ecg.beat_samples) / 300
    assert len(analysis.beats.unreadable_s) == 1
    assert true_rr_s.min() - 0.01 < analysis.rr_s.min() < analysis.rr_s.max() < true_rr_s.max() + 0.01


def test_one_missing_sample_is_bridged():
    signal = simulate_ecg("sinus", seed=1).signal_mv.copy()
    whole = Analysis(Samples(signal, 300))
    signal[np.argmax(signal)] = np.nan
    np.testing.assert_allclose(Analysis(Samples(signal, 300)).times_s, whole.times_s, atol=0.004)


@pytest.mark.parametrize("width", [5, 12, 21, 31, 60])
def test_the_moving_average_is_numpys_at_every_width(width):
    samples = np.random.default_rng(0).normal(size=500).astype(np.float32)
    expected = np.convolve(samples, np.full(width, 1 / width))[(width - 1) // 2 :][:500]
    np.testing.assert_allclose(moving_average(samples, width), expected, atol=1e-6)


@pytest.mark.parametrize("length", [37, 200])
def test_the_low_power_spectrum_is_numpys(length):
    rows = np.random.default_rng(0).normal(size=(2, 3, length)).astype(np.float32)
    expected = np.abs(np.fft.rfft(rows, 200)[..., :41]) ** 2
    np.testing.assert_allclose(low_power_spectrum(rows, 200, 41), expected, rtol=1e-3, atol=1e-4)
