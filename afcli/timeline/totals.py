"""The figures of a patient, a day or an hour: the rows of by_patient.csv, by_day.csv and by_hour.csv."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from afcli.arrays import Floats
from afcli.stretches import clip_stretches, durations, inside, intersection, overlaps, total_s
from afcli.timeline.clock import Period
from afcli.timeline.events import AF, PAUSE, UNREADABLE
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.summary import EventCounts, event_counts, holter_summary, mean_rate_bpm, share, starting_in
from afcli.timeline.timeline import Timeline

Row: TypeAlias = dict[str, Any]
"""By column, unrounded, with None for what cannot be told."""

EPISODE_LENGTHS_S = {"episodes_30s": 30, "episodes_6min": 360, "episodes_1h": 3600, "episodes_24h": 86400}
_BESIDE_A_PAUSE_S = 5.0  # the end of an episode is placed to within a few beats
_RATES = tuple(
    f"{word}heart_rate{rhythm}_bpm" for rhythm in ("", "_af", "_not_af") for word in ("lowest_", "", "highest_")
)
_TOTALS = (
    *("analysed_s", "af_s", "af_burden", "episodes", "longest_episode_s", *EPISODE_LENGTHS_S),
    *("wear_s", "analysable_share", "unreadable_s", *_RATES),
    *("beats", "s_beats", "v_beats", "s_beat_share", "v_beat_share"),
    *("pauses", "longest_pause_s", "longest_pause_time", "longest_pause_ended_episode"),
    *EventCounts._fields,
    *("automatic_af_burden", "reviewed_s"),
)
_PERIOD = ("day", "start_time", "length_s", "counted_from", "missing_records")
PATIENT_COLUMNS = (
    *("patient", "records", "start_time", "end_time", *_TOTALS),
    *("time_to_first_af_s", "overlap_s", "missing_records"),
)
DAY_COLUMNS = ("patient", "date", *_TOTALS, *_PERIOD)
HOUR_COLUMNS = ("patient", "date", "hour", *_TOTALS, *_PERIOD)


def patient_row(patient: PatientTimeline) -> Row:
    clock, timeline = patient.clock, patient.timeline
    first_s, last_s = clock.spans_s[0]
    first_af_s = None
    if len(af_s := timeline.stretches_s(AF)):  # between files with no date, no time is known to have passed
        first_af_s = total_s(clip_stretches(np.array(clock.spans_s), 0, af_s[0, 0]))
    return totals(patient) | {
        "patient": patient.name,
        "records": len(patient.files),
        "start_time": clock.iso(first_s),
        "end_time": clock.iso(last_s),
        "time_to_first_af_s": first_af_s,
        "overlap_s": sum(file.overlap_s for file in patient.files),
        "missing_records": ";".join(patient.missing),
    }


def unread_patient_row(name: str, missing: Sequence[str]) -> Row:
    """Of a patient none of whose files could be read."""
    known = {"patient": name, "records": 0, "analysed_s": 0.0, "wear_s": 0.0, "missing_records": ";".join(missing)}
    return dict.fromkeys(PATIENT_COLUMNS) | known


def day_rows(patient: PatientTimeline) -> list[Row]:
    return [_period_row(patient, day) for day in patient.clock.days]


def hour_rows(patient: PatientTimeline) -> list[Row]:
    return [_period_row(patient, hour) for hour in patient.clock.hours]


def totals(patient: PatientTimeline, start_s: float = 0, stop_s: float = math.inf) -> Row:
    """An episode or other event counts in the stretch in which it starts, so that stretches add up."""
    timeline = patient.timeline

    def within(stretches_s: Floats) -> float:
        return total_s(clip_stretches(stretches_s, start_s, stop_s))

    row = holter_summary(timeline, max(start_s, 0), stop_s)._asdict()
    row |= event_counts(timeline, start_s, stop_s)._asdict()
    lengths_s = durations(starting_in(timeline.stretches_s(AF), start_s, stop_s)).round(3)
    analysed_s, wear_s = within(timeline.analysed_s), within(timeline.recorded_s)
    row |= {column: int(np.sum(lengths_s >= least_s)) for column, least_s in EPISODE_LENGTHS_S.items()}
    row |= _rates(timeline, start_s, stop_s) | _longest_pause(patient, start_s, stop_s)
    return row | {
        "analysed_s": analysed_s,
        "af_s": within(timeline.stretches_s(AF)),
        "af_burden": af_burden(timeline, start_s, stop_s),
        "episodes": len(lengths_s),
        "wear_s": wear_s,
        "analysable_share": share(analysed_s, wear_s),
        "unreadable_s": within(timeline.stretches_s(UNREADABLE)),
        "gap_s": within(intersection(timeline.beats.gaps_s, np.array(patient.clock.spans_s))),
        "s_beat_share": share(row["s_beats"], row["beats"]),
        "v_beat_share": share(row["v_beats"], row["beats"]),
        "automatic_af_burden": af_burden(timeline.automatic, start_s, stop_s),
        "reviewed_s": within(timeline.reviewed_s),
    }


def af_burden(timeline: Timeline, start_s: float = 0, stop_s: float = math.inf) -> float | None:
    stretches_s = timeline.stretches_s(AF), timeline.analysed_s
    return share(*(total_s(clip_stretches(each_s, start_s, stop_s)) for each_s in stretches_s))


def ended_an_episode(timeline: Timeline, start_s: float, stop_s: float) -> bool:
    """Whether AF ran up to this pause, and another rhythm followed it."""
    before_s, after_s = (
        (start_s - _BESIDE_A_PAUSE_S, start_s),
        (stop_s + _BESIDE_A_PAUSE_S, stop_s + 2 * _BESIDE_A_PAUSE_S),
    )
    af_before_s, af_after_s = overlaps(np.array([before_s, after_s]), timeline.stretches_s(AF))
    return bool(af_before_s > 0 and af_after_s == 0 and overlaps(np.array([after_s]), timeline.analysed_s)[0] > 0)


def _period_row(patient: PatientTimeline, period: Period) -> Row:
    row, length_s = totals(patient, period.start_s, period.stop_s), period.stop_s - period.start_s
    row |= period._asdict()
    return row | {
        "patient": patient.name,
        "start_time": patient.clock.iso(period.start_s) if period.date else "",
        "length_s": length_s,
        "counted_from": period.origin,
        # Where a missing file belongs is not known, but it cannot add to a period that is full.
        "missing_records": ";".join(patient.missing) if row["wear_s"] < length_s - 1 else "",
    }


def _longest_pause(patient: PatientTimeline, start_s: float, stop_s: float) -> Row:
    if not len(pauses_s := starting_in(patient.timeline.stretches_s(PAUSE), start_s, stop_s)):
        return {"longest_pause_time": "", "longest_pause_ended_episode": None}
    from_s, to_s = pauses_s[durations(pauses_s).argmax()].tolist()
    ended = ended_an_episode(patient.timeline, from_s, to_s)
    return {"longest_pause_time": patient.clock.iso(from_s), "longest_pause_ended_episode": ended}


def _rates(timeline: Timeline, start_s: float, stop_s: float) -> Row:
    """The extremes are over as many beats as a slow and a fast rate are, and may span a pause as they do."""
    beats, steps = timeline.beats, (int(timeline.rules.slow_beats) - 1, int(timeline.rules.fast_beats) - 1)
    own, stop = np.searchsorted(beats.times_s, (start_s, stop_s)).tolist()
    first, ends = max(own - max(steps), 0), beats.intervals.last_beats
    times_s = beats.times_s[first:stop]
    rr_s = np.diff(times_s, prepend=times_s[:1])
    middles_s, pauses_s = times_s - rr_s / 2, timeline.stretches_s(PAUSE)
    is_read = np.zeros(len(times_s), bool)
    is_read[ends[slice(*np.searchsorted(ends, (first + 1, stop)))] - first] = True
    is_read &= inside(middles_s, timeline.analysed_s)
    in_af, is_own = inside(middles_s, timeline.stretches_s(AF)), np.arange(first, stop) >= own
    in_pause = inside(middles_s, pauses_s) & np.isin(times_s, pauses_s)
    rates: Row = {}
    for rhythm, chosen in (("", True), ("_af", in_af), ("_not_af", ~in_af)):
        column, breaks = f"heart_rate{rhythm}_bpm", np.cumsum(~(chosen & (is_read | in_pause)))
        mean_bpm = rates[column] = mean_rate_bpm(rr_s[chosen & is_read & is_own])
        for word, extreme, step in zip(("lowest_", "highest_"), (np.min, np.max), steps, strict=True):
            spans_s = (times_s[step:] - times_s[:-step])[(breaks[step:] == breaks[:-step]) & is_own[step:]]
            rates[word + column] = mean_bpm and float(extreme(60 * step / spans_s, initial=mean_bpm))
    return rates
