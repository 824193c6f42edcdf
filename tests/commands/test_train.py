import csv
import json
import sys

import numpy as np
import pytest

import afcli
from afcli.stages.cross_validation import split_records


@pytest.fixture
def quick(tmp_path):
    (tmp_path / "quick.toml").write_text("[settings]\nrounds = 15\nlearning_rate = 0.3\n")
    return tmp_path / "quick.toml"


def test_cross_validation_prints_each_class_and_the_model_classifies(run, records, tmp_path, quick):
    result = run("train", records, "-c", quick, "--cv", 3, "-o", tmp_path / "m.afcli", "--details", tmp_path / "d.csv")
    assert result.exit_code == 0
    matrix = [line.split() for line in result.stdout.splitlines()[3:7]]
    assert [row[0] for row in matrix] == ["N", "A", "O", "~"]
    assert sum(int(cell) for row in matrix for cell in row[1:5]) == 40
    saved = afcli.load_model(tmp_path / "m.afcli").training["cross_validated"]["score"]
    rescored = json.loads(run("score", tmp_path / "d.csv", records / "REFERENCE.csv", "--json").stdout)["score"]
    assert saved == rescored > 0.8
    assert run("classify", records, "-m", tmp_path / "m.afcli").stdout == (records / "REFERENCE.csv").read_text()
    assert "Cross-validated, 3 folds by record" in run("info", tmp_path / "m.afcli").stdout


def test_cross_validation_cannot_learn_shuffled_labels(records, quick):
    truth = afcli.read_labels(records / "REFERENCE.csv")
    shuffled = dict(zip(truth, np.random.default_rng(0).permutation(list(truth.values())).tolist(), strict=True))
    trained = afcli.train(records, quick, shuffled, folds=4)
    assert trained.cross_validated.score.score < 0.5 < 0.9 < trained.fitted.score


def test_a_seed_fixes_the_model_file(run, records, tmp_path, quick):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        run("train", records, "-c", quick, "--seed", seed, "-o", tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes() != (tmp_path / "c").read_bytes()


def test_a_label_set_of_one_s_own_with_patients(run, records, tmp_path, quick):
    truth = afcli.read_labels(records / "REFERENCE.csv")
    rows = [f"{name},{'irregular' if truth[name] == 'A' else 'steady'},p{at // 2}" for at, name in enumerate(truth)]
    (tmp_path / "mine.csv").write_text("\n".join(["record,label,patient", *rows[:-1]]))
    result = run("train", records, "-c", quick, "--labels", tmp_path / "mine.csv", "--cv", 2, "-o", tmp_path / "m")
    assert "2 folds by patient" in result.stdout
    assert "no label for 1 of the records" in result.stderr
    run("classify", records, "-m", tmp_path / "m", "--details", tmp_path / "d.csv")
    with open(tmp_path / "d.csv") as stream:
        answers = list(csv.DictReader(stream))
    assert {row["record"] for row in answers if float(row["p_irregular"] or 0) > 0.5} == {
        n for n in truth if truth[n] == "A"
    }


def test_no_patient_is_in_two_folds():
    truth = {f"r{index}": "NAO"[index % 3] for index in range(60)}
    patients = {name: index // 4 for index, name in enumerate(truth)}
    tests = split_records(truth, patients, 5, seed=0)
    assert sorted(name for test in tests for name in test) == sorted(truth)
    assert sum(len({patients[name] for name in test}) for test in tests) == 15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("metod = 'boosted'", "unknown key 'metod'; did you mean 'method'?"),
        ("[settings]\nround = 3", "unknown key 'settings.round'; did you mean 'settings.rounds'?"),
        ("[settings]\nrounds = '3'", "settings.rounds must be a whole number"),
        ("method = 'bosted'", "did you mean 'boosted'?"),
        ("groups = ['rr', 'nois']", "did you mean 'noise'?"),
        ("[group.rr]\nwindow = 3", "unknown key 'group.rr.window'"),
        ("detector = 'pan'", "unknown detector 'pan'"),
        ("method = ", "Invalid value"),
    ],
)
def test_a_wrong_config_is_one_line(run, records, tmp_path, text, message):
    (tmp_path / "wrong.toml").write_text(text)
    result = run("train", records, "-c", tmp_path / "wrong.toml")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert "wrong.toml" in result.stderr
    assert message in result.stderr


def test_nothing_to_learn_is_one_line(run, records, tmp_path):
    (tmp_path / "one.csv").write_text("sim0001,N\nsim0002,N\n")
    (tmp_path / "negative.toml").write_text("[settings]\nrounds = -1")
    cases = {
        "2 to 100 labels": ["--labels", tmp_path / "one.csv"],
        "cannot make 99 folds": ["--cv", 99],
        "cannot be fitted": ["-c", tmp_path / "negative.toml"],
    }
    for message, options in cases.items():
        result = run("train", records, *options)
        assert result.exit_code == 2
        assert message in result.stderr.splitlines()[-1]


def test_the_default_config_names_its_extra(run, records, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    result = run("train", records, "-c", "default")
    assert result.exit_code == 2
    assert "pip install '.[torch]'" in result.stderr
