"""No verdict is lost: to a kill, another writer, a spreadsheet or a full disk."""

import errno
import itertools
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import afcli
from afcli.review.log_file import LogFile
from afcli.timeline.corrections import CorrectionRow, read_corrections

ROW = CorrectionRow("b", 100.0, 123.456, "af", True, "Zoë", note='=1+1; "odd", this', action="v1")


def test_what_was_acknowledged_outlives_a_kill_among_two_writers(study, tmp_path, serve, client_of, rows):
    command = [sys.executable, "-m", "afcli", "review", study, "-o", tmp_path / "out", "--no-browser", "-j", "1", "-q"]
    saved, busy = [], threading.Event()

    def write(client, name, count):
        for at in itertools.islice(itertools.count(), count):
            try:
                assert client.say(at % 190, at % 190 + 1, "yes", note=f"{name}{at}")[0] == 200
            except (OSError, ValueError):  # the server was killed
                return
            saved.append(f"{name}{at}")
            if name == "killed" and at == 10:
                busy.set()

    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process, ThreadPoolExecutor() as pool:
        try:
            other, killed = client_of(serve(reviewer="Bo").url), client_of(process.stdout.readline().strip())
            writers = [pool.submit(write, killed, "killed", None), pool.submit(write, other, "other", 30)]
            assert busy.wait(120)
        finally:
            process.kill()
        writers[1].result()
    notes = [row["note"] for row in rows(tmp_path / "out/corrections.csv")]
    assert set(saved) <= set(notes) and len(notes) == len(set(notes)) <= len(saved) + 1
    assert other.say(1, 2, "no")[1]["progress"]["faults"] == []


@pytest.mark.parametrize(
    ("typed", "encoding"),
    [
        ("", "utf-8"),
        ("a,1.5,2,af,no", "utf-8"),
        ("Zoë's notes\r\nKind;Record;Start;End;Verdict;Seen\r\naf;a;1,5;2;no;x;untitled\r\n", "cp1252"),
        ("record\tstart_s\tend_s\tkind\tverdict\tnote\na\t1.5\t2\taf\tno\t\n", "utf-16"),
    ],
)
def test_rows_are_added_to_a_file_as_it_was_typed(tmp_path, typed, encoding):
    (path := tmp_path / "corrections.csv").write_bytes(typed.encode(encoding))
    before, file = [row[:-1] for row in read_corrections(path).rows], LogFile(path)
    for _ in range(2):
        with file.locked():
            file.append([ROW])
    assert file.read().rows == read_corrections(path).rows
    assert [row[:-1] for row in file.read().rows] == [*before, ROW[:-1], ROW[:-1]]
    text = path.read_text("utf-8-sig")
    assert all(line in text for line in typed.splitlines()) and "'=1+1" in text


def test_a_full_disk_is_an_error_and_leaves_the_file_whole(serve, client_of, monkeypatch):
    client = client_of((server := serve()).url)
    client.say(1, 2, "yes")
    before = server.corrections.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    status, answer = client.say(3, 4, "yes")
    assert (status, server.corrections.read_bytes()) == (500, before)
    assert "corrections.csv: cannot write" in answer["error"]
    assert client.get("subjects/0")[1]["reviewed"] == 1


def test_undo_is_a_further_row_that_any_reader_of_the_file_can_follow(serve, client_of, rows):
    client = client_of((server := serve()).url)
    before = client.get("subjects/0")[1]
    client.say(100, 150, "unreadable")
    client.say(190, 210, "flutter")
    written = rows(server.corrections)
    assert [row["record"] for row in written] == ["a", "a", "b", "a", "b"]
    assert client_of(serve(reviewer="Bo").url).post("undo")[1]["undone"] is None
    for _ in range(2):
        assert client.post("undo")[1]["undone"]
    assert client.post("undo")[1]["undone"] is None
    assert client.get("subjects/0")[1] == before
    assert rows(server.corrections)[:5] == written

    plain = server.corrections.with_name("plain.csv")
    plain.write_text(
        "".join(",".join(line.split(",")[:5]) + "\n" for line in server.corrections.read_text().splitlines())
    )
    assert client_of(serve(settings=afcli.EpisodeSettings(corrections=plain)).url).get("subjects/0")[1][
        "burden"
    ] == pytest.approx(before["burden"], abs=1e-4)


def test_a_request_sent_twice_is_saved_once(serve, client_of, rows):
    client = client_of((server := serve()).url)
    assert [client.say(1, 2, "yes", action="vsame")[0] for _ in range(2)] == [200, 200]
    assert len(rows(server.corrections)) == 1


def test_a_change_of_mind_takes_the_earlier_word_back(serve, client_of):
    client = client_of(serve().url)
    for verdict in ("unreadable", "flutter", "unreadable", "no"):
        stretches = client.say(10, 20, verdict)[1]["progress"]["subject"]["stretches"]
        assert [kind for kind in ("flutter", "unreadable") if [10, 20] in stretches[kind]] == [verdict] * (
            verdict != "no"
        )
