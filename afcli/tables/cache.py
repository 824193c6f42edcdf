"""Look up and store table rows by the content of their record."""

import hashlib
import itertools
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from afcli.errors import FileError
from afcli.progress import log
from afcli.tables import arrow
from afcli.tables.recipe import Recipe
from afcli.tables.shards import LostShardError, column_names, list_shards, read_shard, tidy, write_shard
from afcli.tables.table import FeatureTable, Strip

# What a killed run can lose.
_FLUSH_S = 3.0
_FLUSH_ROWS = 4096


class _Place(NamedTuple):
    shard: Path
    rows: range
    keys: frozenset[str]


class Cache:
    """The cached values of some keys (of groups, or of a model's answers), for records known by a fingerprint."""

    def __init__(self, folder: Path, recipe: Recipe, keys: Sequence[str]) -> None:
        self._folder, self._recipe = folder, recipe
        self._columns = {key: _column_name(key) for key in keys}
        self._ragged = {group.key for group in recipe.groups if group.width}
        self._places: dict[str, list[_Place]] = {}
        self._lost: set[Path] = set()
        self._waiting: dict[tuple[str, ...], list[pa.Table]] = {}
        self._waiting_rows, self._flushed_at = 0, time.monotonic()
        self._writable, self._written = True, False
        self.rescan()

    @property
    def is_empty(self) -> bool:
        return not self._places

    def rescan(self) -> None:
        self._places = {}
        for shard in set(list_shards(self._folder)) - self._lost:
            try:
                self._index(shard)
            except LostShardError:
                self._lost.add(shard)

    def keys_held(self, fingerprint: str) -> frozenset[str]:
        return frozenset().union(*(place.keys for place in self._places.get(fingerprint, ())))

    def fetch(self, fingerprints: Mapping[str, str], keys: frozenset[str]) -> FeatureTable:
        """The rows of records, given by name with their fingerprints, that hold all of `keys`.

        After a LostShardError, `rescan` and ask again what is held.
        """
        wanted: dict[Path, dict[str, list[tuple[int, range]]]] = {}
        count = 0
        for fingerprint in fingerprints.values():
            places = self._places[fingerprint]
            for key in keys:
                place = next(place for place in places if key in place.keys)
                wanted.setdefault(place.shard, {}).setdefault(key, []).append((count, place.rows))
            count += len(places[0].rows)
        names = [name for name, fingerprint in fingerprints.items() for _ in self._places[fingerprint][0].rows]
        strips: list[Any] = [None] * count
        values: dict[str, Any] = {}
        for shard, moves_by_key in wanted.items():
            try:
                table = read_shard(shard, [*Strip._fields, *(self._columns[key] for key in moves_by_key)])
            except LostShardError:
                self._lost.add(shard)
                raise
            stored = arrow.to_strips(table)
            for key, moves in moves_by_key.items():
                targets = [start + offset for start, rows in moves for offset in range(len(rows))]
                sources = [row for _, rows in moves for row in rows]
                block = arrow.to_rows(table[self._columns[key]], ragged=key in self._ragged)
                values.setdefault(key, np.empty((count, *block.shape[1:]), block.dtype))[targets] = block[sources]
                for target, source in zip(targets, sources, strict=True):
                    strips[target] = strips[target] or Strip(names[target], *stored[source][1:])
        return FeatureTable(self._recipe.only(keys), strips, values)

    def store(self, table: FeatureTable, fingerprints: Mapping[str, str]) -> None:
        """Keep the rows of the records that have a fingerprint. Their names are not stored."""
        table = table.records(fingerprints)
        if not len(table) or not table.values or not self._writable:
            return
        # A record's first row carries its fingerprint, and the rows that follow carry none.
        names = [strip.record for strip in table.strips]
        marks = ["" if row and name == names[row - 1] else fingerprints[name] for row, name in enumerate(names)]
        columns = arrow.strip_columns(table.strips) | {"record": arrow.from_texts(marks)}
        columns |= {self._columns[key]: arrow.from_rows(table.values[key]) for key in sorted(table.values)}
        self._waiting.setdefault(tuple(columns), []).append(pa.Table.from_arrays(list(columns.values()), list(columns)))
        self._waiting_rows += len(table)
        if self._waiting_rows >= _FLUSH_ROWS or time.monotonic() - self._flushed_at > _FLUSH_S:
            self._flush()

    def close(self) -> None:
        self._flush()
        if self._written:
            tidy(self._folder)

    def _flush(self) -> None:
        waiting, self._waiting = self._waiting, {}
        self._waiting_rows, self._flushed_at = 0, time.monotonic()
        try:
            for tables in waiting.values():
                write_shard(self._folder, pa.concat_tables(tables))
                self._written = True
        except FileError as error:
            log.warning("%s; going on without the cache", FileError(self._folder, error.cause))
            self._writable = False

    def _index(self, shard: Path) -> None:
        names = set(column_names(shard))
        if keys := frozenset(key for key, column in self._columns.items() if column in names):
            marks = read_shard(shard, ["record"])["record"].to_pylist()
            starts = [row for row, mark in enumerate(marks) if mark]
            for start, stop in itertools.pairwise([*starts, len(marks)]):
                self._places.setdefault(marks[start], []).append(_Place(shard, range(start, stop), keys))


def _column_name(key: str) -> str:
    """Parquet reads a dot in a column's name as a path, and settings hold dots."""
    return f"{key.partition('@')[0]}_{hashlib.sha256(key.encode()).hexdigest()[:20]}"
