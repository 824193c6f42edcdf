"""From the channels of a file to a record: which of them are ECG leads, which comes first, and their scale to mV."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.limits import MAX_FS, MIN_FS, check_duration, check_rate
from afcli.records.record import Lead, ReadOptions, Record, RecordSource

_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6, "mcv": 1e-3, "microv": 1e-3, "milliv": 1.0}
_MILLIVOLTS |= {"мв": 1.0, "мкв": 1e-3}
_NO_UNIT = {"", "nu", "adu", "au", "a.u.", "n/a", "na", "none", "-", "?", "counts", "raw", "lsb"}
# An ECG spans about 1 mV, so the same numbers cannot also be an ECG in volts or microvolts.
_PLAUSIBLE_SPAN_MV = (0.05, 20.0)
_SPAN_SAMPLES = 100_000

_ECG_NAME = re.compile(r"e[ck]g|^(?:lead|ml|d)? ?(?:i{1,3}|av[rlf]|v[1-9]?r?|v[xyz]|mcl\d?|c[mcs][1-6]|mv[1-6])$|^lead")
_LEAD_II = re.compile(r"(?:^|[^a-z])(?:ml|d|lead|e[ck]g)?ii(?:$|[^a-z])")
_LEAD_I = re.compile(r"(?:^|[^a-z])(?:ml|d|lead|e[ck]g)?i(?:$|[^a-z])")
_OTHER_NAME = re.compile(
    r"e[emo]g|pleth|ppg|resp|pulse|s[ap]o2|co2|flow"
    r"|(?<!e[ck]g )(?:thor|abdo)|snor|temp|accel|marker|event|status|quality|annot|heartrate"
    r"|(?:^|[^a-z])(?:a?bp|art|pap|cvp|icp|hr|rr|rate|bpm|eda|gsr|pcg|scg|acc|label)(?:$|[^a-z])"
)
_UNNAMED_RANK = 3


class Channel(NamedTuple):
    """Any signal of a file. `read(start, stop)` gives a new float32 array in `unit`, for bounds within `length`."""

    name: str
    unit: str
    fs: float
    length: int
    read: Callable[[int, int], Floats]


@functools.lru_cache(maxsize=256)
def millivolts_per(unit: str) -> float | None:
    """The size of a unit in mV, or None if it is no voltage."""
    spelling = re.sub(r"olts?$", "", unit.strip().casefold())
    # The micro sign, the Greek letter, and what a wrong code page makes of them.
    return _MILLIVOLTS.get(re.sub("^(?:â?\u03bc|\u00ee\u00bc|\u00e6)", "u", spelling))


def is_ecg_name(name: str) -> bool:
    return _name_rank(name) in range(_UNNAMED_RANK)


def make_record(
    source: RecordSource, channels: Sequence[Channel], options: ReadOptions, notes: Sequence[str] = ()
) -> Record:
    """Keep the ECG channels, the preferred or requested one first, and make them read in mV."""
    if not channels:
        raise FileError(source.path, "has no signals")
    notes = list(notes)
    candidates = _ecg_channels(channels)
    if options.lead is not None:
        chosen = _requested_channel(source.path, channels, options.lead)
    elif candidates:
        chosen = candidates[0]
        if len(channels) > 1 and not is_ecg_name(chosen.name):
            notes.append(f"no channel is named as an ECG: took {chosen.name} (see --lead)")
    else:
        raise FileError(source.path, f"has no ECG among {_listing(channels)}; name one with --lead")

    check_rate(source.path, chosen.fs)
    check_duration(source.path, chosen.length, chosen.fs)
    scale = millivolts_per(chosen.unit) or _assumed_scale(source.path, chosen, options, notes)
    leads = [_lead(source.path, chosen, scale)]
    for channel in candidates:
        own_scale = millivolts_per(channel.unit) or (scale if channel.unit == chosen.unit else None)
        if channel is not chosen and own_scale and MIN_FS <= channel.fs <= MAX_FS:
            leads.append(_lead(source.path, channel, own_scale))
    return Record(source.name, tuple(leads), tuple(notes), options.lead is not None or not is_ecg_name(chosen.name))


@functools.lru_cache(maxsize=256)
def _name_rank(name: str) -> int | None:
    """0 for lead II, 1 for lead I, 2 for other ECG names, 3 for a name that says nothing, None for other signals."""
    name = name.casefold().replace("_", " ").strip()
    if _OTHER_NAME.search(name):
        return None
    if not _ECG_NAME.search(name):
        return _UNNAMED_RANK
    return 0 if _LEAD_II.search(name) else 1 if _LEAD_I.search(name) else 2


def _ecg_channels(channels: Sequence[Channel]) -> list[Channel]:
    ranked = [
        (channel.fs < MIN_FS, rank, index)
        for index, channel in enumerate(channels)
        if (rank := _name_rank(channel.name)) is not None
        and (rank < _UNNAMED_RANK or millivolts_per(channel.unit) or channel.unit.lower() in _NO_UNIT)
    ]
    named = [entry for entry in ranked if entry[1] < _UNNAMED_RANK]
    return [channels[index] for _, _, index in sorted(named or ranked)]


def _requested_channel(path: str, channels: Sequence[Channel], request: str) -> Channel:
    wanted = request.strip().casefold()
    for channel in channels:
        if channel.name.casefold() == wanted:
            return channel
    if re.fullmatch(r"[0-9]{1,9}", wanted) and int(wanted) < len(channels):
        return channels[int(wanted)]
    for channel in channels:
        if re.sub(r"^(?:e[ck]g|lead|ml|[ _-])+", "", channel.name.casefold()) == wanted:
            return channel
    raise FileError(path, f"has no lead {request!r}; --lead takes one of {_listing(channels)}")


def _listing(channels: Sequence[Channel]) -> str:
    shown = ", ".join(f"{index} {channel.name[:40]!r}" for index, channel in enumerate(channels[:16]))
    return shown + (", ..." if len(channels) > 16 else "")


def _assumed_scale(path: str, channel: Channel, options: ReadOptions, notes: list[str]) -> float:
    if options.unit is not None:
        if scale := millivolts_per(options.unit):
            return scale
        raise FileError(path, f"--unit {options.unit!r} is not one of V, mV, uV and nV")
    if channel.unit.lower() in _NO_UNIT:
        values = channel.read(0, min(channel.length, _SPAN_SAMPLES))
        values = values[np.isfinite(values)].astype(np.float64)
        span = np.ptp(np.percentile(values, [0.5, 99.5])) if len(values) else 0.0
        if span == 0 or _PLAUSIBLE_SPAN_MV[0] <= span <= _PLAUSIBLE_SPAN_MV[1]:
            notes.append("no unit stated: read as mV (see --unit)")
            return 1.0
    raise FileError(path, f"{channel.name[:40]!r} has no unit of voltage; give --unit V, mV or uV")


def _lead(path: str, channel: Channel, scale: float) -> Lead:
    def read(start: int, stop: int) -> Floats:
        start, stop = max(int(start), 0), min(int(stop), channel.length)
        if start >= stop:
            return np.empty(0, np.float32)
        try:
            with np.errstate(all="ignore"):
                values = channel.read(start, stop)
                if scale != 1:
                    values /= np.float32(1 / scale)
            values[np.isinf(values)] = np.nan
        except MemoryError as error:
            raise FileError(path, f"not enough memory for {stop - start} samples") from error
        return values

    return Lead(channel.name, channel.fs, channel.length, read)


def array_channel(name: str, unit: str, fs: float, values: Floats) -> Channel:
    """A channel that is already in memory."""
    with np.errstate(over="ignore"):
        stored = values.astype(np.float32)
    return Channel(name, unit, fs, len(stored), lambda start, stop: stored[start:stop].copy())


class Piece(NamedTuple):
    """Samples `first` to `first + length` of a channel, to be placed at `position`, times `scale`."""

    position: int
    channel: Channel
    first: int
    length: int
    scale: float = 1.0


def join_pieces(like: Channel, pieces: Sequence[Piece], length: int) -> Channel:
    """One channel made of pieces in order of position, with NaN between them."""
    ends = np.array([piece.position + piece.length for piece in pieces])

    def read(start: int, stop: int) -> Floats:
        values = np.full(stop - start, np.nan, np.float32)
        for index in range(int(np.searchsorted(ends, start, "right")), len(pieces)):
            piece = pieces[index]
            if piece.position >= stop:
                break
            low, high = max(start, piece.position), min(stop, piece.position + piece.length)
            shift = piece.first - piece.position
            values[low - start : high - start] = piece.channel.read(low + shift, high + shift) * piece.scale
        return values

    return like._replace(length=length, read=read)
