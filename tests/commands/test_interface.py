import json
import subprocess
import sys

import pytest
import wfdb

import afcli
from afcli.bundled import bundled
from afcli.cli import cli


@pytest.mark.parametrize("command", cli.commands)
def test_every_help_has_an_example(run, command):
    assert f"  afcli {command}" in run(command, "--help").stdout.partition("Example")[2]


def test_help_imports_no_numerics():
    ran = subprocess.run([sys.executable, "-X", "importtime", "-m", "afcli", "--help"], capture_output=True, text=True)
    assert "not a medical device" in " ".join(ran.stdout.split())
    assert [name for name in ("numpy", "afcli.records", "afcli.datasets", "afcli.output") if name in ran.stderr] == []


def test_version(run):
    assert run("--version").stdout == f"afcli, version {afcli.__version__}\n"


@pytest.mark.parametrize(("typed", "offered"), [("afcli cla", "classify"), ("afcli classify -m fa", "fast")])
def test_shell_completion(run, monkeypatch, typed, offered):
    monkeypatch.setenv("_AFCLI_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", typed)
    monkeypatch.setenv("COMP_CWORD", str(typed.count(" ")))
    assert run().stdout.split() == [f"plain,{offered}"]


def test_info_lists_and_describes_all_that_is_bundled(run):
    listed = [line.split()[0] for line in run("info").stdout.splitlines() if line.startswith("  ")]
    assert listed == [*bundled("model"), *bundled("config")]
    for name in bundled("model"):
        assert run("info", name).stdout.split()[:2] == ["Config", f"{name}:"]


def test_beats_are_annotations_that_wfdb_reads_and_score_checks(run, records, tmp_path):
    assert run("beats", records / "sim0001", records / "sim0002", "-o", tmp_path).exit_code == 0
    found, truth = wfdb.rdann(str(tmp_path / "sim0001"), "qrs"), wfdb.rdann(str(records / "sim0001"), "atr")
    assert found.sample == pytest.approx(truth.sample[1:], abs=2)
    assert json.loads(run("score", tmp_path, records, "--beats", "--json").stdout)["score"] == 1


def test_min_score_sets_the_status(run, tmp_path):
    (tmp_path / "reference.csv").write_text("a,N\nb,A\nc,O\nd,O\n")
    (tmp_path / "answers.txt").write_text("a,N\nb,A\nc,O\n")
    files = tmp_path / "answers.txt", tmp_path / "reference.csv"
    assert [run("score", *files, "--min-score", least).exit_code for least in (0.88, 0.89)] == [0, 1]


@pytest.mark.parametrize("options", [[], ["-m", "fats"], ["-m", "episodes"]])
def test_nothing_to_do_is_one_line_and_status_2(run, tmp_path, options):
    result = run("classify", tmp_path, *options)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)


def test_every_export_is_there():
    assert all(callable(getattr(afcli, name)) for name in afcli.__all__)


def test_a_library_s_long_message_is_cut_short(run, records, monkeypatch):
    def refuse(*_):
        raise ValueError(f"cannot convert {list(range(100_000))} to a tensor")

    monkeypatch.setattr("afcli.methods.boosted.export_classifier", refuse)
    line = run("train", records).stderr.splitlines()[-1]
    assert line.startswith("error: config fast cannot be fitted: cannot convert [0, 1")
    assert line.endswith("99999] to a tensor")
    assert len(line) < 400
    assert len(run("classify", records, "-m", "x" * 50_000).stderr) <= 2001
