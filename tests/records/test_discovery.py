import os

import numpy as np
import pytest
import scipy.io

from afcli.errors import AfcliError, FileError
from afcli.records import ReadOptions, find_records, open_record
from afcli.simulation import write_wfdb
from tests.records.samples import assert_signal, ecg_mv, lines, write, write_edf, write_every_format

SIGNAL_MV = ecg_mv()


def names(*inputs):
    return [source.name for source in find_records(inputs)]


def test_every_format_is_found_and_gives_the_same_signal(tmp_path):
    paths = write_every_format(tmp_path, SIGNAL_MV, 300)
    assert names(tmp_path) == sorted(paths)
    for source in find_records([tmp_path]):
        assert_signal(open_record(source), SIGNAL_MV, 300)


def test_physionet_folder_lists_each_record_once(tmp_path):
    for name in ("b", "A01/a.1", "A00/a", ".hidden/c", "__MACOSX/d"):
        write_wfdb(tmp_path, name, SIGNAL_MV, 300)
    clutter = {
        "._b.hea": "\0\5\26\7",
        "RECORDS": "b",
        "RECORDS.txt": lines(*range(100, 200)),
        "SHA256SUMS.txt": lines(*["0a1b2c b.hea"] * 60),
        "notes.txt": lines(*["The ECG was taken at rest, in 2017."] * 60),
        "REFERENCE-v3.csv": lines(*(f"{number},N" for number in range(60))),
        "answers.txt": "b,N",
        "run2.txt": lines(*(f"{number},A" for number in range(60))),
        "ecg_groups.csv": lines(*(f"ecg{number},N" for number in range(60))),
        "details.csv": lines("record,label,p_N,p_A,heart_rate_bpm", *(f"{n},N,0.9,0.1,60" for n in range(60))),
        "table.csv": lines("record," + ",".join(["feature"] * 2000), *["1" + ",0.5" * 2000] * 3),
        "episodes.csv": lines("record,start_s,end_s,duration_s", *["100,1.0,2.0,1.0"] * 60),
        "ages.csv": lines("id,age", "1,60", "2,71"),
        "empty.txt": "",
    }
    for name, text in clutter.items():
        write(tmp_path / name, text)
    assert names(tmp_path) == ["A00/a", "A01/a.1", "b"]


@pytest.mark.parametrize("given", ["a.1", "a.1.hea", "a.1.dat"])
def test_record_path_with_or_without_extension(tmp_path, given):
    header = write_wfdb(tmp_path, "a.1", SIGNAL_MV, 300)
    (source,) = find_records([tmp_path / given])
    assert (source.name, source.path) == ("a.1", str(header))


def test_shell_pattern_gives_one_record(tmp_path):
    write_wfdb(tmp_path, "a", SIGNAL_MV, 300)
    assert names(*tmp_path.iterdir()) == ["a"]


def test_two_records_with_one_name(tmp_path):
    write_wfdb(tmp_path, "x/a", SIGNAL_MV, 300)
    write_wfdb(tmp_path, "y/a", SIGNAL_MV, 300)
    with pytest.raises(AfcliError, match="two records are named 'a'"):
        names(tmp_path / "x", tmp_path / "y")
    write_edf(tmp_path / "x/a.edf", SIGNAL_MV, 300)
    with pytest.raises(AfcliError, match="two records are named 'a'"):
        names(tmp_path / "x")


def test_missing_input(tmp_path):
    with pytest.raises(AfcliError, match="absent: no such record or folder"):
        names(tmp_path / "absent")
    with pytest.raises(AfcliError, match="only local files"):
        names(f"file://{tmp_path}")


@pytest.mark.parametrize(("name", "cause"), [("a.mat", r"no \.hea header"), ("a.pdf", r"not one of \.hea")])
def test_other_files_fail_alone_when_opened(tmp_path, name, cause):
    (source,) = find_records([write(tmp_path / name, "x")])
    with pytest.raises(FileError, match=cause):
        open_record(source)


def test_damaged_records_are_listed_so_that_they_get_reported(tmp_path):
    write(tmp_path / "a.hea", "nonsense")
    write(tmp_path / "ecg_2024-05-08.csv", "")
    write(tmp_path / "b.csv", "time,ecg\n")
    (tmp_path / "c.edf").symlink_to("gone")
    assert names(tmp_path) == ["a", "b", "c", "ecg_2024-05-08"]
    for source in find_records([tmp_path]):
        with pytest.raises(FileError, match=source.name):
            open_record(source)


def test_links_are_followed_once_and_loops_skipped(tmp_path):
    for name in ("data/real/a", "elsewhere/b", "unrelated/c"):
        write_wfdb(tmp_path, name, SIGNAL_MV, 300)
    links = {"alias": "real", "real/loop": "..", "up": "..", "self": "self", "linked": "../elsewhere"}
    for link, target in links.items():
        (tmp_path / "data" / link).symlink_to(target)
    assert names(tmp_path / "data") == ["linked/b", "real/a"]


@pytest.mark.skipif(os.name != "posix" or os.geteuid() == 0, reason="root and Windows read every folder")
def test_unreadable_subfolder_does_not_stop_the_rest(tmp_path):
    write_wfdb(tmp_path, "a", SIGNAL_MV, 300)
    (tmp_path / "locked").mkdir(mode=0)
    _, locked = find_records([tmp_path])
    with pytest.raises(FileError, match="locked: permission denied"):
        open_record(locked)
    (tmp_path / "locked").rmdir()


def test_ordinary_headers_are_not_opened(tmp_path, monkeypatch):
    write_wfdb(tmp_path, "a", SIGNAL_MV, 300)
    monkeypatch.setattr("afcli.records.discovery.read_header", pytest.fail)
    assert names(tmp_path) == ["a"]


def test_skipped_files_are_counted_by_kind_in_one_warning(run, tmp_path):
    write_wfdb(folder := tmp_path / "records", "a", SIGNAL_MV, 300)
    for name in (
        "a.atr",
        "a.ecg",
        "RECORDS",
        "README.md",
        "REFERENCE.csv",
        "b.scp",
        "c.SCP",
        "d.xml",
        "e.tar.gz",
        "f.dat",
    ):
        write(folder / name, "x")
    scipy.io.savemat(folder / "g.mat", {"val": SIGNAL_MV})
    result = run("classify", folder, "-m", "fast", "-q")
    kinds = "2 .scp, 1 .dat with no .hea header, 1 .mat with no sampling rate (see --fs), 1 .tar.gz, 1 .xml"
    assert (result.exit_code, result.stderr) == (0, f"warning: skipped 6 files: {kinds}\n")
    assert [source.name for source in find_records(folder, ReadOptions(fs=300))] == ["a", "g"]


def test_a_newer_format_takes_no_name_from_a_record(tmp_path):
    write_wfdb(tmp_path, "a", SIGNAL_MV, 300)
    np.savez(tmp_path / "a.npz", ecg=SIGNAL_MV, fs=300)
    assert names(tmp_path) == ["a", "a.npz"]


def test_a_path_or_a_list_of_any_kind(tmp_path):
    header = write_wfdb(tmp_path, "a", SIGNAL_MV, 300)
    for given in (str(tmp_path), tmp_path, [header], tmp_path.glob("*.hea")):
        assert [source.name for source in find_records(given)] == ["a"]
    for given in (str(tmp_path / "a"), header, tmp_path, find_records(tmp_path)):
        assert_signal(open_record(given), SIGNAL_MV, 300)
    write_wfdb(tmp_path, "b", SIGNAL_MV, 300)
    with pytest.raises(FileError, match="holds 2 records"):
        open_record(tmp_path)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: find_records(3), "inputs"),
        (lambda: find_records([None]), "inputs"),
        (lambda: find_records(".", {"fs": 300}), "options"),
        (lambda: open_record(SIGNAL_MV), "source"),
        (lambda: ReadOptions(fs="300"), "fs"),
        (lambda: ReadOptions(lead=["II"]), "lead"),
    ],
)
def test_wrong_arguments_are_named(call, name):
    with pytest.raises(AfcliError, match=f"^{name} must be"):
        call()
