"""How a run over records is carried out. Only `read` can change an answer."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from afcli.records.record import ReadOptions


def default_cache() -> Path:
    return Path(os.environ.get("AFCLI_CACHE") or ".afcli-cache")


@dataclass(frozen=True)
class RunOptions:
    jobs: int | None = None
    """Worker processes; None for one per core that this process may use."""
    cache: str | os.PathLike[str] | None = field(default_factory=default_cache)
    """The cache folder; None for no cache."""
    read: ReadOptions = field(default_factory=ReadOptions)
    scheduler: str | None = None
    """The address of a Dask scheduler whose workers share this file system."""
    progress: bool = False
