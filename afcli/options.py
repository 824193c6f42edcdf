"""How a run over records is carried out."""

import numbers
import os
from dataclasses import dataclass, field
from pathlib import Path

from afcli.checks import check_path, check_type, wrong_argument
from afcli.records.record import ReadOptions


def default_cache() -> Path:
    return Path(os.environ.get("AFCLI_CACHE") or ".afcli-cache")


@dataclass(frozen=True)
class RunOptions:
    """How a run over records is carried out. Only `read` can change an answer.

    Parameters
    ----------
    jobs
        Worker processes. None or -1 gives one for each core that this process may use.
    cache
        The cache folder, by default `AFCLI_CACHE` or else `.afcli-cache`. None turns the cache off.
    read
        The lead to read, and the rate and unit of files that state none.
    scheduler
        The address of a Dask scheduler whose workers share this file system.
    progress
        Whether to draw progress bars, if standard error is a terminal.

    Examples
    --------
    >>> options = afcli.RunOptions(jobs=1, cache=None)
    >>> len(afcli.classify("records", "fast", options).answers)
    40
    """

    jobs: int | None = None
    cache: str | os.PathLike[str] | None = field(default_factory=default_cache)
    read: ReadOptions = field(default_factory=ReadOptions)
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None and not isinstance(self.jobs, numbers.Integral):
            raise wrong_argument("jobs", "a whole number", self.jobs)
        if self.cache is not None:
            check_path("cache", self.cache, "a folder or None")
        check_type("read", self.read, ReadOptions)
        check_type("scheduler", self.scheduler, str, optional=True)


def run_options(given: RunOptions | None) -> RunOptions:
    """The `options` argument of a stage, checked, or the defaults."""
    check_type("options", given, RunOptions, optional=True)
    return given or RunOptions()
