"""Read the ECG of a stretch that may lie in several files, whatever their rates and the names of their leads."""

from collections.abc import Callable, Sequence

import numpy as np

from afcli.records import Lead, Record, RecordSource
from afcli.timeline.placing import Part


def parts_in(parts: Sequence[Part], start_s: float, stop_s: float) -> list[Part]:
    return [part for part in parts if part.start_s < stop_s and part.stop_s > start_s]


def counterparts(names: Sequence[str], own: Sequence[str]) -> list[int | None]:
    """For each name, its place among a file's `own` leads. Leads that have no namesake are paired in order."""
    free = list(range(len(own)))
    places: list[int | None] = []
    for name in names:
        places.append(place := next((at for at in free if own[at].casefold() == name.casefold()), None))
        free = [at for at in free if at != place]
    return [free.pop(0) if place is None and free else place for place in places]


def leads_across(
    parts: Sequence[Part], opened: Callable[[RecordSource], Record], start_s: float, stop_s: float
) -> tuple[Lead, ...]:
    """The leads that were analysed. They begin at `start_s`, and have NaN where nothing was recorded."""
    parts = [part for part in parts_in(parts, start_s, stop_s) if not part.source.is_rr_list]
    by_part = [_analysed_leads(part, opened(part.source)) for part in parts]
    names = [lead.name for lead in max(by_part, key=len, default=[])]
    places = [counterparts(names, [lead.name for lead in leads]) for leads in by_part]
    joined = []
    for at, name in enumerate(names):
        pieces = [
            (part, leads[place])
            for part, leads, own in zip(parts, by_part, places, strict=True)
            if (place := own[at]) is not None
        ]
        fs = max(lead.fs for _, lead in pieces)
        values_mv = np.full(round((stop_s - start_s) * fs), np.nan, np.float32)
        for part, lead in pieces:
            first, stop = (min(max(round((at_s - start_s) * fs), 0), len(values_mv)) for at_s in part.bounds_s)
            _fill(values_mv[first:stop], lead, start_s + first / fs - part.offset_s, fs)
        joined.append(Lead(name, fs, len(values_mv), lambda first, stop, whole=values_mv: whole[first:stop].copy()))  # type: ignore[misc]
    return tuple(joined)


def _analysed_leads(part: Part, record: Record) -> list[Lead]:
    """With beats from a file, none was, so the first two stand in."""
    places = counterparts(part.file.leads, [lead.name for lead in record.leads])
    return [record.leads[at] for at in places if at is not None] or list(record.leads[:2])


def _fill(values_mv: np.ndarray, lead: Lead, start_s: float, fs: float) -> None:
    first = min(max(round(start_s * lead.fs), 0), lead.length)
    own_mv = lead.read(first, min(first + int(np.ceil(len(values_mv) * lead.fs / fs)), lead.length))
    if len(own_mv):
        places = np.arange(min(len(values_mv), round((len(own_mv) + 1) * fs / lead.fs))) * (lead.fs / fs)
        values_mv[: len(places)] = np.interp(places, np.arange(len(own_mv)), own_mv)
