"""OpenSignals text files, from BITalino and biosignalsplux: a comment holds each device's columns as JSON."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from afcli.records.starts import parse_start
from afcli.records.text.heading import Heading

_HEADING_LINES = 5
# The span of the ECG sensor's converter in mV: its supply voltage over its gain, from PLUX's data sheets.
_FULL_SCALE_MV = {"bitalino": 3300 / 1100, "biosignalsplux": 3000 / 1019}
_RAW_SENSORS = ("RAW", "CUSTOM")


class _Column(NamedTuple):
    name: str
    unit: str = ""
    calibration: tuple[float, float] | None = None


def opensignals_heading(lines: list[str]) -> Heading | None:
    """The devices' addresses are not kept."""
    comment = next((line for line in lines[:_HEADING_LINES] if line.lstrip("# ").startswith("{")), "")
    if '"sampling rate"' not in comment or '"column"' not in comment:
        return None
    try:
        devices = sorted(json.loads(comment.lstrip("# ")).values(), key=lambda device: device.get("position", 0))
        columns = [column for device in devices for column in _columns(device)]
        fs = float(devices[0]["sampling rate"])
        start = parse_start(f"{devices[0].get('date')} {devices[0].get('time')}")
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        return None
    above = frozenset(number for number, line in enumerate(lines[:_HEADING_LINES], 1) if line.startswith("#"))
    names, units = [column.name for column in columns], [column.unit for column in columns]
    calibrations = {index: column.calibration for index, column in enumerate(columns) if column.calibration}
    return Heading("OpenSignals text", above, fs, names, units, is_certain=True, start=start, calibrations=calibrations)


def _columns(device: dict[str, Any]) -> Iterator[_Column]:
    titles, sensors = device["column"], device.get("sensor", [])
    first_sensor = len(titles) - len(sensors)
    bits = device.get("resolution", [])
    bits = bits[len(bits) - len(sensors) :] if isinstance(bits, list) else [bits] * len(sensors)
    full_scale_mv = next((mv for model, mv in _FULL_SCALE_MV.items() if str(device.get("device")).startswith(model)), 0)
    for index, title in enumerate(map(str, titles)):
        sensor = str(sensors[index - first_sensor]).upper() if index >= first_sensor else ""
        if not sensor:
            yield _Column(title if title == "nSeq" else f"digital {title}")
        elif sensor.startswith(_RAW_SENSORS):
            yield _Column(f"input {title}")
        elif not sensor.startswith("ECG"):
            yield _Column(sensor, unit=sensor)  # with no unit of voltage, it is never taken for an ECG
        elif device.get("convertedValues"):
            yield _Column("ECG", "mV")
        elif full_scale_mv and len(bits) == len(sensors):
            yield _Column("ECG", "mV", (full_scale_mv / 2.0 ** float(bits[index - first_sensor]), -full_scale_mv / 2))
        else:
            yield _Column("ECG")
