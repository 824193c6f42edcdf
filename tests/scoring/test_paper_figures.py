import json

import numpy as np
import pytest
from scipy.stats import binomtest

from afcli import AfcliError, score_labels


def test_each_class_against_the_rest_by_hand():
    result = score_labels(list("AAAN~AONNN"), list("AAAAAONNNN"))
    assert (result.sensitivity["A"], result.specificity["A"], result.ppv["A"]) == (3 / 5, 4 / 5, 3 / 4)
    assert result.intervals["ppv"]["A"] == pytest.approx(list(binomtest(3, 4).proportion_ci()))
    assert (result.sensitivity["~"], result.intervals["sensitivity"]["~"], result.auroc) == (None, None, None)


@pytest.mark.parametrize("labels", ["NAO" * 4 + "NN", "NT" * 7, "xy" * 7])
def test_fourteen_right_of_fourteen_leaves_doubt(labels):
    low, high = score_labels(list(labels), list(labels)).interval
    assert 0.5 < low < 0.9
    assert high == 1


def test_one_class_alone_says_little_of_a_mean_over_three():
    low, high = score_labels(["N"] * 14, ["N"] * 14).interval
    assert 0 < low < 0.5 < high


def test_the_score_s_interval_covers_the_truth_on_small_sets():
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        truth = rng.integers(0, 3, 14)
        answers = (truth + (rng.random(14) < 0.1) * rng.integers(1, 3, 14)) % 3
        low, high = score_labels(*(np.array(list("NAO"))[each] for each in (answers, truth))).interval
        covered.append(low <= 0.9 <= high)
    assert np.mean(covered) >= 0.93


@pytest.mark.parametrize(("af", "rest"), [("A", "N"), ("A", "O"), ("AF", "non-AF"), (1, 0), (True, False)])
def test_af_against_the_rest(af, rest):
    result = score_labels(list("AA~NO~A"), [af] * 3 + [rest] * 4)
    assert (result.rule, result.labels, result.confusion) == ("af_f1", (str(af), str(rest)), [[2, 1], [1, 3]])
    assert result.score == pytest.approx(2 / 3)


def test_areas_from_a_details_file(run, tmp_path):
    (tmp_path / "details.csv").write_text("record,label,p_A\na,A,0.9\nb,A,0.6\nc,O,0.4\nd,N,0.1\ne,~,\n")
    (tmp_path / "truth.csv").write_text("a,A\nb,O\nc,A\nd,N\ne,N\n")
    words = ("score", tmp_path / "details.csv", tmp_path / "truth.csv")
    score = json.loads(run(*words, "--json").stdout)
    assert (score["auroc"], score["auprc"]) == pytest.approx((5 / 6, (1 + 2 / 3) / 2))
    assert "0.500 (0.013 to 0.987)" in run(*words).stdout
    assert "AUROC 0.8333" in run(*words).stdout


@pytest.mark.parametrize(
    ("answers", "reference", "chances", "cause"),
    [
        ("answers.txt", ["N"], None, "answers.txt: no such file"),
        (["N"], None, None, "reference must be a mapping"),
        (["N"], ["N", "A"], None, "answers has 1 items, and reference has 2"),
        (["N"], {"a": "N"}, None, "answers and reference must both"),
        (["N"], [None], None, "reference must hold labels"),
        (np.zeros((2, 4)), ["N", "A"], None, "answers must be"),
        (["N", "A"], ["N", "A"], [0.1, 7], "af_probabilities for 'item 1'"),
    ],
)
def test_a_wrong_argument_is_named(answers, reference, chances, cause):
    with pytest.raises(AfcliError, match=cause):
        score_labels(answers, reference, af_probabilities=chances)
