"""Run tasks on a Dask cluster whose workers have this release of afcli and share this file system."""

import contextlib
import logging
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, InvalidStateError
from threading import Thread
from typing import Any

import joblib

import afcli
from afcli.errors import AfcliError, describe
from afcli.parallel.supervision import closing_quietly, watching

try:
    import dask
    import distributed
    from distributed.comm import CommClosedError
except ImportError as error:
    raise AfcliError("--scheduler needs Dask; run `pip install '.[dask]'` in a checkout of afcli") from error

CONNECT_S = 5
FIRST_WORKER_S = 5
NO_WORKERS_S = 60  # how long a run that has lost all its workers waits for new ones
_WATCH_S = 1.0
_LEAST_QUEUED = 32
_AGAIN = "run again to carry on"


def map_on_cluster(function: Callable[[Any], Any], tasks: Sequence[Any], address: str) -> Iterator[Any]:
    with _connected(address) as client:
        backend = _Backend(client, address)
        parallel = joblib.Parallel(-1, backend=backend, return_as="generator", batch_size=1)
        results = parallel(joblib.delayed(_run)(afcli.__version__, function, task) for task in tasks)
        with closing_quietly(results), watching(backend.check, _WATCH_S):
            for result in results:  # noqa: UP028  `yield from` would close them itself, and not quietly
                yield result


class _Backend(joblib.ParallelBackendBase):
    """Sends joblib's tasks to a Dask client.

    joblib's own Dask back end waits for ever on a task that the cluster has given up, and stores a large argument on
    one worker, where it is lost if that worker dies.
    """

    supports_retrieve_callback = True

    def __init__(self, client: distributed.Client, address: str) -> None:
        super().__init__(nesting_level=0)
        self._client = client
        self._address = address
        self._threads = sum(client.nthreads().values())
        self._had_workers_at = time.monotonic()
        self._pending: dict[Future[Any], distributed.Future] = {}

    def effective_n_jobs(self, n_jobs: int) -> int:
        """How many tasks to keep queued. For one, joblib would stay on this machine; and workers may yet join."""
        return max(self._threads, _LEAST_QUEUED)

    def submit(self, func: Any, callback: Any = None) -> Future[Any]:
        future: Future[Any] = Future()
        future.add_done_callback(callback)
        try:
            self._pending[future] = task = self._client.submit(func, key=f"afcli-{uuid.uuid4().hex}")
            # Fetching a result can wait for ever on a lost scheduler, and Python waits for Dask's threads at exit.
            task.add_done_callback(lambda _: Thread(target=self._finish, args=(future, task), daemon=True).start())
        except Exception as error:  # joblib calls this from a thread in which nobody would hear of it
            self._fail(future, self._cause(error))
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        return future.result()

    def check(self) -> None:
        """Fail the pending tasks if nothing is left to run them."""
        try:
            if self._client.nthreads():
                self._had_workers_at = time.monotonic()
            if time.monotonic() - self._had_workers_at <= NO_WORKERS_S:
                return
            cause = f"the Dask scheduler has had no workers for {NO_WORKERS_S} s"
        except Exception:  # a client fails in several ways as it closes
            cause = "lost the Dask scheduler"
        for future in self._pending.copy():
            self._fail(future, AfcliError(f"{self._address}: {cause}; {_AGAIN}"))

    def _finish(self, future: Future[Any], task: distributed.Future) -> None:
        try:
            future.set_result(task.result())
        except BaseException as error:  # Dask's errors for a cancelled task are not all an Exception
            self._fail(future, self._cause(error))
        self._pending.pop(future, None)

    def _fail(self, future: Future[Any], error: AfcliError) -> None:
        with contextlib.suppress(InvalidStateError):  # it has ended in another way meanwhile
            future.set_exception(error)

    def _cause(self, error: BaseException) -> AfcliError:
        if isinstance(error, AfcliError):
            return error
        if isinstance(error, distributed.KilledWorker):
            cause = f"one task killed several workers, perhaps for lack of memory; {_AGAIN}"
        elif (
            self._client.status != "running"
            or isinstance(error, CommClosedError)
            or "Cancelled" in type(error).__name__
        ):
            cause = f"lost the Dask scheduler; {_AGAIN}"
        else:
            cause = f"the cluster cannot run afcli: {describe(error)}"
        return AfcliError(f"{self._address}: {cause}")


@contextlib.contextmanager
def _connected(address: str) -> Iterator[distributed.Client]:
    if ":" not in address:
        raise AfcliError(f"a scheduler's address is like tcp://HOST:8786, not {address!r}")
    with contextlib.ExitStack() as stack:
        # These log a traceback for each failure that is reported here in a line.
        for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado", "tornado.application")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}))
        try:
            client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            cause = "no answer" if isinstance(error, OSError) else describe(error)
            raise AfcliError(f"{address}: cannot reach a Dask scheduler: {cause}") from error
        stack.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_S)
        except OSError as error:
            raise AfcliError(f"{address}: the Dask scheduler has no workers") from error
        yield client


def _run(version: str, function: Callable[[Any], Any], task: Any) -> Any:
    if afcli.__version__ != version:
        raise AfcliError(f"a Dask worker has afcli {afcli.__version__}, and this is afcli {version}")
    with joblib.parallel_config("sequential"):  # or scikit-learn would send its own loops to the cluster
        return function(task)
