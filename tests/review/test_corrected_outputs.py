"""What `episodes`, `train` and `score` make of corrections."""

import json

import numpy as np
import pytest

import afcli
from afcli.methods.beat_network.inputs import UNLABELLED
from afcli.methods.beat_network.targets import rhythm_targets
from afcli.records.labels.annotations import Annotations, read_annotations, write_annotations
from afcli.stages.episode_training import labelled_beats
from afcli.tables.extract import Tally

HEADER = "record,start_s,end_s,kind,verdict\n"


@pytest.fixture
def corrected(study, tmp_path, run):
    def episodes(lines, *more):
        (tmp_path / "typed.csv").write_text(HEADER + lines)
        return run("episodes", study, "-o", tmp_path / "out", "--corrections", tmp_path / "typed.csv", "-j", 1, *more)

    return episodes


@pytest.mark.parametrize("more", [(), ("--min-duration", 70)])
def test_tables_and_annotations_follow_whatever_the_shortest_episode(corrected, tmp_path, rows, more):
    assert corrected("a,10,50,af,yes\nb,160,290,af,no\na,20,50,af,no\n", *more).exit_code == 0
    episodes = rows(tmp_path / "out/episodes.csv")
    assert [(row["record"], row["status"]) for row in episodes] == [
        ("a", "corrected"),
        ("a", "automatic"),
        ("b", "automatic"),
    ]
    assert (episodes[0]["start_s"], episodes[0]["end_s"]) == ("10.0", "20.0")
    [patient] = rows(tmp_path / "out/by_patient.csv")
    assert float(patient["af_burden"]) == pytest.approx(150 / 600, abs=0.025)
    assert float(patient["automatic_af_burden"]) == pytest.approx(220 / 600, abs=0.025)
    assert float(patient["reviewed_s"]) == 170
    assert read_annotations(tmp_path / "out/b.af").notes.count("(AFIB") == 1


def test_each_row_that_does_not_fit_gets_its_line_and_the_others_apply(corrected, tmp_path, rows):
    result = corrected("c,1,2,af,yes\na,1,2,afx,yes\na,190,260,af,yes\na,-5,2,af,no\na,10,50,af,yes\n")
    errors = sorted(line.partition("typed.csv: ")[2] for line in result.stderr.splitlines() if line.startswith("error"))
    assert (result.exit_code, "skipped" in result.stderr) == (1, False)
    assert errors == [
        "line 2: record 'c' is not among the records",
        "line 3: unknown kind 'afx'; did you mean 'af'?",
        "line 4: 190 to 260 s is outside record 'a', which lasts 200 s",
        "line 5: -5 to 2 s is outside record 'a', which lasts 200 s",
    ]
    assert rows(tmp_path / "out/episodes.csv")[0]["start_s"] == "10.0"


def test_a_bound_copied_from_a_table_joins_its_episode(corrected, tmp_path, rows):
    corrected("")
    first, *others = rows(tmp_path / "out/episodes.csv")
    corrected(f"a,60,{first['start_s']},af,yes\nb,{others[0]['end_s']},{others[1]['start_s']},af,yes\n")
    assert [(row["start_s"], row["episode"]) for row in rows(tmp_path / "out/episodes.csv")] == [
        ("60.0", "1"),
        ("0.0", "1"),
    ]


def test_a_file_that_is_not_applied_is_pointed_out(study, tmp_path, run, rows):
    (file := tmp_path / "corrections.csv").write_text(HEADER + "a,10,50,af,yes\n")
    assert f"give --corrections {file}" in run("episodes", study, "-o", tmp_path, "-j", 1).stderr
    assert rows(tmp_path / "by_patient.csv")[0]["reviewed_s"] == "0.0"
    assert "warning" not in run("episodes", study, "-o", tmp_path, "-j", 1, "--corrections", file).stderr


def test_one_record_takes_its_own_rows(study, tmp_path):
    (file := tmp_path / "typed.csv").write_text(HEADER + "a,10,50,af,yes\nb,0,400,af,yes\n")
    found = afcli.find_episodes(study / "a", afcli.EpisodeSettings(corrections=file))
    assert (found.af_stretches_s[0].tolist(), found.reviewed_s) == ([10, 50], 40)


def test_the_queue_holds_pauses_and_bounds_until_they_are_reviewed(corrected, tmp_path, rows):
    corrected("")
    pause, *others = rows(tmp_path / "out/queue.csv")
    assert (pause["record"], pause["kind"], float(pause["start_s"])) == ("b", "pause", pytest.approx(60, abs=1.5))
    assert sum(row["reason"].startswith(("start of AF", "end of AF")) for row in others) == 4
    corrected(f"b,{pause['start_s']},{pause['end_s']},pause,yes\na,0,200,af,no\n")
    assert rows(tmp_path / "out/queue.csv") == [row for row in others if row["record"] == "b"]


def test_time_that_was_not_reviewed_is_neither_scored_nor_taught(corrected, study, tmp_path, run):
    run("episodes", study, "-o", tmp_path / "automatic", "-j", 1)
    corrected("b,200,230,af,yes\nb,230,240,af,no\nb,300,320,af,yes\nb,330,340,flutter,yes\nb,305,310,unreadable,yes\n")
    reviewed = tmp_path / "out/reviewed"
    assert [path.name for path in reviewed.iterdir()] == ["b.atr"]
    score = json.loads(run("score", tmp_path / "automatic", reviewed, "--episodes", "--skip", 0, "--json").stdout)
    assert (score["reference_s"], score["found_s"], score["test_s"]) == pytest.approx((45, 30, 40))
    assert score["records"]["b"]["reference_burden"] == pytest.approx(45 / 65)

    config, options = afcli.load_config("episodes"), afcli.RunOptions(jobs=1)
    [(name, taught)] = labelled_beats(study, config, None, options, Tally(), folder=reviewed).items()
    times_s = np.array([20, 190, 210, 235, 250, 307, 335, 390])
    assert name == "b"
    assert rhythm_targets(taught.reference, times_s).tolist() == [UNLABELLED] * 2 + [1, 0] + [UNLABELLED] * 4

    corrected("")
    assert not list(reviewed.iterdir())


def test_a_file_that_states_no_length_ends_on_its_last_beat(tmp_path, run):
    for name in "ab":
        (tmp_path / f"{name}.hea").write_text(f"{name} 0 250\n")
        write_annotations(tmp_path / f"{name}.qrs", Annotations(np.arange(1, 201) * 250, ["N"] * 200, None, 250))
    (tmp_path / "PATIENTS.csv").write_text("record,patient,start\na,P,2024-01-01 10:00\nb,P,2024-01-01 11:00\n")
    (tmp_path / "typed.csv").write_text(HEADER + "b,10,50,af,yes\na,3700,3750,af,yes\n")
    records, out = [tmp_path / "a.hea", tmp_path / "b.hea"], tmp_path / "out"
    result = run("episodes", *records, "-o", out, "--beats", "qrs", "--corrections", tmp_path / "typed.csv")
    assert "line 3: 3700 to 3750 s is outside record 'a', which lasts 200 s" in result.stderr
    assert [path.name for path in (out / "reviewed").iterdir()] == ["b.atr"]
