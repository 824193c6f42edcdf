"""The papers' models as release 0.1.0 saved them, with its answers on simulated records.

`termination` and `termination-pairs` are the files that it bundled. The others learned from simulated records.
"""

import csv
from pathlib import Path

import numpy as np
import pytest

import afcli

FILES = Path(__file__).with_name("format-1")
STRIP_MODELS = ["christov2017", "ghiasi2017", "templates2017"]
TERMINATION_MODELS = [
    *("cantini2004", "cantini2004-rls", "cantini2004-fitted", "cantini2004-pairs"),
    *("termination", "termination-pairs"),
]
RECORDS = dict.fromkeys(STRIP_MODELS, "records") | dict.fromkeys(TERMINATION_MODELS, "two-leads")
TABLES = ["templates2017", "termination", "termination-pairs"]


def assert_same_answers(inputs, name, tolerance):
    with open(FILES / f"{name}.csv") as stream:
        expected = list(csv.DictReader(stream))
    for answer, row in zip(afcli.classify(inputs, FILES / f"{name}.afcli").answers, expected, strict=True):
        assert (answer.record, answer.label, answer.note) == (row["record"], row["label"], row["note"])
        chances = {key.removeprefix("p_"): float(cell) for key, cell in row.items() if key.startswith("p_")}
        assert answer.probabilities == pytest.approx(chances, abs=tolerance)


@pytest.mark.parametrize("name", RECORDS)
def test_the_model_gives_the_same_answers(name):
    assert_same_answers(FILES / RECORDS[name], name, 0.002)


@pytest.mark.parametrize("name", TABLES)
def test_the_model_gives_the_same_answers_from_its_table(name):
    assert_same_answers(FILES / f"{name}.parquet", name, 1e-4)


@pytest.mark.parametrize("name", TABLES)
def test_the_groups_keep_their_meaning(name):
    saved = afcli.read_table(FILES / f"{name}.parquet")
    fresh = afcli.extract_features(FILES / RECORDS[name], afcli.load_model(FILES / f"{name}.afcli").config).table
    for group in saved.recipe.groups:
        values = (np.concatenate(table.values[group.key]) for table in (fresh, saved))
        np.testing.assert_allclose(*values, rtol=0.01, atol=1e-3)


@pytest.mark.parametrize("name", ["termination", "termination-pairs"])
def test_the_bundled_model_still_answers_from_a_released_table(name):
    assert len(afcli.classify(FILES / f"{name}.parquet", name).labels) == 4
