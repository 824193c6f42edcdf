import json

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from afcli.errors import AfcliError
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.records.labels.rhythms import AF, SINUS, rhythm_stretches
from afcli.scoring.episodes import compare_episodes, score_episodes

FS = 100


def notes(*changes):
    """From pairs of seconds and note."""
    return Annotations([round(at_s * FS) for at_s, _ in changes], ["+"] * len(changes), [n for _, n in changes], FS)


def episodes(*stretches):
    return notes((0, "(N"), *(each for start, stop in stretches for each in ((start, "(AFIB"), (stop, "(N"))))


def save(folder, name, test, reference, length_s=None):
    write_annotations(folder / "test" / f"{name}.af", test)
    write_annotations(folder / "reference" / f"{name}.atr", reference)
    if length_s is not None:
        (folder / "reference" / f"{name}.hea").write_text(f"{name} 0 {FS} {length_s * FS}\n")
    return folder / "test", folder / "reference"


def test_an_episode_runs_to_the_next_different_note_or_the_end():
    marks = notes(
        (0, "(NOD"), (10, "(AFIB"), (20, "(AFIB"), (25, "a remark"), (30, "(AFL"), (40, "(N"), (50, "(AFIB x")
    )
    assert rhythm_stretches(marks, AF, 70).tolist() == [[10, 25], [50, 70]]
    assert rhythm_stretches(marks, AF, 45).tolist() == [[10, 25]]
    assert rhythm_stretches(marks, SINUS, 70).tolist() == [[40, 50]]


def test_any_overlap_matches_many_to_many():
    reference = episodes((100, 200), (300, 310), (320, 330), (500, 510))
    test = episodes((90, 110), (150, 160), (305, 325), (510, 520))  # the last only touches
    counts = compare_episodes(test, reference, 1000, skip_s=0).counts
    assert (counts.found_episodes, counts.reference_episodes) == (3, 4)
    assert (counts.true_episodes, counts.test_episodes) == (3, 4)
    assert counts.ratios["duration_sensitivity"] == pytest.approx(30 / 130)
    assert counts.ratios["duration_ppv"] == pytest.approx(30 / 60)


def test_the_first_five_minutes_are_skipped():
    score = compare_episodes(episodes((10, 20)), episodes((50, 60), (290, 370)), 1000)
    assert (score.counts.test_episodes, score.counts.reference_episodes, score.counts.reference_s) == (0, 1, 70)
    assert score.burden_error == pytest.approx(-0.1)


def test_a_short_episode_is_not_counted_but_can_be_a_match():
    test, reference = episodes((100, 105), (400, 410)), episodes((100, 130), (200, 229))
    counts = compare_episodes(test, reference, 1000, skip_s=0, min_duration_s=30).counts
    assert (counts.found_episodes, counts.reference_episodes, counts.test_episodes) == (1, 1, 0)
    assert counts.ratios["episode_ppv"] is None


def test_flutter_is_left_out_of_ppv_only_on_request():
    reference = notes((0, "(AFIB"), (100, "(AFL"), (300, "(N"))
    test = episodes((50, 150), (200, 250), (290, 310))
    kept = compare_episodes(test, reference, 1000, skip_s=0).counts
    left_out = compare_episodes(test, reference, 1000, skip_s=0, exclude_flutter=True).counts
    assert (kept.test_s, kept.test_episodes) == (170, 3)
    assert (left_out.test_s, left_out.test_episodes, left_out.true_episodes) == (60, 2, 1)
    assert left_out.found_s == kept.found_s == 50


def test_af_in_unanalysed_time_is_missed_and_does_not_lower_the_burden():
    score = compare_episodes(notes((0, "(AFIB"), (600, "(UNKNOWN")), notes((0, "(AFIB")), 1000, skip_s=0)
    assert score.counts.ratios["duration_sensitivity"] == pytest.approx(0.6)
    assert score.counts.ratios["analysed_duration_sensitivity"] == 1
    assert score.test_burden == 1


BOUNDS = st.lists(st.integers(1, 99), unique=True, max_size=12).map(
    lambda each: np.reshape(sorted(each)[: len(each) // 2 * 2], (-1, 2)).tolist()
)


@given(BOUNDS, BOUNDS)
def test_counts_agree_with_counting_second_by_second(test, reference):
    in_test, in_reference = ({s for start, stop in each for s in range(start, stop)} for each in (test, reference))
    counts = compare_episodes(episodes(*test), episodes(*reference), 100, skip_s=0).counts
    assert counts.found_s == counts.true_s == pytest.approx(len(in_test & in_reference))
    assert counts.found_episodes == sum(bool(in_test & set(range(*each))) for each in reference)
    assert counts.true_episodes == sum(bool(in_reference & set(range(*each))) for each in test)


def test_folders_are_scored_gross_and_by_record(tmp_path, run):
    save(tmp_path, "a", episodes((400, 500)), notes((0, "(N"), (400, "(AFIB")), 800)
    save(tmp_path, "b", episodes((700, 800)), episodes(), 1300)
    folders = save(tmp_path, "short", episodes(), episodes(), 200)
    write_annotations(tmp_path / "reference" / "lonely.atr", episodes())
    result = run("score", *folders, "--episodes", "--json")
    score = json.loads(result.stdout)
    assert (score["duration_sensitivity"], score["duration_ppv"], score["episode_ppv"]) == (0.25, 0.5, 0.5)
    assert score["score"] == pytest.approx(1 / 3)
    assert [each["burden_error"] for each in score["records"].values()] == pytest.approx([-0.6, 0.1])
    assert score["mean_burden_error"] == pytest.approx(0.35)
    assert "lonely" in result.stderr and "short" in result.stderr

    text = run("score", *folders, "--episodes", "--min-score", 0.5)
    assert text.exit_code == 1
    assert "gross 1 2 1.0000 0.5000 0.2500 0.5000" in " ".join(text.stdout.split())


def test_notes_written_by_wfdb_may_end_in_nul(tmp_path):
    test, reference = save(tmp_path, "a", episodes((400, 500)), episodes())
    marks = {"symbol": ["+"] * 2, "aux_note": ["(AFIB\0", "(N\0"], "fs": 2 * FS, "write_dir": str(reference)}
    wfdb.wrann("a", "atr", np.array([400, 500]) * 2 * FS, **marks)
    assert score_episodes(test, reference).score == 1


def test_nothing_to_score_is_an_error(tmp_path):
    folders = save(tmp_path, "a", episodes(), episodes(), 200)
    with pytest.raises(AfcliError, match="--skip"):
        score_episodes(*folders)
    with pytest.raises(AfcliError, match=r"no \.af file"):
        score_episodes(*reversed(folders))
    with pytest.raises(AfcliError, match="0 or more"):
        score_episodes(*folders, skip_s=float("nan"))
