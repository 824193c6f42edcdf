import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

import afcli
from afcli.features import find_group
from afcli.methods.templates2017 import balanced_draw
from afcli.methods.templates2017.cascade import boost, margins, run_cascade
from afcli.methods.templates2017.closeness import Shapes, closeness_features
from afcli.signal.analysis import Analysis, Samples
from benchmarks.accuracy.templates2017 import split


def template(rhythm):
    signal_mv = afcli.simulate_ecg(rhythm, seed=4).signal_mv
    return find_group("two_rr_template").measure(Analysis(Samples(signal_mv, 300), detector="pan-tompkins"))


def test_af_smears_the_templates_middle_r_wave():
    sinus, af = template("sinus"), template("af")
    assert (sinus.shape, sinus.min(), sinus.max()) == ((600,), 0, 1)
    assert np.ptp(af[250:350]) < np.ptp(sinus[250:350]) / 2


def test_boosting_fits_scikit_learns_stumps():
    rng = np.random.default_rng(0)
    features = rng.integers(30, size=(200, 4)).astype(float)
    signs = np.where(features[:, 0] + features[:, 2] + rng.normal(0, 6, 200) > 30, 1, -1)
    expected = np.zeros(200)
    for _ in range(15):
        stump = DecisionTreeRegressor(max_depth=1).fit(features, signs, np.exp(-signs * expected))
        expected += 0.3 * stump.predict(features)
    np.testing.assert_allclose(margins(boost(features, signs > 0, 15, 0.3), features), expected, atol=1e-8)


def test_the_cascade_asks_noisy_then_af_then_normal():
    stages = np.array([[[feature, 0.5, -1, 1]] for feature in range(3)])
    features = np.array([[1, 1, 1], [0, 1, 1], [0, 0, 1], [0, 0, 0]])
    classes = ("N", "A", "O", "~")
    assert [classes[target] for target in run_cascade(stages, features, classes)] == ["~", "A", "N", "O"]


def test_a_template_is_never_matched_with_itself_or_its_copy():
    shapes = Shapes(np.random.default_rng(0).random((3, 600))[[0, 1, 2, 0]])
    same = np.eye(4, dtype=bool)
    same[0, 3] = same[3, 0] = True
    assert (np.isinf(shapes.distances(shapes)) == same).all()


def test_a_training_record_does_not_find_its_own_template_in_the_model(model, table):
    stored = model("templates2017").parts["templates"]
    distances = Shapes(np.concatenate(table.arrays("two_rr_template")).astype(stored.dtype)).distances(Shapes(stored))
    assert np.isinf(distances[0]).sum() == len(stored)


def test_a_patients_templates_are_not_matched_with_each_other(model, train, truth):
    def closeness_stumps(trained):
        return np.count_nonzero(trained.parts["cascades"][..., 0] >= trained.parts["scale"].shape[1])

    assert closeness_stumps(model("templates2017")) > 0
    assert closeness_stumps(train("templates2017", patients=dict.fromkeys(truth, "one")).model) == 0


def test_closeness_is_the_nearest_of_each_class_over_their_mean():
    distances = np.array([[[[1, 5], [4, 3], [np.inf, np.inf]]]] * 2)
    assert closeness_features(distances)[0].tolist() == pytest.approx([0.5, 1.5, 1] * 2)


def test_only_a_small_class_is_bootstrapped():
    targets = np.repeat([0, 1], [60, 5])
    large, small = balanced_draw(targets, 50, np.random.default_rng(0))
    assert (len(set(large)), len(small)) == (50, 50)
    assert (set(targets[large]), set(targets[small])) == ({0}, {1})


def test_the_balanced_protocol_has_no_record_on_both_sides():
    targets = np.repeat(range(4), [900, 300, 600, 40])
    pool, validation = split(targets, np.random.default_rng(0))
    assert not set(pool) & set(validation)
    assert np.bincount(targets[validation]).tolist() == [100] * 4


def test_the_model_says_that_it_holds_waveforms(model):
    assert "waveforms" in model("templates2017").training["notes"][0]


def test_artefacts_taken_for_beats_smear_version_2_of_the_template_less():
    clean = afcli.simulate_ecg("sinus", seed=4).signal_mv
    noisy = clean.copy()
    for start in range(1000, 5000, 410):
        noisy[start : start + 30] += np.ptp(clean) * np.sin(2 * np.pi * np.arange(30) / 15)

    def error(version):
        group = find_group("two_rr_template", version)
        pair = [group.measure(Analysis(Samples(each, 300), detector="pan-tompkins")) for each in (clean, noisy)]
        return np.std(pair[0] - pair[1])

    assert error(2) < 0.6 * error(1)


def test_a_config_that_names_the_plain_rr_groups_still_trains(records, tmp_path):
    groups = '["rr", "rr_shape", "hrv_spectrum", "noise", "two_rr_template"]'
    (tmp_path / "own.toml").write_text(f'method = "templates2017"\ngroups = {groups}\n[settings]\nmodels = 3\n')
    assert afcli.train(records, tmp_path / "own.toml").fitted.score > 0.8
