"""Time a whole Python process, start-up included."""

import os
import sys
import time
from typing import NamedTuple

_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    """CPU time is that of the process and its workers; peak memory is that of the largest of them."""

    cpu_s: float
    wall_s: float
    peak_mb: float


def cost_of(*words: object) -> Cost:
    """Run `python WORDS...`, without its standard output."""
    command = [sys.executable, *map(str, words)]
    silence = (os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ, file_actions=[silence]), 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - started, usage.ru_maxrss * _MAXRSS_BYTES / 1e6)
