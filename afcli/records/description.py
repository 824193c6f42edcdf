"""What afcli sees in a record, and which lead it would take."""

import math
import os
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np

from afcli.errors import FileError
from afcli.records.channels import Channel
from afcli.records.choice import choose
from afcli.records.files import existing_spelling, read_start
from afcli.records.formats import READERS, ZIP, read_contents, reader_of
from afcli.records.names import is_ecg_name, is_other_name, may_be_voltage
from afcli.records.opening import read_rr_list
from afcli.records.paths import split_archive
from afcli.records.record import Marker, ReadOptions, RecordSource
from afcli.records.starts import start_text

_MODEL_MANIFEST = "manifest.json"


def is_record_path(path: str) -> bool:
    """As against a model file, which is a zip archive that may have any name."""
    if os.path.isdir(path) or split_archive(path):
        return True
    if not os.path.isfile(path):
        return any(existing_spelling(path + extension) for extension in READERS)
    if path.lower().endswith(ZIP):
        return not existing_spelling(f"{path}/{_MODEL_MANIFEST}")
    try:
        return bool(reader_of(path)) or not (path.endswith(".afcli") or read_start(path, 2) == b"PK")
    except FileError:
        return True


def describe_record(source: RecordSource, options: ReadOptions) -> dict[str, Any]:
    """Ready for JSON. If no lead can be chosen, `lead` is None and `reason` says why."""
    return {"record": source.name} | (_of_rr_list(source) if source.is_rr_list else _of_signals(source, options))


def _of_rr_list(source: RecordSource) -> dict[str, Any]:
    beats = read_rr_list(source)
    ends = np.flatnonzero(beats.follows_gap)
    gaps_s = zip(beats.times_s[ends - 1].tolist(), beats.times_s[ends].tolist(), strict=True)
    return {
        "format": "RR list",
        "duration_s": beats.duration_s,
        "beats": len(beats.times_s),
        "channels": [],
        "lead": None,
        "reason": "it holds RR intervals, which `afcli episodes` reads",
        "notes": list(beats.notes),
        **_times(beats.start, gaps_s, ()),
    }


def _of_signals(source: RecordSource, options: ReadOptions) -> dict[str, Any]:
    contents = read_contents(source, options)
    lead, duration_s, times = None, contents.duration_s, _times(contents.start, (), ())
    try:
        record, reason = choose(source, contents, options)
        lead, duration_s = record.lead.name, record.lead.duration_s
        times = _times(record.start, record.gaps_s, record.markers)
    except FileError as error:
        reason = error.cause
    found = {"format": contents.format, "duration_s": duration_s, "channels": list(map(_channel, contents.channels))}
    return {**found, "lead": lead, "reason": reason, "notes": list(contents.notes), **times}


def _times(start: datetime | None, gaps_s: Iterable[tuple[float, float]], markers: Iterable[Marker]) -> dict[str, Any]:
    return {
        "start_time": start and start_text(start),
        "gaps": [{"start_s": round(start_s, 6), "end_s": round(end_s, 6)} for start_s, end_s in gaps_s],
        "markers": [marker._asdict() for marker in markers],
    }


def _channel(channel: Channel) -> dict[str, Any]:
    fs = channel.fs if 0 < channel.fs < math.inf else None
    is_other = is_other_name(channel.name) or not may_be_voltage(channel.unit)
    return {
        "name": channel.name,
        "fs": fs,
        "unit": channel.unit or None,
        "samples": channel.length,
        "duration_s": channel.length / fs if fs else None,
        "named_as": "ECG" if is_ecg_name(channel.name) else "other" if is_other else None,
    }
