import numpy as np
import pytest

from afcli.errors import FileError
from afcli.records import find_records, read_rr_list
from afcli.simulation import simulate_ecg
from tests.records.samples import clock, ecg_mv, lines, open_path, polar_sensor_text, rr_text, write


def intervals_ms(rhythm, duration_s=120):
    return np.diff(simulate_ecg(rhythm, seed=2, fs=100, duration_s=duration_s).beat_samples) * 10


def beats_of(path):
    (source,) = find_records(path, rr_lists=True)
    assert source.is_rr_list
    return read_rr_list(source)


POLAR = (["Phone timestamp;RR-interval [ms]"], "{clock};{ms}")
TIMED = [([], "{end:.3f} {s:.3f}"), ([], "{start:.3f}\t{ms}\tN"), (["time,rr,hr"], "{end:.3f},{ms},70")]


@pytest.mark.parametrize("rhythm", ["sinus", "af", "ectopy"])
@pytest.mark.parametrize(
    ("header", "row"),
    [([], "{ms}"), ([], "{s:.3f}"), (["# exported", "RR (ms)"], "{ms}"), (["beat;IBI"], "{n};{s}"), POLAR, *TIMED],
)
def test_rr_lists_are_beats_and_never_an_ecg(tmp_path, rhythm, header, row):
    rr_ms = intervals_ms(rhythm)
    path = write(tmp_path / "r.txt", rr_text(header, row, rr_ms))
    beats = beats_of(tmp_path)
    np.testing.assert_allclose(beats.times_s, np.cumsum([0, *rr_ms]) / 1000, atol=1e-6)
    assert not beats.follows_gap.any()
    assert len(beats.notes) == (not header)
    for options in ({}, {"fs": 250, "unit": "mV"}):
        with pytest.raises(FileError, match="RR intervals, not an ECG; use `afcli episodes`"):
            open_path(path, **options)


@pytest.mark.parametrize(("header", "row"), [POLAR, *TIMED])
def test_lost_beats_are_a_gap_and_not_a_long_interval(tmp_path, header, row):
    rr_ms = intervals_ms("af")
    kept = ~np.isin(np.arange(len(rr_ms)), range(40, 60))
    beats = beats_of(write(tmp_path / "r.txt", rr_text(header, row, rr_ms, kept)))
    np.testing.assert_allclose(np.diff(beats.times_s)[~beats.follows_gap[1:]], rr_ms[kept] / 1000, atol=1e-6)
    assert beats.duration_s == pytest.approx(rr_ms.sum() / 1000, abs=1)


@pytest.mark.parametrize("fs", [None, 100, 250, 500])
def test_ectopic_beats_at_steady_times_are_no_qrs_complexes(tmp_path, fs):
    rr_ms = np.random.default_rng(0).normal(900, 8, 5000).round()
    rr_ms[100::200], rr_ms[101::200] = 550, 1250
    with pytest.raises(FileError, match="RR intervals"):
        open_path(write(tmp_path / "r.txt", lines(*rr_ms)), fs=fs)


def test_a_missing_interval_is_a_gap(tmp_path):
    beats = beats_of(write(tmp_path / "r.txt", lines("RR", 800, 900, "NaN", 0, 700, 800, 99_000)))
    np.testing.assert_allclose(beats.times_s, [0, 0.8, 1.7, 2.5, 3.2, 4])
    assert beats.follows_gap.tolist() == [False, False, False, True, False, False]


@pytest.mark.parametrize("fs", [100, 200, 1000])
@pytest.mark.parametrize(("zero", "gain"), [(512, 200), (2048, 600), (1.65, 0.5)])
def test_a_converters_counts_are_no_intervals(tmp_path, fs, zero, gain):
    signal = ecg_mv(fs, 30, "af")
    hum = 0.05 * np.sin(2 * np.pi * 60 * np.arange(len(signal)) / fs)
    write(tmp_path / "r.txt", lines(*np.round(zero + gain * (signal + hum), 3)))
    assert [source.is_rr_list for source in find_records(tmp_path, rr_lists=True)] == [False]
    assert open_path(tmp_path, fs=fs).lead.length == len(signal)


def test_a_polar_folder_is_one_ecg(run, tmp_path):
    signal = ecg_mv(130, 20, "af")
    folder, times_s = tmp_path / "polar", np.arange(len(signal)) / 130
    folder.mkdir()
    write(folder / "H10_ECG.txt", polar_sensor_text(signal, times_s))
    write(folder / "H10_RR.txt", rr_text(*POLAR, intervals_ms("af")))
    write(folder / "H10_HR.txt", lines("Phone timestamp;HR [bpm]", *(f"{clock(second)};70" for second in range(90))))
    motion = (
        f"{clock(time_s)};{time_s * 1e9:.0f};{value * 900:.0f};6;-8"
        for time_s, value in zip(times_s, signal, strict=True)
    )
    write(folder / "H10_ACC.txt", lines("Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]", *motion))
    result = run("classify", folder, "-m", "fast", "-q")
    assert (result.exit_code, result.stdout) == (0, "H10_ECG,A\n")
    skipped = "2 .txt with no ECG, 1 .txt with RR intervals (see `afcli episodes`)"
    assert result.stderr == f"warning: skipped 3 files: {skipped}\n"
    assert [source.name for source in find_records(folder, rr_lists=True)] == ["H10_ECG", "H10_RR"]
