import numpy as np
import pytest
from scipy import stats

from afcli import AfcliError, EpisodeSettings, FileError, Ladavich2014, find_signal_episodes
from afcli.methods.ladavich2014.p_wave_model import (
    SPREAD,
    Mixture,
    aligned_beats,
    best_threshold,
    find_p_window,
    fit_mixture,
    majority_vote,
    p_features,
)
from afcli.methods.ladavich2014.sinus import training_stretches
from afcli.signal.p_waves import AFTER, BEFORE
from afcli.simulation import Stretch, simulate_ecg, simulate_stretches


def by_p_waves(ecg, **settings):
    method = Ladavich2014(**settings)
    return find_signal_episodes(ecg.signal_mv, ecg.fs, EpisodeSettings(method=method, keep_beat_scores=True))


@pytest.mark.parametrize("sinus", [None, [(0, 150)]])
def test_it_finds_af_with_a_regular_rate_which_rr_alone_misses(regular_af, sinus, from_beats):
    assert from_beats(regular_af).af_s == 0
    found = by_p_waves(regular_af, sinus=sinus)
    assert found.af_stretches_s.tolist() == [pytest.approx([200, 300], abs=3)]
    assert np.abs(found.beats_s[found.beat_scores.is_training] - 250).min() > 48


def test_the_window_threshold_and_vote_can_be_set(regular_af):
    found = by_p_waves(regular_af, sinus=[(0, 100)], p_window_ms=(250, 70), threshold=0.9, vote=1)
    assert "P window 250-70 ms" in found.note
    assert np.array_equal(found.beat_scores.is_af, found.beat_scores.scores < 0.9)


@pytest.mark.parametrize(("rhythm", "sinus"), [("af", None), ("sinus", [(0, 20)]), ("sinus", [(500, 900)])])
def test_too_little_sinus_rhythm_is_said_clearly(rhythm, sinus):
    with pytest.raises(FileError, match=r"too little sinus rhythm.*--sinus"):
        by_p_waves(simulate_ecg(rhythm, seed=1, duration_s=120), sinus=sinus)


@pytest.mark.parametrize(
    "wrong", [{"vote": 4}, {"vote": -1}, {"threshold": 1.5}, {"p_window_ms": (70, 250)}, {"sinus": [(60, 10)]}]
)
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(AfcliError):
        Ladavich2014(**wrong)


def test_the_nine_features_are_the_papers():
    waves = np.random.default_rng(0).gamma(2, size=(5, 24))
    moments = waves.var(axis=1, ddof=1), stats.skew(waves, 1, bias=False), stats.kurtosis(waves, 1, False, bias=False)
    assert np.allclose(p_features(waves), np.column_stack((waves.reshape(5, 6, 4).mean(axis=2), *moments)))


def test_a_components_share_of_the_score_halves_at_the_spread():
    mixture = Mixture(np.array([0.75, 0.25]), np.array([[0.0, 0], [1e4, 0]]), np.array([np.eye(2) / 2] * 2))
    assert mixture.p_scores(np.array([[0, 0], [0, 2 * SPREAD**0.5], [1e4, 0]])) == pytest.approx([0.75, 0.375, 0.25])


@pytest.mark.parametrize("clusters", [1, 3])
def test_the_mixture_grows_while_it_gains(clusters):
    rng = np.random.default_rng(0)
    features = np.concatenate([rng.normal(centre, 0.01, (300, 9)) for centre in rng.normal(0, 0.1, (clusters, 9))])
    assert len(fit_mixture(features).weights) == clusters


def test_the_r_marker_is_the_steepest_point():
    ecg = np.interp(np.arange(400), [190, 200, 203, 205, 212], [0, 1, 0.7, -0.5, 0])
    assert np.array_equal(aligned_beats(ecg, np.array([200]))[0], ecg[204 - BEFORE : 204 + AFTER])


@pytest.mark.parametrize(("p_ms", "p_mv"), [(150, 0.1), (260, -0.1)])
def test_the_window_follows_the_p_wave(p_ms, p_mv):
    before_ms = (BEFORE - np.arange(BEFORE + AFTER)) * 5
    beat = np.exp(-((before_ms / 15) ** 2)) + p_mv * np.exp(-(((before_ms - p_ms) / 30) ** 2))
    window = find_p_window(beat[None])
    assert window.onset_ms >= p_ms + 50 and 30 <= window.offset_ms <= p_ms - 50
    assert window.onset_ms - window.offset_ms <= 200


def test_a_vote_ignores_lone_beats():
    absent = np.array([0, 0, 1, 0, 0, 1, 1, 0, 1, 1], bool)
    assert majority_vote(absent, 3).tolist() == [False] * 5 + [True] * 5
    assert np.array_equal(majority_vote(absent, 1), absent)


def test_only_voters_are_counted():
    absent = np.array([0, 1, 1, 0, 1, 1, 0], bool)
    assert majority_vote(absent, 3).any() and not majority_vote(absent, 3, ~absent).any()
    assert not majority_vote(absent, 3, np.zeros(7, bool)).any()


def test_ectopic_beats_can_be_left_out_of_the_vote():
    stretches = [Stretch("sinus", 120), Stretch("ectopy", 120, ectopy="bigeminy"), Stretch("af", 60)]
    ecg = simulate_stretches(stretches, seed=2)

    def called_af(**settings):
        found = by_p_waves(ecg, sinus=[(0, 120)], **settings)
        return [found.beat_scores.is_af[np.abs(found.beats_s - middle_s) < 25].mean() for middle_s in (180, 270)]

    assert called_af()[0] > 0.3
    assert called_af(skip_ectopic=True) == pytest.approx([0, 1], abs=0.1)


def test_the_best_threshold_lies_between_the_classes():
    assert best_threshold(np.array([0.1, 0.8, 0.9]), np.array([0.2, 0.3, 0.4])) == pytest.approx(0.6)


def test_ten_minutes_are_learned_as_in_the_paper_where_there_is_room():
    assert training_stretches(np.array([[0.0, 100], [1000, 3100]])).tolist() == [[1450, 1750], [2350, 2650]]
    assert training_stretches(np.array([[0.0, 400], [1000, 1800]])).tolist() == [[100, 300], [1200, 1600]]
