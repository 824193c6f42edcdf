"""Feature tables for many records: take what the cache holds, compute the rest in parallel, and cache that."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from afcli.errors import FileError
from afcli.features.group import FeatureGroup
from afcli.options import RunOptions
from afcli.parallel import absolute, attempt, in_batches, is_small, map_tasks
from afcli.progress import log, progress_bar
from afcli.records import Guesses, RecordSource
from afcli.tables.batch import Batch, BatchResult, CachedModel, fingerprint, run_batch, with_known
from afcli.tables.cache import Cache
from afcli.tables.recipe import Recipe
from afcli.tables.shards import LostShardError
from afcli.tables.table import FeatureTable

_RECORDS_AT_ONCE = 8192  # bounds the cached rows held in memory
_RECORDS_AT_ONCE_ON_CLUSTER = 65_536  # enough tasks for hundreds of workers


@dataclass
class Tally:
    """How many records needed features computed, how many did not, and the errors of those that were skipped."""

    computed: int = 0
    cached: int = 0
    errors: list[FileError] = field(default_factory=list)

    def count(self, batch: Batch, result: BatchResult) -> None:
        for error in result.errors:
            log.error("%s", error)
        self.errors += result.errors
        read = len(batch.sources) - len(result.errors)
        if result.table.recipe.groups:
            self.computed += read
        else:
            self.cached += read


def extract(
    sources: Sequence[RecordSource],
    recipe: Recipe,
    options: RunOptions,
    tally: Tally,
    model: CachedModel | None = None,
    also: Sequence[FeatureGroup] = (),
) -> Iterator[FeatureTable]:
    """Tables of whole records, in no set order. They hold the recipe's groups or, given a model, its numbers.

    Either way they hold the groups of single numbers in `also`.
    """
    if not sources:
        return
    enough = frozenset([model.key] if model else (group.key for group in recipe.groups)) | {each.key for each in also}
    recipe = recipe.plus(*also)
    keys = [group.key for group in recipe.groups] + ([model.key] if model else [])
    cache = None if options.cache is None else Cache(Path(options.cache), recipe, keys)
    at_once = _RECORDS_AT_ONCE if options.scheduler is None else _RECORDS_AT_ONCE_ON_CLUSTER
    started, guesses = False, Guesses()
    with contextlib.ExitStack() as stack:
        stack.callback(guesses.warn)
        if cache:
            stack.callback(cache.close)
        advance = stack.enter_context(progress_bar("records", len(sources), shown=options.progress))
        for start in range(0, len(sources), at_once):
            part = sources[start : start + at_once]
            ready, batches = _plan(part, recipe, enough, options, cache, model)
            pending = [source for batch in batches for source in batch.sources]
            tally.cached += len(part) - len(pending)
            advance(len(part) - len(pending))
            if ready is not None:
                _collect(guesses, ready)
                yield ready
            started = started or not is_small(pending)
            with contextlib.closing(map_tasks(run_batch, batches, options, small=not started)) as results:
                for batch, result in zip(batches, results, strict=True):
                    if cache:
                        cache.store(result.table, result.fingerprints)
                    tally.count(batch, result)
                    _collect(guesses, result.table)
                    advance(len(batch.sources))
                    whole = with_known(result.table, batch.known, recipe.only(enough))
                    yield whole.with_values({key: whole.values[key] for key in enough})


def _collect(guesses: Guesses, table: FeatureTable) -> None:
    for strip in table.strips:
        guesses.add(strip.record, strip.note)


def _plan(
    sources: Sequence[RecordSource],
    recipe: Recipe,
    enough: frozenset[str],
    options: RunOptions,
    cache: Cache | None,
    model: CachedModel | None,
) -> tuple[FeatureTable | None, list[Batch]]:
    """The rows that the cache answers in full, and batches of the other records."""
    fingerprints: dict[str, str] = {}
    if cache and not cache.is_empty:  # otherwise the workers alone read the files
        identify = functools.partial(fingerprint, recipe=recipe, read=options.read)
        found = ((source.name, attempt(identify, source)) for source in sources)
        fingerprints = {name: value for name, value in found if isinstance(value, str)}
    while True:
        by_held: dict[frozenset[str], list[RecordSource]] = {}
        for source in sources:
            held = cache.keys_held(fingerprints.get(source.name, "")) if cache else frozenset()
            if enough <= held or (model and model.key in held):
                held &= enough
            by_held.setdefault(held, []).append(source)
        try:
            known = {
                held: cache.fetch({source.name: fingerprints[source.name] for source in alike}, held)
                for held, alike in by_held.items()
                if cache and held
            }
            break
        except LostShardError:
            assert cache is not None
            cache.rescan()
    by_held.pop(enough, None)
    batches = []
    for held, alike in by_held.items():
        rows = known[held].rows_by_record() if held else {}
        needed, asked = (recipe.only(enough), None) if model and model.key in held else (recipe, model)
        for some in in_batches(alike):
            cached = known[held].take([row for source in some for row in rows[source.name]]) if held else None
            seen = {source.name: fingerprints[source.name] for source in some if source.name in fingerprints}
            batches.append(Batch(list(map(absolute, some)), needed, options.read, cached, seen, asked, bool(cache)))
    return known.get(enough), batches
