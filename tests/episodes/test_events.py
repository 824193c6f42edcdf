"""The rules of events, and corrections, on beat tables that are written out by hand."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afcli.records.record import Marker
from afcli.stretches import intersection, total_s, union
from afcli.timeline.beats import IS_AF, IS_PACED, READABLE, TYPE, RecordBeats
from afcli.timeline.events import Correction, EventRules
from afcli.timeline.summary import event_counts, holter_summary
from afcli.timeline.timeline import Timeline


def table(types, rr_s=1.0, **fields):
    """A beat for each letter, the first at 1 s. P is a paced beat, and A a normal one that ends an interval of AF."""
    letters = np.array(list(types))
    times_s = 1 + np.cumsum(np.append(0, np.broadcast_to(rr_s, len(letters) - 1)))
    kinds = np.select([letters == "P", letters == "A"], ["Q", "N"], letters)
    columns = {TYPE: kinds, IS_AF: letters == "A", IS_PACED: letters == "P"}
    beats = RecordBeats(times_s, np.empty((0, 2)), 250, times_s[-1] + 1, True, columns, leads=("II", "V1"))
    return dataclasses.replace(beats, **{name: np.array(rows, float) for name, rows in fields.items()})


def bounds(beats, kind, **rules):
    return Timeline("a", beats, EventRules(**rules)).stretches_s(kind).round(3).tolist()


@pytest.mark.parametrize(
    ("types", "kind", "expected"),
    [
        ("NVVNVVVNVVVV", "ventricular-run", [[5, 7], [9, 12]]),
        ("NVNVNVNNVNVN", "bigeminy", [[2, 6]]),
        ("VNNVNNVNVNNV", "trigeminy", [[1, 7]]),
        ("VVVVVVV", "bigeminy", []),
        ("NPPNPPPN", "paced", [[5, 7]]),
        ("NSSSSN", "atrial-run", []),
    ],
)
def test_patterns_of_beats(types, kind, expected):
    assert bounds(table(types), kind) == expected


def test_an_atrial_run_is_fast_and_outside_af():
    assert bounds(table("NSSSN", 0.5), "atrial-run") == [[1.5, 2.5]]
    beats = table("N" + "A" * 80, 0.5)
    beats.columns[TYPE][20:30] = "S"
    assert bounds(beats, "atrial-run") == []


def test_no_pattern_reaches_over_unreadable_time():
    assert bounds(table("NVVVVN", unreadable_s=[[3.2, 3.8]]), "ventricular-run") == []


def test_rates_count_beats():
    assert bounds(table("N" * 7, [1, 1.4, 1.4, 1.4, 1.4, 1]), "slow-rate") == [[2, 7.6]]
    assert bounds(table("N" * 4, 1.4), "slow-rate") == []
    [event] = Timeline("a", table("N" * 16, 0.4)).of("fast-rate")
    assert (event.beats, event.heart_rate_bpm, event.lead) == (16, pytest.approx(150), "II;V1")
    assert bounds(table("N" * 15, 0.4), "fast-rate") == []
    assert bounds(table("N" * 15, 0.4), "fast-rate", fast_beats=15) == [[1, 6.6]]


def test_a_pause_has_no_upper_limit_and_may_run_to_the_end():
    beats = dataclasses.replace(table("NNNNN", [1, 90, 2, 1], quiet_s=[[3, 91], [96, 120]]), duration_s=120)
    timeline = Timeline("a", beats)
    assert timeline.stretches_s("pause").tolist() == [[2, 92], [92, 94], [95, 120]]
    assert (timeline.analysed_s.tolist(), timeline.of("unreadable")) == ([[1, 120]], [])
    assert [event.is_urgent for event in timeline.of("pause")] == [True, False, True]


def test_a_gap_is_no_event_and_a_doubtful_stretch_has_a_low_confidence():
    stretches_s = {"gaps_s": [[2.5, 61.5]], "unreadable_s": [[2, 62], [64, 70], [74, 80]], "doubtful_s": [[74, 80]]}
    timeline = Timeline("a", table("N" * 8, [1, 60, 1, 8, 1, 9, 1], **stretches_s))
    sure, doubtful = timeline.events
    assert [sure[:3], doubtful[:3]] == [("unreadable", 63, 71), ("unreadable", 72, 81)]
    assert doubtful.confidence < 0.5 < sure.confidence
    assert event_counts(timeline).gap_s == 59


def test_kinds_that_cannot_be_told_are_not_counted_as_none():
    beats = table("NNNN")
    counts = event_counts(Timeline("a", dataclasses.replace(beats, columns={IS_AF: beats.columns[IS_AF]}, leads=())))
    assert (counts.slow_rates, counts.ventricular_runs, counts.flutters, counts.markers) == (0, None, None, None)


def test_tables_of_two_files_are_put_on_one_axis():
    first = table("NNVV").with_columns({READABLE: np.full(4, 2, np.uint8)})
    second = dataclasses.replace(table("VNNN"), leads=("V5",), markers=(Marker(2, 0, "=dizzy"),))
    timeline = Timeline("a", RecordBeats.spliced([first.between(0, 4.5), second.shifted(4)]))
    assert timeline.stretches_s("ventricular-run").tolist() == [[3, 5]]
    assert (timeline.leads_at(0, 4), timeline.leads_at(6, 9)) == (("V1",), ("V5",))
    assert [(event.start_s, event.text) for event in timeline.of("marker")] == [(6, "=dizzy")]


PAROXYSM = Timeline("a", table("N" * 100 + "A" * 100 + "N" * 100))


@pytest.mark.parametrize(
    ("corrections", "expected"),
    [
        ([], [(100, 200, "automatic")]),
        ([(100, 200, "af", True)], [(100, 200, "confirmed")]),
        ([(100.4, 199.7, "af", False)], []),
        ([(90, 200, "af", True)], [(90, 200, "corrected")]),
        ([(110, 190, "af", False)], [(100, 110, "corrected"), (190, 200, "corrected")]),
        ([(20, 25, "af", True)], [(20, 25, "corrected"), (100, 200, "automatic")]),
        ([(100, 200, "af", False), (100, 200, "af", True)], [(100, 200, "confirmed")]),
        ([(150, 250, "unreadable", True)], [(100, 150, "corrected")]),
    ],
)
def test_corrections_of_an_episode(corrections, expected):
    timeline = PAROXYSM.corrected([Correction(*each) for each in corrections])
    assert [(event.start_s, event.end_s, event.status) for event in timeline.of("af")] == expected
    assert timeline.automatic.stretches_s("af").tolist() == [[100, 200]]


def test_confirming_a_pause_does_not_join_it_to_the_next():
    timeline = Timeline("a", table("NNNN", [3, 4, 1])).corrected([Correction(1, 4.2, "pause", True)])
    assert [(*event[1:3], event.status) for event in timeline.of("pause")] == [(1, 4, "confirmed"), (4, 8, "automatic")]


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(st.tuples(st.integers(1, 299), st.integers(1, 90), st.sampled_from(["af", "unreadable"]), st.booleans())),
    st.floats(0, 301),
)
def test_after_any_corrections_time_adds_up(rows, cut_s):
    timeline = PAROXYSM.corrected([Correction(at, min(at + length, 300), *rest) for at, length, *rest in rows])
    af_s, unreadable_s, analysed_s = timeline.stretches_s("af"), timeline.stretches_s("unreadable"), timeline.analysed_s
    assert total_s(intersection(af_s, analysed_s)) == total_s(af_s)
    assert total_s(analysed_s) + total_s(unreadable_s) == total_s(union(analysed_s, unreadable_s)) == 299
    halves = holter_summary(timeline, 0, cut_s), holter_summary(timeline, cut_s)
    assert sum(half.beats for half in halves) == holter_summary(timeline).beats
