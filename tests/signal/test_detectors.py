import numpy as np
import pytest

from afcli import detect_beats, simulate_ecg
from afcli.scoring.beats import match_beats
from afcli.signal.beats import DETECTORS, chunks, find_beats
from afcli.signal.filters import band_pass
from afcli.signal.pan_tompkins import pan_tompkins


def mistakes(found, truth, fs, window_s=0.05):
    """The false and the missed beats."""
    matched = len(match_beats(found / fs, truth / fs, window_s)[0])
    return len(found) - matched, len(truth) - matched


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("rhythm", ["sinus", "af"])
def test_every_detector_finds_the_beats(detector, rhythm):
    ecg = simulate_ecg(rhythm, seed=3)
    assert mistakes(detect_beats(ecg.signal_mv, ecg.fs, detector), ecg.beat_samples, ecg.fs) == (0, 0)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "options",
    [
        {"t_height": 1.0},
        {"t_height": 1.5},
        {"t_height": 1.2, "heart_rate_bpm": 45},
        {"heart_rate_bpm": 32},
        {"heart_rate_bpm": 180},
        {"ectopy": "bigeminy"},
        {"ectopy": "pac"},
        {"fs": 100},
        {"fs": 512.508},
        {"fs": 2000},
    ],
    ids=str,
)
def test_hard_rhythms_and_any_rate(options, seed, request):
    if seed == 4 and options in ({"ectopy": "bigeminy"}, {"t_height": 1.5}):
        reason = "a known limit: a very tall T wave and a blunt, early ventricular beat look alike to the detector"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    ecg = simulate_ecg("sinus", seed=seed, **options)
    assert mistakes(detect_beats(ecg.signal_mv, ecg.fs), ecg.beat_samples, ecg.fs, 0.1) == (0, 0)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("gain", [-1, 0.05, 50])
def test_sign_and_gain_do_not_move_a_beat(detector, gain):
    signal = simulate_ecg("af", seed=4, ectopy="pvc").signal_mv
    assert np.array_equal(detect_beats(signal * gain, 300, detector), detect_beats(signal, 300, detector))


@pytest.mark.parametrize("detector", ["default", "pan-tompkins"])
def test_a_huge_artefact_at_the_start_hides_no_later_beat(detector):
    ecg = simulate_ecg("sinus", seed=5)
    signal = ecg.signal_mv.copy()
    signal[300:400] += np.random.default_rng(0).normal(0, 30, 100)
    found = detect_beats(signal, ecg.fs, detector)
    assert mistakes(found[found > 750], ecg.beat_samples[ecg.beat_samples > 750], ecg.fs) == (0, 0)


def test_noise_correction_is_what_unblocks_pan_tompkins(monkeypatch):
    signal = simulate_ecg("sinus", seed=5).signal_mv.copy()
    signal[300:400] += np.random.default_rng(0).normal(0, 30, 100)
    corrected = pan_tompkins(band_pass(signal, 300))
    monkeypatch.setattr("afcli.signal.pan_tompkins._MAX_RESTARTS", 0)
    assert len(pan_tompkins(band_pass(signal, 300)).times_s) < len(corrected.times_s) / 2


@pytest.mark.parametrize("margin", [3, 10, 30])
@pytest.mark.parametrize("seed", range(4))
def test_beats_at_the_very_edges(margin, seed):
    ecg = simulate_ecg("sinus", seed=seed)
    start, stop = ecg.beat_samples[1] - margin, ecg.beat_samples[-2] + margin + 1
    assert mistakes(detect_beats(ecg.signal_mv[start:stop], 300), ecg.beat_samples[1:-1] - start, 300) == (0, 0)


def test_a_pause_is_left_empty():
    ecg = simulate_ecg("sinus", seed=1, heart_rate_bpm=60, noise_mv=0.005)
    start, stop = ecg.beat_samples[10] + 150, ecg.beat_samples[14] + 150
    signal = ecg.signal_mv.copy()
    signal[start:stop] = np.linspace(*signal[[start, stop]], stop - start)
    truth = np.delete(ecg.beat_samples, range(11, 15))
    assert mistakes(detect_beats(signal, 300), truth, 300) == (0, 0)


@pytest.mark.parametrize("fs", [128, 250, 500])
@pytest.mark.parametrize("kind", ["flat", "missing", "50 Hz", "60 Hz", "white"])
def test_no_beats_are_invented(kind, fs):
    time_s = np.arange(30 * fs) / fs
    signal = {
        "flat": np.full(len(time_s), 0.7),
        "missing": np.full(len(time_s), np.nan),
        "50 Hz": np.sin(2 * np.pi * 50 * time_s + 1).round(3),
        "60 Hz": 5 * np.sin(2 * np.pi * 60.02 * time_s + 2).round(3),
        "white": np.random.default_rng(fs).normal(size=len(time_s)),
    }[kind]
    assert len(detect_beats(signal, fs)) == 0


def test_hours_of_noise_hold_almost_no_beats():
    noise = np.random.default_rng(0).normal(size=3 * 3600 * 128)
    assert len(detect_beats(noise, 128)) < 100


def test_beats_do_not_depend_on_the_chunk_size():
    signal = simulate_ecg("af", seed=2, duration_s=700, fs=250, ectopy="pvc").signal_mv.copy()
    signal[59_000:61_000] = np.nan

    def read(start, stop):
        return signal[start:stop]

    whole = find_beats(read, len(signal), 250)
    parts = np.concatenate([chunk.beats.times_s for chunk in chunks(read, len(signal), 250, chunk_s=120)])
    np.testing.assert_allclose(parts, whole.times_s, rtol=0, atol=1e-9)
    assert whole.unreadable_s[0] == pytest.approx([236, 244], abs=2)
