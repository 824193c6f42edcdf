"""Whatever a file holds, the result is a record or a FileError of one line."""

import contextlib
import itertools
import os
import shutil
import signal
import sys
import zlib

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from afcli.errors import FileError
from afcli.records import ReadOptions, RecordSource, content_digest, find_records, open_record, read_rr_list
from afcli.records.dry_run import dry_run
from afcli.records.labels import read_labels, read_patient_list
from afcli.records.labels.annotations import read_annotations
from afcli.simulation import simulate_ecg, write_wfdb
from tests.records.samples import ecg_mv, lines, write, write_every_format
from tests.records.writers import WRITERS, write_format

TOKENS = [
    b"0",
    b"-1",
    b"9" * 18,
    b"1e999",
    b"1e-320",
    b"nan",
    b" ",
    b"\n",
    b"\0",
    b"\xff\xfe",
    *b'" , ; . / ~ x : +'.split(),
]
INSERTS = st.one_of(st.sampled_from(TOKENS), st.binary(max_size=6))
EDITS = st.lists(st.tuples(st.integers(0, 80) | st.integers(0, 1200), st.integers(0, 8), INSERTS), max_size=4)
RECORD_FILES = ["wfdb.hea", "wfdb.dat", "joined.hea", "edf.edf", "bdf.bdf", "apple.csv", "apple_de.csv", "table.csv"]
RECORD_FILES += ["table_de.csv", "polar_app.csv", "polar_sensor.txt", "v4.mat", "v5.mat"]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    write_every_format(folder, ecg_mv(100, 1), 100)
    write(folder / "joined.hea", lines("joined/3 1 100 250", "wfdb 100", "~ 50", "wfdb 100"))
    for version in "45":
        scipy.io.savemat(folder / f"v{version}.mat", {"val": np.arange(100, dtype="<i2")[None]}, format=version)
        write(folder / f"v{version}.hea", lines(f"v{version} 1 100 100", f"v{version}.mat 16+24"))
    write_wfdb(folder, "beats", simulate_ecg("af", seed=0))
    write(folder / "labels.csv", lines("record,label,patient", "a,N,1", '"b,c",AF,2'))
    return folder


def damaged(data, edits, keep_offsets):
    for offset, removed, inserted in edits:
        offset %= len(data) + 1
        data = data[:offset] + inserted + data[offset + (len(inserted) if keep_offsets else removed) :]
    return data


@contextlib.contextmanager
def only_our_error():
    try:
        yield
    except FileError as error:
        assert len(str(error).splitlines()) == 1
        assert "quillfeather" not in error.cause.lower()


def read_everything(source):
    with only_our_error():
        content_digest(source)
    for options in (ReadOptions(), ReadOptions("0", 100, "mV")):
        with only_our_error():
            for lead in open_record(source, options).leads:
                values = lead.read_all()
                assert (values.dtype, values.shape) == (np.float32, (lead.length,))
                assert not np.isinf(values).any()
                assert 50 <= lead.fs <= 20_000


@pytest.mark.parametrize("name", RECORD_FILES)
@given(edits=EDITS, keep_offsets=st.booleans())
def test_damaged_record(originals, tmp_path, name, edits, keep_offsets):
    if not (tmp_path / name).exists():
        shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_bytes(damaged((originals / name).read_bytes(), edits, keep_offsets))
    read_everything(*find_records([tmp_path / name]))


@pytest.mark.parametrize("name", ["r.hea", "r.edf", "r.csv"])
@given(data=st.binary(max_size=600) | st.lists(INSERTS, max_size=60).map(b"".join))
def test_any_bytes_as_a_record(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    assert len(find_records([tmp_path])) <= 1
    read_everything(RecordSource("r", str(tmp_path / name)))


@pytest.mark.parametrize(
    ("name", "read"), [("beats.atr", read_annotations), ("labels.csv", read_labels), ("labels.csv", read_patient_list)]
)
@given(edits=EDITS, data=st.none() | st.binary(max_size=200))
def test_any_bytes_as_annotations_or_labels(originals, tmp_path, name, read, edits, data):
    (tmp_path / name).write_bytes(damaged(data or (originals / name).read_bytes(), edits, False))
    with only_our_error():
        read(tmp_path / name)


@pytest.fixture(scope="module")
def device_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("devices")
    files = {name: write_format(folder, name, ecg_mv(250, 1)).read_bytes() for name in WRITERS}
    return files | {
        "rr.txt": lines(*(f"{0.8 * beat + beat % 2 / 10:.1f} 0.{7 + beat % 2 * 2}" for beat in range(40))).encode()
    }


@pytest.mark.parametrize("name", [*WRITERS, "rr.txt"])
@settings(max_examples=40)
@given(edits=EDITS, keep_offsets=st.booleans(), kept=st.just(1) | st.floats(0, 1), from_end=st.booleans())
def test_truncated_or_altered_device_file(device_files, tmp_path, name, edits, keep_offsets, kept, from_end):
    order = -1 if from_end else 1  # archives keep their directory at the end
    data = damaged(device_files[name][::order], edits, keep_offsets)[::order]
    path = tmp_path / f"{zlib.crc32(data)}-{kept}-{name}"
    path.write_bytes(data[: int(kept * len(data))])
    for source in find_records(path):
        read_everything(source)
        if source.is_rr_list:
            with only_our_error():
                assert np.all(np.diff(read_rr_list(source).times_s) >= 0)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks for a dry run")
@pytest.mark.parametrize("work", [lambda _: os.kill(os.getpid(), signal.SIGKILL), lambda _: sum(itertools.count())])
def test_a_library_that_crashes_or_hangs_costs_one_file(monkeypatch, work):
    monkeypatch.setattr("afcli.records.dry_run._STEP_CPU_S", 0.1)
    with pytest.raises(FileError, match="bad HDF5 file: it is damaged"):
        dry_run("r.h5", "HDF5", work)
