"""Start times, marks and gaps, from every format that has them."""

import csv
import json
import re
from datetime import UTC, date, datetime, time, timedelta, timezone

import edfio
import numpy as np
import pytest

from afcli.records import Marker, RecordSource, find_records, has_date, open_record, record_timing
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.records.labels.beats import annotated_beats
from afcli.records.starts import parse_compact, parse_start
from tests.records.samples import assert_signal, ecg_mv, lines, open_path, write
from tests.records.writers import PATIENT_ID, SURNAME, needs_extra, write_format

SIGNAL_MV = ecg_mv()[:750]
MAY_8 = datetime(2024, 5, 8, 14, 20, 5)
NO_DATE = datetime(1900, 1, 1, 14, 20, 5)


def east(hours):
    return timezone(timedelta(hours=hours))


def assert_start(found, expected):
    """Aware times are equal whatever their offsets, so compare those too."""
    assert found == expected
    assert found is None or found.utcoffset() == expected.utcoffset()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-05-08T14:20:05.25+05:30", MAY_8.replace(microsecond=250_000, tzinfo=east(5.5))),
        ("2024-05-08 14:20:05 -0400", MAY_8.replace(tzinfo=east(-4))),
        ("2024-05-08T14:20:05Z", MAY_8.replace(tzinfo=UTC)),
        ("Wed May 08 14:20:05 UTC 2024", MAY_8.replace(tzinfo=UTC)),
        ("May 8, 2024 2:20:05 PM", MAY_8),
        ("08-May-2024 14:20:05", MAY_8),
        ("08.05.2024 14:20:05", MAY_8),
        ("2024/5/8 14:20:5", MAY_8),
        ("5/13/2024 12:20:05 AM", datetime(2024, 5, 13, 0, 20, 5)),
        ("13/5/24 14:20:05", MAY_8.replace(day=13)),
        ("05/08/2024 14:20:05", NO_DATE),
        ("1970-01-01 14:20:05", NO_DATE),
        ("2024-02-31 14:20:05", NO_DATE),
        ("2024-05-08 00:00:00", datetime(2024, 5, 8)),
        ("00:00:00", None),
        ("2024-05-08", None),
        ("2024-05-08 25:00:00", None),
    ],
)
def test_spellings(text, expected):
    assert_start(parse_start(text), expected)


def test_compact_spelling():
    assert_start(parse_compact("20240508142005.5-0300"), MAY_8.replace(microsecond=500_000, tzinfo=east(-3)))
    assert parse_compact("20240508") is None


def write_wfdb(folder, base_time, name="r"):
    (folder / f"{name}.dat").write_bytes(np.round(SIGNAL_MV * 1000).astype("<i2").tobytes())
    (folder / f"{name}.hea").write_text(f"{name} 1 250 750 {base_time}\n{name}.dat 16 1000 16 0 0 0 0 II\n")
    return folder / f"{name}.hea"


@pytest.mark.parametrize(
    ("base_time", "expected"),
    [
        ("14:20:05 08/05/2024", MAY_8),
        ("2024-05-08 14:20:05", MAY_8),
        ("14:20:05", NO_DATE),
        ("14:20:05 0/0/0", NO_DATE),
        ("20:05.5", NO_DATE.replace(hour=0, microsecond=500_000)),
        ("0:0:0", None),
        ("", None),
    ],
)
def test_wfdb_start(tmp_path, base_time, expected):
    path = write_wfdb(tmp_path, base_time)
    assert open_path(path).start == expected
    assert expected is None or has_date(expected) == (expected == MAY_8)
    (tmp_path / "r.dat").unlink()
    source = RecordSource("r", str(path))
    timing = record_timing(source)
    assert (timing.start, timing.duration_s) == (expected, 3.0)
    write_annotations(tmp_path / "r.atr", Annotations([10, 200], ["N", "N"], None, 250))
    assert annotated_beats(source, "atr").start == expected


def test_a_bare_header_has_a_start_and_no_length(tmp_path):
    (tmp_path / "r.hea").write_text("r 0 128 0 14:20:05\n")
    timing = record_timing(RecordSource("r", str(tmp_path / "r.hea")))
    assert (timing.start, timing.duration_s) == (NO_DATE, None)


def test_annotated_beats_need_no_length_from_an_empty_signal_file(tmp_path):
    (tmp_path / "r.hea").write_text("r 1 128 0 14:20:05\nr.dat 16\n")
    (tmp_path / "r.dat").touch()
    write_annotations(tmp_path / "r.atr", Annotations([128, 256], ["N", "N"], None, 128))
    beats = annotated_beats(RecordSource("r", str(tmp_path / "r.hea")), "atr")
    assert (beats.times_s.tolist(), beats.duration_s, beats.start) == ([1, 2], None, NO_DATE)


def test_a_gap_between_segments_is_time_that_no_lead_recorded(tmp_path):
    write_wfdb(tmp_path, "", "a")
    (tmp_path / "b.hea").write_text("b 1 250 750\na.dat 16 1000 16 0 0 0 0 V1\n")
    (tmp_path / "l.hea").write_text("l 2 250 0\n~ 0 1000 16 0 0 0 0 II\n~ 0 1000 16 0 0 0 0 V1\n")
    (tmp_path / "r.hea").write_text("r/5 2 250 2750 14:20:05 08/05/2024\nl 0\na 750\n~ 500\nb 750\na 750\n")
    record = open_path(tmp_path / "r.hea")
    assert (record.start, record.gaps_s) == (MAY_8, ((3.0, 5.0),))


def write_edf(path, day=None, clock=None, annotations=(), **more):
    signal = edfio.EdfSignal(SIGNAL_MV, 250, label="ECG", physical_dimension="mV")
    recording = edfio.Recording(startdate=day)
    edfio.Edf([signal], recording=recording, starttime=clock, annotations=annotations, **more).write(path)
    return path


@pytest.mark.parametrize(
    ("day", "clock", "expected"),
    [
        (MAY_8.date(), MAY_8.time(), MAY_8),
        (MAY_8.date(), time(14, 20, 5, 250_000), MAY_8.replace(microsecond=250_000)),
        (MAY_8.date(), time(), datetime(2024, 5, 8)),
        (None, MAY_8.time(), NO_DATE),
        (date(1985, 1, 1), MAY_8.time(), NO_DATE),
        (date(1985, 1, 2), time(), datetime(1900, 1, 2)),
        (None, None, None),
    ],
)
def test_edf_start(tmp_path, day, clock, expected):
    path = write_edf(tmp_path / "r.edf", day, clock, [edfio.EdfAnnotation(1, None, "button")])
    record = open_path(path)
    assert (record.start, record.markers) == (expected, (Marker(1, 0, "button"),))
    timing = record_timing(RecordSource("r", str(path)))
    assert (timing.start, timing.duration_s) == (expected, 3.0)


def test_edf_marks_keep_their_text_but_not_the_patient(tmp_path):
    texts = ["<b>Übel</b>, =1+1", f"{SURNAME.upper()} ({PATIENT_ID}) is dizzy", "Name: Ann Other; DOB 04.03.1961"]
    annotations = [edfio.EdfAnnotation(at, 0.5, text) for at, text in enumerate([*texts, "late", "after the end"])]
    patient = edfio.Patient(code=PATIENT_ID, name=f"Zoe_{SURNAME}")
    assert open_path(write_edf(tmp_path / "r.edf", annotations=annotations, patient=patient)).markers == (
        Marker(0, 0.5, texts[0]),
        Marker(1, 0.5, "[withheld] ([withheld]) is dizzy"),
        Marker(2, 0.5, "Name: [withheld]; DOB [withheld]"),
        Marker(3, 0, "late"),
    )


def test_discontinuous_edf_has_gaps(tmp_path):
    path = write_edf(tmp_path / "r.edf", annotations=[edfio.EdfAnnotation(0.5, None, "button")])
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+7\x14\x14"))
    assert open_path(path).gaps_s == ((2.0, 7.0),)
    assert record_timing(RecordSource("r", str(path))).duration_s == 8


def replaced(path, old, new, encoding="utf-8"):
    text = path.read_bytes().decode(encoding)
    assert old in text
    path.write_bytes(text.replace(old, new, 1).encode(encoding))
    return path


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("export.zip", datetime(2024, 5, 8, 10, 15, tzinfo=east(2))),
        ("withings.csv", datetime(2024, 3, 1, 10, 11, 12)),
        ("fitbit.csv", MAY_8.replace(tzinfo=UTC)),
        ("kardia.atc", MAY_8.replace(tzinfo=east(-4))),
        ("parquet.parquet", datetime(2024, 5, 8, 10, 15)),
        *((name, MAY_8) for name in ("ishne.ecg", "opensignals.txt", "labchart.txt")),
        *(
            pytest.param(name, MAY_8, marks=needs_extra)
            for name in ("muse.xml", "aecg.xml", "philips.xml", "dicom.dcm")
        ),
        ("npz.npz", None),
    ],
)
def test_the_start_of_every_format(tmp_path, name, expected):
    assert_start(open_path(write_format(tmp_path, name, SIGNAL_MV)).start, expected)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_withings_has_no_brackets(tmp_path, delimiter):
    path = write_format(tmp_path, "withings.csv", SIGNAL_MV, 300, -SIGNAL_MV)
    rows = list(csv.reader(path.read_text().replace("[", "").replace("]", "").splitlines()))
    with path.open("w", newline="") as stream:
        csv.writer(stream, delimiter=delimiter).writerows(rows)
    for source, expected in zip(find_records(tmp_path), (SIGNAL_MV, -SIGNAL_MV), strict=True):
        assert_signal(open_record(source), expected, 300)


def test_labchart_comments(tmp_path):
    markers = open_path(write_format(tmp_path, "labchart.txt", SIGNAL_MV)).markers
    assert markers == (Marker(0.028, 0, "[withheld] sits down"),)


@needs_extra
def test_dicom_padding_and_annotations(tmp_path):
    import pydicom

    signal_mv = np.where(np.arange(750) < 600, SIGNAL_MV, -32.768)
    dataset = pydicom.dcmread(path := write_format(tmp_path, "dicom.dcm", signal_mv))
    dataset.WaveformSequence[1].add_new("WaveformPaddingValue", "OW", b"\x00\x80")
    notes = dataset.WaveformAnnotationSequence = [pydicom.Dataset() for _ in range(3)]
    notes[0].update({"UnformattedTextValue": "NORMAL ECG", "ReferencedWaveformChannels": [2, 0]})
    notes[1].update({"UnformattedTextValue": f"{SURNAME} coughs", "ReferencedWaveformChannels": [2, 0]})
    notes[1].ReferencedSamplePositions = 251
    notes[2].update(
        {"UnformattedTextValue": "Dizzy", "TemporalRangeType": "SEGMENT", "ReferencedTimeOffsets": [2, 2.5]}
    )
    dataset.save_as(path)
    record = open_path(path)
    assert_signal(record, np.where(signal_mv > -32, SIGNAL_MV, np.nan), 250)
    assert record.markers == (Marker(1, 0, "[withheld] coughs"), Marker(2, 0.5, "Dizzy"))


@needs_extra
@pytest.mark.parametrize(
    ("heads", "gap"),
    [
        (('value="20240508142005"', 'value="20240508142008.000"'), 0),
        (('value="20240508142005"', 'value="20240508142010"'), 500),
        (('value="0" unit="ms"', 'value="5000" unit="ms"'), 500),
    ],
)
def test_aecg_sequence_sets_follow_each_other(tmp_path, heads, gap):
    path = write_format(tmp_path, "aecg.xml", SIGNAL_MV)
    own = re.search("<component><sequenceSet>.*?</sequenceSet></component>", path.read_text())[0]
    replaced(path, own, "".join(own.replace("<increment", f"<head {head}/><increment") for head in heads))
    record = open_path(path)
    assert_signal(record, np.concatenate([SIGNAL_MV, np.full(gap, np.nan), SIGNAL_MV]), 250)
    assert (len(record.leads), record.start, record.gaps_s) == (1, MAY_8, ((3, 5),) * bool(gap))


@needs_extra
@pytest.mark.parametrize("length", [5000, 5264, 5350])
@pytest.mark.parametrize("shape", ["square", "smoothed", "stray end", "no pulse"])
def test_philips_calibration_pulse(tmp_path, length, shape):
    signal_mv = ecg_mv(500, 11)
    pulse = np.zeros(5500 - length)
    pulse[-140:-40] = 1
    if shape == "smoothed":
        pulse = np.convolve(pulse, np.hanning(15) / 7, "same") + 0.01 * np.sin(np.arange(len(pulse)))
    pulse[-5:] += (shape == "stray end") * np.arange(5) / 10
    length, pulse = (5500, []) if shape == "no pulse" else (length, pulse)
    path = write_format(tmp_path, "philips.xml", signal_mv[:length], 500, is_compressed=False, pulse=pulse)
    assert open_path(path).lead.length == pytest.approx(length, abs=5)


def test_info_shows_the_start_gaps_and_markers(run, tmp_path):
    path = write_edf(tmp_path / "r.edf", None, MAY_8.time(), [edfio.EdfAnnotation(0.5, 1, "button\x1b[2J")])
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+7\x14\x14"))
    words = " ".join(run("info", path).stdout.split())
    assert "Start 14:20:05, with no date Gap at 2 s, for 5 s Marker at 0.5 s, for 1 s: button" in words
    assert "\x1b" not in words
    (found,) = json.loads(run("info", path, "--json").stdout)
    assert (found["start_time"], found["gaps"]) == ("14:20:05", [{"start_s": 2, "end_s": 7}])


def test_time_that_was_never_recorded_is_no_noise(run, tmp_path):
    """Three minutes around a break of an hour, with one sample in twenty lost, and a clock with no date."""
    signal_mv = ecg_mv(250, 180)
    rows = np.flatnonzero(np.random.default_rng(0).random(len(signal_mv)) > 0.05)
    times = np.datetime_as_string(np.datetime64(MAY_8, "ms") + 4 * rows + 3_600_000 * (rows > 22_500))
    write(
        tmp_path / "r.csv",
        lines("time,ecg_mv", *(f"{t[11:]},{mv}" for t, mv in zip(times, signal_mv[rows], strict=True))),
    )
    run("classify", tmp_path / "r.csv", "-j", "1", "--details", tmp_path / "out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (row["label"], float(row["share_~"]), row["start_time"]) == ("N", 0, "14:20:05")
    assert float(row["duration_s"]) == pytest.approx(3780, abs=0.1)
