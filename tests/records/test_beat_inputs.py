"""Annotations and RR lists on their way through `episodes`, `beats` and `score`."""

import csv
import json

import numpy as np
import pytest

from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.simulation import simulate_ecg
from tests.records.samples import lines, rr_text, write, write_edf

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


def beats_s(*stretches):
    """Of rhythms in turn, each given with its length in seconds."""
    intervals = (
        np.diff(simulate_ecg(rhythm, seed=3, fs=100, duration_s=length).beat_samples) for rhythm, length in stretches
    )
    return np.cumsum([50, *np.concatenate(list(intervals))]) / 100


BEATS_S = beats_s(("sinus", 200), ("af", 200), ("sinus", 200))


def assert_one_episode(result, folder, name):
    assert result.exit_code == 0, result.output
    (episode,) = csv.DictReader((folder / "episodes.csv").read_text().splitlines())
    assert episode["record"] == name
    assert [float(episode["start_s"]), float(episode["end_s"])] == pytest.approx([200, 400], abs=15)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ([], "{ms:.0f}"),
        ([], "{s:.3f}"),
        ([], "{end:.3f} {s:.3f}"),
        (["Phone timestamp;RR-interval [ms]"], "{clock};{ms:.0f}"),
    ],
)
def test_episodes_reads_rr_lists_with_no_option(run, tmp_path, header, row):
    (folder := tmp_path / "records").mkdir()
    path = write(folder / "r.txt", rr_text(header, row, np.diff(BEATS_S) * 1000))
    for given in (path, folder):
        result = run("episodes", given, "-o", tmp_path / "out")
        assert_one_episode(result, tmp_path / "out", "r")
        assert ("warning: r: no column title: read as RR intervals" in result.stderr) == (not header)
    result = run("classify", path)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "use `afcli episodes`" in result.stderr


def write_beats(path):
    write_annotations(path, Annotations(np.round(BEATS_S * 360), ["N"] * len(BEATS_S), None, 360))


def test_beats_keep_their_resolution_under_a_low_frame_rate(run, tmp_path):
    write(tmp_path / "r.hea", lines("r 1 1 600", "r.dat 16x360 200 16 0 0 0 0 ECG"))
    write_beats(tmp_path / "r.qrs")
    assert_one_episode(run("episodes", tmp_path / "r", "--beats", "qrs", "-o", tmp_path / "out"), tmp_path / "out", "r")


def test_episodes_finds_an_edfs_beats(run, tmp_path):
    path = write_edf(tmp_path / "r.edf", np.zeros(600 * FS), FS)
    write_beats(tmp_path / "r.edf.qrs")
    assert_one_episode(run("episodes", path, "--beats", "qrs", "-o", tmp_path / "out"), tmp_path / "out", "r")


@pytest.mark.parametrize("command", ["episodes", "beats"])
def test_guesses_are_warned_of_from_the_cache_too(run, tmp_path, command):
    np.save(tmp_path / "r.npy", np.tile(simulate_ecg("af", seed=1, fs=FS).signal_mv, (2, 1)))
    for _ in range(2):
        result = run(command, tmp_path / "r.npy", "--fs", FS, "--axes", "records,samples", "-o", tmp_path / "out")
        assert "warning: r/0: no unit stated: read as mV (see --unit); likewise 1 more record" in result.stderr
