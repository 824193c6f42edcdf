import json

import numpy as np
import pytest

import afcli
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.scoring.events import EventMatches, match_events
from afcli.simulation import Stretch, simulate_stretches, write_wfdb
from afcli.timeline.events import EventRules
from afcli.timeline.reference import reference_timeline


def test_any_overlap_matches_and_a_shared_beat_does_not():
    reference_s, test_s = np.array([[0.0, 10], [20, 23], [40, 50]]), np.array([[1.0, 2], [9, 12], [23, 26]])
    matches = match_events(test_s, reference_s)
    assert matches == EventMatches(reference=3, found=1, test=3, true=2)
    assert matches.as_json()["f1"] == pytest.approx(4 / 9)
    assert (EventMatches(0, 0, 2, 0).as_json()["f1"], EventMatches().as_json()["f1"]) == (0, None)


def test_the_events_of_a_reference():
    marks = [(0, "+", "(N"), *((at, "N", "") for at in range(1, 11)), (17, "N", ""), (18, "[", ""), (19, "!", "")]
    marks += [(25, "]", ""), (26, "/", ""), (27, "f", ""), (28, "/", ""), (30, "~", ""), (36, "N", ""), (37, "N", "")]
    timeline = reference_timeline("a", Annotations(*zip(*marks, strict=True), 1), EventRules())
    found = {kind: timeline.stretches_s(kind).tolist() for kind in ("pause", "ventricular-run", "paced")}
    assert found == {"pause": [[10, 17]], "ventricular-run": [[18, 25]], "paced": [[26, 28]]}
    assert "af" in timeline.kinds
    assert "af" not in reference_timeline("a", Annotations(*zip(*marks[1:], strict=True), 1), EventRules()).kinds


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    sinus, folder = Stretch("sinus", 40, 70), tmp_path_factory.mktemp("records")
    ecg = simulate_stretches([sinus, Stretch("pause", 3), sinus, Stretch("af", 20, 100), sinus], seed=1, fs=200)
    write_wfdb(folder, "a", ecg)
    write_annotations(folder / "a.qrs", Annotations(ecg.beat_samples, ["N"] * len(ecg.beat_samples), None, ecg.fs))
    return folder


def test_the_reference_is_held_to_the_limits_of_the_run(records, tmp_path, run):
    run("episodes", records, "-o", tmp_path / "default")
    run("episodes", records, "-o", tmp_path / "other", "--min-duration", 10, "--event-rule", "pause_s=6")
    default, other = (afcli.score_events(tmp_path / name, records).kinds for name in ("default", "other"))
    assert (default["pause"], default["af"]) == (other["af"], other["pause"]) == ((1, 1, 1, 1), (0, 0, 0, 0))
    assert afcli.score_events(tmp_path / "default", records, skip_s=60).kinds["pause"] == (0, 0, 0, 0)


def test_no_name_of_a_record_hides_a_warning(records, tmp_path, run):
    run("episodes", records, "-o", tmp_path, "--beats", "qrs")
    (tmp_path / "leftovers.af").write_bytes((tmp_path / "a.af").read_bytes())
    (warning,) = afcli.score_events(tmp_path, records).warnings
    assert warning == "left out for want of a .atr file: 1 of 2 records (leftovers)"


def test_a_miss_fails_the_gate_and_what_cannot_be_told_is_left_out(records, tmp_path, run):
    run("episodes", records, "-o", tmp_path, "--beats", "qrs")
    told = json.loads(run("score", tmp_path, records, "--events", "--json", "--min-score", 1).stdout)["kinds"]
    assert list(told) == ["af", "pause", "slow-rate", "fast-rate"]
    lines = (tmp_path / "events.csv").read_text().splitlines(keepends=True)
    (tmp_path / "events.csv").write_text("".join(line for line in lines if ",pause," not in line))
    assert run("score", tmp_path, records, "--events", "--min-score", 1).exit_code == 1
    (tmp_path / "events.csv").write_text(lines[0] + "a,pause,soon,\n")
    with pytest.raises(afcli.FileError, match=r"events\.csv: line 2"):
        afcli.score_events(tmp_path, records)
