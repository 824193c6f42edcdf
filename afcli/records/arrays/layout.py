"""Tell one lead, several leads and a stack of records apart, among the variables of an array file."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.arrays.store import Group, Index, Store, Variable, plain_key
from afcli.records.likeness import Look, beat_together, judge
from afcli.records.limits import MAX_CHANNELS, MAX_FS, MAX_RECORDS_IN_FILE, MIN_FS
from afcli.records.names import Kind, is_ecg_name, is_lead_name, is_other_name, kind_of

_TIME_KEY = re.compile(
    r"t|ts|tm|(?:times?|timestamps?|elapsed|seconds)(?:vector|axis|s|sec|ms|us|ns)?|t(?:sec|ms)|indexlevel0"
)
_MOST_LEADS = 32  # more rows than this are records

_NAMES_KEY = re.compile(
    r"(?:leads?|channels?|chs?|chans?|sig(?:nal)?s?|columns?)(?:names?|labels?|titles?)?|block0items"
)
_LABELS_KEY = re.compile(r"labels?|sensors?|titles?")  # these may be a class for each record instead
_SHORTEST_IF_EITHER = 256  # samples: where both axes are longer, either may be time
_ROWS_COMPARED = 8
_COMPARED_S = 30
_SHORTEST_RECORD_S = 2


class Row(NamedTuple):
    """One channel of one record. `name` is empty if the file gives none."""

    variable: Variable
    place: Index
    name: str

    @property
    def length(self) -> int:
        return self.variable.shape[self.place.index(None)]

    def read(self, start: int, stop: int) -> Floats:
        return self.variable.reader(self.place)(start, stop)


class Stack(NamedTuple):
    """A variable with the meaning of each axis: `samples`, `leads`, `records`, or none if it has one place."""

    variable: Variable
    axes: tuple[str, ...]
    names: Sequence[str]

    def size(self, axis: str) -> int:
        return self.variable.shape[self.axes.index(axis)] if axis in self.axes else 1

    def rows(self, record: int) -> list[Row]:
        count = self.size("leads")
        names = self.names if len(self.names) == count else [self.variable.name if count == 1 else ""] * count
        places = ({"records": record, "leads": lead, "samples": None} for lead in range(count))
        return [
            Row(self.variable, tuple(place.get(axis, 0) for axis in self.axes), name)
            for place, name in zip(places, names, strict=True)
        ]

    def as_records(self) -> "Stack":
        return self._replace(axes=tuple("records" if axis == "leads" else axis for axis in self.axes))


class Block(NamedTuple):
    """Variables that hold the channels of one record side by side, or one variable that holds many records."""

    stacks: list[Stack]
    clocks: list[Variable]

    @property
    def records(self) -> int:
        return self.stacks[0].size("records")


def find_blocks(store: Store, axes: list[str], rate_of: Callable[[list[Row], list[Variable]], float]) -> list[Block]:
    blocks = []
    for variables in _groups_of_signals(store):
        clocks = [variable for variable in variables if is_clock(variable)]
        signals = [variable for variable in variables if not is_clock(variable)]
        main = _likeliest(store, signals)
        largest = max(main or signals, key=_size)
        stacks = [stack for each in signals if (stack := _stack(store, each, axes, is_main=each is largest)).axes]
        first = next(stack for stack in stacks if stack.variable is largest)
        wanted = [stack for stack in stacks if stack.variable in main] or [first]
        parts = _as_many_records(first, wanted, axes, rate_of(first.rows(0), clocks))
        beside = [stack for stack in stacks if stack in wanted or is_other_name(stack.variable.name)]
        blocks += [Block([stack], clocks) for stack in parts] or [
            Block([stack for stack in beside if stack.size("records") == 1], clocks)
        ]
    if sum(block.records for block in blocks) > MAX_RECORDS_IN_FILE:
        raise FileError(store.path, f"holds more than the limit of {MAX_RECORDS_IN_FILE} records")
    return blocks


def _names_of(store: Store, variable: Variable) -> list[str]:
    names = [name.strip() for name in store.fact(variable, _NAMES_KEY) if isinstance(name, str)]
    labels = [name.strip() for name in store.fact(variable, _LABELS_KEY) if isinstance(name, str)]
    return names or (labels if any(kind_of(label) is not Kind.UNKNOWN for label in labels) else [])


def _groups_of_signals(store: Store) -> list[list[Variable]]:
    """Those that name an ECG, or else those that are built like the one with the largest signal."""
    groups: dict[Group, list[Variable]] = {}
    for variable in store.variables:
        groups.setdefault(variable.group, []).append(variable)
    candidates = [group for group in groups.values() if not all(map(is_clock, group))]
    if named := [group for group in candidates if any(_names_ecg(store, variable) for variable in group)]:
        return named
    unknown = [group for group in candidates if _likeliest(store, group)] or candidates[:1]
    largest = max(itertools.chain.from_iterable(unknown), key=_size, default=None)
    return [group for group in unknown if largest and any(variable.name == largest.name for variable in group)]


def _likeliest(store: Store, variables: list[Variable]) -> list[Variable]:
    named = [variable for variable in variables if _names_ecg(store, variable)]
    return named or [variable for variable in variables if not is_other_name(variable.name) and not is_clock(variable)]


def _names_ecg(store: Store, variable: Variable) -> bool:
    names = _names_of(store, variable)
    is_own = len(names) in variable.shape or (len(names) == 1 and (*variable.group, variable.name) in store.facts)
    return is_ecg_name(variable.name) or (is_own and not is_clock(variable) and any(map(is_ecg_name, names)))


def is_clock(variable: Variable) -> bool:
    return bool(_TIME_KEY.fullmatch(plain_key(variable.name))) and _size(variable) == max(variable.shape)


def _size(variable: Variable) -> int:
    return math.prod(variable.shape)


def _stack(store: Store, variable: Variable, given: list[str], *, is_main: bool) -> Stack:
    """One with no axes if they cannot be told, unless it is the main variable."""
    shape, names = variable.shape, _names_of(store, variable)
    long = [axis for axis, length in enumerate(shape) if length > 1]
    if len(given) == len(shape) and shape[given.index("samples")] > 1:
        meanings = dict(enumerate(given))
    elif len(long) == 1 or len(given) == len(long):
        meanings = dict(zip(long, given if len(long) > 1 else ["samples"], strict=True))
    else:
        meanings = {} if given else _usual_axes(variable, long, len(names))
    stack = Stack(variable, tuple(meanings.get(axis, "") for axis in range(len(shape))), names)
    if meanings and stack.size("leads") <= MAX_CHANNELS:
        is_shared = len(names) == 1 and (is_other_name(variable.name) or is_lead_name(variable.name))
        return stack._replace(names=()) if is_shared else stack
    if is_main:
        cause = f"does not fit --axes {','.join(given)}" if given else "needs --axes, such as records,leads,samples"
        raise FileError(store.path, f"its array of {' by '.join(map(str, shape))} {cause}")
    return stack._replace(axes=())


def _usual_axes(variable: Variable, long: list[int], name_count: int) -> dict[int, str]:
    *outer, shorter, longer = [*long[:-2], *sorted(long[-2:], key=variable.shape.__getitem__)]
    count = variable.shape[shorter]
    if count <= _MOST_LEADS or count == name_count:
        is_plain = not outer or (len(outer) == 1 and variable.shape[longer] >= _SHORTEST_IF_EITHER)
        return dict.fromkeys(outer, "records") | {shorter: "leads", longer: "samples"} if is_plain else {}
    if outer:
        return {}
    if count >= _SHORTEST_IF_EITHER and _roughness(variable, shorter, longer) < _roughness(variable, longer, shorter):
        shorter, longer = longer, shorter
    return {shorter: "records", longer: "samples"}


def _roughness(variable: Variable, along: int, across: int) -> float:
    """Samples change little from one to the next, unlike records. Copies of one record do not change at all."""
    indexes = (
        tuple(None if axis == along else place * (axis == across) for axis in range(len(variable.shape)))
        for place in range(0, _SHORTEST_IF_EITHER, _SHORTEST_IF_EITHER // _ROWS_COMPARED)
    )
    steps = [np.diff(variable.reader(index)(0, _SHORTEST_IF_EITHER)) for index in indexes]
    return float(np.abs(np.nan_to_num(steps)).mean()) or math.inf


def _as_many_records(first: Stack, stacks: list[Stack], given: list[str], fs: float) -> list[Stack]:
    """The stacks, if each holds records of its own. Empty if together they are the channels of one."""
    alike = [stack for stack in stacks if stack.axes == first.axes]
    if first.size("records") > 1:
        length = first.size("samples")
        return [stack for stack in alike if stack.size("samples") == length or is_ecg_name(stack.variable.name)]
    if not given and not first.names and _are_records(first.rows(0), fs):
        return [stack.as_records() for stack in alike if stack.size("samples") == first.size("samples")]
    if "records" in given or (not given and _are_records([row for stack in alike for row in stack.rows(0)], fs)):
        return [stack for stack in alike if not stack.size("samples") < _SHORTEST_RECORD_S * fs]
    return []


def _are_records(rows: list[Row], fs: float) -> bool:
    """The leads of one record beat together."""
    if len(rows) < 2 or not MIN_FS <= fs <= MAX_FS or any(is_lead_name(row.name) for row in rows):
        return False
    ecgs = []
    for row in rows[:_ROWS_COMPARED]:
        count = min(row.length, round(_COMPARED_S * fs))
        start = (row.length - count) // 2
        likeness = judge(row.read(start, start + count), fs)
        if likeness.look is Look.ECG:
            ecgs.append(likeness)
    together = [beat_together(*pair) for pair in itertools.combinations(ecgs, 2)]
    return 2 * sum(together) < len(together)
