import dataclasses

import numpy as np
import pytest

import afcli
from afcli.methods.blend.method import METHOD, Settings
from afcli.methods.blend.variants import make_variants
from afcli.methods.graphs import load_graph
from afcli.methods.method import Training

CLASSES = ("N", "A", "O", "~")


@pytest.fixture(scope="module")
def strips(records):
    table = afcli.extract_features(records, options=afcli.RunOptions(cache=None)).table
    table, truth = table.take(table.usable), afcli.read_labels(records / "REFERENCE.csv")
    return table, np.array([truth[strip.record] for strip in table.strips])


def test_variants_keep_af_as_af_and_include_short_strips(strips):
    table, labels = strips
    variants, varied = make_variants(table, labels, 120, seed=0)
    source = dict(zip((strip.record for strip in table.strips), labels, strict=True))
    changes = {source[strip.record] + label for strip, label in zip(variants.strips, varied, strict=True)}
    assert {"NN", "AA", "OO"} <= changes <= {"NN", "AA", "OO", "NO", "N~", "A~", "O~", "~~"}
    lengths = [len(waveform) for waveform in variants.arrays("waveform")]
    assert min(lengths) < 1200 < 2900 < max(lengths)


def test_no_variants_for_labels_of_unknown_meaning(strips):
    table, labels = strips
    assert len(make_variants(table, np.where(labels == "A", "yes", "no"), 50, seed=0)[0]) == 0


def test_the_graph_equals_the_network_at_any_length():
    torch = pytest.importorskip("torch")
    from afcli.methods.blend.network import StripNetwork

    network = StripNetwork(4).eval()
    graph = load_graph(network.to_onnx())
    for steps in (62, 375, 813):
        inputs = torch.randn(1, 2, 8 * steps), torch.randn(1, 7, steps)
        np.testing.assert_allclose(graph(*(each.numpy() for each in inputs)), network(*inputs).detach(), atol=1e-5)


def test_interrupted_training_resumes_to_the_same_network(strips, tmp_path):
    pytest.importorskip("torch")
    table, labels = strips
    settings, said = Settings(rounds=3, epochs=4, network_variants=(0.5,), variants=0.5), []
    training = Training(table, labels, CLASSES, np.arange(len(table)), settings, say=said.append)

    def interrupt(message):
        if "epoch 2" in message:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        METHOD.fit(dataclasses.replace(training, checkpoints=tmp_path, say=interrupt))
    resumed = METHOD.fit(dataclasses.replace(training, checkpoints=tmp_path))
    assert [message[11:24] for message in said[1:4]] == ["resuming afte", "epoch 3 of 4,", "epoch 4 of 4,"]
    assert resumed.parts["network0"] == METHOD.fit(training).parts["network0"]


def test_the_network_learns(strips):
    pytest.importorskip("torch")
    table, labels = strips
    settings = Settings(rounds=1, epochs=30, network_variants=(0.5,), variants=0)
    fitted = METHOD.fit(Training(table, labels, CLASSES, np.arange(len(table)), settings))
    assert np.mean(METHOD.load(fitted.parts, settings, CLASSES)(table).branches["networks"] == labels) > 0.8
