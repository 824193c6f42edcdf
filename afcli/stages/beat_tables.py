"""Get the per-beat tables of records: from the cache, a record to a worker, or one long record across the workers."""

import contextlib
import functools
import itertools
import math
from collections.abc import Generator, Sequence
from pathlib import Path

from afcli.errors import FileError
from afcli.options import RunOptions
from afcli.parallel import absolute, attempt, job_count, map_records, map_tasks
from afcli.progress import log
from afcli.records import Guesses, RecordSource, open_record, stored_bytes
from afcli.stages.beat_job import BeatJob, Span
from afcli.tables.beat_cache import BeatCache
from afcli.tables.extract import Tally
from afcli.timeline.beats import RecordBeats
from afcli.timeline.detection import detect_in_first_lead

_LONG_RECORD_BYTES = 3_000_000  # about an hour of two leads
_SPANS_WORTH_A_WORKER, _MOST_SPANS_IN_A_SHARE = 2, 48


def beat_cache(options: RunOptions) -> BeatCache | None:
    return None if options.cache is None else BeatCache(Path(options.cache).absolute())


def beat_tables(
    job: BeatJob, sources: Sequence[RecordSource], options: RunOptions, tally: Tally, title: str, *, warn: bool = True
) -> Generator[tuple[RecordSource, RecordBeats], None, None]:
    """Each record that can be read, in order, with its table. The others are logged, and noted in `tally`."""
    cache = beat_cache(options)
    keys = _cached_keys(job, sources, cache) if cache and not cache.is_empty else {}
    missing = [source for source in sources if source not in keys]
    if missing and job.model:
        _ = job.model.detector  # a damaged model stops the run, where a damaged record would not
    if missing and cache:
        cache.warn_if_unwritable()
    made, guesses = _made(job, missing, options, cache, title), Guesses()
    with contextlib.closing(made):
        for source in sources:
            result = cache.fetch(keys[source]) if cache and source in keys else None
            tally.cached += result is not None
            if result is None:
                fresh = _logged(job, source, cache, options) if source in keys else next(made)
                if isinstance(fresh, FileError):
                    tally.errors.append(fresh)
                    continue
                result, tally.computed = fresh, tally.computed + 1
            guesses.add(source.name, result.notes)
            yield source, result
    if warn:
        guesses.warn()


def beat_table(
    job: BeatJob, source: RecordSource, cache: BeatCache | None = None, options: RunOptions | None = None
) -> RecordBeats:
    """One record's table. Given `options`, a long record is shared among their jobs."""
    if cache is None:
        return job.judge(source, _measured(job, source, options))
    input_key = job.input_key(source)
    final_key, measured_key = job.final_key(source, input_key), job.measured_key(input_key)
    if (final := cache.fetch(final_key)) is not None:
        return final
    if (measured := cache.fetch(measured_key)) is None:
        measured = _measured(job, source, options)
        if job.input_key(source) != input_key:
            raise FileError(source.path, "changed while it was being read")
        if job.reads_signal(source):
            cache.store(measured_key, measured)
    final = job.judge(source, measured)
    if final is not measured:
        cache.store(final_key, final)
    return final


def _cached_keys(job: BeatJob, sources: Sequence[RecordSource], cache: BeatCache) -> dict[RecordSource, str]:
    """Looked up here, so that a run with nothing to compute starts no worker."""
    keys = {source: attempt(lambda each: job.final_key(each, job.input_key(each)), source) for source in sources}
    return {source: key for source, key in keys.items() if isinstance(key, str) and key in cache}


def _made(
    job: BeatJob, sources: Sequence[RecordSource], options: RunOptions, cache: BeatCache | None, title: str
) -> Generator[RecordBeats | FileError, None, None]:
    long = [source for source in sources if len(sources) == 1 or stored_bytes(source) > _LONG_RECORD_BYTES]
    has_spans = job.model is not None or job.qrs_detector is None
    leaves_workers_idle = bool(long) and has_spans and len(long) < job_count(options)
    shared = {source: _logged(job, source, cache, options) for source in long} if leaves_workers_idle else {}
    others = [source for source in sources if source not in shared]
    results = map_records(functools.partial(beat_table, job, cache=cache), others, options, title)
    for source in sources:
        yield shared[source] if source in shared else next(results)[1]
    next(results, None)  # lets the workers end


def _logged(
    job: BeatJob, source: RecordSource, cache: BeatCache | None, options: RunOptions
) -> RecordBeats | FileError:
    result = attempt(functools.partial(beat_table, job, cache=cache, options=options), absolute(source))
    if isinstance(result, FileError):
        log.error("%s", result)
    return result


def _measured(job: BeatJob, source: RecordSource, options: RunOptions | None) -> RecordBeats:
    reads_signal, given = job.reads_signal(source), job.listed_beats(source)
    if given is not None and not reads_signal:
        return given
    record = open_record(source, job.read)
    if given is None and job.qrs_detector:
        given = detect_in_first_lead(record, job.qrs_detector)
    if given is not None and job.model is None:
        return given
    spans = job.spans(record)
    count = min(job_count(options), len(spans) // _SPANS_WORTH_A_WORKER) if options else 1
    if options is None or count < 2:
        return job.measure(record, spans, given)
    # Few shares to a worker, since opening a text file means reading all of it; but none of much over a day.
    count *= math.ceil(len(spans) / count / _MOST_SPANS_IN_A_SHARE)
    bounds = [len(spans) * index // count for index in range(count + 1)]
    shares = [spans[start:stop] for start, stop in itertools.pairwise(bounds)]
    parts = map_tasks(functools.partial(_measure_share, job, source, given), shares, options)
    return RecordBeats.gathered(map(_unless_failed, parts))


def _unless_failed(part: RecordBeats | FileError) -> RecordBeats:
    if isinstance(part, FileError):
        raise part
    return part


def _measure_share(
    job: BeatJob, source: RecordSource, given: RecordBeats | None, spans: Sequence[Span]
) -> RecordBeats | FileError:
    return attempt(lambda each: job.measure(open_record(each, job.read), spans, given), source)
