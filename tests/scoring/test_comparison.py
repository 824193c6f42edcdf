import csv
import json

import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import average_precision_score, f1_score, roc_auc_score, roc_curve

import afcli
from afcli.scoring.comparison import mcnemar_p
from afcli.scoring.curves import calibration_table, threshold_curve
from tests.scoring.test_episodes import episodes, save

TRUTH = list("A" * 30 + "N" * 70)
GOOD = list("A" * 28 + "N" * 71 + "A")
POOR = list("A" * 18 + "O" * 11 + "A" + "N" * 66 + "A" * 4)


def table(path, header, *columns):
    rows = [f"r{index}," + ",".join(map(str, row)) for index, row in enumerate(zip(*columns, strict=True))]
    path.write_text("\n".join([f"record,{header}", *rows]) + "\n")
    return path


@pytest.fixture
def files(tmp_path):
    sex, age = ["F", "M"] * 49 + ["", ""], range(100, 0, -1)
    reference = table(tmp_path / "truth.csv", "label,Sex,age", TRUTH, sex, age)
    return table(tmp_path / "good.csv", "label", GOOD), reference, table(tmp_path / "poor.csv", "label", POOR)


def test_two_sides_get_one_rule_a_difference_and_a_test(run, files):
    good, reference, poor = files
    score = json.loads(run("score", good, reference, "--against", poor, "--json").stdout)
    ours, theirs = (f1_score(np.array(TRUTH) == "A", np.array(side) == "A") for side in (GOOD, POOR))
    assert (score["rule"], score["difference"]) == ("af_f1", pytest.approx(ours - theirs))
    assert 0 < score["difference_interval"][0] < score["difference"] < score["difference_interval"][1]
    assert (score["only_answers_right"], score["only_other_right"]) == (13, 1)
    assert score["mcnemar_p"] == pytest.approx(binomtest(1, 14).pvalue)
    assert "McNemar" in run("score", good, reference, "--against", poor).stdout
    same = afcli.score_labels(GOOD, TRUTH, against=GOOD).comparison
    assert (same.difference, same.difference_interval, same.mcnemar_p) == (0, (0, 0), 1)


def test_a_patients_records_change_sides_together():
    assert mcnemar_p(np.array([20, 20, 0])) == 0.5
    assert mcnemar_p(np.array([3, 1, -1])) == 0.75  # of the 8 sums of signed 3, 1 and 1, six are as far from 0


def test_copies_of_each_patients_record_make_no_interval_narrower():
    once = afcli.score_labels(GOOD, TRUTH, against=POOR)
    copied = afcli.score_labels(GOOD * 9, TRUTH * 9, against=POOR * 9, patients=list(range(100)) * 9)
    assert (copied.patients, once.patients) == (100, None)
    assert copied.interval == pytest.approx(once.interval, abs=0.02)
    for name, intervals in once.intervals.items():
        assert copied.intervals[name]["A"] == pytest.approx(intervals["A"], abs=0.02)
    assert copied.comparison.difference_interval == pytest.approx(once.comparison.difference_interval)
    assert copied.comparison.mcnemar_p == pytest.approx(once.comparison.mcnemar_p)
    assert afcli.score_labels(GOOD * 9, TRUTH * 9, rule="af_f1").interval[0] > copied.interval[0] + 0.04


def test_patients_come_from_a_column_or_from_the_list_beside_the_reference(run, files, tmp_path):
    good, reference, _ = files
    patients = [index // 10 for index in range(100)]
    assert "by 10 patients" in run("score", good, table(tmp_path / "own.csv", "label,patient", TRUTH, patients)).stdout
    table(tmp_path / "PATIENTS.csv", "patient", patients)
    assert "by 10 patients" in run("score", good, reference).stdout


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("af_f1", 2 / 3), ("mean_f1", (2 / 3 + 4 / 5) / 2), ("challenge", (2 / 3 + 4 / 5) / 3), ("accuracy", 3 / 5)],
)
def test_a_named_rule_is_used(rule, expected):
    score = afcli.score_labels(list("AONNO"), list("AANNN"), rule=rule)
    assert (score.rule, score.score) == (rule, pytest.approx(expected))


def test_a_label_of_the_users_own_can_stand_for_af(run, tmp_path):
    names = {"A": "fib", "N": "rest"}
    reference = table(tmp_path / "truth.csv", "label", map(names.get, TRUTH))
    own = table(tmp_path / "own.csv", "label,p_fib", map(names.get, GOOD), np.linspace(1, 0, 100))
    poor = table(tmp_path / "poor.csv", "label", POOR)
    score = json.loads(run("score", own, reference, "--positive", "fib", "--against", poor, "--json").stdout)
    assert (score["auroc"], score["other_score"]) == (1, afcli.score_labels(POOR, TRUTH).score)


def test_subgroups_are_scored_by_the_rule_of_the_whole(run, files):
    _, reference, poor = files
    groups = json.loads(run("score", poor, reference, "--by", "sex", "--json").stdout)["groups"]
    assert {name: group["total"] for name, group in groups.items()} == {"F": 49, "M": 49, "(unknown)": 2}
    assert groups["F"]["score"] == afcli.score_labels(POOR[:98:2], TRUTH[:98:2], rule="af_f1").score
    groups = json.loads(run("score", poor, reference, "--by", "age:9,50", "--json").stdout)["groups"]
    assert [(name, each["total"], each["score"] is None) for name, each in groups.items()] == [
        ("under 9", 8, False),
        ("9 to under 50", 41, True),
        ("50 and over", 51, False),
    ]
    assert "9 to under 50" in run("score", poor, reference, "--by", "age:9,50", "--against", poor).stdout


def test_subgroups_from_the_comments_of_headers(tmp_path):
    for name, sex, code in [("a", "Male", 164889003), ("b", "Female", 426783006), ("c", "Unknown", 426783006)]:
        header = f"{name} 1 500 10\n{name}.dat 16 1000/mV 16 0 0 0 0 I\n#Sex: {sex}\n#Dx: {code}\n"
        (tmp_path / f"{name}.hea").write_text(header)
    groups = afcli.score_labels({"a": "A", "b": "A", "c": "N"}, tmp_path, by="sex").groups
    assert {name: group.correct for name, group in groups.items()} == {"Female": 0, "Male": 1, "(unknown)": 1}


def test_the_curve_and_the_ppv_at_a_prevalence(run, files, tmp_path):
    is_af = np.array(TRUTH) == "A"
    chances = (0.3 * is_af + 0.7 * np.random.default_rng(0).random(100)).round(2)
    details, curve = table(tmp_path / "details.csv", "label,p_A", GOOD, chances), tmp_path / "curve.csv"
    score = json.loads(run("score", details, files[1], "--curve", curve, "--prevalence", 0.02, "--json").stdout)
    assert score["ppv_at_prevalence"] == pytest.approx(0.02 * 28 / 30 / (0.02 * 28 / 30 + 0.98 / 70))
    rows = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(curve.read_text().splitlines())]
    for row in rows:
        said = chances >= row["threshold"]
        expected = (said[is_af].mean(), 1 - said[~is_af].mean(), is_af[said].mean())
        assert (row["sensitivity"], row["specificity"], row["ppv"]) == pytest.approx(expected, abs=1e-6)
    area = np.trapezoid([0] + [row["sensitivity"] for row in rows], [0] + [1 - row["specificity"] for row in rows])
    assert area == pytest.approx(roc_auc_score(is_af, chances), abs=1e-5)
    assert rows[-1]["ppv_at_prevalence"] == 0.02


@pytest.mark.parametrize("digits", [0, 1, 2, 9])
@pytest.mark.parametrize("count", [2, 5, 1000])
def test_the_curve_and_its_areas_are_those_of_scikit_learn(count, digits):
    is_af = np.arange(count) % 3 == 0
    chances = (0.2 * is_af + 0.8 * np.random.default_rng(count).random(count)).round(digits)
    curve, rows = threshold_curve(is_af, chances), np.array(roc_curve(is_af, chances, drop_intermediate=False))
    assert np.array([1 - curve.specificity, curve.sensitivity, curve.threshold]) == pytest.approx(rows[:, 1:])
    areas = roc_auc_score(is_af, chances), average_precision_score(is_af, chances)
    assert (curve.auroc, curve.auprc) == pytest.approx(areas, abs=1e-14)


def test_calibration_leaves_out_empty_bins():
    found = calibration_table([False, True, True, True], [0.02, 0.04, 0.9, 1.0])
    assert np.array(found) == pytest.approx(np.array([[0.03, 0.95], [0.5, 1], [2, 2]]))


def test_two_detectors_of_episodes(run, tmp_path):
    for index in range(8):
        truth = episodes((400, 500), (600, 700))
        ours, reference = save(tmp_path / "ours", f"r{index}", truth, truth, 1000)
        theirs, _ = save(tmp_path / "theirs", f"r{index}", episodes((400, 500 - index)), truth, 1000)
    score = json.loads(run("score", ours, reference, "--episodes", "--against", theirs, "--json").stdout)
    assert score["difference"] == pytest.approx(1 - afcli.score_episodes(theirs, reference).score)
    assert 0.3 < score["difference_interval"][0] < score["difference"] < score["difference_interval"][1] < 0.4
    assert (score["only_answers_right"], score["only_other_right"], score["mcnemar_p"]) == (8, 0, 2 / 2**8)
    table(reference / "PATIENTS.csv", "patient", "aaaabbbb")
    assert "p = 0.5\n" in run("score", ours, reference, "--episodes", "--against", theirs).stdout
    (theirs / "r3.af").unlink()
    assert "only the first has 'r3'" in run("score", ours, reference, "--episodes", "--against", theirs).stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--by", "sexx"], "unknown column 'sexx'; did you mean 'sex'?"),
        (["--by", "sex:1"], "bands need numbers"),
        (["--by", "age:9,3"], "rising numbers"),
        (["--against", "few.csv"], "over different records (100 and 50)"),
        (["--curve", "curve.csv"], "--curve needs the probabilities"),
        (["--positive", "flutter"], "unknown label 'flutter'"),
    ],
)
def test_bad_input_gets_one_line(run, files, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    table(tmp_path / "few.csv", "label", GOOD[:50])
    result = run("score", *files[:2], *words)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr
