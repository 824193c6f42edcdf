import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from benchmarks.accuracy.table import EXPECTED, PAPERS, on_other_records, papers_table, shortfalls

CHECKOUT = Path(__file__).parents[1]
BOUNDS = {"share": {"min": 0.84, "wide": 0.8}, "error": {"max": 10, "wide": 20}, "count": {"min": 5}}
GOOD = {"share": 0.85, "error": 9, "count": 5}


@pytest.mark.parametrize(
    ("changed", "fails_here", "fails_elsewhere"),
    [
        ({}, False, False),
        ({"share": 0.83}, True, False),
        ({"share": 0.79}, True, True),
        ({"error": 11}, True, False),
        ({"error": 21}, True, True),
        ({"count": 4}, True, False),
        ({"count": float("nan")}, True, True),
        ({"count": None}, True, True),
    ],
)
def test_bounds_are_tight_on_our_records_and_wide_on_others(changed, fails_here, fails_elsewhere):
    figures = {name: value for name, value in (GOOD | changed).items() if value is not None}
    assert bool(shortfalls(figures, BOUNDS)) == fails_here
    assert bool(shortfalls(figures, BOUNDS, wide=True)) == fails_elsewhere


def test_a_part_is_on_other_records_if_any_of_its_sets_has_another_count(tmp_path):
    for name in ("mitdb/100.hea", "mitdb/101.hea", "aftdb/learning-set/n01.hea", "nstdb/bw.hea"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    uses = [("both", "aftdb"), ("both", "mitdb"), ("same", "aftdb"), ("uncounted", "nstdb")]
    assert on_other_records([(part, tmp_path / name) for part, name in uses], {"mitdb": 1, "aftdb": 1}) == {"both"}


@pytest.mark.parametrize(
    ("theirs", "ours", "cells"),
    [
        ("0.799", 0.81, "0.799 | 0.810 | reached"),
        ("0.757", 0.7568, "0.757 | 0.757 | reached"),
        ("0.78", 0.776, "0.78 | 0.776 | **short** by 0.004"),
        ("27", 26.0, "27 | 26 | **short** by 1"),
        ("27", None, "27 | - | not run"),
        ("27", float("nan"), "27 | - | not run"),
    ],
)
def test_the_table_says_where_we_fall_short_of_a_paper(theirs, ours, cells):
    row = {"method": "m", "measure": "Score", "paper": theirs, "figure": "m.score"}
    assert f"| m | Score | {cells} |" in papers_table([row], {} if ours is None else {"m.score": ours})


def test_every_paper_is_in_the_table_and_held_to_a_bound():
    rows = tomllib.loads(PAPERS.read_text())["row"]
    bounded = {name for part in tomllib.loads(EXPECTED.read_text())["parts"].values() for name in part}
    papers = {"christov2017", "ghiasi2017", "templates2017", "ladavich2014", "cantini2004"}
    assert {row["method"] for row in rows if row["figure"] in bounded} == papers


@pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make and a shell")
def test_make_measures_once_and_fails_on_a_shortfall(tmp_path):
    """With a stand-in for the measurement, which copies its figures from the data folder."""
    (tmp_path / "data/cinc2017").mkdir(parents=True)
    (python := tmp_path / "env/bin/python").parent.mkdir(parents=True)
    python.write_text(
        f'#!/bin/sh\ncase $2 in *.table) exec "{sys.executable}" "$@";; esac\ncp "$3/cinc2017/figures.csv" "$4"\n'
    )
    python.chmod(0o755)
    (tmp_path / "env/.core").touch()

    def make(score=None):
        if score:
            (tmp_path / "data/cinc2017/figures.csv").write_text(json.dumps({"fast.v3_cv": score}))
        folders = [
            f"{name}={tmp_path / folder}" for name, folder in (("DATA", "data"), ("VENV", "env"), ("RESULTS", "out"))
        ]
        return subprocess.run(
            ["make", "reproduce", "PARTS=fast", *folders], cwd=CHECKOUT, capture_output=True, text=True
        )

    assert "0.9500" in make(0.95).stdout
    again = make()
    assert (again.returncode, "python" in again.stdout) == (0, False)
    for short in (make(0.5), make()):
        assert short.returncode != 0
        assert "fast.v3_cv is 0.5000; expected at least 0.8" in short.stderr
