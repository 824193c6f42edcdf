import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from afcli.errors import AfcliError
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.scoring.beats import ALL_BEATS, BeatCounts, compare_beats, match_beats, score_beats

TIMES = st.lists(st.integers(0, 200), max_size=20).map(lambda hundredths: np.sort(hundredths) / 100)


@given(test_s=TIMES, reference_s=TIMES)
def test_matching_is_one_to_one_and_finds_the_most_pairs(test_s, reference_s):
    tests, references = match_beats(test_s, reference_s)
    is_near = np.abs(test_s[:, None] - reference_s) < 0.155
    assert len(set(tests)) == len(set(references)) == is_near[linear_sum_assignment(is_near, maximize=True)].sum()
    assert is_near[tests, references].all()


def test_nearer_of_two_detections_is_the_match():
    assert match_beats(np.array([0.9, 1.01]), np.array([1.0]))[0].tolist() == [1]


def test_window_is_150_ms():
    reference = Annotations([360, 720, 1000], ["N", "V", "+"], None, 360)
    assert compare_beats(Annotations([360 + 54, 720 + 55], ["N"] * 2, None, 360), reference)[ALL_BEATS] == BeatCounts(
        1, 1, 1
    )


def test_ventricular_flutter_is_left_out_unless_asked():
    reference = Annotations([100, 200, 250, 400, 500, 600], ["N", "[", "!", "]", "N", "["], None, 100)
    test = Annotations([100, 250, 300, 500, 700], ["N"] * 5, None, 100)
    assert compare_beats(test, reference)[ALL_BEATS] == BeatCounts(2, 0, 0)
    assert compare_beats(test, reference, skip_flutter=False)[ALL_BEATS] == BeatCounts(2, 3, 0)


def test_folders_gross_and_per_record(tmp_path):
    files = {
        "ref/a.atr": ([100, 200, 300], 100),
        "test/a.qrs": ([250, 500], 250),
        "ref/x/b.1.atr": ([100], 100),
        "test/x/b.1.qrs": ([], 100),
        "ref/c.atr": ([100], 100),
    }
    for name, (samples, fs) in files.items():
        write_annotations(tmp_path / name, Annotations(samples, ["N"] * len(samples), None, fs))
    result = score_beats(tmp_path / "test", tmp_path / "ref").as_json()
    assert (result["sensitivity"], result["ppv"], result["f1"]) == (0.5, 1, pytest.approx(2 / 3))
    assert {name: record["ppv"] for name, record in result["records"].items()} == {"a": 1, "x/b.1": None}
    assert result["warnings"] == ["left out for want of a .qrs file: 1 of 3 records (c)"]
    with pytest.raises(AfcliError, match=r"no \.qrs file"):
        score_beats(tmp_path / "ref", tmp_path / "test")
