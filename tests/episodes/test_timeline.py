import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from afcli.records.labels.rhythms import rhythm_changes
from afcli.timeline.episodes import Episodes
from afcli.timeline.intervals import Intervals, af_stretches, decode


@given(st.lists(st.tuples(st.floats(-5, 5), st.floats(0.3, 2)), min_size=1, max_size=7), st.floats(0, 6))
def test_decoding_finds_the_best_of_all_paths(intervals, cost):
    log_odds, rr_s = np.array(intervals).T

    def worth(path):
        return np.dot(path, log_odds * rr_s) - cost * np.count_nonzero(np.diff(path))

    best = max(map(worth, itertools.product((0, 1), repeat=len(rr_s))))
    assert worth(decode(log_odds, rr_s, cost)) == pytest.approx(best, abs=1e-9)


def test_no_interval_spans_a_gap_or_touches_an_unreadable_stretch():
    intervals = Intervals.between(np.array([1.0, 2, 3, 10, 11, 12, 13]), np.array([[11.4, 11.5]]))
    assert intervals.stretches().tolist() == [[1, 3], [10, 11], [12, 13]]


@pytest.mark.parametrize(("gap_s", "kept"), [(10, 2), (600, 0)])
def test_an_episode_cut_by_a_short_gap_is_measured_whole(gap_s, kept):
    intervals = Intervals.between(np.concatenate((np.arange(21.0), 20 + gap_s + np.arange(21.0))))
    assert len(af_stretches(intervals, np.ones(40, bool), 30)) == kept


def test_short_episodes_with_sinus_rhythm_between_are_dropped():
    is_af = np.repeat([True, False, True, False, True], [20, 2, 29, 2, 30])
    assert af_stretches(Intervals.between(np.arange(84.0)), is_af, 30).tolist() == [[53, 83]]


@pytest.mark.parametrize(
    ("duration_s", "ending"), [(100.5, []), (200, [(100, "(UNKNOWN")]), (None, [(100, "(UNKNOWN")])]
)
def test_annotations_claim_no_rhythm_for_time_not_analysed(duration_s, ending):
    found = Episodes(
        "a", 100, duration_s, np.array([[10.0, 20], [30, 40], [60, 100]]), np.array([[1.0, 40], [50, 100]])
    )
    expected = [(1, "(N"), (10, "(AFIB"), (20, "(N"), (30, "(AFIB"), (40, "(UNKNOWN"), (50, "(N"), (60, "(AFIB")]
    assert rhythm_changes(found.annotations) == expected + ending
    assert found.af_burden == pytest.approx(60 / 89)
