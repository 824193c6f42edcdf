"""`classify`, `report` and `episodes` on long records."""

import shutil

import pytest

import afcli
from afcli.bundled import resolve
from afcli.simulation import Stretch, simulate_stretches, write_wfdb

RECORDS = {
    "rare": [Stretch("sinus", 600), Stretch("af", 40), Stretch("sinus", 260)],  # under a tenth of the windows
    "brief": [Stretch("sinus", 32), Stretch("af", 25), Stretch("sinus", 33)],  # a window, but no episode
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    for name, stretches in RECORDS.items():
        write_wfdb(folder, name, simulate_stretches(stretches, seed=2, fs=200))
    return folder


def test_the_default_calls_a_long_record_af_exactly_if_it_has_an_episode(folder, tmp_path):
    counts = afcli.write_episodes(folder, tmp_path / "out").to_pandas()["episodes"].to_dict()
    result = afcli.classify(folder)
    assert (counts, result.labels) == ({"brief": 0, "rare": 1}, {"brief": "N", "rare": "A"})
    assert "1 AF episode with a burden of 4." in result.answers[1].note
    assert afcli.classify_signal(afcli.open_record(folder / "rare")).label == "A"
    pages = afcli.write_report(folder, tmp_path / "report").pages
    assert "rare: Atrial fibrillation" in pages["rare"].read_text() and "brief: Normal" in pages["brief"].read_text()


def test_a_saved_model_and_a_table_go_by_the_windows(folder, tmp_path):
    by_windows = {"brief": "A", "rare": "N"}
    assert (
        afcli.classify(folder, shutil.copy(resolve("model", "default"), tmp_path / "saved.afcli")).labels == by_windows
    )
    from_table = afcli.classify(afcli.extract_features(folder, "default").table)
    assert from_table.labels == by_windows and "the windows decide" in from_table.answers[0].note


def test_real_heart_block_is_not_af(real_data):
    assert "A" not in afcli.classify(sorted((real_data / "holter").glob("data_35_*.hea"))).labels.values()


def test_the_finding_of_a_pause_agrees_with_the_summary(real_data):
    records = [real_data / "holter" / name for name in ("104", "data_35_10")]
    pauses = [afcli.find_episodes(record).summary.pauses > 0 for record in records]
    assert ["pause" in answer.findings for answer in afcli.classify(records).answers] == pauses == [False, True]
