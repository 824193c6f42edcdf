"""Make a record of an array that a program already holds."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from afcli.arrays import Floats
from afcli.errors import AfcliError
from afcli.records import Lead, Record
from afcli.records.limits import check_rate

_NAME = "signal"
_MOST_LEADS = 32


def record_of(signal_mv: ArrayLike, fs: float) -> Record:
    """One lead, or one column for each lead."""
    check_rate(_NAME, fs)
    with np.errstate(over="ignore"):
        samples = np.asarray(signal_mv, np.float32)
    columns = samples[:, None] if samples.ndim == 1 else samples
    if columns.ndim != 2 or not 1 <= columns.shape[1] <= _MOST_LEADS:
        raise AfcliError(f"a signal has the shape (samples,) or (samples, leads), not {samples.shape}")
    leads = (Lead(str(index), fs, len(lead), functools.partial(_part, lead)) for index, lead in enumerate(columns.T))
    return Record(_NAME, tuple(leads))


def _part(samples: Floats, start: int, stop: int) -> Floats:
    return samples[start:stop]
