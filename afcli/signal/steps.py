"""Work on one strip as a generator that pauses between its steps, so that many strips can take each step in turn.

The same code then runs many times in a row and stays in the processor's caches, which saves a third of the time.
"""

import contextlib
from collections.abc import Callable, Generator, Hashable, Iterable
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from afcli.arrays import Floats

# With many more of either, the signals no longer stay in the caches.
_STRIPS_IN_STEP, _VALUES_IN_STACK = 48, 45_000


@dataclass
class _Call:
    function: Callable[..., Floats]
    arrays: tuple[NDArray[Any], ...]
    settings: dict[str, Hashable]
    result: Floats | None = None


Result = TypeVar("Result")
Steps: TypeAlias = Generator[Any, None, Result]
"""It yields nothing, but for the calls of `shared_call`."""


def shared_call(function: Callable[..., Floats], *arrays: NDArray[Any], **settings: Hashable) -> Steps[Floats]:
    """Strips in step that call a function with equal shapes and settings share one call.

    The function is given the arrays with a first axis for the strips, and must treat each strip alone.
    """
    yield (call := _Call(function, arrays, settings))
    return function(*(each[None] for each in arrays), **settings)[0] if call.result is None else call.result


def in_lockstep(works: Iterable[Steps[object]]) -> None:
    waiting = iter(works)
    while running := list(islice(waiting, _STRIPS_IN_STEP)):
        for calls in zip_longest(*running):
            alike: dict[Hashable, list[_Call]] = {}
            for call in filter(None, calls):
                alike.setdefault((call.function, call.arrays[0].shape, *call.settings.items()), []).append(call)
            for same in alike.values():
                with contextlib.suppress(Exception):  # each strip then makes its own call, and the error stays its own
                    _call_in_stacks(same)


def finish(steps: Steps[Result]) -> Result:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def _call_in_stacks(calls: list[_Call]) -> None:
    """A call that is left alone is made by its own strip."""
    size = 4 * max(_VALUES_IN_STACK // 4 // calls[0].arrays[0].size, 1)  # numpy transforms four rows at a time
    while len(stack := calls[:size]) > 1:
        arrays = map(np.array, zip(*(call.arrays for call in stack), strict=True))
        for call, result in zip(stack, calls[0].function(*arrays, **calls[0].settings), strict=True):
            call.result = result
        calls = calls[size:]
