"""A real Dask scheduler and worker processes, all on loopback."""

import contextlib
import functools
import importlib
import json
import os
import signal
import socket
import subprocess
import sys

import pytest

import afcli
from afcli.errors import AfcliError
from afcli.options import RunOptions
from afcli.parallel import map_tasks
from tests.runs.harness import PATIENCE_S, assert_refused, tally, until

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")


class Cluster:
    """Its processes have a working folder of their own, as they would on another machine."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def launch(self, role, *words):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *words]
        env = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        env["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "1"
        env["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"
        with open(self.folder / "log", "a") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, env=env, stdout=log, stderr=log))
        return self.processes[-1]

    def start(self):
        def address():
            assert self.scheduler.poll() is None, (self.folder / "log").read_text()
            with contextlib.suppress(OSError, ValueError):
                return json.loads((self.folder / "scheduler.json").read_text())["address"]

        self.scheduler = self.launch("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = until(address)

    def staff(self, count):
        from distributed import Client

        with Client(self.address, timeout=PATIENCE_S, set_as_default=False) as client:
            for _ in range(count - len(client.nthreads())):
                self.launch("worker", self.address, "--no-nanny", "--nthreads", "1", "--memory-limit", "0")
            client.wait_for_workers(count, timeout=PATIENCE_S)
        return self.address

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()


def started_cluster(folder):
    pytest.importorskip("distributed", reason="needs the extra `dask`")
    cluster = Cluster(folder)
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    yield from started_cluster(tmp_path_factory.mktemp("cluster"))


@pytest.fixture
def own_cluster(tmp_path_factory):
    yield from started_cluster(tmp_path_factory.mktemp("cluster"))


@pytest.fixture
def limits(monkeypatch):
    """Sets the waits. A loaded machine must not look like an absent scheduler."""
    pytest.importorskip("distributed", reason="needs the extra `dask`")
    limit = functools.partial(monkeypatch.setattr, importlib.import_module("afcli.parallel.cluster"))
    limit("CONNECT_S", PATIENCE_S)
    return limit


def test_classify_and_beats_are_the_same_on_a_cluster(cluster, limits, run, details, mixed, monkeypatch):
    address = cluster.staff(2)
    monkeypatch.chdir(mixed.parent)
    answers, messages = details(mixed.name, "--scheduler", address)
    assert (answers, tally(messages)) == (details(mixed, "--no-cache")[0], (5, 0))
    assert tally(details(mixed)[1]) == (0, 5)
    os.truncate(mixed / "sim0003.dat", 100)
    result = run("beats", mixed.name, "-o", "there", "--scheduler", address)
    assert (result.exit_code, result.stderr.count("sim0003.dat: is truncated")) == (1, 1)
    run("beats", mixed, "-o", "here", "-j", 1)
    here, there = ({f.name: f.read_bytes() for f in (mixed.parent / name).iterdir()} for name in ("here", "there"))
    assert (here, len(here)) == (there, 4)


def test_training_is_the_same_on_a_cluster(cluster, limits, run, records, tmp_path):
    (config := tmp_path / "small.toml").write_text('groups = ["rr"]\n[settings]\nrounds = 3')
    for name, words in {"there": ("--scheduler", cluster.staff(2)), "here": ("-j", 1, "--no-cache")}.items():
        assert run("train", records, "-c", config, "--cv", 2, "-o", tmp_path / name, *words).exit_code == 0
    assert (tmp_path / "there").read_bytes() == (tmp_path / "here").read_bytes()


def test_a_worker_of_another_release_is_refused(cluster, limits, classify, few, monkeypatch):
    monkeypatch.setattr(afcli, "__version__", "0.0.1")
    assert_refused(classify(few, "--scheduler", cluster.staff(2)), "a Dask worker has afcli", "0.0.1")


def test_a_task_that_the_cluster_cannot_load_is_an_error(cluster, limits):
    with pytest.raises(AfcliError, match="the cluster cannot run afcli"):
        list(map_tasks(tally, [""], RunOptions(scheduler=cluster.staff(2))))  # the tests are not installed there


def test_ctrl_c_on_a_cluster(cluster, start, records):
    process = start("classify", records, "-m", "fast", "--scheduler", cluster.staff(2), hold="sim0009")
    process.held()
    process.ctrl_c()
    ending = process.end()
    process.release()
    assert ending == (130, "", "error: interrupted\n")


def test_a_killed_worker_changes_nothing(cluster, start, records, expected, tmp_path):
    words = ("classify", records, "-m", "fast", "-q", "--details", tmp_path / "details.csv")
    process = start(*words, "--scheduler", cluster.staff(2), hold="sim0009")
    os.kill(process.held()[0], signal.SIGKILL)
    process.held(2)  # the other worker has taken the task over
    process.release()
    assert process.end()[::2] == (0, "")
    assert (tmp_path / "details.csv").read_bytes() == expected


def test_a_task_that_kills_every_worker_is_an_error(cluster, limits):
    with pytest.raises(AfcliError, match="one task killed several workers"):
        list(map_tasks(os._exit, [1], RunOptions(scheduler=cluster.staff(2))))


def test_a_cluster_that_falls_apart(own_cluster, limits, classify, start, records):
    address = own_cluster.address
    limits("FIRST_WORKER_S", 0.2)
    assert_refused(classify(records, "--scheduler", address), address, "has no workers")

    limits("NO_WORKERS_S", 0)
    with pytest.raises(AfcliError, match="has had no workers"):  # and one worker is enough to leave this process
        list(map_tasks(os._exit, [1], RunOptions(scheduler=own_cluster.staff(1))))

    process = start("classify", records, "-m", "fast", "--scheduler", own_cluster.staff(1), hold="sim0009")
    process.held()
    own_cluster.scheduler.kill()
    assert process.end() == (2, "", f"error: {address}: lost the Dask scheduler; run again to carry on\n")


def test_an_unreachable_scheduler_is_one_line(limits, classify, few):
    classify(few)  # even with nothing left to compute
    limits("CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert_refused(classify(few, "--scheduler", address), address, "cannot reach a Dask scheduler")
        assert_refused(classify(few, "--scheduler", f"x{address}"), "cannot reach a Dask scheduler")


def test_without_the_extra_the_line_says_how_to_install_it(classify, few, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "afcli.parallel.cluster", raising=False)
    assert_refused(classify(few, "--scheduler", "tcp://127.0.0.1:0"), "pip install '.[dask]'")
