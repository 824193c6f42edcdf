"""Make a record of a signal that a program already holds."""

import functools
import math
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from afcli.arrays import Floats
from afcli.checks import check_number, wrong_argument
from afcli.errors import ArgumentError
from afcli.records import Lead, Record
from afcli.records.in_memory import from_wfdb_record, is_wfdb_record
from afcli.records.limits import check_rate

if TYPE_CHECKING:
    import wfdb

Signal: TypeAlias = Union[ArrayLike, Record, "wfdb.Record"]

_NAME = "signal"
_MOST_LEADS = 32


def record_of(signal_mv: Signal, fs: float | None, argument: str = "signal_mv") -> Record:
    """From one lead or a column for each lead, or from a record, which states its own rate."""
    if not (isinstance(signal_mv, Record) or is_wfdb_record(signal_mv)):
        return _from_array(signal_mv, fs, argument)
    record = signal_mv if isinstance(signal_mv, Record) else from_wfdb_record(signal_mv)
    check_number("fs", fs, 0, optional=True)
    if fs is not None and not math.isclose(fs, record.lead.fs):
        raise ArgumentError(f"fs is {fs:g} Hz, but the record states {record.lead.fs:g} Hz; leave fs out")
    return record


def _from_array(signal_mv: object, fs: Any, argument: str) -> Record:
    samples = _samples(signal_mv, argument)
    columns = samples[:, None] if samples.ndim == 1 else samples
    if columns.ndim != 2 or not 1 <= columns.shape[1] <= _MOST_LEADS:
        raise ArgumentError(f"{argument} must have the shape (samples,) or (samples, leads), not {samples.shape}")
    if isinstance(fs, np.ndarray) and fs.size == 1:  # as a .npz or MATLAB file gives it
        fs = fs.item()
    if not isinstance(fs, int | float | np.integer | np.floating):
        raise wrong_argument("fs", "the sampling rate in Hz", fs)
    check_rate(_NAME, rate := float(fs))
    leads = (Lead(str(index), rate, len(lead), functools.partial(_part, lead)) for index, lead in enumerate(columns.T))
    return Record(_NAME, tuple(leads))


def _samples(signal_mv: Any, argument: str) -> Floats:
    refusal = wrong_argument(argument, "an array of real numbers or a wfdb.Record", signal_mv)
    try:
        if signal_mv is None or np.iscomplexobj(signal_mv):
            raise refusal
        with np.errstate(over="ignore"):
            if np.ma.isMaskedArray(signal_mv):
                return np.ma.asarray(signal_mv, np.float32).filled(np.nan)
            return np.asarray(signal_mv, np.float32)
    except (TypeError, ValueError):
        raise refusal from None


def _part(samples: Floats, start: int, stop: int) -> Floats:
    return samples[start:stop]
