"""What all three 2017 methods must do."""

import subprocess
import sys

import numpy as np
import pytest

import afcli
from afcli.learning.priors import best_offsets
from afcli.learning.scaling import fit_scale, scaled
from afcli.scoring.challenge import challenge_score


def assert_valid(prediction, classes):
    assert (prediction.probabilities >= 0).all()
    np.testing.assert_allclose(prediction.probabilities.sum(axis=1), 1, atol=1e-5)
    assert prediction.labels.tolist() == np.array(classes)[prediction.probabilities.argmax(axis=1)].tolist()


def test_finds_af_in_unseen_records(name, model, unseen):
    table, truth = unseen
    prediction = model(name).predict(table)
    assert_valid(prediction, model(name).classes)
    answers = {strip.record: label for strip, label in zip(table.strips, prediction.labels.tolist(), strict=True)}
    assert afcli.score_labels(answers, truth, bootstrap=False).f1["A"] > 0.7


def test_the_same_seed_gives_the_same_model(name, model, train):
    assert train(name).model.key == model(name).key


@pytest.mark.parametrize(("name", "part"), [("ghiasi2017", "cnn"), ("templates2017", "draws")])
def test_another_seed_gives_another_model(name, part, model, train):
    assert bytes(train(name, seed=1).model.parts[part]) != bytes(model(name).parts[part])


def test_an_answer_does_not_depend_on_the_batch(name, model, unseen):
    table = unseen[0]
    alone = [model(name).predict(table.take([row])).probabilities[0] for row in range(8)]
    np.testing.assert_allclose(alone, model(name).predict(table).probabilities[:8], atol=1e-5)


@pytest.mark.parametrize("classes", [("N", "O"), ("A", "~")])
def test_learns_from_one_record_each_of_two_classes(name, classes, train, truth, table):
    first = {label: record for record, label in reversed(truth.items())}
    trained = train(name, {first[label]: label for label in classes}).model
    assert trained.classes == classes
    assert_valid(trained.predict(table), classes)


def test_features_that_could_not_be_measured_still_give_an_answer(name, model, table):
    blank = {key: block if block.dtype == object else block * np.nan for key, block in table.values.items()}
    assert_valid(model(name).predict(table.with_values(blank)), model(name).classes)


def test_a_saved_model_classifies_without_the_training_libraries(name, model, table, records, tmp_path):
    model(name).save(tmp_path / "model.afcli")
    script = (
        "import sys, afcli;"
        "print(*afcli.classify(sys.argv[1], sys.argv[2], afcli.RunOptions(jobs=1, cache=None)).labels.values());"
        "assert not {'torch', 'sklearn'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", script, records, tmp_path / "model.afcli"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.split() == model(name).predict(table).labels.tolist()


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        ("christov2017", "p_shares = []"),
        ("christov2017", 'p_slopes_uv = ["steep"]'),
        ("christov2017", "patience = 0"),
        ("ghiasi2017", "epochs = 0"),
        ("ghiasi2017", "keep_probability = 1.5"),
        ("templates2017", "models = 0"),
        ("templates2017", "per_class = 1000000"),
    ],
)
def test_a_bad_setting_is_named(method, setting, tmp_path):
    (tmp_path / "bad.toml").write_text(f'method = "{method}"\n[settings]\n{setting}\n')
    with pytest.raises(afcli.FileError, match=f"settings.{setting.split()[0]} must be"):
        afcli.load_config(tmp_path / "bad.toml")


def test_offsets_undo_a_bias_and_report_their_true_score():
    rng, classes = np.random.default_rng(0), np.array(["N", "A", "O", "~"])
    targets = rng.integers(4, size=2000)
    logits = 2 * np.eye(4)[targets] + rng.normal(size=(2000, 4))
    biased = logits + np.array([2, 0, 0, 0])
    offsets, score = best_offsets(biased, targets, classes.tolist(), np.zeros(4))
    assert score == pytest.approx(challenge_score(classes[targets], classes[(biased + offsets).argmax(axis=1)]))
    assert score >= challenge_score(classes[targets], classes[logits.argmax(axis=1)])


def test_scaling_fills_gaps_and_holds_wild_values():
    scale = fit_scale(np.array([[0, np.nan, 5], [2, np.nan, 5]]))
    assert scaled(np.array([[1e9, 3, 6], [np.nan, np.nan, 5]]), scale).tolist() == [[1, 0, 0], [0, 0, 0]]
