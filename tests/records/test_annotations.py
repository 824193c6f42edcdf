import numpy as np
import pytest

from afcli.errors import FileError
from afcli.records import find_records
from afcli.records.labels.annotations import Annotations, beat_samples, read_annotations, write_annotations
from afcli.records.timing import record_timing
from tests.records.reference import ALLOW_WFDB_WARNINGS, wfdb
from tests.records.samples import write

pytestmark = ALLOW_WFDB_WARNINGS

SAMPLES = [0, 0, 1023, 2047, 2047, 70_000, 3_000_000_000]
SYMBOLS = ["+", "N", "V", "+", "~", "/", "N"]
NOTES = ["(N", "", "", "(AFIB", "", "", ""]


def assert_equal_to_wfdb(stem, extension):
    ours, theirs = read_annotations(f"{stem}.{extension}"), wfdb.rdann(str(stem), extension)
    assert ours.samples.tolist() == theirs.sample.tolist()
    assert ours.symbols.tolist() == theirs.symbol
    assert ours.notes == [note.partition("\0")[0] for note in theirs.aux_note]
    assert ours.fs == theirs.fs
    return ours


@pytest.mark.parametrize("name", ["r", "a.b c"])
@pytest.mark.parametrize("count", [0, 1, len(SAMPLES)])
def test_wfdb_reads_what_we_write(tmp_path, name, count):
    write_annotations(tmp_path / f"{name}.af", Annotations(SAMPLES[:count], SYMBOLS[:count], NOTES[:count], 512.508))
    read = assert_equal_to_wfdb(tmp_path / name, "af")
    assert (read.samples.tolist(), read.notes, read.fs) == (SAMPLES[:count], NOTES[:count], 512.508)


def test_long_note_is_cut(tmp_path):
    write_annotations(tmp_path / "r.af", Annotations([5, 9], ["+", "N"], ["é" * 300, "€"], 250))
    assert assert_equal_to_wfdb(tmp_path / "r", "af").notes == ["é" * 255, "?"]


def test_we_read_every_symbol_and_field_that_wfdb_writes(tmp_path):
    symbols = [symbol for symbol in wfdb.io.annotation.ann_label_table.symbol if symbol != " "]
    numbers = np.arange(len(symbols))
    fields = {"subtype": numbers, "chan": numbers, "num": numbers, "aux_note": ["(AFIB\0"] * len(symbols)}
    wfdb.wrann("r", "atr", 1 + numbers**4, symbols, fs=360, write_dir=tmp_path, **fields)
    assert_equal_to_wfdb(tmp_path / "r", "atr")


@pytest.mark.parametrize("file", ["mitdb/207.atr", "afdb/04015.atr", "afdb/00735.qrs", "ludb/1.ii"])
def test_real_annotations_equal_wfdb(real_data, file):
    assert_equal_to_wfdb(*str(real_data / file).rsplit(".", 1))


def test_beats_leave_out_other_marks():
    assert beat_samples(Annotations(SAMPLES, SYMBOLS, NOTES, 250)).tolist() == [0, 1023, 70_000, 3_000_000_000]


@pytest.mark.parametrize(("header", "length"), [("r 0 128 0\n", None), ("r 1 128 9000\nr.dat 212\n", 9000)])
def test_rate_from_a_header_with_no_signal_file(tmp_path, header, length):
    wfdb.wrann("r", "qrs", np.array([10]), ["N"], write_dir=tmp_path)
    with pytest.raises(FileError, match="no sampling rate"):
        read_annotations(tmp_path / "r.qrs")
    assert read_annotations(tmp_path / "r.qrs", 200).fs == 200
    write(tmp_path / "r.hea", header)
    assert read_annotations(tmp_path / "r.qrs", 200).fs == 128
    assert record_timing(*find_records([tmp_path]))[:2] == (128, length)


def test_truncated_file_is_refused(tmp_path):
    write_annotations(path := tmp_path / "r.qrs", Annotations(SAMPLES, SYMBOLS, NOTES, 250))
    whole = path.read_bytes()
    for size in range(1, len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(FileError, match="truncated"):
            read_annotations(path)
