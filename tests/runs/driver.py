"""The real command line, scaled down: forty records make ten tasks, start workers, and are cached task by task.

HOLD names a moment at which the process announces itself in the folder GATE, and waits for the file GATE/open.
"""

import importlib
import os
import sys
import time
from pathlib import Path

from afcli import parallel
from afcli.cli import main
from afcli.tables import batch, cache, extract

HOLD, GATE = os.environ.get("HOLD", ""), Path(os.environ["GATE"])
POSIX_PIPE_BUF = 512


def hold():
    (GATE / f"{os.getpid()}.held").touch()
    while not (GATE / "open").exists():
        time.sleep(0.02)


def run_batch(task):
    if HOLD in (source.name for source in task.sources):
        hold()
    if HOLD == "sending" and task.sources[0].name == "sim0001":
        from multiprocessing.connection import Connection

        # The system writes this much to a pipe whole. Of a longer message, a kill can cut off the rest.
        Connection._send = lambda self, data: (os.write(self.fileno(), data[:POSIX_PIPE_BUF]), hold())
    return batch.run_batch(task)


def held_first(function):
    return lambda *args, **kwargs: (hold(), function(*args, **kwargs))[1]


if __name__ == "__main__":
    parallel._WORTH_WORKERS_BYTES, parallel._BATCH_BYTES = 0, 80_000
    cache._FLUSH_ROWS = 1
    extract.run_batch = run_batch
    if HOLD == "writing":
        os.fsync = held_first(os.fsync)
    if HOLD == "merging":  # the merged shard is written, and the old ones are not yet removed
        unlink = Path.unlink
        Path.unlink = lambda path, **kwargs: (held_first(unlink) if path.suffix == ".parquet" else unlink)(
            path, **kwargs
        )
    if "--scheduler" in sys.argv:  # a loaded machine must not look like an absent scheduler
        importlib.import_module("afcli.parallel.cluster").CONNECT_S = 15
    main()
