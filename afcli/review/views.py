"""What the page draws of a timeline, as JSON."""

import math
from typing import Any

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records import Lead
from afcli.report.svg import thinned
from afcli.review.subjects import explained
from afcli.stretches import total_s, union
from afcli.timeline.across_files import leads_across, parts_in
from afcli.timeline.beats import IS_AF, SCORE, TYPE
from afcli.timeline.clock import Clock, Period
from afcli.timeline.events import AF, FLUTTER, LONG_PAUSE_S, PAUSE, UNREADABLE, VENTRICULAR_RUN
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.timeline import Timeline
from afcli.timeline.totals import af_burden

Json = dict[str, Any]
_MOST_POINTS = 16_000  # of one lead in one answer: several to a pixel


def layout(patient: PatientTimeline) -> Json:
    """The files, days and hours. An hour is its start on the axis, and the seconds that the clock then reads."""
    clock, has_signal = patient.clock, not all(part.source.is_rr_list for part in patient.parts)
    by_days = len(clock.days) > 1
    hours = [(hour.start_s, _reading_s(clock, hour.start_s)) for hour in clock.hours]
    return {
        "duration": patient.timeline.beats.end_s,
        "leads": max(len(patient.timeline.beats.leads), 1) if has_signal else 0,
        "parts": [{"name": part.source.name, "start": part.start_s, "offset": part.offset_s} for part in patient.parts],
        "days": [{"start": day.start_s, "end": day.stop_s, "label": _day(clock, day.start_s)} for day in clock.days],
        "hours": hours if clock.knows() or by_days else [],
    }


def moment(clock: Clock, time_s: float) -> str:
    """As the page writes it."""
    minutes, second = divmod(int(_reading_s(clock, time_s + 0.0005)), 60)
    day = f"{_day(clock, time_s)} " if clock.knows() or len(clock.days) > 1 else ""
    return f"{day}{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


def _period(clock: Clock, time_s: float) -> Period:
    return next((day for day in reversed(clock.days) if day.start_s <= time_s), clock.days[0])


def _day(clock: Clock, time_s: float) -> str:
    day = _period(clock, time_s)
    return day.date.capitalize() or f"Day {clock.days.index(day) + 1}"


def _reading_s(clock: Clock, time_s: float) -> float:
    """Since midnight or, with no clock, since the start of the day of recording."""
    if (time := clock.at(time_s)) is None:
        return time_s - _period(clock, time_s).start_s
    return round(3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6, 3) % 86400


def findings(timeline: Timeline) -> Json:
    """What a verdict changes: the figures, and the stretches of the top view."""
    pauses_s = timeline.stretches_s(PAUSE)
    urgent_s = union(pauses_s[np.diff(pauses_s)[:, 0] >= LONG_PAUSE_S], timeline.stretches_s(VENTRICULAR_RUN))
    stretches = {kind: timeline.stretches_s(kind) for kind in (AF, FLUTTER, UNREADABLE)}
    stretches |= {"urgent": urgent_s, "gap": timeline.beats.gaps_s, "reviewed": timeline.reviewed_s}
    return {
        "burden": af_burden(timeline),
        "automaticBurden": af_burden(timeline.automatic),
        "episodes": len(stretches[AF]),
        "reviewed": total_s(timeline.reviewed_s),
        "recorded": total_s(timeline.recorded_s),
        "stretches": {name: each.round(3).tolist() for name, each in stretches.items()},
    }


def beats(timeline: Timeline, start_s: float, end_s: float) -> Json:
    """With a beat more to each side, and the events that touch the stretch."""
    table = timeline.beats
    first, stop = np.searchsorted(table.times_s, (start_s, end_s)).tolist()
    rows = np.arange(max(first - 1, 0), min(stop + 1, len(table.times_s)))
    scores = table.columns[SCORE if table.has_probabilities else IS_AF][rows].astype(float)
    judged = table.intervals.last_beats
    is_judged = np.isin(rows, judged[slice(*np.searchsorted(judged, (first - 1, stop + 1)))])
    events = [(kind, *event) for kind in timeline.kinds for event in timeline.within(kind, start_s, end_s)]
    return {
        "times": table.times_s[rows].round(3).tolist(),
        "types": "".join(table.columns[TYPE][rows].tolist()) if TYPE in table.columns else "",
        "scores": _with_nulls(np.where(is_judged, scores.round(3), np.nan)),
        "events": [
            {"kind": kind, "start": round(first_s, 3), "end": round(last_s, 3), "status": status}
            for kind, first_s, last_s, status in events
        ],
    }


def ecg(patient: PatientTimeline, start_s: float, end_s: float) -> Json:
    """Every ECG lead of the files, and not only those that were analysed."""
    parts = [part for part in parts_in(patient.parts, start_s, end_s) if not part.source.is_rr_list]
    try:
        names = [tuple(lead.name for lead in patient.opened(part.source).leads) for part in parts]
        parts = [part._replace(file=part.file._replace(leads=own)) for part, own in zip(parts, names, strict=True)]
        return {"leads": [_trace(lead) for lead in leads_across(parts, patient.opened, start_s, end_s)]}
    except FileError as error:
        raise explained(error) from error


def _trace(lead: Lead) -> Json:
    microvolts, rate = np.rint(1000 * lead.read_all().astype(float)), lead.fs
    if len(microvolts) > _MOST_POINTS:
        step = math.ceil(2 * len(microvolts) / _MOST_POINTS)
        microvolts, rate = thinned(microvolts, step), 2 * rate / step
    return {"name": lead.name, "rate": rate, "microvolts": _with_nulls(microvolts)}


def _with_nulls(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
