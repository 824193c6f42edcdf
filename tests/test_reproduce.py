import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from benchmarks.accuracy.table import EXPECTED, results_text, shortfalls

BOUNDS = tomllib.loads(EXPECTED.read_text())
CHECKOUT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("figures", "failures"),
    [({"fast.v3_cv": 0.85}, 0), ({"fast.v3_cv": 0.83}, 1), ({"fast.v3_cv": float("nan")}, 1), ({}, 1)],
)
def test_a_low_or_missing_figure_falls_short(figures, failures):
    assert len(shortfalls({"fast": figures}, BOUNDS)) == failures


def test_the_table_sets_ours_beside_the_paper_s():
    figures = {"christov2017.paper_protocol": 0.81, "christov2017.v3_cv": 0.8, "christov2017.v3_f1_N": 0.9}
    assert "| christov2017 | 0.799 | fitted | 0.8100 | 0.8000 | 0.9000 |" in results_text(
        {"christov2017": figures}, BOUNDS
    )


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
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

    assert "0.8500" in make(0.85).stdout
    again = make()
    assert (again.returncode, "python" in again.stdout) == (0, False)
    for short in (make(0.8), make()):
        assert short.returncode != 0
        assert "fast.v3_cv is 0.8000; expected at least 0.84" in short.stderr
