"""Outputs that cannot be written, and names that are hard to write."""

import csv
import errno
import io
import json
import os
import stat

import pytest

from afcli.errors import FileError
from afcli.output import atomic_write, write_text
from afcli.tables import batch
from tests.runs.harness import assert_refused, shard_files

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux")
ODD_NAMES = [
    "=1+1",
    "@sum",
    "-x",
    "a,b",
    'say "hi"',
    "it's",
    "semi;colon",
    "two\nlines",
    "cr\rname",
    "Zoë",
    "caf\udce9",
]


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.fixture(params=["unnamed files", "no unnamed files", "no hard links"])
def file_system(request, monkeypatch):
    if request.param == "no unnamed files":
        monkeypatch.delattr(os, "O_TMPFILE")
    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", failing(errno.EPERM))


def test_a_file_is_replaced_whole_or_not_at_all(file_system, tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    write_text(file, "old")
    file.chmod(0o600)
    link.symlink_to(file)
    with pytest.raises(FileError, match="link: cannot write: no space"), atomic_write(link) as stream:
        stream.write(b"half")
        failing(errno.ENOSPC)()
    assert file.read_text() == "old"
    write_text(link, "new")
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode), link.is_symlink()) == ("new", 0o600, True)
    assert sorted(os.listdir(tmp_path)) == ["file", "link"]


def test_a_full_device(classify, few):
    assert_refused(classify(few, "-o", "/dev/full"), "/dev/full: cannot write: no space left")


def test_a_full_disk_spares_the_old_file(start, few, tmp_path):
    (file := tmp_path / "details.csv").write_text("old")
    words = ("classify", few, "-m", "fast", "-j", 1, "--details", file)
    status, _, messages = start(*words, limits=[("RLIMIT_FSIZE", 100)]).end()
    assert (status, file.read_text(), shard_files()) == (2, "old", [])
    assert messages.splitlines() == [
        f"warning: {tmp_path / 'cache'}: cannot write: file too large; going on without the cache",
        f"error: {file}: cannot write: file too large",
    ]


def test_full_standard_streams(start, few):
    words = ("classify", few, "-m", "fast", "-j", 1)
    with open("/dev/full", "w") as full:
        message = "error: standard output: cannot write: no space left on device\n"
        assert start(*words, stdout=full).end() == (2, None, message)
        status, answers, _ = start(*words, stderr=full).end()
    assert (status, len(answers.splitlines())) == (0, 4)


def test_a_closed_pipe(start, few):
    reader, writer = os.pipe()
    os.close(reader)
    words = ("classify", few, "-m", "fast", "-j", 1)
    message = "error: the pipe was closed before all the output was written\n"
    assert start(*words, stdout=writer).end() == (141, None, message)
    assert start(*words, stdout=writer, stderr=writer).end()[0] == 141
    os.close(writer)


def test_redirected_output_is_added_to(tmp_path):
    with open(tmp_path / "log", "a") as log:
        print("before", file=log, flush=True)
        write_text(f"/dev/fd/{log.fileno()}", "after")
    assert (tmp_path / "log").read_text() == "before\nafter"


def test_a_bad_output_is_refused_before_any_work(classify, few, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "open_record", None)
    (old := tmp_path / "old.txt").touch()
    assert_refused(classify(few, "-o", tmp_path), "is a folder")
    assert_refused(classify(few, "-o", old / "new.txt"), "is not a folder")
    assert_refused(classify(few, "-o", old, "--details", old), "two outputs")
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # root may write anywhere
    for file in (old, tmp_path / "new" / "new.txt"):
        assert_refused(classify(few, "-o", file), file, "read-only")


def test_a_read_only_folder(run, classify, few, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "mkdir", failing(errno.EROFS))
    assert_refused(run("beats", few, "-o", tmp_path / "beats"), "sim0001.qrs: cannot write: read-only file system")
    result = classify(few)
    assert (result.exit_code, len(result.stdout.splitlines())) == (0, 4)
    assert result.stderr.count("read-only file system; going on without the cache") == 1


@pytest.mark.parametrize("through", ["records", "table.csv", "table.parquet"])
def test_odd_names_survive_classify_and_score(run, classify, few, tmp_path, through):
    folder = tmp_path / "odd"
    folder.mkdir()
    for name in ODD_NAMES:
        for extension in ("hea", "dat"):
            os.link(few / f"sim0002.{extension}", folder / f"{name}.{extension}")
    if through != "records":
        run("features", folder, "-c", "fast", "-o", folder := tmp_path / through)
    answers, details, reference = (tmp_path / name for name in ("answers.txt", "details.csv", "reference.csv"))
    assert classify(folder, "-o", answers, "--details", details).exit_code == 0

    def names(file):
        return {row[0] for row in csv.reader(io.StringIO(os.fsdecode(file.read_bytes()), newline=""))}

    assert names(answers) == set(ODD_NAMES)
    assert names(details) == {"record", *(f"'{name}" if name[0] in "=@-" else name for name in ODD_NAMES)}
    with open(reference, "w", encoding="utf-8", errors="surrogateescape", newline="") as stream:
        csv.writer(stream).writerows((name, "A") for name in ODD_NAMES)
    for file in (answers, details):
        score = json.loads(run("score", file, reference, "--json").stdout)
        assert score["correct"] == score["total"] == len(ODD_NAMES)
