"""Work on one strip as a generator that pauses between its steps, so that many strips can take each step in turn.

The same code then runs many times in a row and stays in the processor's caches, which saves a third of the time.
"""

from collections.abc import Generator, Iterable
from itertools import islice, zip_longest
from typing import TypeAlias, TypeVar

Result = TypeVar("Result")
Steps: TypeAlias = Generator[None, None, Result]
_STRIPS_IN_STEP = 48  # with many more, their signals no longer stay in the caches


def in_lockstep(works: Iterable[Steps[object]]) -> None:
    waiting = iter(works)
    while running := list(islice(waiting, _STRIPS_IN_STEP)):
        for _ in zip_longest(*running):
            pass


def finish(steps: Steps[Result]) -> Result:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
