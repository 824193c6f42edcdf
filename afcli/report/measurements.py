"""The few measurements shown beside an answer, and their usual range in normal records."""

import functools
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from afcli.features import find_group
from afcli.features.group import FeatureGroup
from afcli.features.rhythm import heart_rate_bpm
from afcli.report.beat_marks import beat_marks
from afcli.signal.analysis import Analysis
from afcli.signal.numeric import mean

RANGES_FILE = Path(__file__).with_name("usual_ranges.json")
QUALITY = "beat_correlation_mean"
QUALITY_GROUP = find_group("beat_likeness", 1)
_GROUPS = (*(find_group(name, 1) for name in ("clean_rhythm", "morphology", "p_wave", "ectopy")), QUALITY_GROUP)


class Measurement(NamedTuple):
    """A feature column as a reader sees it: times `factor`, in `unit`, on a bar that runs over `span`."""

    column: str
    title: str
    meaning: str
    unit: str
    span: tuple[float, float]
    factor: float = 1
    digits: int = 0
    high_is_good: bool = False


MEASUREMENTS = (
    Measurement("heart_rate_bpm", "Heart rate", "from the mean RR interval", "bpm", (30, 180)),
    Measurement("dnn_median", "Irregularity", "median change in RR", "%", (0, 40), 100, 1),
    Measurement("nn_longest_s", "Longest RR", "between usual beats", "ms", (300, 2200), 1000),
    Measurement("earliest_rr_before", "Earliest usual beat", "its RR over those nearby", "%", (30, 100), 100, 0, True),
    Measurement("p_correlation_median", "P wave recurrence", "correlation, beat to beat", "", (-0.2, 1), 1, 2, True),
    Measurement("pq_ms", "P peak to QRS", "shorter than the PR interval", "ms", (20, 300)),
    Measurement("qrs_width_ms", "QRS width", "of the average beat", "ms", (50, 200)),
    Measurement("marked_share", "Early or odd beats", "share of all beats", "%", (0, 60), 100),
    Measurement(QUALITY, "Signal quality", "likeness to the average beat", "", (0, 1), 1, 2, True),
)
# What the termination models go by. Normal records have no f-waves, and so no usual range.
ATRIAL_MEASUREMENTS = (
    Measurement("atrial_frequency_hz", "Atrial frequency", "peak of the spectrum", "Hz", (3, 10), 1, 2),
    Measurement("atrial_last_2s_hz", "In the last 2 s", "peak frequency", "Hz", (3, 10), 1, 2),
    Measurement("atrial_last_second_hz", "In the last second", "mean frequency", "Hz", (3, 10), 1, 2),
)


@dataclass(frozen=True)
class Reading:
    """A value and its usual range, as they are shown: in the measurement's unit, and rounded."""

    measurement: Measurement
    value: float
    usual: tuple[float, float] | None

    @property
    def verdict(self) -> str:
        """Is "low" or "high" outside the usual range, and else empty."""
        if self.usual and self.value < self.usual[0]:
            return "low"
        return "high" if self.usual and self.value > self.usual[1] and not self.measurement.high_is_good else ""

    def percent_along(self, value: float) -> float:
        low, high = self.measurement.span
        return round(100 * min(max((value - low) / (high - low), 0), 1), 1)


def measure(analysis: Analysis) -> dict[str, float]:
    """The value of each of `MEASUREMENTS`, by column; NaN if it cannot be measured."""
    marked = np.isin(beat_marks(analysis).kinds, ("early", "odd"))
    values = {"heart_rate_bpm": heart_rate_bpm(analysis)}
    values["marked_share"] = math.nan if analysis.unusable else mean(marked)
    for group in _GROUPS:
        values |= _values(group, analysis)
    if not values["p_present"] > 0:
        values["pq_ms"] = math.nan
    return {each.column: values[each.column] for each in MEASUREMENTS}


def readings(analysis: Analysis, atrial: FeatureGroup | None, *, has_p_wave: bool) -> list[Reading]:
    """`atrial` is the model's own group of that name, if it has one."""
    values = measure(analysis) | (_values(atrial, analysis) if atrial else {})
    if not has_p_wave:
        values["pq_ms"] = math.nan
    result = []
    for each in (*(ATRIAL_MEASUREMENTS if atrial else ()), *MEASUREMENTS):
        usual = usual_ranges()["ranges"].get(each.column, ())
        value, *bounds = (round(number * each.factor, each.digits) for number in (values[each.column], *usual))
        result.append(Reading(each, value, (bounds[0], bounds[1]) if bounds else None))
    return result


def quality_of(analysis: Analysis) -> float:
    return _values(QUALITY_GROUP, analysis)[QUALITY]


@functools.cache
def usual_ranges() -> dict[str, Any]:
    return json.loads(RANGES_FILE.read_text("utf-8"))


def _values(group: FeatureGroup, analysis: Analysis) -> dict[str, float]:
    return dict(zip(group.names, group.measure(analysis).tolist(), strict=True))
