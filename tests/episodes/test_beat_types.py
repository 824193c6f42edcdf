import json

import numpy as np
import pytest
import wfdb

from afcli import score_beats
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.scoring.beats import BeatCounts, compare_beats
from afcli.simulation import Stretch, simulate_stretches, write_wfdb


def marks(symbols, notes=None):
    """A beat each second. A space is none."""
    at = [second for second, symbol in enumerate(symbols) if symbol != " "]
    return Annotations(np.array(at) * 100, [symbols[second] for second in at], notes, 100)


@pytest.fixture
def ectopy(tmp_path):
    stretches = [Stretch("ectopy", 90, ectopy=kind, ectopic_share=0.15) for kind in ("pac", "pvc")]
    write_wfdb(tmp_path / "in", "a", simulate_stretches([*stretches, Stretch("af", 60)], seed=3, leads=2))
    return tmp_path / "in"


def test_types_are_written_on_the_same_beats_and_scored(ectopy, tmp_path, run):
    run("beats", ectopy, "-o", tmp_path / "plain")
    run("beats", ectopy, "-o", tmp_path / "typed", "--types")
    plain, typed = (wfdb.rdann(str(tmp_path / kind / "a"), "qrs") for kind in ("plain", "typed"))
    assert np.array_equal(plain.sample, typed.sample)
    assert set(plain.symbol) == {"N"} and {"N", "S", "V"} <= set(typed.symbol) <= set("NSVQ")
    types = json.loads(run("score", tmp_path / "typed", ectopy, "--beats", "--json").stdout)["types"]
    assert types["V"]["f1"] > 0.9 and types["S"]["f1"] > 0.9
    assert "V-Se" in run("score", tmp_path / "typed", ectopy, "--beats").stdout
    assert "V-Se" not in run("score", tmp_path / "plain", ectopy, "--beats").stdout


def test_types_are_counted_as_bxb_does():
    counts = compare_beats(marks("VVVVVVN SSSSSN"), marks("VEF/N VVAjQF a"))
    assert counts["V"] == BeatCounts(true_positives=2, false_positives=2, false_negatives=2)
    assert counts["S"] == BeatCounts(true_positives=2, false_positives=2, false_negatives=1)


def test_s_beats_are_also_counted_outside_af():
    counts = compare_beats(marks("S NS"), marks("A+aN", ["", "(AFIB", "", ""]))
    assert (counts["S"], counts["S_outside_af"]) == (BeatCounts(1, 1, 1), BeatCounts(1, 0, 0))


def test_the_start_is_skipped_only_when_asked(tmp_path, run):
    write_annotations(tmp_path / "a.atr", marks("VNNNNV"))
    write_annotations(tmp_path / "a.qrs", marks("  NNNV"))
    assert score_beats(tmp_path, tmp_path).gross == BeatCounts(4, 0, 2)
    score = json.loads(run("score", tmp_path, tmp_path, "--beats", "--skip", 2, "--json").stdout)
    assert (score["true_positives"], score["sensitivity"], score["types"]["V"]["sensitivity"]) == (4, 1, 1)
