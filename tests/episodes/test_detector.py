import numpy as np
import pytest

from afcli import EpisodeSettings, ReadOptions, find_episodes, find_signal_episodes
from afcli.methods.beat_network import detector
from afcli.methods.beat_network.detector import BeatNetworks
from afcli.records import Lead, Record
from afcli.signal.filters import FS, band_pass
from afcli.signal.p_waves import p_wave_presence
from afcli.simulation import Stretch, simulate_ecg, simulate_stretches

ANY_LENGTH = EpisodeSettings(min_duration_s=0)


def test_an_episode_is_bounded_by_the_beats_at_its_ends(paroxysmal):
    found = find_signal_episodes(paroxysmal.leads_mv.T, paroxysmal.fs)
    assert found.af_stretches_s.tolist() == [pytest.approx([150, 300], abs=4)]
    beats_s = paroxysmal.beat_samples / paroxysmal.fs
    assert np.abs(found.af_stretches_s.reshape(-1, 1) - beats_s).min(axis=1).max() < 0.02
    assert found.af_burden == pytest.approx(150 / 400, abs=0.02)
    assert found.unreadable_s == 0


@pytest.mark.parametrize(("gain", "step"), [(-1, 1), (0.5, 2)])
def test_polarity_gain_and_rate_do_not_matter(paroxysmal, gain, step):
    found = find_signal_episodes(gain * paroxysmal.signal_mv[::step], paroxysmal.fs / step)
    assert found.af_stretches_s.tolist() == [pytest.approx([150, 300], abs=4)]


@pytest.mark.parametrize("ectopy", ["bigeminy", "pvc", "pac"])
def test_ectopy_is_not_af_with_or_without_the_signal(ectopy, from_beats):
    ecg = simulate_ecg("ectopy", seed=1, duration_s=180, ectopy=ectopy, ectopic_share=0.3)
    assert find_signal_episodes(ecg.signal_mv, ecg.fs, ANY_LENGTH).af_s == 0
    assert from_beats(ecg).af_s == from_beats(ecg, typed=True).af_s == 0


def test_af_with_many_ventricular_beats_is_af(from_beats):
    ecg = simulate_ecg("af", seed=2, duration_s=180, ectopy="pvc", ectopic_share=0.3)
    assert find_signal_episodes(ecg.signal_mv, ecg.fs).af_burden > 0.95
    assert from_beats(ecg, typed=True).af_burden > 0.95


@pytest.mark.parametrize("damage", ["missing", "flat", "noise"])
def test_it_carries_on_in_another_lead(paroxysmal, damage):
    leads_mv, noise_mv = paroxysmal.leads_mv.T.copy(), simulate_ecg("noise", seed=6, duration_s=120, fs=250).signal_mv
    leads_mv[100 * 250 : 220 * 250, 0] = {"missing": np.nan, "flat": 0, "noise": noise_mv}[damage]
    found = find_signal_episodes(leads_mv, 250)
    assert found.af_stretches_s.tolist() == [pytest.approx([150, 300], abs=5)]
    assert found.unreadable_s < 5 < 100 < find_signal_episodes(leads_mv[:, 0], 250).unreadable_s


def test_a_lead_that_is_asked_for_is_read_alone(holters):
    assert find_episodes(holters).note == "lead ECG1 with ECG2"
    assert find_episodes(holters, read=ReadOptions(lead="1")).note == "lead ECG2"


def test_the_minimum_duration_is_an_option():
    ecg = simulate_stretches([Stretch("sinus", 90), Stretch("af", 22), Stretch("sinus", 68)], seed=5)
    assert find_signal_episodes(ecg.signal_mv, ecg.fs).af_s == 0
    assert find_signal_episodes(ecg.signal_mv, ecg.fs, ANY_LENGTH).af_s == pytest.approx(22, abs=5)


@pytest.mark.parametrize("damage", ["missing", "flat", "noise"])
def test_unreadable_time_is_neither_af_nor_analysed(damage):
    ecg = simulate_ecg("af", seed=6, duration_s=240)
    signal_mv, noise_mv = ecg.signal_mv.copy(), simulate_ecg("noise", seed=6, duration_s=60).signal_mv
    signal_mv[90 * 300 : 150 * 300] = {"missing": np.nan, "flat": 0, "noise": noise_mv}[damage]
    found = find_signal_episodes(signal_mv, ecg.fs)
    assert found.unreadable_stretches_s.tolist() == [pytest.approx([90, 150], abs=5)]
    assert found.af_s == found.analysed_s == pytest.approx(180, abs=10)


@pytest.mark.parametrize("samples", [0, 1, 200, 20_000])
@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_record_with_no_beats_has_no_burden(samples, value):
    found = find_signal_episodes(np.full(samples, value), 250)
    assert (found.analysed_s, found.af_burden, found.unreadable_s) == (0, None, samples / 250)
    assert "no readable beats" in found.note


@pytest.mark.parametrize("duration_s", [3, 6, 10])
def test_a_short_strip_is_no_error(duration_s):
    ecg = simulate_ecg("sinus", seed=1, duration_s=duration_s)
    assert find_signal_episodes(ecg.signal_mv, ecg.fs, ANY_LENGTH).af_s == 0


def test_p_waves_are_seen_in_sinus_rhythm_alone(regular_af):
    beats_s = regular_af.beat_samples / regular_af.fs
    presence = p_wave_presence(band_pass(regular_af.signal_mv, regular_af.fs), np.rint(beats_s * FS).astype(int))
    assert presence[np.abs(beats_s - 250) < 40].max() < presence[np.abs(beats_s - 250) > 60].min()


def test_results_do_not_depend_on_where_chunks_are_cut(paroxysmal, monkeypatch):
    signal_mv = np.tile(paroxysmal.leads_mv.T, (2, 1))
    signal_mv[238 * 250 : 243 * 250] = np.nan  # across a cut
    settings = EpisodeSettings(keep_beat_scores=True)
    whole = find_signal_episodes(signal_mv, 250, settings)
    monkeypatch.setattr(detector, "_BLOCK_BEATS", 97)
    for chunk_s in (120, 360):
        monkeypatch.setattr(BeatNetworks, "chunk_s", chunk_s)
        cut = find_signal_episodes(signal_mv, 250, settings)
        assert np.array_equal(cut.beats_s, whole.beats_s)
        assert np.allclose(cut.beat_scores.scores, whole.beat_scores.scores, atol=5e-3)
        assert np.array_equal(cut.af_stretches_s, whole.af_stretches_s)


def test_no_more_than_a_chunk_is_read_at_once(paroxysmal, monkeypatch):
    signal_mv, sizes = np.tile(paroxysmal.signal_mv, 2), []

    def read(start, stop):
        sizes.append(stop - start)
        return signal_mv[start:stop]

    monkeypatch.setattr(BeatNetworks, "chunk_s", 120)
    find_signal_episodes(Record("long", (Lead("II", 250, len(signal_mv), read),)))
    assert max(sizes) == 3 * 120 * 250


def test_real_paroxysmal_af(real_data):
    holter = find_episodes(real_data / "afdb" / "04746", EpisodeSettings(beats="qrs"))
    assert holter.af_s == pytest.approx(19553, rel=0.01)
    assert find_episodes(real_data / "mitdb" / "201").af_s == pytest.approx(606, abs=30)
    assert find_episodes(real_data / "mitdb" / "119").af_s == 0
