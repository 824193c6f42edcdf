"""Device, laboratory and hospital formats: one signal through all of them, and what is peculiar to each."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from afcli.errors import FileError
from afcli.records import find_records, open_record
from afcli.simulation import write_wfdb
from tests.records import writers
from tests.records.samples import assert_signal, ecg_mv, lines, open_path, write, write_every_format
from tests.records.writers import EXTRA_WRITERS, SECRETS, WRITERS, needs_extra, write_format

FS = 250
SIGNAL_MV = ecg_mv(FS, 8)
OTHER_MV = ecg_mv(FS, 6, "af")


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_signal_with_no_option(tmp_path, name):
    path = write_format(tmp_path, name, SIGNAL_MV)
    for given in (tmp_path, path):
        assert_signal(open_path(given), SIGNAL_MV, FS, tolerance_mv=1e-4)


@pytest.mark.parametrize(("rhythm", "label"), [("sinus", "N"), ("af", "A")])
def test_one_label_and_heart_rate_in_every_format_and_no_person(run, tmp_path, rhythm, label):
    signal_mv, folder, out = ecg_mv(FS, 20, rhythm), tmp_path / "records", tmp_path / "out"
    count = len(write_every_format(folder, signal_mv, FS)) + len(WRITERS)
    for name in WRITERS:
        write_format(folder, name, signal_mv)
    results = [
        run("classify", folder, "-j", "1", "--cache", out / "cache", "--details", out / "details.csv"),
        run("features", folder, "-c", "fast", "-j", "1", "--cache", out / "cache", "-o", out / "table.csv"),
        run("info", folder, "--json"),
    ]
    assert [result.exit_code for result in results] == [0, 0, 0], results[0].output
    rows = list(csv.DictReader((out / "details.csv").read_text().splitlines()))
    assert [row["label"] for row in rows] == [label] * count
    assert np.ptp([float(row["heart_rate_bpm"]) for row in rows]) <= 0.1
    shown = "".join(result.output for result in results).encode()
    shown += b"".join(path.read_bytes() for path in out.rglob("*") if path.is_file())
    assert [secret for secret in SECRETS if secret.lower().encode() in shown.lower()] == []


@pytest.mark.parametrize(
    "name", ["withings.csv", "fitbit.csv", pytest.param("aecg.xml", marks=needs_extra), "labchart.txt"]
)
def test_a_record_for_each_recording_in_a_file(tmp_path, name):
    if name == "labchart.txt":
        write(tmp_path / name, writers.labchart_text(SIGNAL_MV, FS) + writers.labchart_text(OTHER_MV, FS))
    else:
        write_format(tmp_path, name, SIGNAL_MV, FS, OTHER_MV)
    sources = find_records(tmp_path)
    assert [source.name for source in sources] == [f"{name.partition('.')[0]}/{index}" for index in (0, 1)]
    for source, expected in zip(sources, (SIGNAL_MV, OTHER_MV), strict=True):
        assert_signal(open_record(source), expected, FS, tolerance_mv=1e-4)


def test_rows_have_their_own_cached_answers_and_a_bad_row_fails_alone(run, tmp_path):
    path = write_format(tmp_path, "withings.csv", ecg_mv(FS, 20), FS, np.empty(0), ecg_mv(FS, 20, "af"))
    for _ in range(2):
        result = run("classify", path, "-m", "fast")
        assert (result.exit_code, result.stdout) == (1, "withings/0,N\nwithings/2,A\n")
        assert "line 3 holds no whole list" in result.stderr


def test_fitbit_keeps_its_rate_in_a_folder_that_needs_the_option(tmp_path):
    record = open_path(write_format(tmp_path, "fitbit.csv", SIGNAL_MV), fs=200)
    assert (record.lead.fs, record.notes) == (250, ("the file gives 250 Hz, so --fs was not used",))


@pytest.mark.parametrize("separator", ["\t", ",", " "])
@pytest.mark.parametrize("has_times", [True, False])
def test_biopac_text_in_each_of_its_layouts(tmp_path, separator, has_times):
    path = write_format(tmp_path, "biopac_text.txt", SIGNAL_MV, separator=separator, has_times=has_times)
    assert_signal(open_path(path), SIGNAL_MV, FS)


def test_labchart_with_decimal_commas(tmp_path):
    text = writers.labchart_text(SIGNAL_MV, FS).replace(".", ",")
    assert_signal(open_path(write(tmp_path / "r.txt", text)), SIGNAL_MV, FS)


def test_opensignals_with_no_ecg_sensor(tmp_path):
    path = write_format(tmp_path, "opensignals.txt", SIGNAL_MV)
    with pytest.raises(FileError, match="no ECG among 0 'nSeq', 1 'digital DI', 2 'BVP', 3 'EDA'"):
        open_path(write(path, path.read_text().replace('"ECG"', '"EDA"')))


def test_arduino_counts_with_a_lead_off(run, tmp_path):
    counts = np.round(ecg_mv(200, 20, "af") * 200 + 512).astype(int).astype(str)
    counts[1000:1100] = "!"
    path = write(tmp_path / "r.txt", lines(*counts))
    record = open_path(path, fs=200)
    values = record.lead.read_all()
    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(1000, 1100))
    assert abs(np.nanmedian(values)) < 0.01
    assert [note.split()[0] for note in record.notes] == ["0.5", "uncalibrated:"]
    assert run("classify", path, "--fs", "200", "-m", "fast").stdout == "r,A\n"
    assert "--fs" in run("classify", path).stderr


def test_kardia_with_more_leads_a_wrong_sum_and_cut_short(tmp_path):
    path = write_format(tmp_path, "kardia.atc", SIGNAL_MV, FS, -SIGNAL_MV, SIGNAL_MV)
    data = path.read_bytes()
    assert [lead.name for lead in open_path(path).leads] == ["II", "I", "III"]
    assert_signal(open_path(path), -SIGNAL_MV, FS)
    assert "checksum of III" in open_path(writers.write_bytes(path, data[:-1] + b"\1")).notes[0]
    with pytest.raises(FileError, match="truncated"):
        open_path(writers.write_bytes(path, data[:-9]))


def test_ishne_with_a_lead_fault_and_cut_short(tmp_path):
    expected = SIGNAL_MV.copy()
    expected[100:200] = -32.768
    path = write_format(tmp_path, "ishne.ecg", expected)
    expected[100:200] = np.nan
    record = open_path(writers.write_bytes(path, path.read_bytes()[: -4 * FS + 1]))
    assert_signal(record, expected[:-FS], FS)
    assert record.notes == ("the file is cut short: read the 7 s that it holds",)


@needs_extra
def test_muse_derives_the_limb_leads(tmp_path):
    path = write_format(tmp_path, "muse.xml", SIGNAL_MV)
    for lead, share in (("I", 0.5), ("III", 0.5), ("aVR", -0.75), ("aVL", 0), ("aVF", 0.75)):
        assert_signal(open_path(path, lead=lead), share * SIGNAL_MV, FS)


@needs_extra
def test_compressed_biopac(tmp_path):
    assert_signal(open_path(write_format(tmp_path, "acq.acq", SIGNAL_MV, is_compressed=True)), SIGNAL_MV, FS)


@needs_extra
def test_uncompressed_philips(tmp_path):
    assert_signal(open_path(write_format(tmp_path, "philips.xml", SIGNAL_MV, is_compressed=False)), SIGNAL_MV, FS)


@needs_extra
def test_dicom_with_no_extension_or_deflated(tmp_path):
    write_format(tmp_path, "dicom.dcm", SIGNAL_MV, syntax="1.2.840.10008.1.2").rename(tmp_path / "1.2.840.7")
    assert open_path(tmp_path).name == "1.2.840.7"
    with pytest.raises(FileError, match="deflated"):
        open_path(write_format(tmp_path, "dicom.dcm", SIGNAL_MV, syntax="1.2.840.10008.1.2.1.99"))


@pytest.mark.parametrize("name", EXTRA_WRITERS)
def test_without_the_extra_a_file_says_how_to_install_it(run, tmp_path, monkeypatch, name):
    if name in WRITERS:
        write_format(tmp_path, name, SIGNAL_MV)
    else:
        start = b"MATLAB".ljust(124) + b"\0\2IM1.2.840.10008.5.1.4.1.1.9.1.1\x89HDF<RestingECG>"
        (tmp_path / name).write_bytes(start)
    for module in ("bioread", "defusedxml.ElementTree", "h5py", "pydicom"):
        monkeypatch.setitem(sys.modules, module, None)
    result = run("classify", tmp_path, "-m", "fast")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "pip install 'afcli[formats]'" in result.stderr


def test_a_wfdb_run_imports_no_other_reader(tmp_path):
    write_wfdb(tmp_path, "r", SIGNAL_MV, FS)
    script = "import sys, afcli.records as r; r.open_record(r.find_records(sys.argv[1])[0]); print(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True)
    unwanted = ("afcli.records.a", "afcli.records.devices", "gzip", "xml", "h5py", "pydicom", "bioread", "numpy.fft")
    assert [module for module in ran.stdout.split() if module.startswith(unwanted)] == []


def test_info_shows_the_channels_and_the_reason(run, tmp_path):
    path = write_format(tmp_path, "biopac_text.txt", SIGNAL_MV)
    words = " ".join(run("info", path).stdout.split())
    assert "Format Biopac text Length 8 s Lead ECG100C: it alone is named as an ECG" in words
    assert words.endswith("0 PPG100C 250 - 2000 other 1 ECG100C 250 mV 2000 ECG")
    (found,) = json.loads(run("info", path, "--json", "--lead", "0").stdout)
    assert (found["lead"], found["reason"], found["duration_s"]) == ("PPG100C", "--lead names it", 8)


def test_info_shows_a_file_that_gets_no_label(run, tmp_path):
    result = run("info", write(tmp_path / "r.txt", lines("ECG (mV)", *SIGNAL_MV)))
    assert result.exit_code == 1
    assert "none: it has no time column; give the rate with --fs" in result.stdout
    assert "0 ECG - mV 2000 ECG" in " ".join(result.stdout.split())
    assert "no such record or model file" in run("info", tmp_path / "absent.edf").stderr


def test_notes_above_a_table_of_recordings(tmp_path):
    path = write_format(tmp_path, "fitbit.csv", SIGNAL_MV)
    text = lines("My export", "made today", "from the watch") + path.read_text().replace("waveform_s", "Waveform S")
    assert_signal(open_path(write(path, text)), SIGNAL_MV, FS, tolerance_mv=1e-4)
