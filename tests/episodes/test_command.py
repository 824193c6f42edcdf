import json
from pathlib import Path

import numpy as np
import pytest
import wfdb

from afcli.bundled import resolve
from afcli.learning.archive import read_archive, write_archive
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.simulation import write_wfdb


def test_tables_annotations_and_score_agree(holters, tmp_path, run, rows):
    out = tmp_path / "out"
    assert run("episodes", holters, "-o", out).exit_code == 0
    (episode,), (summary,) = rows(out / "episodes.csv"), rows(out / "summary.csv")
    marks = wfdb.rdann(str(out / "p1"), "af")
    assert (marks.symbol, marks.aux_note) == (["+"] * 3, ["(N", "(AFIB", "(N"])
    assert (marks.sample[1:] / marks.fs).tolist() == [float(episode["start_s"]), float(episode["end_s"])]
    assert (summary["record"], summary["episodes"], summary["af_s"]) == ("p1", "1", episode["duration_s"])
    assert float(summary["af_burden"]) == pytest.approx(float(summary["af_s"]) / float(summary["analysed_s"]), abs=1e-5)
    assert json.loads(run("score", out, holters, "--episodes", "--skip", 0, "--json").stdout)["score"] > 0.98


def test_beat_annotations_need_no_signal_file(holters, paroxysmal, tmp_path, run, rows):
    (holters / "p1.dat").unlink()
    kept = paroxysmal.beat_samples[np.abs(paroxysmal.beat_samples / 250 - 220) > 10]
    twice = np.repeat(kept, 2) * 2  # at a rate of its own, and marked in both leads
    write_annotations(holters / "p1.qrs", Annotations(twice, ["N"] * len(twice), None, 500))
    assert run("episodes", holters, "-o", tmp_path / "out", "--beats", "qrs").exit_code == 0
    bounds_s = [float(row[name]) for row in rows(tmp_path / "out" / "episodes.csv") for name in ("start_s", "end_s")]
    assert bounds_s == pytest.approx([150, 210, 230, 300], abs=6)
    assert float(rows(tmp_path / "out" / "summary.csv")[0]["unreadable_s"]) == pytest.approx(20, abs=2)


def test_a_bad_record_does_not_stop_the_rest(holters, tmp_path, run, rows):
    write_wfdb(holters, "=flat", np.zeros(9000), 250)
    write_wfdb(holters, "lost", np.zeros(9000), 250).with_suffix(".dat").unlink()
    result = run("episodes", holters, "-o", tmp_path / "out")
    assert result.exit_code == 1
    assert "lost" in result.stderr and "=flat: no readable beats" in result.stderr
    flat, good = rows(tmp_path / "out" / "summary.csv")
    assert (flat["record"], flat["af_burden"], good["episodes"]) == ("'=flat", "", "1")
    assert wfdb.rdann(str(tmp_path / "out" / "=flat"), "af").aux_note == ["(UNKNOWN"]


def test_a_missing_or_beatless_annotation_file_is_named(holters, tmp_path, run):
    write_annotations(holters / "p1.rhy", Annotations([5], ["+"], ["(N"], 250))
    for extension in ("qrs", "rhy"):
        result = run("episodes", holters, "-o", tmp_path / "out", "--beats", extension)
        assert result.exit_code == 1 and f"p1.{extension}: " in result.stderr


@pytest.mark.parametrize("sinus", ["0-1:00,60-2:20.5", "atr", "{}/p1.atr"])
def test_ladavich_learns_from_ranges_or_annotations_and_writes_beat_scores(holters, tmp_path, run, rows, sinus):
    options = "--method", "ladavich2014", "--sinus", sinus.format(holters), "--beats", "atr", "--beat-scores"
    assert run("episodes", holters, "-o", tmp_path / "out", *options).exit_code == 0
    assert float(rows(tmp_path / "out" / "summary.csv")[0]["af_s"]) == pytest.approx(150, abs=6)
    beats = np.genfromtxt(tmp_path / "out" / "p1.beats.csv", delimiter=",", names=True)
    in_af, trained = np.abs(beats["time_s"] - 225) < 73, beats["training"] == 1
    assert trained.sum() > 100 and not trained[in_af].any()
    assert np.median(beats["p_score"][in_af]) < np.median(beats["p_score"][trained]) <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vote", 3], "need --method ladavich2014"),
        (["--skip-ectopic"], "need --method ladavich2014"),
        (["--min-duration", -1], "0 or more"),
        (["--method", "ladavich2014", "--vote", 2], "odd number"),
        (["--method", "ladavich2014", "--sinus", "10,20"], "two numbers"),
        (["-m", "fast"], "not a model for `afcli episodes`"),
    ],
)
def test_wrong_usage_writes_nothing(holters, tmp_path, run, options, message):
    result = run("episodes", holters, "-o", tmp_path / "out", *options)
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "out").exists()


RELEASED = Path(__file__).parents[1] / "compatibility/format-1/episodes.afcli"
PLUGIN = {"kind": "method", "name": "own", "package": "other"}


@pytest.mark.parametrize(
    ("model", "config", "parts", "message"),
    [
        ("episodes", {"version": 3}, {}, "needs another afcli"),
        ("episodes", {"method": "unheard-of"}, {}, "may need a newer afcli"),
        ("episodes", {"method": "boosted"}, {}, "labels strips"),
        ("episodes", {"method": "own", "plugins": [PLUGIN]}, {}, "bad.afcli: needs the method 'own' of a plug-in"),
        ("episodes", {}, {"signal": b"no graph"}, "damaged"),
        ("episodes", {}, {"switch_costs_s": np.zeros(4)}, "damaged"),
        ("episodes", {}, {"sure_log_odds": np.zeros(2)}, "damaged"),
        (RELEASED, {}, {"layer3": np.zeros(3)}, "damaged"),
        (RELEASED, {}, {"fusion": np.full(6, np.nan)}, "damaged"),
    ],
)
def test_a_newer_or_damaged_model_is_refused(holters, tmp_path, run, model, config, parts, message):
    manifest, good, _ = read_archive(resolve("model", model))
    manifest["config"] |= config
    write_archive(tmp_path / "bad.afcli", manifest, {**good, **parts})
    result = run("episodes", holters, "-o", tmp_path / "out", "-m", tmp_path / "bad.afcli")
    assert result.exit_code == 2 and message in result.stderr
