"""Worker processes on this machine. However a run ends, they end with it and print nothing."""

import contextlib
import os
import pickle
import shutil
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

import cloudpickle
import joblib

from afcli.errors import AfcliError
from afcli.parallel.supervision import closing_quietly

_WATCH_S = 0.25
_SPOOL_PREFIX = "afcli-results-{parent}-"


def map_in_workers(function: Callable[[Any], Any], tasks: Sequence[Any], jobs: int | None) -> Iterator[Any]:
    jobs = min(jobs or joblib.cpu_count(), len(tasks))
    with joblib.parallel_config("loky", inner_max_num_threads=1, initializer=_follow, initargs=(os.getpid(),)):
        parallel = joblib.Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
    # joblib replaces a worker that has grown, as one does that loads PyTorch. Nothing is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    try:
        with contextlib.ExitStack() as stack:
            with _sheltered():
                spool = stack.enter_context(_spool())
                calls = (joblib.delayed(_run)(function, task, spool) for task in tasks)
                results: Generator[Path | bytes, None, None] = parallel(calls)
                stack.enter_context(closing_quietly(results))
            yield from map(_collect, results)
    except BrokenExecutor as error:
        raise AfcliError("a worker process died, perhaps for lack of memory; run again to carry on") from error


@contextlib.contextmanager
def _spool() -> Iterator[str | None]:
    """A private folder through which results come back, or None if there is no room for one.

    joblib waits for ever on a worker that dies partway through writing to the pool's pipe. A file's name is short
    enough to be written whole or not at all.
    """
    with contextlib.ExitStack() as stack:
        folder = None
        with contextlib.suppress(OSError):
            folder = tempfile.mkdtemp(prefix=_SPOOL_PREFIX.format(parent=os.getpid()))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder


def _run(function: Callable[[Any], Any], task: Any, spool: str | None) -> Path | bytes:
    result = cloudpickle.dumps(function(task))
    if spool:
        with contextlib.suppress(OSError), tempfile.NamedTemporaryFile(dir=spool, delete=False) as file:
            file.write(result)
            file.flush()
            return Path(file.name)
    return result  # a full disk must not stop the run


def _collect(result: Path | bytes) -> Any:
    if isinstance(result, bytes):
        return pickle.loads(result)
    content = result.read_bytes()
    result.unlink()
    return pickle.loads(content)


@contextlib.contextmanager
def _sheltered() -> Iterator[None]:
    """Processes started in here never see Ctrl-C, not even while Python starts up. This one sees it afterwards."""
    if os.name != "posix" or threading.current_thread() is not threading.main_thread():
        yield
        return
    with _signals_put_off(), _trackers_silenced():
        resource_tracker.ensure_running()  # it unblocks SIGINT, so it goes first
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # a new process inherits this
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextlib.contextmanager
def _signals_put_off() -> Iterator[None]:
    """A worker that is started and then sent no orders prints a traceback."""
    caught: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = {stop: signal.signal(stop, lambda number, _: caught.append(number)) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler or signal.SIG_DFL)
        if caught:
            signal.raise_signal(caught[0])


@contextlib.contextmanager
def _trackers_silenced() -> Iterator[None]:
    """After a kill, the pool's resource trackers tidy up as they should, and would complain of having had to."""
    filters = os.environ.get("PYTHONWARNINGS", "")
    os.environ["PYTHONWARNINGS"] = f"{filters},ignore:resource_tracker".lstrip(",")
    try:
        yield
    finally:
        os.environ["PYTHONWARNINGS"] = filters
        if not filters:
            del os.environ["PYTHONWARNINGS"]


def _follow(parent: int) -> None:
    """Runs in each worker. An orphan would hold the pipes of a killed run open, and leave its results about."""

    def wait() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_S)
        with contextlib.suppress(OSError):
            for spool in Path(tempfile.gettempdir()).glob(_SPOOL_PREFIX.format(parent=parent) + "*"):
                shutil.rmtree(spool, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=wait, daemon=True).start()
