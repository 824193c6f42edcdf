"""Make records of the variables in an array file."""

import bisect
import functools
import math
import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from afcli.errors import FileError
from afcli.records.arrays.hdf5 import load_hdf5
from afcli.records.arrays.layout import Block, Row, find_blocks, is_clock
from afcli.records.arrays.matlab import is_matlab, load_matlab
from afcli.records.arrays.numpy_files import load_npy, load_npz
from afcli.records.arrays.store import RATE_KEY, Store, Variable
from afcli.records.channels import Channel, Contents, with_gaps
from afcli.records.files import read_start, split_extension
from afcli.records.guesses import Guess
from afcli.records.likeness import are_intervals
from afcli.records.names import (
    SECONDS_PER,
    Kind,
    is_ecg_name,
    is_other_name,
    is_plain_title,
    kind_of,
    millivolts_per,
    without_person,
)
from afcli.records.paths import version_of
from afcli.records.record import NO_ECG, NO_RATE, NOT_READ, OF_NO_INTEREST, ReadOptions, RecordSource, Survey
from afcli.records.sampling.clocks import Clock
from afcli.records.sampling.evidence import Evidence, Sampling, settle_sampling
from afcli.records.starts import from_unix, parse_start

_UNIT_KEY = re.compile(r"(?:e[ck]g|signal)?units?")
_UNIT_SUFFIX = re.compile(r"(.+?)[ _]*[_(\[](\w+)[)\]]?")
_PERIOD_KEY = re.compile(r"dt|sampl(?:e|ing)(?:interval|period)")
_BIOPAC_PERIOD_KEY, _BIOPAC_PERIOD_UNIT_KEY = re.compile("isi"), re.compile("isiunits")
_START_KEY = re.compile(r"(?:recording)?start(?:date)?(?:time)?|datetime|measdate")
_LABCHART_KEY = re.compile("datastart")
_LONGEST_CLOCK = 1 << 22  # samples that are searched for gaps; a longer clock gives only the rate
_FIRST_SAMPLES = 12_000
_MARKS = {".npy": b"\x93NUMPY", ".npz": b"PK", ".parquet": b"PAR1"}
_HDF5_MARK = b"\x89HDF"
_START_BYTES = 4096


class _Plan(NamedTuple):
    store: Store
    blocks: list[Block]
    starts: list[int]
    """The number of the first record of each block, and last the count of all."""

    @property
    def records(self) -> int:
        return self.starts[-1]


def survey(path: str, options: ReadOptions) -> Survey:
    if not _has_mark(path):
        return NOT_READ
    if split_extension(path)[1] == ".parquet":
        from afcli.records.arrays.parquet import is_feature_table

        if is_feature_table(path):
            return OF_NO_INTEREST
    plan = _plan(path, version_of(path), options)
    if not plan.blocks:
        return Survey() if plan.store.refusal else NO_ECG
    channels = _contents(plan, 0, options).channels
    if all(is_other_name(channel.name) for channel in channels) and options.lead is None:
        return NO_ECG
    return NO_RATE if all(math.isnan(channel.fs) for channel in channels) else Survey(plan.records)


def read(source: RecordSource, options: ReadOptions) -> Contents:
    if source.path.lower().endswith(".mat") and not _has_mark(source.path):
        raise FileError(source.path, "is not a MATLAB file, and has no .hea header beside it")
    plan = _plan(source.path, version_of(source.path), options)
    if not plan.blocks:
        raise FileError(source.path, plan.store.refusal or "holds no array of numbers that is long enough for a signal")
    if int(source.part or 0) >= plan.records:
        raise FileError(source.path, f"has no record {source.part}")
    contents = _contents(plan, int(source.part or 0), options)
    if plan.records > 1:
        if not source.part and not math.isnan(contents.channels[0].fs):
            raise FileError(source.path, f"holds {plan.records} records; list them with the same options")
        if not options.axes:
            contents.notes.append(Guess.STACK.note(plan.records))
    elif options.lead is None and _is_rr_list(contents):
        raise FileError(source.path, "holds RR intervals, not an ECG; save them as text for `afcli episodes`")
    return contents


def _has_mark(path: str) -> bool:
    start, extension = read_start(path, _START_BYTES), split_extension(path)[1]
    if extension == ".mat":
        return is_matlab(start) or start.startswith(_HDF5_MARK)
    return start.startswith(_MARKS[extension]) if extension in _MARKS else _HDF5_MARK in start


@functools.lru_cache(maxsize=2)  # the records of a stack are opened one after another
def _plan(path: str, _version: tuple[int, ...], options: ReadOptions) -> _Plan:
    store = _load(path)
    store.variables = [_named_by_group(store, variable) for variable in store.variables]
    if any(store.fact(variable, _LABCHART_KEY) for variable in store.variables[:1]):
        raise FileError(path, "is LabChart's MATLAB export, which strings its channels together; export it as text")

    def rate_of(rows: list[Row], clocks: list[Variable]) -> float:
        return _sampling(store, rows, clocks, 0, options, [])[0].fs

    blocks = find_blocks(store, options.axis_names, rate_of)
    return _Plan(store, blocks, [0, *np.cumsum([block.records for block in blocks]).tolist()])


def _load(path: str) -> Store:
    extension = split_extension(path)[1]
    if extension == ".npy":
        return load_npy(path)
    if extension == ".npz":
        return load_npz(path)
    if extension == ".parquet":
        from afcli.records.arrays.parquet import load_parquet

        return load_parquet(path)
    if extension == ".mat" and read_start(path, len(_HDF5_MARK)) != _HDF5_MARK:
        return load_matlab(path)
    return load_hdf5(path)


def _named_by_group(store: Store, variable: Variable) -> Variable:
    """`ecg/data` is a variable `ecg`, and what is said in its group is said of it."""
    if not variable.group or kind_of(variable.name) is not Kind.UNKNOWN or not is_plain_title(variable.name):
        return variable
    if kind_of(variable.group[-1]) in (Kind.UNKNOWN, Kind.MAYBE_EEG) or is_clock(variable):
        return variable
    store.facts.setdefault(variable.group, {}).update(store.facts.get((*variable.group, variable.name), {}))
    return variable._replace(group=variable.group[:-1], name=variable.group[-1])


def _contents(plan: _Plan, number: int, options: ReadOptions) -> Contents:
    at = bisect.bisect_right(plan.starts, number) - 1
    block, record, notes = plan.blocks[at], number - plan.starts[at], list[str]()
    channels: list[Channel] = []
    for stack in block.stacks:
        own = stack.rows(record)
        sampling, clock_row = _sampling(plan.store, own, block.clocks, record, options, notes)
        units = [unit.strip() for unit in plan.store.fact(stack.variable, _UNIT_KEY) if isinstance(unit, str)]
        for row, unit in zip(own, units if len(units) == len(own) else (units[:1] or [""]) * len(own), strict=True):
            if row is not clock_row:
                channel = _channel(row, len(channels), unit, sampling.fs)
                channels.append(with_gaps(channel, sampling.gaps))
    is_for_ecg = any(is_ecg_name(stack.variable.name) for stack in block.stacks)
    start = _start(plan.store, block, record)
    return Contents(plan.store.format, channels, list(dict.fromkeys(notes)), is_for_ecg, start=start)


def _start(store: Store, block: Block, record: int) -> datetime | None:
    """As text, or as Unix time. One time for a whole stack is that of none of its records."""
    stated = store.fact(block.stacks[0].variable, _START_KEY)
    if len(stated) != block.records:
        return None
    return parse_start(stated[record]) if isinstance(stated[record], str) else from_unix(stated[record])


def _channel(row: Row, index: int, unit: str, fs: float) -> Channel:
    """A variable may be named after a person, so its name is shown only if it says what the signal is."""
    title = row.name or (row.variable.name if is_other_name(row.variable.name) else "")
    suffix = _UNIT_SUFFIX.fullmatch((row.name or row.variable.name)[:100])
    if suffix and millivolts_per(suffix[2]) and suffix[2] != "v":
        title, unit = title and suffix[1], suffix[2]
    name = without_person(title) if kind_of(title) is not Kind.UNKNOWN or is_plain_title(title) else ""
    return Channel(name or f"signal {index}", unit, fs, row.length, row.read, alias=row.name)


def _sampling(
    store: Store, rows: list[Row], clocks: list[Variable], record: int, options: ReadOptions, notes: list[str]
) -> tuple[Sampling, Row | None]:
    """Also gives the first row, if that is a clock and no signal."""
    first, length = rows[0], rows[0].length
    times = [Row(clock, tuple(None if size > 1 else 0 for size in clock.shape), clock.name) for clock in clocks]
    clock_row = None
    if len(rows) > 1 and np.mean(np.diff(first.read(0, min(length, 1000))) > 0) > 0.98:
        clock_row = first
    found = [
        Clock(row.read, min(length, _LONGEST_CLOCK), _seconds_per_tick(row.name), title="the first")
        for row in [*times, *filter(None, [clock_row])][:2]
        if row.length == length
    ]
    stated_fs = _stated_rate(store, first.variable, record, len(rows))
    return settle_sampling(store.path, Evidence(found, (), stated_fs, is_certain=True), options.fs, notes), clock_row


def _seconds_per_tick(name: str) -> float | None:
    suffix = _UNIT_SUFFIX.fullmatch(name[:100])
    return SECONDS_PER.get(suffix[2].casefold()) if suffix else None


def _stated_rate(store: Store, variable: Variable, record: int, leads: int) -> float | None:
    if rates := _numbers(store.fact(variable, RATE_KEY)):
        if len(set(rates)) > 1 and (len(rates) == leads or record >= len(rates)):
            raise FileError(store.path, "states several sampling rates for one array")
        return rates[record if len(set(rates)) > 1 else 0]
    if periods := _numbers(store.fact(variable, _BIOPAC_PERIOD_KEY)):
        unit = str(next(iter(store.fact(variable, _BIOPAC_PERIOD_UNIT_KEY)), "ms")).strip()
        return 1 / periods[0] / SECONDS_PER.get(unit, 1e-3)
    return next((1 / period for period in _numbers(store.fact(variable, _PERIOD_KEY))), None)


def _numbers(values: list[object]) -> list[float]:
    """The positive ones. Attributes are often texts, such as `500 Hz`."""
    found = (re.fullmatch(r"(\d{1,9}(?:\.\d*)?(?:e-?\d\d?)?) ?(?:hz)?", str(value).strip().lower()) for value in values)
    return [float(number[1]) for number in found if number and float(number[1])]


def _is_rr_list(contents: Contents) -> bool:
    channel = contents.channels[0]
    if len(contents.channels) > 1 or channel.unit or is_ecg_name(channel.name):
        return False
    return are_intervals(channel.read(0, min(channel.length, _FIRST_SAMPLES)), channel.fs)
