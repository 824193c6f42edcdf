"""HL7's annotated ECG, in which trials report to regulators."""

import re
from xml.etree.ElementTree import Element

from afcli.errors import FileError
from afcli.records.channels import Channel, Contents, array_channel, longest
from afcli.records.devices.xml_tree import digits, number
from afcli.records.limits import MAX_CHANNELS
from afcli.records.names import millivolts_per, standard_spelling
from afcli.records.record import RecordSource
from afcli.records.text.timestamps import SECONDS_PER

_LEAD_PREFIX = "MDC_ECG_LEAD_"
_ONE_BEAT = re.compile("representative|median|average", re.IGNORECASE)


def rhythm_series(root: Element) -> list[Element]:
    """Each is a recording of its own. Median beats are series too."""
    return [series for series in root.iter("series") if not _ONE_BEAT.search(_attribute(series, "code", "code"))]


def read_aecg(source: RecordSource, root: Element) -> Contents:
    series = rhythm_series(root)[int(source.part or 0) :]
    if not series:
        raise FileError(source.path, "holds no rhythm waveform")
    groups = series[0].findall("component/sequenceSet")[:MAX_CHANNELS]
    channels = [channel for group in groups for channel in _channels(source.path, group)]
    return Contents("HL7 aECG", longest(channels), is_for_ecg=True)


def _channels(path: str, group: Element) -> list[Channel]:
    sequences = [
        (_attribute(each, "code", "code"), each) for each in group.findall("component/sequence")[:MAX_CHANNELS]
    ]
    clock = next((sequence for code, sequence in sequences if code.upper().startswith("TIME")), group)
    period_s = number(path, _attribute(clock, "value/increment", "value"), "sampling interval")
    period_s *= SECONDS_PER.get(_attribute(clock, "value/increment", "unit") or "s", 0)
    if not period_s > 0:
        raise FileError(path, "its sampling interval is not a time above 0")
    channels: list[Channel] = []
    for code, sequence in sequences:
        if sequence is not clock:
            step, unit = _quantity(path, sequence, "scale", "")
            origin, origin_unit = _quantity(path, sequence, "origin", "0")
            origin *= (millivolts_per(origin_unit) or 1) / (millivolts_per(unit) or 1)
            values = digits(path, sequence.findtext("value/digits")) * step + origin
            name = standard_spelling(code.removeprefix(_LEAD_PREFIX)[:40]) or f"signal {len(channels)}"
            channels.append(array_channel(name, unit, round(1 / period_s, 6), values))
    return channels


def _quantity(path: str, sequence: Element, name: str, default: str) -> tuple[float, str]:
    value, unit = (_attribute(sequence, f"value/{name}", key) for key in ("value", "unit"))
    return number(path, value or default, name), unit[:16]


def _attribute(parent: Element, place: str, name: str) -> str:
    element = parent.find(place)
    return "" if element is None else element.get(name, "")
