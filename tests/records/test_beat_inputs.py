"""Annotations and RR lists on their way through `episodes`, `beats` and `score`."""

import json

import numpy as np
import pytest

from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.simulation import simulate_ecg
from tests.records.samples import lines, write, write_edf

FS = 250


def write_rhythms(path, *changes):
    path.parent.mkdir(exist_ok=True)
    times_s, notes = zip(*changes, strict=True)
    write_annotations(path, Annotations(np.array(times_s) * FS, ["+"] * len(notes), notes, FS))


def scored(run, folder):
    result = run("score", folder / "test", folder / "reference", "--episodes", "--skip", "0", "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(("signal", "marks"), [("r.edf", "r.atr"), ("r.edf", "r.edf.atr"), ("r.dat", "r.atr")])
def test_af_that_runs_to_an_end_that_only_the_signal_file_knows(run, tmp_path, signal, marks):
    write_rhythms(tmp_path / "reference" / marks, (0, "(N"), (40, "(AFIB"))
    write_rhythms(tmp_path / "test/r.af", (0, "(N"), (40, "(AFIB"))
    if signal == "r.edf":
        write_edf(tmp_path / "reference" / signal, np.zeros(100 * FS), FS)
    else:
        (tmp_path / "reference" / signal).write_bytes(bytes(200 * FS))
        write(tmp_path / "reference/r.hea", lines(f"r 1 {FS}", "r.dat 16"))
    assert scored(run, tmp_path)["found_s"] == 60


def test_any_rhythm_note_ends_af(run, tmp_path):
    write_rhythms(tmp_path / "reference/r.atr", (10, "(AFIB"), (50, ")"), (90, "(N"))
    write_rhythms(tmp_path / "test/r.af", (0, "(N"))
    assert scored(run, tmp_path)["reference_s"] == 40


def test_beats_are_scored_against_an_edfs_annotations(run, tmp_path):
    folder, ecg = tmp_path / "reference", simulate_ecg("af", seed=1, fs=FS, duration_s=20)
    folder.mkdir()
    write_edf(folder / "r.edf", ecg.signal_mv, FS)
    write_annotations(folder / "r.edf.atr", Annotations(ecg.beat_samples, ["N"] * len(ecg.beat_samples), None, FS))
    assert run("beats", folder, "-o", tmp_path / "test").exit_code == 0
    assert json.loads(run("score", tmp_path / "test", folder, "--beats", "--json").stdout)["score"] > 0.95
