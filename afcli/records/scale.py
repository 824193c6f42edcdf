"""From a channel's numbers to millivolts: by its unit if that fits an ECG, and else by its size."""

import math
from typing import NamedTuple

import numpy as np

from afcli.errors import FileError
from afcli.records.guesses import Guess
from afcli.records.likeness import Look
from afcli.records.names import millivolts_per
from afcli.records.probe import Probe

# An ECG spans about 1 mV, so the same numbers cannot also be an ECG in volts or microvolts.
_PLAUSIBLE_SPAN_MV = (0.05, 20.0)
_POSSIBLE_BEAT_MV = (0.02, 25.0)  # outside this, a stated unit is not believed
_USUAL_BEAT_MV = (0.2, 10.0)  # within this, a unit is guessed
_UNCALIBRATED_BEAT_MV = 1.0
_UNITS = {"mV": 1.0, "uV": 1e-3, "V": 1e3}


class Scale(NamedTuple):
    millivolts: float
    note: str = ""
    is_off_centre: bool = False
    """The numbers are a converter's counts, whose zero is not 0 V."""


def find_scale(path: str, probe: Probe, given_unit: str | None) -> Scale:
    if stated := millivolts_per(probe.channel.unit):
        return _checked(probe, probe.channel.unit, stated)
    if given_unit is not None:
        if given := millivolts_per(given_unit):
            return _checked(probe, given_unit, given)
        raise FileError(path, f"--unit {given_unit!r} is not one of V, mV, uV and nV")
    low, _, high = probe.levels
    if high == low or _within(high - low, _PLAUSIBLE_SPAN_MV):
        return Scale(1.0, Guess.NO_UNIT.note("mV"))
    height = probe.likeness.height if probe.likeness.look is Look.ECG else high - low
    if low < 0 and (unit := _fitting_unit(height, _USUAL_BEAT_MV)):
        return Scale(_UNITS[unit], Guess.NO_UNIT.note(unit))
    return _uncalibrated(height)


def _checked(probe: Probe, unit: str, millivolts: float) -> Scale:
    """Only clear beats overrule a unit: the noise of a flat line is not to be blown up."""
    low, high = np.fmin.reduce(probe.samples, initial=math.inf), np.fmax.reduce(probe.samples, initial=-math.inf)
    if _within((float(high) - float(low)) * millivolts, _PLAUSIBLE_SPAN_MV):
        return Scale(millivolts)
    look, _, height = probe.likeness
    if look is not Look.ECG or _within(height * millivolts, _POSSIBLE_BEAT_MV):
        return Scale(millivolts)
    if fitting := _fitting_unit(height, _PLAUSIBLE_SPAN_MV):
        return Scale(_UNITS[fitting], Guess.WRONG_UNIT.note(unit, fitting))
    return _uncalibrated(height)


def _uncalibrated(height: float) -> Scale:
    return Scale(_UNCALIBRATED_BEAT_MV / height, Guess.UNCALIBRATED.note(), is_off_centre=True)


def _fitting_unit(height: float, bounds_mv: tuple[float, float]) -> str | None:
    return next((unit for unit, millivolts in _UNITS.items() if _within(height * millivolts, bounds_mv)), None)


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]
