import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
import wfdb
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.utils import estimator_checks

import afcli
from afcli import FeatureExtractor, RhythmClassifier
from afcli.estimators import signals
from afcli.features import GROUPS

FS = 200
QUICK = {"rounds": 10, "learning_rate": 0.5}
Y = np.array([0, 1] * 12)
PATIENTS = np.arange(24) // 4


@pytest.fixture(scope="module")
def X():
    rhythms = np.array(["sinus", "af"])[Y]
    ecgs = [afcli.simulate_ecg(rhythm, seed=seed, duration_s=15, fs=FS) for seed, rhythm in enumerate(rhythms)]
    return np.array([ecg.signal_mv for ecg in ecgs])


@pytest.fixture(scope="module")
def fitted(X):
    return RhythmClassifier(FS, settings=QUICK).fit(X, Y)


@pytest.mark.parametrize("estimator", [FeatureExtractor(FS), RhythmClassifier(FS)], ids=repr)
@pytest.mark.parametrize(
    "check",
    ["estimator_cloneable", "no_attributes_set_in_init", "get_params_invariance", "set_params", "valid_tag_types"],
)
def test_scikit_learn_s_checks_that_need_no_data(estimator, check):
    getattr(estimator_checks, f"check_{check}")(type(estimator).__name__, estimator)


def test_features_in_a_pipeline_with_groups(X):
    pipeline = make_pipeline(
        FeatureExtractor(FS), SimpleImputer(keep_empty_features=True), StandardScaler(), LogisticRegression()
    )
    assert cross_val_score(pipeline, X, Y, groups=PATIENTS, cv=GroupKFold(2), scoring="roc_auc").min() > 0.9


def test_features_are_those_of_a_table_under_their_names(X):
    frame = FeatureExtractor(FS).set_output(transform="pandas").transform(pd.DataFrame(X[:2], index=["a", "b"]))
    table = afcli.signal_features(X[1], FS, "fast")
    assert (list(frame.index), list(frame.columns)) == (["a", "b"], [column.name for column in table.columns])
    np.testing.assert_array_equal(frame.loc["b"], table.matrix()[0])


def test_signals_of_any_lengths_padded_or_not(X):
    long = afcli.simulate_ecg("sinus", seed=0, duration_s=120, fs=FS, heart_rate_bpm=70).signal_mv
    extractor = FeatureExtractor(FS, "default")
    rows = extractor.transform([X[0], X[1][:2000], long, np.zeros(3000), []])
    padded = np.where(np.arange(X.shape[1]) < [[3000], [2000]], X[:2], np.nan)
    np.testing.assert_array_equal(extractor.transform(padded), rows[:2])
    np.testing.assert_allclose(
        rows[2], pd.DataFrame(afcli.signal_features(long, FS).matrix()).mean(), rtol=1e-4, atol=1e-6
    )
    assert np.isnan(rows[3:]).all()


def test_workers_give_the_same_rows(X, monkeypatch):
    monkeypatch.setattr(signals, "_SIGNALS_PER_TASK", 2)
    np.testing.assert_array_equal(*(FeatureExtractor(FS, n_jobs=jobs).transform(X[:5]) for jobs in (None, 2)))


def test_grid_search_with_groups(X):
    pipeline = make_pipeline(FunctionTransformer(), RhythmClassifier(FS))
    grid = {"rhythmclassifier__settings": [{"rounds": np.int64(1), "l2": 1e6}, QUICK]}
    search = GridSearchCV(pipeline, grid, cv=GroupKFold(2), scoring="neg_log_loss").fit(X, Y, groups=PATIENTS)
    assert search.best_index_ == 1
    assert search.best_estimator_[-1].model_.config.settings.rounds == QUICK["rounds"]
    assert search.predict(X).tolist() == Y.tolist()


def test_cross_validated_probabilities_and_routed_groups(X):
    ragged = [signal[: 2500 + 20 * index] for index, signal in enumerate(X)]
    with sklearn.config_context(enable_metadata_routing=True):
        classifier, params = RhythmClassifier(FS, settings=QUICK), {"groups": PATIENTS}
        chances = cross_val_predict(classifier, ragged, Y, cv=GroupKFold(2), params=params, method="predict_proba")
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert np.mean(chances.argmax(axis=1) == Y) > 0.9


@pytest.mark.parametrize("labels", [(10, 9), (True, False), ("N", "A"), ("steady", "irregular"), (0.0, 1.0)])
def test_columns_follow_the_sorted_labels(X, labels):
    y = np.array(labels)[Y[:8]]
    classifier = RhythmClassifier(FS, settings=QUICK).fit(X[:8], pd.Series(y))
    assert classifier.classes_.tolist() == sorted(labels)
    assert classifier.classes_[classifier.predict_proba(X[:8]).argmax(axis=1)].tolist() == y.tolist()
    assert classifier.predict(X[:8]).tolist() == y.tolist()


def test_a_method_that_needs_named_labels_survives_their_encoding(X, caplog):
    y = np.array(["N", "A"])[Y]
    chances = cross_val_predict(RhythmClassifier(FS, "christov2017"), X, y, cv=2, method="predict_proba")
    assert np.mean(np.array(["A", "N"])[chances.argmax(axis=1)] == y) > 0.8
    assert "reads 0 as A, 1 as N" in caplog.text
    named = RhythmClassifier(FS, settings=QUICK, class_names=["N", "A"]).fit(X[:8], Y[:8])
    assert (named.predict(X[:2]).tolist(), named.classify(X[:2]).labels) == ([0, 1], {"X[0]": "N", "X[1]": "A"})


def test_pickle_clone_and_model_file(X, fitted, tmp_path):
    chances = fitted.predict_proba(X[:4])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict_proba(X[:4]), chances)
    with pytest.raises(NotFittedError):
        clone(fitted).predict(X)
    np.testing.assert_array_equal(clone(fitted).fit(X, Y).predict_proba(X[:4]), chances)
    fitted.model_.save(tmp_path / "m")
    np.testing.assert_array_equal(RhythmClassifier.from_model(tmp_path / "m", FS).predict_proba(X[:4]), chances)
    assert is_classifier(fitted)


def test_every_feature_group_pickles():
    assert [group.key for group in pickle.loads(pickle.dumps(GROUPS))] == [group.key for group in GROUPS]


def test_a_bundled_model_needs_no_fit_and_stays_as_it_is(X):
    classifier, y = RhythmClassifier.from_model("default", fs=FS), np.array(["N", "A"])[Y[:4]]
    expected = afcli.classify_signal(X[1], FS).probabilities
    for same in (classifier, clone(classifier), pickle.loads(pickle.dumps(classifier))):
        assert dict(zip(same.classes_, same.predict_proba(X[1:2])[0], strict=True)) == pytest.approx(expected, abs=1e-6)
    assert cross_val_score(classifier, X[:4], y, cv=2).tolist() == [1, 1]
    assert cross_val_score(classifier, X[:4], y[::-1], cv=2).tolist() == [0, 0]
    assert repr(classifier) == "RhythmClassifier(fs=200, model='default')"
    with pytest.raises(ValueError, match="y holds '0'"):
        classifier.fit(X, Y)


def test_a_signal_that_cannot_be_classified(X, fitted, caplog):
    flat = [np.zeros(3000)]
    assert fitted.predict_proba(flat).tolist() == [[0.5, 0.5]]
    assert "1 of the signals cannot be classified, such as X[0] (flat" in caplog.text
    assert fitted.classify(flat).answers[0].label == "~"
    with_noise = RhythmClassifier(FS, settings=QUICK).fit([*X[:6], *flat], [*"NANANA", "~"])
    assert (with_noise.predict(flat).tolist(), with_noise.predict_proba(flat).tolist()) == (["~"], [[0, 0, 1]])


def test_records_state_their_own_rate(records):
    given = [wfdb.rdrecord(str(records / "sim0001")), afcli.open_record(afcli.find_records([records])[1])]
    assert RhythmClassifier.from_model("fast").predict(given).tolist() == ["N", "A"]


def test_copies_in_the_training_set_get_a_warning(X, caplog):
    RhythmClassifier(FS, settings=QUICK).fit(X[[0, 1, 2, 3, 1]], Y[[0, 1, 2, 3, 1]])
    assert "as X[4] does those of X[1]" in caplog.text


@pytest.mark.parametrize(
    ("parameters", "change", "message"),
    [
        ({"fs": None}, {}, "fs must be the sampling rate in Hz, not None"),
        ({"fs": 3}, {}, "3 Hz is outside"),
        ({"settings": {"round": 3}}, {}, "did you mean 'settings.rounds'"),
        ({"config": 3}, {}, "config must be a bundled name"),
        ({"class_names": ["N"]}, {}, "class_names must give"),
        ({"n_jobs": 0}, {}, "n_jobs must be"),
        ({"random_state": -1}, {}, "random_state must be"),
        ({}, {"X": "records"}, "X must be a 2-D array"),
        ({}, {"X": np.zeros(3000)}, r"for one signal, pass \[signal\]"),
        ({}, {"X": []}, "X holds no signals"),
        ({}, {"X": [np.zeros(9), "ecg"]}, r"X\[1\]: the signal must be an array"),
        ({}, {"X": np.zeros((2, 12, 3000))}, r"\(samples, leads\), not \(12, 3000\)"),
        ({}, {"y": [0, 1, 0]}, "y has 3 values, and X has 2 signals"),
        ({}, {"y": [0.3, 0.4]}, "y must hold labels"),
        ({}, {"y": None}, "y must be a list"),
        ({}, {"groups": [1]}, "groups has 1 values"),
    ],
)
def test_a_mistake_is_named(X, parameters, change, message):
    with pytest.raises(afcli.AfcliError, match=message):
        RhythmClassifier(**{"fs": FS, **parameters}).fit(**{"X": X[:2], "y": [0, 1], **change})
