"""Read signals from Parquet: a column for each channel, or a column of lists with a recording in each row."""

import itertools
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from afcli.errors import FileError
from afcli.records.arrays.store import FEWEST_SAMPLES, Group, Store, plain_key
from afcli.records.dry_run import dry_run
from afcli.records.files import read_whole
from afcli.records.libraries import reading
from afcli.records.limits import MAX_CHANNELS, MAX_PARQUET_BYTES, check_expansion, check_size

_RECORD_KEY = re.compile(r"(?:record(?:ing)?|subject|patient|exam)(?:id|name)?|(?:e[ck]g)?id|filename")
_DECODED_BYTES = 8


def is_feature_table(path: str) -> bool:
    with reading(path, "Parquet"):
        return pq.ParquetFile(_buffer(path)).schema_arrow.names[:2] == ["record", "start_s"]


def load_parquet(path: str) -> Store:
    store = Store(path, "Parquet")
    with reading(path, "Parquet"):
        table = _table(path)
        for key, value in (table.schema.metadata or {}).items():
            store.add_fact((), key.decode(errors="replace"), value[:200])
        columns = {name: table[index].combine_chunks() for index, name in enumerate(table.column_names)}
        has_lists = any(_is_list(column.type) for column in columns.values())
        bounds = range(table.num_rows + 1) if has_lists else _record_bounds(columns, table.num_rows)
        for index, (first, stop) in enumerate(itertools.pairwise(bounds)):
            for name, column in columns.items():
                store.visit()
                _add(store, (str(index),), name, column[first:stop])
    return store


def _buffer(path: str) -> pa.BufferReader:
    return pa.BufferReader(read_whole(path))


def _table(path: str) -> pa.Table:
    buffer = _buffer(path)
    schema = pq.read_schema(buffer)
    if len(schema) > MAX_CHANNELS:
        raise FileError(path, f"has over {MAX_CHANNELS} columns; it needs one row a sample, or a column of lists")
    # Texts stay coded, as one long text in every row would fill the memory.
    file = pq.ParquetFile(buffer, read_dictionary=[field.name for field in schema if _is_text(field.type)])
    dry_run(path, "Parquet", lambda _: _decoded_bytes(file.metadata))
    size = _decoded_bytes(file.metadata)
    check_expansion(path, size, buffer.size())
    check_size(path, size, MAX_PARQUET_BYTES)
    kept = [field.name for field in schema if _is_text(field.type) or _holds_numbers(field.type)]
    return file.read(kept, use_threads=False).unify_dictionaries()


def _decoded_bytes(metadata: pq.FileMetaData) -> int:
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    size = sum(max(chunk.num_values * _DECODED_BYTES, chunk.total_uncompressed_size) for chunk in chunks)
    return max(size, metadata.num_rows * _DECODED_BYTES)


def _record_bounds(columns: dict[str, pa.Array], rows: int) -> list[int]:
    """A column such as `record_id` parts the rows into records, if it stays the same for a signal's length."""
    for name, column in columns.items():
        if _RECORD_KEY.fullmatch(plain_key(name)):
            codes = column.dictionary_encode().indices.fill_null(0).to_numpy()
            if len(starts := np.flatnonzero(np.diff(codes)) + 1) < rows / FEWEST_SAMPLES:
                return [0, *starts.tolist(), rows]
    return [0, rows]


def _add(store: Store, group: Group, name: str, cells: pa.Array) -> None:
    if pa.types.is_dictionary(cells.type):
        store.add_fact(group, name, [str(cell)[:200] for cell in cells[:1].to_pylist()])
    elif pa.types.is_temporal(cells.type):
        times = cells.to_numpy(zero_copy_only=False)
        store.add_array(group, "time_s", (times - times[0]) / np.timedelta64(1, "s"))
        if pa.types.is_timestamp(cells.type):  # one with a zone is stored in UTC
            store.add_fact(group, "start_time", f"{times[0]}{'Z' * bool(cells.type.tz)}")
    elif not _is_list(cells.type):
        store.add_array(group, name, cells.to_numpy(zero_copy_only=False))
    elif _is_list(cells.type.value_type):
        rows = cells.flatten().to_numpy(zero_copy_only=False)
        store.add_array(group, name, np.array(list(rows)))
    else:
        store.add_array(group, name, cells.flatten().to_numpy(zero_copy_only=False))


def _is_list(kind: Any) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)


def _is_text(kind: Any) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_dictionary(kind)


def _holds_numbers(kind: Any) -> bool:
    if _is_list(kind):
        return _holds_numbers(kind.value_type)
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp, pa.types.is_duration)
    return any(test(kind) for test in tests)
