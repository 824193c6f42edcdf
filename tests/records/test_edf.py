import tracemalloc

import edfio
import numpy as np
import pytest

from afcli.errors import FileError
from tests.records.samples import assert_signal, ecg_mv, open_path, write_edf

SIGNAL_MV = ecg_mv()


def edit(path, offset, text):
    data = bytearray(path.read_bytes())
    data[offset : offset + len(text)] = text
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "R.EDF"])
def test_mixed_rates_units_and_annotation_channel(tmp_path, name):
    record = open_path(write_edf(tmp_path / name, SIGNAL_MV, 300))
    assert_signal(record, SIGNAL_MV, 300)
    assert [lead.name for lead in record.leads] == ["ECG II"]
    np.testing.assert_array_equal(record.lead.read(299, 601), record.lead.read_all()[299:601])


def test_plain_edf_with_offset_range_and_fractional_rate_equals_edfio(tmp_path):
    signal = edfio.EdfSignal(SIGNAL_MV[:514] / 1e3, 128.5, label="EKG", physical_dimension="V")
    edfio.Edf([signal], data_record_duration=2).write(tmp_path / "r.edf")
    assert_signal(open_path(tmp_path / "r.edf"), edfio.read_edf(tmp_path / "r.edf").signals[0].data * 1e3, 128.5)


def test_unknown_count_of_data_records(tmp_path):
    path = edit(write_edf(tmp_path / "r.edf", SIGNAL_MV, 300), 236, b"-1      ")
    assert_signal(open_path(path), SIGNAL_MV, 300)


def test_discontinuous_file_keeps_its_gap(tmp_path):
    path = edit(write_edf(tmp_path / "r.edf", SIGNAL_MV, 300), 192, b"EDF+D")
    edit(path, path.read_bytes().index(b"+2\x14\x14"), b"+7")
    assert_signal(open_path(path), np.insert(SIGNAL_MV, 600, np.full(1500, np.nan)), 300)


@pytest.mark.parametrize(
    ("offset", "text", "cause"),
    [
        (0, b"PK", "not an EDF or BDF file"),
        (236, b"99999999", r"truncated: expected \d+ bytes, found \d+"),
        (244, b"0       ", "no signals"),
        (244, b"100     ", "3 Hz is outside"),
        (252, b"9999", "9999 signals"),
        (252, b"many", "number of signals is not a number"),
        (256 + 3 * 128 + 8, b"-32768  ", "range of 'ECG II' is empty"),
    ],
)
def test_refused_headers(tmp_path, offset, text, cause):
    path = edit(write_edf(tmp_path / "r.edf", SIGNAL_MV, 300), offset, text)
    with pytest.raises(FileError, match=cause) as caught:
        open_path(path).lead.read_all()
    assert "Quillfeather" not in str(caught.value)


@pytest.mark.parametrize("name", ["r.edf", "r.bdf"])
def test_a_stretch_of_ten_days_takes_little_memory(tmp_path, name):
    path = edit(write_edf(tmp_path / name, SIGNAL_MV, 300), 236, b"864000  ")
    with open(path, "ab") as sparse:
        sparse.truncate(1024 + (path.stat().st_size - 1024) * 288_000)
    tracemalloc.start()
    lead = open_path(path).lead
    values = lead.read(lead.length - 90_000, lead.length)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (lead.duration_s, len(values)) == (864_000, 90_000)
    assert peak < 1e7


@pytest.mark.parametrize("count", [b"3       ", b"-1      "])
def test_a_file_cut_inside_its_last_data_record(tmp_path, count):
    path = edit(write_edf(tmp_path / "r.edf", SIGNAL_MV, 300), 236, count)
    path.write_bytes(path.read_bytes()[:-100])
    record = open_path(path)
    assert_signal(record, SIGNAL_MV[:600], 300)
    assert record.notes == ("the file is cut short: read the 2 s that it holds",)
