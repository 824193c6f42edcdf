"""Nothing that a model was trained on may come back to be scored."""

import shutil

import numpy as np
import pandas as pd
import pytest

import afcli
from afcli.simulation import write_wfdb
from afcli.stages.copies import find_copies


@pytest.fixture(scope="module")
def quick():
    return afcli.load_config("fast").with_settings({"rounds": 15, "learning_rate": 0.3})


@pytest.fixture(scope="module")
def table(records):
    return afcli.extract_features(records, "fast", afcli.RunOptions(cache=None)).table


def test_a_folder_present_twice_does_not_teach_random_labels(records, tmp_path, quick, caplog):
    for part in ("training", "validation"):
        shutil.copytree(records, tmp_path / "data" / part)
    names = list(afcli.read_labels(records / "REFERENCE.csv"))
    drawn = dict(zip(names, np.random.default_rng(0).choice(list("NAO"), len(names)).tolist(), strict=True))
    labels = {f"{part}/{name}": drawn[name] for part in ("training", "validation") for name in names}
    trained = afcli.train(tmp_path / "data", quick, labels, folds=5)
    validated = trained.cross_validated
    assert validated.score.score < 0.5 < 0.9 < trained.fitted.score
    usable = [answer.record for answer in validated.answers if answer.label != "~"]
    assert all(validated.fold_of[name] == validated.fold_of[name.replace("validation", "training")] for name in usable)
    assert "repeat the samples of another, as validation/sim0001 does those of training/sim0001" in caplog.text
    assert not validated.by_patient


@pytest.mark.parametrize("config", ["fast", "default", "christov2017", "ghiasi2017", "templates2017", "cantini2004"])
def test_copies_in_another_format_or_at_another_gain(tmp_path, config):
    for seed in range(4):
        signal = np.round(afcli.simulate_ecg("af", seed=seed).signal_mv, 3)
        write_wfdb(tmp_path, f"r{seed}", signal, 300)
    np.savetxt(tmp_path / "text.csv", 1000 * signal, "%.0f", header="ecg_uv", comments="")
    write_wfdb(tmp_path, "twice", 2 * signal, 300)
    for name in ("flat1", "flat2"):
        write_wfdb(tmp_path, name, np.zeros(9000), 300)
    table = afcli.extract_features(tmp_path, config, afcli.RunOptions(read=afcli.ReadOptions(fs=300))).table
    pairs = find_copies(table)
    assert ("r3", "text") in pairs
    assert {name for pair in pairs for name in pair} <= {"r3", "text", "twice"}
    assert ("r3", "twice") in pairs or config != "fast"


def test_different_records_are_no_copies(table):
    assert find_copies(table) == []


def test_labels_that_were_read_keep_their_patients(records, table, tmp_path, quick):
    truth = afcli.read_labels(records / "REFERENCE.csv")
    rows = [f"{name},{label},p{at // 4}" for at, (name, label) in enumerate(truth.items())]
    (tmp_path / "labels.csv").write_text("\n".join(["record,label,patient", *rows]))
    trained = afcli.train(table, quick, afcli.read_labels(tmp_path / "labels.csv"), folds=3)
    assert trained.cross_validated.by_patient
    assert (trained.to_pandas()["fold"].groupby(np.arange(40) // 4).nunique() == 1).all()


def test_labels_and_patients_from_pandas_or_several_files(records, table, tmp_path, quick):
    frame = pd.read_csv(records / "REFERENCE.csv", names=["record", "label"], index_col=0)
    frame["af"], frame["patient"] = (frame["label"] == "A").astype(int), np.arange(40) // 4
    trained = afcli.train(table, quick, frame["af"], patients=frame["patient"], folds=2)
    assert (trained.model.classes, trained.cross_validated.by_patient) == (("0", "1"), True)
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for file, half in zip(files, (frame[:20], frame[20:]), strict=True):
        half["label"].to_csv(file)
    assert afcli.train(table, quick, files).fitted.total == 40
    with pytest.raises(afcli.ArgumentError, match="patients names none of the records"):
        afcli.train(table, quick, files, patients={"someone": "p1"})
    with pytest.raises(afcli.ArgumentError, match="labels must be a path"):
        afcli.train(table, quick, frame["label"].tolist())
