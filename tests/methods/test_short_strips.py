import numpy as np
import pytest

from afcli.methods.blend.conduction import Origin, Ventricles, at_intervals, at_times, heart_block
from afcli.methods.blend.donors import Donors
from afcli.methods.blend.short_strips import make_short_strips
from afcli.methods.blend.synthetic import Synthesiser


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_pacemaker_fills_in_for_a_blocked_beat_and_otherwise_waits(rng):
    times_s, origins = Ventricles(0.5, pacing_s=1.0).beats(at_times(np.array([0.8, 1.6, 3.2, 4.19])), 0, 4, rng)
    np.testing.assert_allclose(times_s, [0.8, 1.6, 2.6, 3.2, 4.19])
    assert origins.tolist() == [Origin.CONDUCTED] * 2 + [Origin.PACED, Origin.CONDUCTED, Origin.PACED_FUSION]


def test_in_heart_block_every_beat_is_paced(rng):
    times_s, origins = Ventricles(0.5, pacing_s=1.0).beats(heart_block, 0, 5, rng)
    assert (times_s.tolist(), set(origins)) == ([1, 2, 3, 4, 5], {Origin.PACED})


def test_a_ventricular_beat_is_followed_by_a_full_pause(rng):
    times_s, origins = Ventricles(0.5, ectopic_chance=1).beats(at_times(np.arange(20) * 0.8), 0, 4.5, rng)
    assert origins.tolist() == [Origin.ECTOPIC, Origin.CONDUCTED] * 3
    np.testing.assert_allclose(times_s[1::2], [1.6, 3.2, 4.8])


def test_beats_lock_to_coarse_f_waves(rng):
    waves_s = np.arange(100) * 0.17
    times_s, _ = Ventricles(0.5).beats(at_intervals(rng.uniform(0.4, 1, 40), waves_s), 0, 10, rng)
    assert np.isin(times_s, waves_s).all()
    assert np.diff(times_s).std() > 0.1


def test_only_the_atria_make_a_synthetic_strip_af(strips, rng):
    synthesiser = Synthesiser(Donors(*strips, rng), rng)
    for af in (True, False):
        made = [synthesiser.make(af) for _ in range(150)]
        assert {each.label for each in made} == ({"A"} if af else {"N", "O"})
        assert {bool(each.p_waves.any()) for each in made} == {not af}
        assert set(np.concatenate([each.origins for each in made])) == set(Origin)
        assert not any(each.origins.any() for each in made if each.label == "N")


def test_the_analysis_finds_what_was_made(strips):
    short = make_short_strips(*strips, 200, seed=0)
    p_likeness, unevenness = short.table.matrix(["p_correlation_median", "dnn_median"]).T
    af, normal = (short.synthetic & (short.labels == label) for label in "AN")
    assert np.median(p_likeness[af]) < 0.7 < np.median(p_likeness[normal])
    assert np.nanmedian(unevenness[af]) > np.nanmedian(unevenness[normal]) > np.nanmin(unevenness[af])


def test_p_wave_marks_stand_before_the_beats(strips):
    short = make_short_strips(*strips, 200, seed=0)
    before, after = [], []
    for marks, beats, label in zip(short.p_waves, short.table.arrays("beat_series"), short.labels, strict=True):
        if marks is not None and label == "N":
            steps = (beats[1:-1, 0] / 0.08).astype(int)
            before.append(marks[steps - 2].mean())
            after.append(marks[steps + 1].mean())
    assert np.median(before) > 0.4 > 0.05 > np.median(after)


def test_no_short_strips_without_af_to_make_them_from(strips):
    table, labels = strips
    assert make_short_strips(table.take(labels != "A"), labels[labels != "A"], 20, seed=0) is None
