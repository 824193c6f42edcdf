import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from afcli import classify_signal, simulate_ecg
from afcli.features import GROUPS, find_group
from afcli.methods import boosted
from afcli.signal.analysis import Analysis, Samples
from afcli.signal.steps import finish
from afcli.tables.table import Strip

BASE_GROUPS = [find_group(name) for name in boosted.GROUPS]


def features(signal, fs=300):
    analysis = Analysis(Samples(signal, fs))
    return {
        column.name: float(value)
        for group in BASE_GROUPS
        for column, value in zip(group.columns, group.measure(analysis), strict=True)
    }


def simulated(rhythm, seed=0, **options):
    return features(simulate_ecg(rhythm, seed=seed, **options).signal_mv)


def pulses(rr_s, widths_s=(0.012,), fs=300):
    """A train of 1 mV bells with upright T waves, at known intervals."""
    beats_s = 0.5 + np.concatenate(([0], np.cumsum(rr_s)))
    lag_s = np.arange(int((beats_s[-1] + 0.7) * fs))[:, None] / fs - beats_s
    waves = np.exp(-0.5 * (lag_s / np.resize(widths_s, len(beats_s))) ** 2) + 0.2 * np.exp(
        -0.5 * ((lag_s - 0.25) / 0.04) ** 2
    )
    return waves.sum(axis=1)


def test_column_names_are_unique_and_every_base_column_is_computed():
    newest = {group.name: group for group in GROUPS}.values()
    names = [column.name for group in newest for column in group.columns] + list(Strip._fields)
    assert len(names) == len(set(names))
    signals = [simulate_ecg("sinus", seed=1, ectopy=kind).signal_mv for kind in ("pvc", "pac")]
    for group in BASE_GROUPS:
        given = [group.compute(Analysis(Samples(signal, 300))) for signal in signals]
        computed = {name for each in given for name in (each if isinstance(each, dict) else finish(each))}
        assert computed == {column.name for column in group.columns}


def test_rr_statistics_equal_their_definitions():
    rr = np.random.default_rng(0).uniform(0.6, 1.1, 34)
    step, found = np.diff(rr), features(pulses(rr))
    sd1, sd2 = np.std(step, ddof=1) / math.sqrt(2), np.std(rr[1:] + rr[:-1], ddof=1) / math.sqrt(2)
    areas = [abs(np.linalg.det([[rr[i + k], rr[i + k + 1], 1] for k in range(3)])) / 2 for i in range(len(rr) - 3)]
    expected = {
        "rr_mean_s": rr.mean(),
        "rr_median_s": np.median(rr),
        "rr_std_s": rr.std(ddof=1),
        "rmssd_s": np.sqrt(np.mean(step**2)),
        "pnn50_pct": 100 * np.mean(np.abs(step) > 0.05),
        "sd1_s": sd1,
        "sd2_s": sd2,
        "ccm": np.mean(areas) / (math.pi * sd1 * sd2),
        "tone_pct": np.mean(-100 * step / rr[:-1]),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("hz", "band"), [(0.1, "lf"), (0.25, "hf")])
def test_the_hrv_spectrum_finds_a_modulation_and_its_power(hz, band):
    found = features(pulses(0.6 + 0.04 * np.sin(2 * np.pi * hz * 0.6 * np.arange(95))))
    assert found[f"{band}_share"] > 0.95
    assert found[f"{band}_power_s2"] == pytest.approx(0.04**2 / 2, rel=0.2)


def test_amplitudes_and_intervals_of_a_known_beat():
    found = features(pulses(np.full(30, 0.9)))
    assert found["qrs_amplitude_mv"] == pytest.approx(1, abs=0.05)
    assert found["t_amplitude_mv"] == pytest.approx(0.2, abs=0.03)
    assert found["qt_peak_ms"] == pytest.approx(290, abs=15)
    assert not any(found[name] for name in ("p_present", "lbbb", "qrs_fragmented", "qrs_t_discordant"))


def test_a_wide_notched_complex_with_a_discordant_t_wave_is_lbbb():
    lag_s = (np.arange(9000) / 300) % 1 - 0.5
    bells = [(0.85, -0.03, 0.022), (1.0, 0.03, 0.022), (-0.5, 0.3, 0.05)]
    found = features(sum(height * np.exp(-0.5 * ((lag_s - at) / width) ** 2) for height, at, width in bells))
    assert found["qrs_width_ms"] > 140
    assert all(found[name] for name in ("lbbb", "qrs_t_discordant"))


def test_af_differs_from_sinus_rhythm_as_the_papers_say():
    sinus, af = simulated("sinus", heart_rate_bpm=70), simulated("af", heart_rate_bpm=70, f_wave_hz=7, f_wave_mv=0.06)
    for name in ("pnn50_pct", "tone_entropy", "triangular_index", "f_wave_level", "tq_residual_5_10hz", "nn_cosen"):
        assert af[name] > sinus[name], name
    assert (sinus["p_present"], af["p_present"]) == (1, 0)
    assert af["tq_residual_peak_hz"] == pytest.approx(7, abs=1)


def test_noise_lowers_every_quality_index():
    clean, noisy = simulated("sinus"), simulated("sinus", noise_mv=0.22)
    for name in ("bsqi", "good_cycle_share", "kl_index", "beat_correlation_mean", "neighbour_correlation"):
        assert noisy[name] < clean[name], name


def test_two_ventricular_beats_found_a_secondary_template():
    ecg = simulate_ecg("sinus", seed=2, ectopy="pvc")
    found, count = features(ecg.signal_mv), np.sum(ecg.beat_symbols == "V")
    assert found["secondary_beats"] == found["early_odd_beats"] == count >= 2
    assert found["secondary_rr_before"] < 0.8 < 1.1 < found["secondary_rr_after"]
    assert found["dnn_max"] < 0.15


def test_one_early_beat_stands_out_and_what_is_absent_is_nan():
    found = features(pulses([0.8] * 15 + [0.5, 1.0] + [0.8] * 15))
    assert found["early_normal_beats"] == 1
    assert found["earliest_rr_before"] == pytest.approx(0.5 / 0.8, abs=0.01)
    assert math.isnan(found["secondary_width"])


def test_only_the_columns_in_millivolts_follow_the_gain():
    signal = simulate_ecg("ectopy", seed=3).signal_mv
    plain, doubled = features(signal), features(-2 * signal)
    scale = {column.name: 2 if column.unit == "mV" else 1 for group in BASE_GROUPS for column in group.columns}
    assert doubled == pytest.approx(
        {name: scale[name] * plain[name] for name in plain}, rel=1e-3, abs=1e-5, nan_ok=True
    )


@st.composite
def odd_signals(draw):
    """Arbitrary samples, repeated so that they look like beats, and perhaps laid over a real-looking strip."""
    pattern = draw(arrays(np.float64, st.integers(1, 500), elements=st.floats(-1e300, 1e300) | st.floats(-3, 3)))
    signal = np.resize(pattern, draw(st.sampled_from([0, 1, 7, 600, 1500, 3000, 9000])))
    if draw(st.booleans()):
        ecg = simulate_ecg(draw(st.sampled_from(["sinus", "af", "noise"])), seed=draw(st.integers(0, 9))).signal_mv
        signal = signal * (np.arange(len(signal)) < draw(st.integers(0, 9000))) + ecg[: len(signal)]
    return signal


@settings(max_examples=150)
@given(odd_signals(), st.sampled_from([50, 100, 128, 300, 512.508, 2000]), st.sampled_from(["fast", "default"]))
def test_any_finite_signal_gives_a_row_and_a_label(signal, fs, model):
    answer = classify_signal(signal, fs, model)
    assert answer.label in ("N", "A", "O", "~")
    assert sum(answer.probabilities.values()) == pytest.approx(1, abs=1e-4)


@given(odd_signals(), st.sampled_from([100, 300]), st.sampled_from(["default", "pan-tompkins", "length-transform"]))
def test_every_group_measures_any_finite_signal(signal, fs, detector):
    analysis = Analysis(Samples(signal.clip(-1e30, 1e30).astype(np.float32), fs), detector=detector)
    for group in GROUPS:
        values = group.measure(analysis).values if group.with_text else group.measure(analysis)
        assert not np.isinf(values).any()
        assert len(values) % group.width == 0 if group.width else len(values) == len(group.columns)
