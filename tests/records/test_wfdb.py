import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.io

from afcli.errors import FileError
from afcli.records import content_digest, find_records
from afcli.records.wfdb.packing import PACKINGS
from afcli.simulation import write_wfdb
from tests.records.reference import ALLOW_WFDB_WARNINGS, wfdb
from tests.records.samples import assert_signal, ecg_mv, lines, open_path, write

pytestmark = ALLOW_WFDB_WARNINGS

SIGNAL_MV = ecg_mv()
DIGITAL = np.round(SIGNAL_MV * 1000).astype("<i2")
SIGNAL_LINE = "A1.mat 16+24 1000/mV 16 0 -127 0 0 ECG "


@pytest.fixture
def challenge_record(tmp_path):
    """Writes a record of the 2017 Challenge under any header."""

    def make(first_line="A1 1 300 900", signal_line=SIGNAL_LINE):
        scipy.io.savemat(tmp_path / "A1.mat", {"val": DIGITAL[None]}, format="4")
        return write(tmp_path / "A1.hea", lines(first_line, signal_line))

    return make


def assert_equal_to_wfdb(path):
    expected = wfdb.rdrecord(str(path), smooth_frames=False)
    for index, signal in enumerate(expected.e_p_signal):
        lead = open_path(path, lead=str(index)).lead
        assert lead.fs == expected.fs * expected.samps_per_frame[index]
        np.testing.assert_allclose(lead.read_all(), signal, rtol=1e-6, atol=1e-6)
        for start, stop in ((1, 2), (7, 100), (len(signal) - 3, len(signal) + 5)):
            np.testing.assert_allclose(lead.read(start, stop), signal[start:stop], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("signals", [1, 3])
@pytest.mark.parametrize("signal_format", PACKINGS)
def test_every_packing_equals_wfdb(tmp_path, monkeypatch, signal_format, signals):
    monkeypatch.setattr("afcli.records.wfdb.signal.BLOCK_SAMPLES", 200)
    data = np.random.default_rng(0).integers(0, 256, 4 * 3 * 1001, np.uint8)
    if signal_format == 311:
        data[3::4] &= 0x3F  # two bits of each word are unused
    (tmp_path / "r.dat").write_bytes(data.tobytes())
    write(tmp_path / "r.hea", lines(f"r {signals} 360 1001", *[f"r.dat {signal_format} 50.5(-7)/mV 12 0 3"] * signals))
    assert_equal_to_wfdb(tmp_path / "r")


@pytest.mark.parametrize("signal_format", ["16", "212", "508", "516", "524"])
def test_files_that_wfdb_wrote_with_missing_samples(tmp_path, signal_format):
    signals = np.column_stack([SIGNAL_MV, -SIGNAL_MV])[:899]
    signals[50:60, 0] = np.nan
    wfdb.wrsamp("r", 300, ["mV"] * 2, ["I", "II"], signals, fmt=[signal_format] * 2, write_dir=tmp_path)
    assert_equal_to_wfdb(tmp_path / "r")
    assert np.isnan(open_path(tmp_path / "r", lead="I").lead.read(50, 60)).all()


def test_several_samples_a_frame_and_skew(tmp_path):
    frames = np.column_stack([np.arange(300), DIGITAL.reshape(300, 3), np.arange(300)]).astype("<i2")
    (tmp_path / "r.dat").write_bytes(frames.tobytes())
    signals = ("r.dat 16 1/mV 16 0 0 0 0 RESP", "r.dat 16x3 1000/mV 16 0 0 0 0 II", "r.dat 16:4 1/mV 16 0 0 0 0 V")
    write(tmp_path / "r.hea", lines("r 3 100 300", *signals))
    assert_signal(open_path(tmp_path / "r"), SIGNAL_MV, 300)
    assert_equal_to_wfdb(tmp_path / "r")


@pytest.mark.parametrize("name", ["cinc2017/A00001", "mitdb/100", "ludb/1", "aftdb/learning-set/n01", "nstdb/em"])
def test_real_records_equal_wfdb(real_data, name):
    assert_equal_to_wfdb(real_data / name)


@pytest.mark.parametrize(
    "first_line",
    [
        "A1 1 300 900 2014-05-08 05:05:15",
        "A1 1 300 900 05-May-2020 14:50:55",
        "A1 1 300 900 2020",
        "A1.mat 1 300 900",
        "A1 1 300 0",
        "A1 1 300",
        "A1 1 300 05:05:15",
        "A1\t1\t300.0/1000(0)\t900",
        "# comment\n\n  A1 1 3e2 900",
    ],
)
def test_first_lines_in_circulation(challenge_record, first_line):
    record = open_path(challenge_record(first_line))
    assert_signal(record, SIGNAL_MV, 300)
    assert (record.name, record.lead.name, record.notes) == ("A1", "ECG", ())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_header_encodings(challenge_record, encoding, line_end):
    header = challenge_record()
    text = lines("A1 1 300 900", "A1.mat 16+24 1/µV 16 0 0 0 0 ECG", "# Müller")
    assert_signal(open_path(write(header, text.replace("\n", line_end), encoding)), SIGNAL_MV, 300)


@pytest.mark.parametrize(
    ("gain", "factor"), [("1/uV", 1), ("1/\u03bcV", 1), ("1e6/V", 1), ("1000/mv", 1), ("1000", 1), ("0", 5), ("", 5)]
)
def test_units_and_gains(challenge_record, gain, factor):
    assert_signal(open_path(challenge_record(signal_line=f"A1.mat 16+24 {gain}")), factor * SIGNAL_MV, 300)


def test_no_rate_is_250_and_says_so(challenge_record):
    record = open_path(challenge_record("A1 1"))
    assert record.lead.fs == 250
    assert "250 Hz" in record.notes[0]
    assert open_path(challenge_record("A1 1"), fs=300).lead.fs == 300
    assert open_path(challenge_record("A1 1 360"), fs=300).lead.fs == 360


@pytest.mark.parametrize(
    ("first_line", "cause"),
    [
        ("A1 1 0 900", "rate is 0"),
        ("A1 1 49 900", "49 Hz is outside"),
        ("A1 1 1e9 900", "Hz is outside"),
        ("A1 1 nan 900", "not a number"),
        ("A1 1 300 1000000000000", "expected 2000000000024 bytes, found 1824"),
        ("A1 2 300 900", "promises 2 signals and lists 1"),
        ("A1 1000000000 300 900", "over the limit"),
        ("A1 0 300", "no signals"),
    ],
)
def test_refused_headers(challenge_record, first_line, cause):
    with pytest.raises(FileError, match=f"A1.*{cause}"):
        open_path(challenge_record(first_line))


@pytest.mark.parametrize(("header", "signal"), [("B.hea", "B.mat"), ("A1.HEA", "A1.MAT"), ("a::b c.hea", "a::b c.mat")])
def test_renamed_pair(challenge_record, tmp_path, header, signal):
    challenge_record().rename(tmp_path / header)
    (tmp_path / "A1.mat").rename(tmp_path / signal)
    assert_signal(open_path(tmp_path), SIGNAL_MV, 300)


def test_swapped_pairs_keep_their_own_signals(tmp_path):
    for name, signal in (("a", SIGNAL_MV), ("b", -SIGNAL_MV)):
        write_wfdb(tmp_path, name, signal, 300)
    for extension in ("hea", "dat"):
        for old, new in ("ac", "ba", "cb"):
            (tmp_path / f"{old}.{extension}").rename(tmp_path / f"{new}.{extension}")
    assert_signal(open_path(tmp_path / "b"), SIGNAL_MV, 300)
    (tmp_path / "a.hea").unlink()
    with pytest.raises(FileError, match=r"may be a\.dat or b\.dat"):
        open_path(tmp_path / "b")


@pytest.mark.parametrize(
    ("matrix", "options"),
    [
        (DIGITAL[None], {}),
        (DIGITAL[None].astype(np.int64), {}),
        (DIGITAL[:, None].astype(float), {"do_compression": True}),
        (DIGITAL[None].astype(float), {"format": "4"}),
    ],
)
def test_mat_file_saved_again(challenge_record, tmp_path, matrix, options):
    header = challenge_record()
    scipy.io.savemat(tmp_path / "A1.mat", {"fs": 300.0, "note": "text", "val": matrix}, **options)
    assert_signal(open_path(header), SIGNAL_MV, 300)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"val": SIGNAL_MV[None]}, "fractions"),
        ({"val": DIGITAL[None, :10]}, "expected 900 samples, found 10"),
        ({"a": 1, "b": 2}, "no numeric matrix named val"),
        ({"val": "text"}, "no numeric matrix"),
        ({"val": np.zeros((3, 300))}, "does not hold 1 signals"),
        ({"val": np.zeros((1, 3 << 20))}, "expands beyond the limit of 16 MiB"),
    ],
)
def test_refused_mat_files(challenge_record, tmp_path, variables, cause):
    header = challenge_record()
    scipy.io.savemat(tmp_path / "A1.mat", variables, do_compression=True)
    with pytest.raises(FileError, match=cause):
        open_path(header)


def test_truncated_signal_names_the_file_and_sizes(tmp_path):
    (tmp_path / "r.dat").write_bytes(b"abc")
    with pytest.raises(FileError, match=r"r\.dat: is truncated: expected 1350 bytes, found 3"):
        open_path(write(tmp_path / "r.hea", lines("r 1 300 900", "r.dat 212")))


def test_file_cut_after_opening(tmp_path):
    record = open_path(write_wfdb(tmp_path, "r", np.tile(SIGNAL_MV, 30), 300))
    os.truncate(tmp_path / "r.dat", 100)
    with pytest.raises(FileError, match="truncated"):
        record.lead.read_all()


@pytest.mark.parametrize("name", ["../A1.mat", "{folder}/A1.mat", "..\\A1.mat", "file://{folder}/A1.mat"])
def test_header_cannot_reach_outside_its_folder(challenge_record, tmp_path, name):
    challenge_record()
    (tmp_path / "inner").mkdir()
    header = write(tmp_path / "inner/r.hea", lines("r 1 300 900", name.format(folder=tmp_path) + " 16+24"))
    with pytest.raises(FileError, match="outside its folder"):
        open_path(header)


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_pipe_as_signal_file_does_not_hang(tmp_path):
    os.mkfifo(tmp_path / "r.dat")
    with pytest.raises(FileError, match="not a regular file"):
        open_path(write(tmp_path / "r.hea", lines("r 1 300 900", "r.dat 16")))


@pytest.mark.parametrize(
    ("names", "request_", "leads"),
    [
        (["PLETH", "RESP", "V", "II"], None, ["II", "V"]),
        (["i", "ii", "iii", "aVR", "v1"], None, ["ii", "i", "iii", "aVR", "v1"]),
        (["V5", "MLII"], None, ["MLII", "V5"]),
        (["V5", "V2"], None, ["V5", "V2"]),
        (["Fp1", "EEG C3", "EKG"], None, ["EKG"]),
        (["ABP", "chest"], None, ["chest"]),
        (["I", "II"], "i", ["I", "II"]),
        (["V5", "MLII"], "0", ["V5", "MLII"]),
        (["I", "ECG II"], "II", ["ECG II", "I"]),
    ],
)
def test_lead_order(tmp_path, names, request_, leads):
    header = write_wfdb(tmp_path, "r", np.arange(len(names))[:, None] * np.ones(10), 300, lead_names=names)
    found = open_path(header, lead=request_).leads
    assert [(lead.name, lead.read(0, 1)[0]) for lead in found] == [(name, names.index(name)) for name in leads]


@pytest.mark.parametrize("request_", [None, "V1", "2"])
def test_no_such_lead_lists_the_channels(tmp_path, request_):
    header = write_wfdb(tmp_path, "r", np.zeros((2, 10)), 300, lead_names=["PLETH", "ABP"])
    with pytest.raises(FileError, match="0 'PLETH', 1 'ABP'") as caught:
        open_path(header, lead=request_)
    assert "--lead" in str(caught.value)


@pytest.mark.parametrize("has_layout", [False, True])
def test_segments_and_gaps_make_one_record(tmp_path, has_layout):
    both = np.array([SIGNAL_MV, -SIGNAL_MV])
    write_wfdb(tmp_path, "m_1", both[:, :400], 300, lead_names=["II", "V"])
    order = [1, 0] if has_layout else [0, 1]
    write_wfdb(tmp_path, "m_2", both[order, 500:], 300, lead_names=np.array(["II", "V"])[order])
    segments = ["m_1 400", "~ 100", "m_2 400"]
    if has_layout:
        write(tmp_path / "m_0.hea", lines("m_0 2 300 0", "~ 0 1/mV 16 0 0 0 0 II", "~ 0 1/mV 16 0 0 0 0 V"))
        segments.insert(0, "m_0 0")
    write(tmp_path / "m.hea", lines(f"m/{len(segments)} 2 300 900", *segments))
    expected = SIGNAL_MV.copy()
    expected[400:500] = np.nan
    record = open_path(tmp_path)
    assert_signal(record, expected, 300)
    np.testing.assert_allclose(record.leads[1].read(390, 510), -expected[390:510], atol=1e-5)

    (source,) = find_records([tmp_path])
    before = content_digest(source)
    (tmp_path / "m_2.dat").write_bytes(bytes(1600))
    assert content_digest(source) != before


@pytest.mark.parametrize(
    ("segment", "cause"), [("~ 1000000000000", "gaps"), ("m 900", "of its own"), ("x 9", "missing")]
)
def test_refused_segments(tmp_path, segment, cause):
    write_wfdb(tmp_path, "s", SIGNAL_MV, 300)
    with pytest.raises(FileError, match=cause):
        open_path(write(tmp_path / "m.hea", lines("m/2 1 300", "s 900", segment)))


def test_digest_follows_header_and_signal_and_not_the_folder(tmp_path):
    def digest(folder, signal, fs):
        return content_digest(find_records([write_wfdb(tmp_path / folder, "r", signal, fs)])[0])

    edited = SIGNAL_MV[[0, 2, 1, *range(3, 900)]]  # the same checksum, so the same header
    assert digest("a", SIGNAL_MV, 300) == digest("b", SIGNAL_MV, 300)
    assert len({digest("a", SIGNAL_MV, 300), digest("a", SIGNAL_MV, 301), digest("a", edited, 300)}) == 3


def test_a_stretch_of_ten_days_takes_little_memory(tmp_path):
    length = 10 * 86_400 * 250
    with open(tmp_path / "r.dat", "wb") as sparse:
        sparse.truncate(3 * length)
    header = write(tmp_path / "r.hea", lines(f"r 2 250 {length}", "r.dat 212", "r.dat 212"))
    tracemalloc.start()
    values = open_path(header).lead.read(length - 75_000, length)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(values) == 75_000
    assert peak < 5e6


def test_reading_imports_nothing_heavy(tmp_path):
    script = (
        "import sys; from afcli.records import *; open_record(find_records(sys.argv[1:])[0]).lead.read_all();"
        "print(sorted({'wfdb', 'scipy', 'pandas', 'edfio'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, write_wfdb(tmp_path, "r", SIGNAL_MV, 300)]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize("null", ["~ 0", "~ 16", "r.dat 0"])
def test_a_null_signal_keeps_its_place(tmp_path, null):
    (tmp_path / "r.dat").write_bytes(np.column_stack([-DIGITAL, DIGITAL]).tobytes())
    signals = [
        f"{start} 1000 16 0 0 0 0 {name}" for start, name in ((null, "II"), ("r.dat 16", "V1"), ("r.dat 16", "I"))
    ]
    header = write(tmp_path / "r.hea", lines("r 3 300", *signals))
    for lead, expected in ((None, SIGNAL_MV), ("0", SIGNAL_MV * np.nan), ("1", -SIGNAL_MV), ("2", SIGNAL_MV)):
        assert_signal(open_path(header, lead=lead), expected, 300)


def test_format_32_with_a_large_baseline_is_exact(tmp_path):
    (tmp_path / "r.dat").write_bytes((DIGITAL.astype("<i4") + 2_000_000_001).tobytes())
    lead = open_path(write(tmp_path / "r.hea", lines("r 1 300 900", "r.dat 32 1000(2000000001)/mV"))).lead
    np.testing.assert_array_equal(lead.read_all(), (DIGITAL / 1000).astype(np.float32))


@pytest.mark.parametrize("copies", [1, 40])
def test_a_wrong_checksum_is_a_warning(run, tmp_path, copies):
    wfdb.wrsamp("r", 300, ["mV"], ["II"], np.tile(SIGNAL_MV, copies)[:, None], fmt=["212"], write_dir=tmp_path)
    assert "checksum" not in run("classify", tmp_path / "r", "-m", "fast").stderr
    data = bytearray((tmp_path / "r.dat").read_bytes())
    data[-3] ^= 1
    (tmp_path / "r.dat").write_bytes(data)
    assert "warning: r: the checksum of II is wrong" in run("classify", tmp_path / "r", "-m", "fast").stderr


@pytest.mark.parametrize("name", ["data/4", "data/set/A1", "./A1", "/data/4"])
@pytest.mark.parametrize("folder", ["", "data/"])
def test_a_folder_before_the_names_in_a_header(challenge_record, name, folder):
    assert_signal(open_path(challenge_record(f"{name} 1 300 900", folder + SIGNAL_LINE)), SIGNAL_MV, 300)


def test_wfdb_misreads_a_later_stretch_of_format_8(tmp_path):
    """This is why the format is not left to it."""
    (tmp_path / "r.dat").write_bytes(bytes([1] * 100))
    header = write(tmp_path / "r.hea", lines("r 1 300 100", "r.dat 8 1/mV 8 0 0"))
    assert open_path(header).lead.read(50, 51)[0] == wfdb.rdrecord(str(tmp_path / "r")).p_signal[50, 0] == 51
    assert wfdb.rdrecord(str(tmp_path / "r"), sampfrom=50).p_signal[0, 0] != 51
