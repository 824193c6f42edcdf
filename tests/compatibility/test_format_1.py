"""Files of format 1, made from simulated records by release 0.1.0. Every later release must open them unchanged."""

import csv
from pathlib import Path

import numpy as np
import pytest

import afcli

FILES = Path(__file__).with_name("format-1")


def test_the_table_opens_whole():
    parquet, text = afcli.read_table(FILES / "table.parquet"), afcli.read_table(FILES / "table.csv")
    assert [strip.record for strip in parquet.strips] == ["af", "ectopy", "flat", "sinus"]
    assert parquet.matrix().shape == (4, 190)
    assert [waveform.shape for waveform in parquet.arrays("waveform")] == [(1200, 2), (1200, 2), (0, 2), (1200, 2)]
    np.testing.assert_array_equal(parquet.matrix(), text.matrix())


def test_the_groups_keep_their_meaning():
    saved = afcli.read_table(FILES / "table.parquet")
    fresh = afcli.extract_features(FILES / "records", afcli.load_model(FILES / "blend.afcli").config).table
    np.testing.assert_allclose(fresh.matrix(), saved.matrix(), rtol=0.01, atol=1e-3)
    for name in ("waveform", "beat_series"):
        np.testing.assert_allclose(np.concatenate(fresh.arrays(name)), np.concatenate(saved.arrays(name)), atol=1e-3)


@pytest.mark.parametrize("model", ["boosted", "blend"])
@pytest.mark.parametrize(("inputs", "tolerance"), [("table.parquet", 1e-4), ("records", 0.05)])
def test_the_model_gives_the_same_answers(model, inputs, tolerance):
    with open(FILES / f"{model}.csv") as stream:
        expected = list(csv.DictReader(stream))
    for answer, row in zip(afcli.classify(FILES / inputs, FILES / f"{model}.afcli").answers, expected, strict=True):
        assert (answer.record, answer.label) == (row["record"], row["label"])
        assert answer.probabilities == pytest.approx(
            {label: float(row[f"p_{label}"]) for label in "NAO~"}, abs=tolerance
        )
