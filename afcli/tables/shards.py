"""The cache's files: Parquet shards, each written once under a new name and never changed.

Runs can therefore share a folder without locks. A shard that vanishes was merged into another, or cleared.
"""

import contextlib
import secrets
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from afcli.errors import FileError, describe
from afcli.output import PARTIAL_SUFFIX, atomic_write
from afcli.progress import log

FORMAT_FOLDER = "features-v1"
CHECKPOINT_FOLDER = "checkpoints-v1"
_MERGED_BYTES = 16_000_000
_MOST_SMALL_SHARDS = 8
_ABANDONED_S = 3600


class LostShardError(Exception):
    """A shard is gone, or was damaged and has been removed."""


def list_shards(cache: Path) -> list[Path]:
    return sorted((cache / FORMAT_FOLDER).glob("*.parquet"))


def column_names(shard: Path) -> list[str]:
    with _opened(shard) as file:
        return file.schema_arrow.names


def read_shard(shard: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with _opened(shard) as file:
        table = file.read(columns, use_threads=False)
        if len(table) != file.metadata.num_rows or (columns is not None and table.num_columns != len(columns)):
            raise ValueError("rows or columns are missing")
        table.validate(full=True)
        return table


def write_shard(cache: Path, table: pa.Table) -> None:
    with atomic_write(cache / FORMAT_FOLDER / f"{secrets.token_hex(12)}.parquet") as stream:
        pq.write_table(
            table, stream, compression="none", use_dictionary=False, write_statistics=False, write_page_checksum=True
        )


def tidy(cache: Path) -> None:
    """Merge small shards that have the same columns, and remove what killed runs left half written."""
    with contextlib.suppress(OSError, FileError, LostShardError):  # tidying can wait for the next run
        for partial in (cache / FORMAT_FOLDER).glob(f".*{PARTIAL_SUFFIX}"):
            if time.time() - partial.stat().st_mtime > _ABANDONED_S:
                partial.unlink()
        small: dict[tuple[str, ...], list[Path]] = {}
        for shard in list_shards(cache):
            if shard.stat().st_size < _MERGED_BYTES / 2:
                small.setdefault(tuple(column_names(shard)), []).append(shard)
        for shards in small.values():
            if len(shards) > _MOST_SMALL_SHARDS:
                _merge(cache, shards)


def cache_size(cache: Path) -> tuple[int, int]:
    """The number of afcli's files in a cache folder, and their bytes."""
    sizes = [path.stat().st_size for path in _own_files(cache)]
    return len(sizes), sum(sizes)


def clear_cache(cache: Path) -> None:
    """Remove afcli's files, and nothing else that the folder may hold."""
    for path in _own_files(cache):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise FileError(path, f"cannot remove: {describe(error)}") from error


def _own_files(cache: Path) -> list[Path]:
    patterns = (f"{FORMAT_FOLDER}/*.parquet", f"{CHECKPOINT_FOLDER}/*.checkpoint", f"*-v1/.*{PARTIAL_SUFFIX}")
    return [path for pattern in patterns for path in cache.glob(pattern)]


def _merge(cache: Path, shards: list[Path]) -> None:
    while len(shards) > 1:
        merging, size = [], 0
        while shards and size < _MERGED_BYTES:
            merging.append(shards.pop())
            size += merging[-1].stat().st_size
        write_shard(cache, pa.concat_tables([read_shard(shard) for shard in merging]))
        for shard in merging:
            shard.unlink(missing_ok=True)


@contextlib.contextmanager
def _opened(shard: Path) -> Iterator[pq.ParquetFile]:
    try:
        with open(shard, "rb") as stream:
            yield pq.ParquetFile(stream, page_checksum_verification=True, pre_buffer=False)
    except FileNotFoundError as error:
        raise LostShardError from error
    except (OSError, ValueError, pa.ArrowException) as error:
        log.warning("%s", FileError(shard, "damaged cache shard; its rows will be computed again"))
        with contextlib.suppress(OSError):
            shard.unlink()
        raise LostShardError from error
