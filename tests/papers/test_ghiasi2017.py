import itertools
import sys

import numpy as np
import pytest

import afcli
from afcli.features.good_cycles import good_beats
from afcli.methods.ghiasi2017 import decide, feature_labels
from afcli.methods.ghiasi2017.gate import fit_gate, is_noisy
from afcli.methods.ghiasi2017.pooling import fit_pooling, load_pooling
from afcli.methods.ghiasi2017.segments import strip_segments
from afcli.signal.analysis import Analysis, Samples

RHYTHMS = ("N", "A", "O")


def test_without_pytorch_train_says_how_to_install_it(run, records, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    result = run("train", records, "-c", "ghiasi2017")
    assert result.exit_code == 2
    assert "[torch]" in result.stderr


def test_the_cnn_has_the_sizes_of_the_papers_table():
    torch = pytest.importorskip("torch")
    from afcli.methods.ghiasi2017.networks import beat_cnn

    values, sizes = torch.zeros(1, 600), []
    for layer in beat_cnn(3, 0.75):
        values = layer(values)
        if isinstance(layer, torch.nn.Conv2d | torch.nn.MaxPool2d | torch.nn.Linear):
            sizes.append(tuple(values.squeeze().shape))
    convolved = [(16, 574), (16, 287), (32, 274), (32, 137), (32, 134), (32, 67), (10, 65), (10, 33)]
    assert sizes == [*convolved, (180,), (42,), (3,)]


def test_the_decision_table():
    features, cnn = np.eye(3)[list(itertools.product(range(3), repeat=2))].transpose(1, 0, 2)
    answers = np.array(RHYTHMS)[decide(features, cnn, RHYTHMS).argmax(axis=1)]
    assert ["".join(row) for row in answers.reshape(3, 3)] == ["NAO", "AAA", "NAO"]


def test_a_normal_rhythm_outside_45_to_97_bpm_is_other():
    labels = feature_labels(np.eye(3)[[0, 0, 0, 0, 1]], np.array([44, 45, 97, 98, 130]), RHYTHMS)
    assert "".join(labels) == "ONNOA"


def test_the_gate_fits_a_threshold_for_each_kind_of_noise():
    features = np.random.default_rng(0).random((400, 3))
    noisy = (features[:, 0] < 0.1) | (features[:, 2] > 0.8)
    thresholds = fit_gate(features, noisy)
    assert thresholds.tolist() == pytest.approx([0.1, np.inf, 0.8], abs=0.02)
    assert (is_noisy(features, thresholds) == noisy).all()
    assert not is_noisy(features, fit_gate(features, np.zeros(400, bool))).any()


def test_segments_are_z_scored_with_the_r_wave_at_sample_350(table, truth):
    for segments in strip_segments(table.records(name for name in truth if truth[name] == "N")):
        assert segments.shape[1] == 600
        assert abs(300 + np.abs(segments.mean(axis=0)[300:400]).argmax() - 350) <= 1
        assert segments.std() == pytest.approx(1, abs=0.25)


def test_quality_selection_drops_the_end_beats_and_those_in_noise():
    signal_mv = afcli.simulate_ecg("sinus", seed=3, noise_mv=0.01).signal_mv.copy()
    signal_mv[3000:4200] += np.random.default_rng(0).normal(0, 0.4, 1200)
    analysis = Analysis(Samples(signal_mv, 300), detector="pan-tompkins")
    good, from_noise_s = good_beats(analysis), np.abs(analysis.times_s - 12) - 2
    assert not good[[0, -1]].any()
    assert not good[from_noise_s < -0.3].any()
    assert good[from_noise_s > 1][1:-1].all()


def test_each_branch_answers_behind_the_same_gate(model, table):
    prediction = model("ghiasi2017").predict(table)
    assert set(prediction.branches) == {"features", "cnn"}
    assert "~" in prediction.labels
    for labels in prediction.branches.values():
        assert ((labels == "~") == (prediction.labels == "~")).all()
    assert (prediction.labels[prediction.branches["features"] == "A"] == "A").all()


@pytest.mark.parametrize("present", [[0, 1, 2], [0, 2], [1]])
def test_pooling_answers_with_the_classes_that_it_saw(present):
    targets = np.repeat(present, 20)
    summaries = np.eye(3)[targets] + np.random.default_rng(0).normal(0, 0.1, (len(targets), 3))
    assert load_pooling(fit_pooling(summaries, targets, 3))(summaries).argmax(axis=1).tolist() == targets.tolist()
