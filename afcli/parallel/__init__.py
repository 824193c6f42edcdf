"""Run tasks here, in worker processes or on a Dask cluster, with the same results in the same order."""

import contextlib
import dataclasses
import functools
import os
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import TypeVar

from afcli.errors import AfcliError, FileError, describe
from afcli.options import RunOptions
from afcli.progress import log, progress_bar
from afcli.records import RecordSource, stored_bytes

Task = TypeVar("Task")
Result = TypeVar("Result")

# Starting workers costs about what one core needs for this much signal, some 400 Challenge records.
_WORTH_WORKERS_BYTES = 7_000_000
_BATCH_BYTES = 1_500_000
_SMALLEST_RECORD_BYTES = 10_000  # a record costs this much however short it is
_SIZE_SAMPLE = 64
_USUAL_CLUSTER_WORKERS = 16


def map_tasks(
    function: Callable[[Task], Result], tasks: Sequence[Task], options: RunOptions, *, small: bool = False
) -> Generator[Result, None, None]:
    """Each task's result, in order. A `small` job starts no worker process."""
    if options.scheduler is not None:
        from afcli.parallel.cluster import map_on_cluster

        yield from map_on_cluster(function, tasks, options.scheduler)
    elif small or options.jobs == 1 or len(tasks) <= 1:
        yield from map(function, tasks)
    else:
        from afcli.parallel.workers import map_in_workers

        yield from map_in_workers(function, tasks, options.jobs)


def job_count(options: RunOptions) -> int:
    """How many tasks can run at once. Of a cluster it is a guess."""
    if options.scheduler is not None:
        return _USUAL_CLUSTER_WORKERS
    if options.jobs is not None and options.jobs > 0:
        return options.jobs
    import joblib

    return joblib.cpu_count()


def map_records(
    function: Callable[[RecordSource], Result], sources: Sequence[RecordSource], options: RunOptions, title: str
) -> Iterator[tuple[RecordSource, Result | FileError]]:
    """Each record with its result, in order. A record that fails is logged, and comes with its error."""
    batches = [[absolute(source) for source in batch] for batch in in_batches(sources)]
    results = map_tasks(functools.partial(_each, function), batches, options, small=is_small(sources))
    with contextlib.closing(results), progress_bar(title, len(sources), shown=options.progress) as advance:
        for source, result in zip(sources, (result for batch in results for result in batch), strict=True):
            if isinstance(result, FileError):
                log.error("%s", result)
            advance(1)
            yield source, result


def attempt(function: Callable[[RecordSource], Result], source: RecordSource) -> Result | FileError:
    """Whatever goes wrong with one record, the batch goes on."""
    try:
        return function(source)
    except Exception as error:
        return record_error(source, error)


def record_error(source: RecordSource, error: Exception) -> FileError:
    """What to report of a record whose work raised `error`. One that is no fault of a file is raised again."""
    if isinstance(error, FileError):
        return error
    if isinstance(error, AfcliError):
        raise error
    if isinstance(error, MemoryError):
        return FileError(source.path, "not enough memory to analyse it")
    return FileError(source.path, f"could not be analysed: {describe(error)}")


def in_batches(sources: Sequence[RecordSource]) -> list[Sequence[RecordSource]]:
    """Enough records to a task that sending it costs little, and few enough to keep all workers busy."""
    size = max(_BATCH_BYTES // _usual_bytes(sources), 1)
    return [sources[start : start + size] for start in range(0, len(sources), size)]


def is_small(sources: Sequence[RecordSource]) -> bool:
    return len(sources) * _usual_bytes(sources) < _WORTH_WORKERS_BYTES


def absolute(source: RecordSource) -> RecordSource:
    """A worker may have another working folder."""
    return dataclasses.replace(source, path=os.path.join(os.getcwd(), source.path))


def _each(function: Callable[[RecordSource], Result], sources: Sequence[RecordSource]) -> list[Result | FileError]:
    return [attempt(function, source) for source in sources]


def _usual_bytes(sources: Sequence[RecordSource]) -> int:
    """A guess from a few records, without opening any."""
    sample = sources[:: len(sources) // _SIZE_SAMPLE + 1]
    sharing = Counter(source.path for source in sources if source.part)
    total = sum(stored_bytes(source) // max(sharing[source.path], 1) for source in sample)
    return max(total // max(len(sample), 1), _SMALLEST_RECORD_BYTES)
