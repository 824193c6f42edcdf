"""From a stretch of a record to its beat table, before any model has looked at it."""

import dataclasses
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.records import Lead, Record
from afcli.records.lead_choice import FOR_BEATS, MOST_LEADS, further_leads
from afcli.signal.analysis import Samples
from afcli.signal.beats import find_beats
from afcli.signal.filters import BLOCK_S
from afcli.signal.long_leads import DetectedLead, JoinedLeads, detect_in_lead, joined_leads
from afcli.stretches import clip_stretches, difference, total_s
from afcli.timeline.beats import IS_PACED, READABLE, TYPE, RecordBeats

_WORTH_A_RESERVE_S = 10.0  # of unreadable time
_MOST_WITH_RESERVES = 5


class Detected(NamedTuple):
    beats: RecordBeats
    leads: list[DetectedLead]
    times_s: Floats
    """Of the beats with their context. These and the leads start at `context_start_s`."""


def context_start_s(start_s: float) -> float:
    """A block of context on either side makes the result the same wherever the record is cut."""
    return max(start_s - BLOCK_S, 0)


def detect_in_first_lead(record: Record, detector: str) -> RecordBeats:
    found = find_beats(record.lead.read, record.lead.length, record.lead.fs, detector)
    return RecordBeats.of(record, found.times_s, found.unreadable_s)


def detect_in_stretch(record: Record, start_s: float, stop_s: float, given: RecordBeats | None = None) -> Detected:
    """The table of the `given` beats that lie in the stretch, or else of those that are found."""
    offset_s = context_start_s(start_s)
    chosen, leads, joined = _detect(record, offset_s, min(stop_s + BLOCK_S, record.lead.duration_s))
    times_s = joined.beats.times_s if given is None else given.times_s - offset_s
    own = slice(*np.searchsorted(times_s, (start_s - offset_s, stop_s - offset_s)))

    def in_record(stretches_s: Floats) -> Floats:
        fs = record.lead.fs  # bounds that are beats must stay so, when both are moved onto samples
        return clip_stretches(np.rint((stretches_s + offset_s) * fs) / fs, start_s, stop_s)

    record = dataclasses.replace(record, leads=tuple(chosen))
    beats = RecordBeats.of(
        record, times_s[own] + offset_s, in_record(joined.beats.unreadable_s), not given, len(chosen)
    )
    columns = {name: given.columns[name][own] for name in (TYPE, IS_PACED) if given and name in given.columns}
    columns[READABLE] = np.packbits(joined.readable(times_s[own]), axis=1, bitorder="little")[:, 0]
    beats = dataclasses.replace(
        beats,
        columns=columns,
        quiet_s=in_record(joined.quiet_s),
        doubtful_s=in_record(joined.doubtful_s),
        still_s=in_record(joined.still_s),
        fibrillation_s=in_record(joined.fibrillation_s),
    )
    return Detected(beats, leads, times_s)


def _detect(record: Record, start_s: float, stop_s: float) -> tuple[list[Lead], list[DetectedLead], JoinedLeads]:
    """Where the usual leads all fail, any other that can be read there joins them."""

    def detect(lead: Lead) -> DetectedLead:
        values_mv = lead.read_seconds(start_s, stop_s)
        if (lacking := round((stop_s - start_s) * lead.fs) - len(values_mv)) > 0 and lead is not record.lead:
            values_mv = np.append(values_mv, np.full(lacking, np.nan, np.float32))  # it ends before the first
        return detect_in_lead(Samples(values_mv, lead.fs), len(ranked) > 1)

    def lost_s(joined: JoinedLeads) -> float:
        return total_s(difference(joined.beats.unreadable_s + start_s, np.reshape(record.gaps_s, (-1, 2))))

    ranked = [record.lead, *further_leads(record, FOR_BEATS)]
    chosen = ranked[:MOST_LEADS]
    joined = joined_leads(leads := [detect(lead) for lead in chosen])
    for reserve in ranked[MOST_LEADS:]:
        if lost_s(joined) < _WORTH_A_RESERVE_S or len(chosen) == _MOST_WITH_RESERVES:
            break
        rejoined = joined_leads(more := [*leads, detect(reserve)])
        if lost_s(rejoined) < lost_s(joined) - _WORTH_A_RESERVE_S / 2:
            chosen, leads, joined = [*chosen, reserve], more, rejoined
    return chosen, leads, joined
