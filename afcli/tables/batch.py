"""A worker's task: compute what the cache lacks for a few records and, given a model, answer them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from afcli import __version__
from afcli.errors import AfcliError, FileError
from afcli.parallel import record_error
from afcli.records import ReadOptions, RecordSource, content_digest, open_record
from afcli.records.formats import watched_digest
from afcli.signal.steps import Steps, in_lockstep
from afcli.tables.measure import measure_strip, table_of
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable

_STRIPS_AT_ONCE = 256


class CachedModel(Protocol):
    """A model whose numbers for a strip depend on that strip alone, and so are cached like a feature group."""

    @property
    def key(self) -> str: ...

    def packed(self, table: FeatureTable) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Batch:
    """`known` holds the records' cached groups, if any. `fingerprints` are those that it was looked up by."""

    sources: Sequence[RecordSource]
    recipe: Recipe
    read: ReadOptions
    known: FeatureTable | None
    fingerprints: dict[str, str]
    model: CachedModel | None
    caching: bool


@dataclass(frozen=True)
class BatchResult:
    """`table` holds what was computed, `fingerprints` the records whose rows may be cached, `errors` the rest."""

    table: FeatureTable
    fingerprints: dict[str, str]
    errors: list[FileError]


def fingerprint(source: RecordSource, recipe: Recipe, read: ReadOptions) -> str:
    """Changes with all that decides the rows, other than the groups. That includes the release and its readers."""
    return _fingerprint_of(content_digest(source), recipe, read)


def _fingerprint_of(digest: bytes, recipe: Recipe, read: ReadOptions) -> str:
    settings = repr((__version__, read, recipe.detector, recipe.long_records)).encode()
    return hashlib.sha256(digest + settings).hexdigest()[:32]


def run_batch(batch: Batch) -> BatchResult:
    held = frozenset(batch.known.values if batch.known else ())
    missing = batch.recipe.only(frozenset(group.key for group in batch.recipe.groups) - held)
    if batch.known and not missing.groups:
        return BatchResult(_answered(batch, batch.known.with_values({}, missing)), batch.fingerprints, [])
    pending, parts, fingerprints, errors = [], [], {}, {}

    def attempt(source: RecordSource) -> Steps[None]:
        try:
            yield from measure(source)
        except Exception as error:
            errors[source.name] = record_error(source, error)

    def measure(source: RecordSource) -> Steps[None]:
        watched = watched_digest(source) if batch.caching else None
        yield
        record = open_record(source, batch.read)
        yield
        rows, answered = [], []
        for start_s, stop_s in missing.strips_s(record.lead.duration_s, record.gaps_s):
            rows.append((yield from measure_strip(record, missing, start_s, stop_s)))
            # A record of days is answered as it is read, so that its waveforms never pile up.
            if len(rows) == _STRIPS_AT_ONCE:
                answered.append(_answered(batch, table_of(missing, rows)))
                rows = []
        if watched:
            digest, still_holds = watched
            found = _fingerprint_of(digest, batch.recipe, batch.read)
            if not still_holds() or found != batch.fingerprints.get(source.name, found):
                raise FileError(source.path, "changed while it was being read")
            fingerprints[source.name] = found
        if answered:
            parts.extend([*answered, _answered(batch, table_of(missing, rows))])
        else:
            pending.extend(rows)

    in_lockstep(map(attempt, batch.sources))
    parts.append(_answered(batch, table_of(missing, pending)))
    values = {key: np.concatenate([part.values[key] for part in parts]) for key in parts[0].values}
    table = FeatureTable(missing, [strip for part in parts for strip in part.strips], values)
    return BatchResult(table, fingerprints, [errors[each.name] for each in batch.sources if each.name in errors])


def with_known(fresh: FeatureTable, known: FeatureTable | None, recipe: Recipe) -> FeatureTable:
    """Freshly computed rows, with their cached groups beside them."""
    if known is None:
        return fresh.with_values(fresh.values, recipe)
    row_of = {(strip.record, strip.start_s): row for row, strip in enumerate(known.strips)}
    cached = known.take([row_of[strip.record, strip.start_s] for strip in fresh.strips])
    return fresh.with_values({**cached.values, **fresh.values}, recipe)


def _answered(batch: Batch, fresh: FeatureTable) -> FeatureTable:
    """With answers, array-valued groups are dropped: they would make the cache as large as the records."""
    if batch.model is None:
        return fresh
    try:
        answered = batch.model.packed(with_known(fresh, batch.known, batch.recipe))
    except FileError as error:  # the model's fault: it ends the run, where a record's would be skipped
        raise AfcliError(str(error)) from error
    values = {key: block for key, block in fresh.values.items() if block.ndim == 2}
    return fresh.with_values(values | {batch.model.key: answered})
