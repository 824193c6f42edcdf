"""Every format gives the same result through the commands."""

import csv

import numpy as np
import pytest

from afcli.records.labels import read_labels
from afcli.records.labels.annotations import read_annotations
from tests.records.samples import BIRTH_YEAR, ecg_mv, lines, write, write_every_format


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("formats")
    names = [list(write_every_format(root / rhythm, ecg_mv(200, 20, rhythm), 200)) for rhythm in ("sinus", "af")]
    return root, names[0]


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_classify_gives_one_label_and_keeps_no_personal_data(run, folders, tmp_path):
    root, names = folders
    result = run("classify", root, "-m", "fast", "-j", "1", "-o", tmp_path / "a.txt", "--details", tmp_path / "d.csv")
    assert result.exit_code == 0, result.output
    expected = {f"{rhythm}/{name}": label for rhythm, label in (("sinus", "N"), ("af", "A")) for name in names}
    assert read_labels(tmp_path / "a.txt") == read_labels(tmp_path / "d.csv") == expected
    assert {row["record"]: row["lead"] for row in rows(tmp_path / "d.csv")}["af/edf"] == "ECG II"
    written = result.output.encode() + b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"Quillfeather" not in written
    assert f"Mar 4, {BIRTH_YEAR}".encode() not in written


def test_beats_and_features_read_every_format(run, folders, tmp_path):
    root, names = folders
    assert run("beats", root / "af", "-j", "1", "-o", tmp_path).exit_code == 0
    beats = [read_annotations(tmp_path / f"{name}.qrs").samples for name in names]
    assert len(beats[0]) > 20
    np.testing.assert_allclose(beats, [beats[0]] * len(names), atol=1)
    assert run("features", root / "af", "-j", "1", "-o", tmp_path / "table.csv").exit_code == 0
    assert [row["record"] for row in rows(tmp_path / "table.csv")] == sorted(names)


def test_a_missing_rate_is_named_and_a_missing_unit_is_a_warning(run, tmp_path):
    path = write(tmp_path / "bare.txt", lines(*np.round(ecg_mv(200, 20, "af") * 1000)))
    result = run("classify", path, "-m", "fast")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "--fs" in result.stderr
    for options, is_warned in (((), True), (("--unit", "uV"), False)):
        result = run("classify", path, "-m", "fast", "--fs", "200", *options)
        assert result.stdout == "bare,A\n"
        assert ("warning: bare: no unit stated: read as uV" in result.stderr) == is_warned
