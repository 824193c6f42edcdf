import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import afcli
from afcli.features import find_group
from afcli.methods.christov2017 import heart_rate_bands
from afcli.methods.christov2017.features import p_wave_found
from afcli.methods.christov2017.stepwise import Gaussians, select
from afcli.signal.analysis import Analysis, Samples
from afcli.signal.numeric import softmax

CLASSES = ("N", "A", "O")


def clouds():
    """Three classes that differ in features 4 and 1 alone."""
    rng = np.random.default_rng(0)
    targets, features = np.arange(600) % 3, rng.normal(size=(600, 6))
    features[:, 4] += 4 * (targets == 1)
    features[:, 1] += 3 * (targets == 2)
    return features, targets


def test_the_discriminant_is_scikit_learns():
    features, targets = clouds()
    weights, intercepts = Gaussians(features, targets, 3).discriminant([0, 1, 4])
    chosen = features[:, [0, 1, 4]]
    expected = LinearDiscriminantAnalysis(solver="lsqr").fit(chosen, targets).predict_proba(chosen)
    np.testing.assert_allclose(softmax(chosen @ weights + intercepts), expected, atol=2e-3)


def test_selection_takes_the_telling_features_first():
    features, targets = clouds()
    model = select(features, targets, CLASSES, np.zeros((3, 3), int), most=6, patience=2)
    assert set(model.picked[:2]) == {1, 4}
    assert np.mean(model.logits(features).argmax(axis=1) == targets) > 0.9


def test_a_class_that_a_band_lacks_is_never_its_answer():
    features, targets = clouds()
    model = select(features[targets > 0], targets[targets > 0], CLASSES, np.zeros((3, 3), int), most=6, patience=2)
    assert model.priors[0] == 0
    assert model.logits(features).argmax(axis=1).min() == 1


def test_a_p_wave_must_pass_every_test():
    passing = np.array([1, 0.0006, 0.0021, 0.17])
    failing = np.where(np.eye(4), [0, 0.0004, 0.0019, -0.17], passing)
    assert p_wave_found(np.vstack((passing, failing)), 0.5, 0.16).tolist() == [True, False, False, False, False]


def test_the_p_wave_thresholds_are_fitted_unless_given(model, train):
    assert model("christov2017").parts["p_thresholds"].tolist() != [0.5, 0.16]
    fixed = train("christov2017", p_slopes_uv=(0.5,), p_shares=(0.16,)).model
    assert fixed.parts["p_thresholds"].tolist() == [0.5, 0.16]


def test_the_bands_meet_at_50_and_100_bpm(table):
    key, four = table.group("kept_rr").key, table.take([0, 1, 2, 3])
    rr_s = np.ones_like(four.values[key]) * 60 / np.array([[49.9], [50.1], [99.9], [100.1]])
    assert heart_rate_bands(four.with_values({**four.values, key: rr_s})).tolist() == [0, 1, 1, 2]


def test_train_shows_each_bands_features_beside_the_papers(run, records):
    result = run("train", records, "-c", "christov2017", "-j", 1)
    assert result.exit_code == 0
    assert result.stdout.count("picked, in order") == result.stdout.count("the paper's top five") == 3
    assert "Under 50 bpm: 0 strips, too few" in result.stdout


def test_a_burst_of_noise_is_left_out_of_the_rr_series():
    signal_mv = afcli.simulate_ecg("sinus", seed=3, noise_mv=0.01).signal_mv
    noisy_mv = signal_mv.copy()
    noisy_mv[3000:4200] += np.random.default_rng(0).normal(0, 1, 1200)
    clean, noisy = (Analysis(Samples(each, 300), detector="pan-tompkins") for each in (signal_mv, noisy_mv))
    kept_s = find_group("kept_rr").compute(noisy)["kept_rr_std_s"]
    true_s, spoilt_s = (find_group("rr").compute(each)["rr_std_s"] for each in (clean, noisy))
    assert abs(kept_s - true_s) < (spoilt_s - true_s) / 4


def test_a_band_of_one_class_or_one_strip_a_class_still_gets_a_discriminant():
    features, targets = clouds()
    for rows in (targets == 1, slice(3), slice(1)):
        model = select(features[rows], targets[rows], CLASSES, np.zeros((3, 3), int), most=2, patience=2)
        assert model.logits(features[rows]).argmax(axis=1).tolist() == targets[rows].tolist()
