import numpy as np
import pytest

from afcli.errors import FileError
from afcli.records import find_records
from afcli.records.labels import read_labels
from afcli.simulation import simulate, simulate_ecg, write_wfdb
from tests.records.reference import ALLOW_WFDB_WARNINGS, wfdb

pytestmark = ALLOW_WFDB_WARNINGS


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_wfdb_reads_the_signal_and_annotations(tmp_path):
    ecg = simulate_ecg("af", seed=0, leads=2, fs=128.5)
    write_wfdb(tmp_path, "r", ecg)
    record = wfdb.rdrecord(str(tmp_path / "r"), physical=False)
    np.testing.assert_allclose(record.dac().T, ecg.leads_mv, atol=6e-4)
    assert record.fs == 128.5
    assert [checksum % 65536 for checksum in record.checksum] == record.calc_checksum()
    marks = wfdb.rdann(str(tmp_path / "r"), "atr")
    assert (marks.aux_note[0], marks.sample[1:].tolist()) == ("(AFIB", ecg.beat_samples.tolist())


def test_folder_has_all_labels_and_is_reproducible(tmp_path):
    names = simulate(tmp_path / "a", 4, seed=7)
    assert read_labels(tmp_path / "a/REFERENCE.csv") == dict(zip(names, "NAO~", strict=True))
    assert [source.name for source in find_records([tmp_path / "a"])] == names
    simulate(tmp_path / "b", 6, seed=8)
    assert contents(tmp_path / "a")["sim0001.dat"] != contents(tmp_path / "b")["sim0001.dat"]
    simulate(tmp_path / "b", 4, seed=7)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@pytest.mark.parametrize("name", ["REFERENCE.csv", "sim0002.hea", "sim0001.dat"])
def test_other_files_are_never_replaced(tmp_path, name):
    (tmp_path / name).write_bytes(b"A00001,N\n")
    with pytest.raises(FileError, match=f"{name}: was not made by afcli simulate"):
        simulate(tmp_path, 2, seed=0)
    assert contents(tmp_path) == {name: b"A00001,N\n"}
