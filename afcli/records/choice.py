"""The one place that decides which channels are the ECG, for every format: by name and unit, and last by the signal."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.channels import Channel, Contents
from afcli.records.guesses import Guess
from afcli.records.likeness import Look
from afcli.records.limits import MAX_FS, MIN_FS, check_duration, check_rate
from afcli.records.names import Kind, is_ecg_name, kind_of, may_be_voltage, millivolts_per
from afcli.records.probe import Probe
from afcli.records.record import Lead, Marker, ReadOptions, Record, RecordSource
from afcli.records.scale import find_scale

_MOST_JUDGED = 64
_EINTHOVEN_ERROR = 0.1  # of the spread of lead III
_NAME_REASONS = {
    Kind.LEAD_II: "it is named as lead II, which comes first",
    Kind.LEAD_I: "it is named as lead I, and no channel as lead II",
    Kind.ECG: "it is the first that is named as an ECG, and none is named as lead II or I",
}


class Choice(NamedTuple):
    record: Record
    reason: str


class _Ranking(NamedTuple):
    probes: list[Probe]
    reason: str
    note: str = ""
    is_alone: bool = False


def choose(source: RecordSource, contents: Contents, options: ReadOptions) -> Choice:
    """Keep the ECG channels, the preferred or requested one first, and make them read in mV."""
    with np.errstate(all="ignore"):
        (chosen, *others), reason, note, is_alone = _ranking(source.path, contents, options.lead)
        scale = find_scale(source.path, chosen, options.unit)
        contents.notes.extend(filter(None, (note, scale.note)))
        leads = [_lead(source.path, chosen, scale.millivolts, scale.is_off_centre, is_probed=True)]
        for probe in others:
            is_alike = probe.channel.unit == chosen.channel.unit
            millivolts = scale.millivolts if is_alike else millivolts_per(probe.channel.unit)
            if millivolts and MIN_FS <= probe.channel.fs <= MAX_FS:
                leads.append(_lead(source.path, probe, millivolts, is_alike and scale.is_off_centre))
    markers = _markers_within(contents.read_markers(), leads[0].duration_s)
    gaps_s = _common_gaps_s([probe.channel for probe in (chosen, *([] if is_alone else others))])
    return Choice(Record(source.name, tuple(leads), contents.notes, is_alone, contents.start, markers, gaps_s), reason)


def _markers_within(markers: Iterable[Marker], duration_s: float) -> tuple[Marker, ...]:
    """In order of time, each once, and cut to the record."""
    kept = []
    for time_s, length_s, text in markers:
        if math.isfinite(time_s + length_s) and time_s <= duration_s and time_s + length_s >= 0:
            first_s, last_s = max(time_s, 0.0), min(time_s + max(length_s, 0.0), duration_s)
            kept.append(Marker(round(first_s, 6), round(last_s - first_s, 6), text))
    return tuple(sorted(set(kept)))


def _common_gaps_s(channels: list[Channel]) -> tuple[tuple[float, float], ...]:
    """The time that no lead recorded. The segments of a WFDB record may each hold other leads."""
    first = channels[0]
    kinds = {channel.gaps for channel in channels if channel.fs == first.fs and not channel.is_null} or {first.gaps}
    edges = sorted((edge, step) for gaps in kinds for gap in gaps for edge, step in zip(gap, (1, -1), strict=True))
    depths = itertools.accumulate(step for _, step in edges)
    return tuple(
        (edges[at][0] / first.fs, edges[at + 1][0] / first.fs) for at, depth in enumerate(depths) if depth == len(kinds)
    )


def _ranking(path: str, contents: Contents, request: str | None) -> _Ranking:
    channels = contents.channels
    if not channels:
        raise FileError(path, "has no signals")
    named, unnamed = _named_leads(channels), _unnamed_channels(channels)
    if request is not None:
        chosen = _requested(path, channels, request)
        others = [channel for channel in named or unnamed if channel is not chosen]
        ranking = _Ranking([Probe(channel) for channel in (chosen, *others)], "--lead names it", is_alone=True)
    elif named:
        reason = _NAME_REASONS[kind_of(named[0].name)] if len(named) > 1 else "it alone is named as an ECG"
        ranking = _Ranking([Probe(channel) for channel in named], reason)
    elif unnamed:
        ranking = _by_signal(path, contents, unnamed)
    else:
        raise FileError(path, f"has no ECG among {_listing(channels)}; name one with --lead")
    _check_timing(path, contents, ranking.probes[0].channel)
    return ranking


def _named_leads(channels: Sequence[Channel]) -> list[Channel]:
    named = [channel for channel in channels if is_ecg_name(channel.name)]
    return sorted(named, key=lambda channel: (channel.is_null, channel.fs < MIN_FS, kind_of(channel.name)))


def _unnamed_channels(channels: Sequence[Channel]) -> list[Channel]:
    """Those that neither their name nor their unit rules out."""
    kinds = (Kind.UNKNOWN,) if _has_eeg(channels) else (Kind.UNKNOWN, Kind.MAYBE_EEG)
    unnamed = [channel for channel in channels if kind_of(channel.name) in kinds and may_be_voltage(channel.unit)]
    return sorted(unnamed, key=lambda channel: (channel.is_null, channel.fs < MIN_FS))


def _has_eeg(channels: Sequence[Channel]) -> bool:
    return any(kind_of(channel.name) is Kind.EEG for channel in channels)


def _by_signal(path: str, contents: Contents, unnamed: list[Channel]) -> _Ranking:
    _check_timing(path, contents, unnamed[0])
    probes = [Probe(channel) for channel in unnamed[:_MOST_JUDGED] if MIN_FS <= channel.fs <= MAX_FS]
    clear = [probe for probe in probes if probe.likeness.look is Look.ECG]
    unclear = [probe for probe in probes if probe.likeness.look is Look.UNCLEAR]
    if clear:
        reason = "no channel is named as an ECG, and it is the first that looks like one"
        if _are_limb_leads(probes[:3]):
            clear = [probes[1], probes[0], *probes[2:]]
            reason = "no channel is named as an ECG, but the first three add up as leads I, II and III do"
        elif contents.is_for_ecg:
            clear += unclear
        return _Ranking(clear, reason, Guess.LEAD.note(clear[0].channel.name) if len(contents.channels) > 1 else "")
    # An ECG may be too noisy to know. It gets its `~` where nothing speaks for any other kind of signal.
    is_only_choice = len(unnamed) == 1 and kind_of(unnamed[0].name) is Kind.UNKNOWN
    if unclear and (is_only_choice or contents.is_for_ecg) and not _has_eeg(contents.channels):
        reason = "no channel is named as an ECG or looks like one, and it is not known as another signal"
        return _Ranking(unclear, reason, Guess.UNCLEAR.note(unclear[0].channel.name), is_alone=True)
    looks = {probe.channel.name: probe.likeness.look.value for probe in probes}
    raise FileError(path, f"has no ECG among {_listing(contents.channels, looks)}; name one with --lead")


def _are_limb_leads(probes: list[Probe]) -> bool:
    """By Einthoven's law, II = I + III."""
    if len(probes) < 3 or len({(probe.channel.fs, probe.channel.length) for probe in probes}) > 1:
        return False
    first, second, third = (np.nan_to_num(probe.samples.astype(np.float64)) for probe in probes)
    return bool(np.std(second - first - third) < _EINTHOVEN_ERROR * min(np.std(first), np.std(third)))


def _check_timing(path: str, contents: Contents, channel: Channel) -> None:
    if math.isnan(channel.fs):
        raise FileError(path, f"{contents.no_rate}; give the rate with --fs")
    check_rate(path, channel.fs)
    check_duration(path, channel.length, channel.fs)
    if channel.length < 1:
        raise FileError(path, "holds no samples")


def _requested(path: str, channels: Sequence[Channel], request: str) -> Channel:
    wanted = request.strip().casefold()
    for channel in channels:
        if wanted in (channel.name.casefold(), channel.alias.casefold() or None):
            return channel
    if re.fullmatch(r"[0-9]{1,9}", wanted) and int(wanted) < len(channels):
        return channels[int(wanted)]
    for channel in channels:
        if re.sub(r"^(?:e[ck]g|lead|ml|[ _-])+", "", channel.name.casefold()) == wanted:
            return channel
    raise FileError(path, f"has no lead {request!r}; --lead takes one of {_listing(channels)}")


def _listing(channels: Sequence[Channel], looks: dict[str, str] | None = None) -> str:
    shown = ", ".join(
        f"{index} {channel.name[:40]!r}" + (f" ({looks[channel.name]})" if looks and channel.name in looks else "")
        for index, channel in enumerate(channels[:16])
    )
    return shown + (", ..." if len(channels) > 16 else "")


def _lead(path: str, probe: Probe, millivolts: float, is_off_centre: bool, *, is_probed: bool = False) -> Lead:
    channel, zero = probe.channel, probe.levels[1] if is_off_centre else 0.0
    whole = probe.samples if is_probed and probe.is_whole else None  # a short lead is not read twice

    def read(start: int, stop: int) -> Floats:
        start, stop = max(int(start), 0), min(int(stop), channel.length)
        if start >= stop:
            return np.empty(0, np.float32)
        try:
            with np.errstate(all="ignore"):
                values = channel.read(start, stop) if whole is None else whole[start:stop].copy()
                if zero:
                    values -= zero
                if millivolts != 1:
                    values /= np.float32(1 / millivolts)
                values = values.astype(np.float32, copy=False)
            values[np.isinf(values)] = np.nan
        except MemoryError as error:
            raise FileError(path, f"not enough memory for {stop - start} samples") from error
        return values

    return Lead(channel.name, channel.fs, channel.length, read)
