"""Keep a parallel run from hanging, and end it quietly."""

import contextlib
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any


@contextlib.contextmanager
def watching(check: Callable[[], None], every_s: float) -> Iterator[None]:
    """Call `check` from another thread, again and again, while the body runs."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(every_s):
            check()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextlib.contextmanager
def closing_quietly(results: Generator[Any, None, None]) -> Iterator[None]:
    """Cancel the tasks that are left, without joblib's advice to start fewer."""
    try:
        yield
    finally:
        with warnings.catch_warnings(action="ignore"):
            results.close()
