import json

import numpy as np
import pytest
from sklearn.metrics import f1_score

from afcli.errors import AfcliError
from afcli.scoring.challenge import challenge_score, expected_calibration_error, score_labels


def named(labels):
    return {f"r{index}": str(label) for index, label in enumerate(labels)}


def test_official_rule_by_hand():
    result = score_labels(named("NNAAOO~~N"), named("NNNAAOO~~"))
    assert result.confusion == [[2, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1], [1, 0, 0, 1]]
    assert result.f1 == pytest.approx({"N": 2 / 3, "A": 0.5, "O": 0.5, "~": 0.5})
    assert (result.score, result.correct, result.total, result.warnings) == (pytest.approx(5 / 9), 5, 9, ())


def test_score_and_interval_agree_with_scikit_learn_and_resampled_records():
    rng = np.random.default_rng(0)
    truth = rng.choice(list("NAO~"), 600, p=[0.6, 0.1, 0.27, 0.03])
    predicted = np.where(rng.random(600) < 0.8, truth, rng.permutation(truth))
    result = score_labels(named(predicted), named(truth))
    assert result.score == challenge_score(truth, predicted)
    assert result.score == pytest.approx(f1_score(truth, predicted, labels=list("NAO"), average="macro"))
    resampled = [challenge_score(truth[rows], predicted[rows]) for rows in rng.integers(0, 600, (400, 600))]
    assert result.interval == pytest.approx(np.percentile(resampled, [2.5, 97.5]), abs=0.01)
    assert result == score_labels(named(predicted), named(truth))
    assert score_labels(named(predicted), named(truth), bootstrap=False).interval is None


def test_missing_answer_is_noisy_and_extra_one_is_left_out():
    result = score_labels({"x/r0.mat": "N", "r1": "A", "other": "A"}, named("NAO"))
    assert result.confusion[2] == [0, 0, 0, 1]
    assert result.warnings == (
        "no answer for 1 record (r2): counted as ~",
        "no reference label for 1 record (other): left out",
    )


def test_unused_class_is_left_out_with_a_warning_and_valid_json():
    result = score_labels(named("NA"), named("NA"))
    assert json.loads(json.dumps(result.as_json(), allow_nan=False))["f1"] == {"N": 1, "A": 1, "O": None, "~": None}
    assert result.score == 1
    assert "answered O" in result.warnings[0]


@pytest.mark.parametrize(("answers", "reference"), [("NTT", "NTNT"), ("ST~", "STST")])
def test_2004_labels_are_scored_by_accuracy(answers, reference):
    result = score_labels(named(answers), named(reference))
    assert (result.rule, result.score, result.correct, result.total) == ("accuracy", 0.5, 2, 4)


def test_own_labels_take_the_mean_f1_of_their_classes():
    result = score_labels(named(["A", "~", "Sinus"]), named(["AF", "AF", "Sinus"]))
    assert (result.rule, result.labels, result.score) == ("mean_f1", ("AF", "Sinus", "~"), pytest.approx(5 / 6))


@pytest.mark.parametrize(
    ("answers", "reference", "cause"),
    [
        (named("NX"), named("NA"), "'r1' is 'X', not one of N, A, O, ~"),
        (named("NA"), named("NT"), "not one of N, S, T"),
        ({"a": "N"}, {"b": "N"}, "no answer names a record"),
        (named("N"), {}, "no labels"),
        (named(range(200)), named(range(200)), "over the limit"),
    ],
)
def test_refused_input(answers, reference, cause):
    with pytest.raises(AfcliError, match=cause):
        score_labels(answers, reference)


def test_calibration_error_by_hand():
    probabilities = np.array([[1, 0, 0, 0], [1, 0, 0, 0], [0.25, 0.75, 0, 0], [0.25, 0.75, 0, 0]])
    assert expected_calibration_error(probabilities, list("NOAA")) == pytest.approx(0.5 * 0.5 + 0.5 * 0.25)
    assert expected_calibration_error(probabilities, np.array([0, 2, 1, 1])) == pytest.approx(0.375)
