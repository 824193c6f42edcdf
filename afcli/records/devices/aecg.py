"""HL7's annotated ECG, in which trials report to regulators."""

import re
from datetime import datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element

from afcli.errors import FileError
from afcli.records.channels import Channel, Contents, Piece, array_channel, join_pieces, longest
from afcli.records.devices.xml_tree import digits, number
from afcli.records.limits import MAX_CHANNELS, check_gaps
from afcli.records.names import SECONDS_PER, millivolts_per, standard_spelling
from afcli.records.record import RecordSource
from afcli.records.starts import parse_compact, shifted

_LEAD_PREFIX = "MDC_ECG_LEAD_"
_SAMPLES_OF_ROUNDING = 1
_ONE_BEAT = re.compile("representative|median|average", re.IGNORECASE)


class _Set(NamedTuple):
    """A sequence set: leads that were sampled together."""

    channels: list[Channel]
    head: datetime | float | None
    """The time of its first sample: on the clock, or in seconds from the start of the series."""


def rhythm_series(root: Element) -> list[Element]:
    """Each is a recording of its own. Median beats are series too."""
    return [series for series in root.iter("series") if not _ONE_BEAT.search(_attribute(series, "code", "code"))]


def read_aecg(source: RecordSource, root: Element) -> Contents:
    series = rhythm_series(root)[int(source.part or 0) :]
    if not series:
        raise FileError(source.path, "holds no rhythm waveform")
    groups = series[0].findall("component/sequenceSet")[:MAX_CHANNELS]
    sets = [_sequence_set(source.path, group) for group in groups]
    stated = [each.head for each in sets if isinstance(each.head, datetime)][:1]
    places = ((parent, f"effectiveTime/{end}") for parent in (series[0], root) for end in ("low", "center"))
    origin = next(filter(None, [*stated, *(parse_compact(_attribute(*place, "value")) for place in places)]), None)
    runs: dict[tuple[str, str, float, int], list[tuple[float | None, Channel]]] = {}
    for own, head in sets:
        for at, channel in enumerate(own):
            namesakes = [other.name for other in own[:at]].count(channel.name)
            key = channel.name, channel.unit, channel.fs, namesakes
            runs.setdefault(key, []).append((_since(origin, head), channel))
    joined = [each for run in runs.values() for each in _joined(source.path, run)]
    channels = longest([channel for _, channel in joined])
    first_s = min((start_s for start_s, channel in joined if channel in channels), default=0.0)
    return Contents("HL7 aECG", channels, is_for_ecg=True, start=shifted(origin, first_s))


def _since(origin: datetime | None, head: datetime | float | None) -> float | None:
    """Where only one of the two times has an offset, it holds for both."""
    if not isinstance(head, datetime):
        return head
    if origin is None:
        return None
    head = head.replace(tzinfo=head.tzinfo or origin.tzinfo)
    return (head - origin.replace(tzinfo=origin.tzinfo or head.tzinfo)).total_seconds()


def _joined(path: str, run: list[tuple[float | None, Channel]]) -> list[tuple[float, Channel]]:
    """A lead's sets are one channel where they follow each other. Those that overlap, as on a printed page, are not."""
    chains: list[tuple[float, list[Piece]]] = []
    for start_s, channel in sorted(run, key=lambda each: each[0] or 0):
        for first_s, pieces in chains:
            end = pieces[-1].end
            position = end if start_s is None else round((start_s - first_s) * channel.fs)
            if position >= end - _SAMPLES_OF_ROUNDING:
                check_gaps(path, sum(piece.length for piece in pieces), position - end)
                has_gap = position > end + _SAMPLES_OF_ROUNDING
                pieces.append(Piece(position if has_gap else end, channel, 0, channel.length))
                break
        else:
            chains.append((start_s or 0.0, [Piece(0, channel, 0, channel.length)]))
    return [(first_s, join_pieces(pieces[0].channel, pieces, pieces[-1].end)) for first_s, pieces in chains]


def _sequence_set(path: str, group: Element) -> _Set:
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
    head, head_unit = (_attribute(clock, "value/head", key) for key in ("value", "unit"))
    if re.fullmatch(r"-?\d{1,9}(?:\.\d*)?", head):
        return _Set(channels, float(head) * SECONDS_PER.get(head_unit, 1.0))
    return _Set(channels, parse_compact(head))


def _quantity(path: str, sequence: Element, name: str, default: str) -> tuple[float, str]:
    value, unit = (_attribute(sequence, f"value/{name}", key) for key in ("value", "unit"))
    return number(path, value or default, name), unit[:16]


def _attribute(parent: Element, place: str, name: str) -> str:
    element = parent.find(place)
    return "" if element is None else element.get(name, "")
