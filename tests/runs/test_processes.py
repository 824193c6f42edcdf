"""Real worker processes, signals and terminals."""

import contextlib
import os
import signal

import pytest

from tests.runs.harness import shard_files, tally, until

pty = pytest.importorskip("pty", reason="needs POSIX signals and terminals")
WORKER_DIED = "error: a worker process died, perhaps for lack of memory; run again to carry on\n"


@pytest.fixture
def out(tmp_path):
    """A folder that holds an earlier run's result."""
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "details.csv").write_text("old")
    return tmp_path / "out"


@pytest.fixture
def launch(start, records, out):
    words = ("classify", records, "-m", "fast", "--details", out / "details.csv")
    return lambda *more, **options: start(*words, *more, **options)


def assert_untouched(out):
    assert {file.name: file.read_text() for file in out.iterdir()} == {"details.csv": "old"}


def test_workers_give_the_same_answers_and_no_bar_on_a_pipe(launch, classify, records, expected, out):
    status, answers, messages = launch("-j", 3).end()
    assert (status, answers) == (0, classify(records, "--no-cache").stdout)
    assert (out / "details.csv").read_bytes() == expected
    [summary] = messages.splitlines()
    assert summary.startswith("Classified 40 records")
    assert tally(classify(records).stderr) == (0, 40)


def test_workers_answer_when_no_file_can_hold_their_results(start, classify, records):
    process = start("classify", records, "-m", "fast", "-j", 2, "--no-cache", "-q", limits=[("RLIMIT_FSIZE", 1000)])
    assert process.end() == (0, classify(records).stdout, "")


def test_workers_write_the_same_beats_and_name_a_bad_record(start, run, mixed, tmp_path):
    os.truncate(mixed / "sim0003.dat", 100)
    status, _, messages = start("beats", mixed, "-o", tmp_path / "two", "-j", 2).end()
    assert status == 1
    assert "sim0003.dat: is truncated" in messages
    run("beats", mixed, "-o", tmp_path / "one", "-j", 1)
    one, two = ({file.name: file.read_bytes() for file in (tmp_path / name).iterdir()} for name in ("one", "two"))
    assert one == two
    assert len(one) == 4


ENDINGS = {
    "ctrl-c": (lambda process: process.ctrl_c(), 130, "error: interrupted\n"),
    "sigterm": (lambda process: process.popen.terminate(), 143, "error: terminated\n"),
    "sigkill": (lambda process: process.popen.kill(), -signal.SIGKILL, ""),
}


@pytest.mark.parametrize(
    ("ending", "jobs"), [("ctrl-c", 1), ("ctrl-c", 2), ("sigterm", 2), ("sigkill", 1), ("sigkill", 2)]
)
def test_a_run_stopped_midway_is_carried_on(launch, details, records, expected, out, ending, jobs):
    strike, status, message = ENDINGS[ending]
    process = launch("-j", jobs, hold="sim0009")
    process.held()
    until(lambda: len(shard_files()) == 2)
    strike(process)
    assert process.end() == (status, "", message)
    assert_untouched(out)
    assert list(process.temporary.glob("afcli-*")) == []
    answers, messages = details(records)
    assert (answers, tally(messages)) == (expected, (32, 8))


@pytest.mark.parametrize("ending", ["ctrl-c", "sigkill"])
def test_a_run_stopped_while_its_workers_start(launch, out, ending):
    strike, status, message = ENDINGS[ending]
    process = launch("-j", 2, hold="starting")
    process.held(2)
    strike(process)
    process.release()
    assert process.end() == (status, "", message)
    assert_untouched(out)


@pytest.mark.parametrize("ending", ["ctrl-c", "sigkill"])
def test_a_run_stopped_while_it_writes_keeps_the_old_file(launch, details, records, out, ending):
    details(records)
    strike, status, message = ENDINGS[ending]
    process = launch("-j", 1, hold="writing")
    process.held()
    named_early = list(out.glob(".*"))  # on a file system without unnamed files
    strike(process)
    assert process.end() == (status, "", message)
    if ending == "sigkill":
        for file in named_early:
            file.unlink()
    assert_untouched(out)


@pytest.mark.parametrize(("moment", "cached"), [("writing", 0), ("merging", 40)])
def test_a_run_killed_in_the_cache_leaves_it_sound(launch, details, records, expected, moment, cached):
    process = launch("-j", 1, hold=moment)
    process.held()
    process.popen.kill()
    process.end()
    answers, messages = details(records)
    assert (answers, tally(messages)[1]) == (expected, cached)
    assert "warning" not in messages


@pytest.mark.parametrize("moment", ["starting", "sim0009", "sending"])
def test_a_dead_worker_ends_the_run_with_one_line(launch, out, moment):
    process = launch("-j", 2, hold=moment)
    os.kill(process.held()[0], signal.SIGKILL)
    assert process.end() == (2, "", WORKER_DIED)
    assert_untouched(out)


def test_runs_share_a_cache_while_it_is_merged(start, details, records, expected, tmp_path):
    files = [tmp_path / f"{index}.csv" for index in range(3)]
    processes = [start("classify", records, "-m", "fast", "-j", 1, "--details", f, "-q", hold="sim0021") for f in files]
    for process in processes:
        process.held()
    for process in processes:
        process.release()
    assert [process.end()[::2] for process in processes] == [(0, "")] * 3
    assert [file.read_bytes() for file in files] == [expected] * 3
    answers, messages = details(records)
    assert (answers, tally(messages)) == (expected, (0, 40))


@pytest.mark.parametrize("quiet", [False, True])
def test_a_terminal_shows_a_bar_unless_told_not_to(start, few, quiet):
    screen, terminal = pty.openpty()
    process = start("classify", few, "-m", "fast", "-j", 1, *["-q"] * quiet, stderr=terminal)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as stream:  # Linux ends it with an error
        while more := stream.read(4096):
            shown += more
    status, answers, _ = process.end()
    assert (status, len(answers.splitlines())) == (0, 4)
    assert shown == b"" if quiet else b"4/4" in shown
