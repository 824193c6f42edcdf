"""Worker processes on this machine. However a run ends, they end with it and print nothing."""

import contextlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from multiprocessing import resource_tracker
from typing import Any

import joblib
from joblib.externals.loky.process_executor import BrokenProcessPool

from afcli.errors import AfcliError
from afcli.parallel.supervision import WATCH_S, closing_quietly, watching

_NOTICE_S = 1.0  # the pool's time to deal with a dead worker itself


def map_in_workers(function: Callable[[Any], Any], tasks: Sequence[Any], jobs: int | None) -> Iterator[Any]:
    jobs = min(jobs or joblib.cpu_count(), len(tasks))
    with joblib.parallel_config("loky", inner_max_num_threads=1, initializer=_follow, initargs=(os.getpid(),)):
        parallel = joblib.Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
    # joblib replaces a worker that has grown, as one does that loads PyTorch. Nothing is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    try:
        with contextlib.ExitStack() as stack:
            with _sheltered():
                results: Generator[Any, None, None] = parallel(joblib.delayed(function)(task) for task in tasks)
                stack.enter_context(closing_quietly(results))
            if pool := getattr(parallel._backend, "_workers", None):
                stack.enter_context(watching(lambda: _stop_if_one_died(pool)))
            for result in results:  # noqa: UP028  `yield from` would close them itself, and not quietly
                yield result
    except BrokenProcessPool as error:
        raise AfcliError("a worker process died, perhaps for lack of memory; run again to carry on") from error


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
    """Runs in each worker. An orphan would hold the pipes of a killed run open."""

    def wait() -> None:
        while os.getppid() == parent:
            time.sleep(WATCH_S)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=wait, daemon=True).start()


def _stop_if_one_died(pool: Any) -> None:
    """The pool notices a dead worker, unless it died partway through sending a result: then it waits for the rest."""
    if not any(worker.exitcode for worker in list(pool._processes.values())):
        return
    time.sleep(_NOTICE_S)
    if workers := list(pool._processes.values()):
        for worker in workers:
            worker.terminate()
        with contextlib.suppress(OSError, AttributeError):  # the pool is closing after all
            pool._result_queue._writer.close()
