"""Answers in the format of CPSC 2021. A table has a beat each second from 1 s, at 250 Hz."""

import dataclasses
import json

import numpy as np
import pytest

import afcli
from afcli.timeline.beats import IS_FLUTTER
from afcli.timeline.cpsc2021 import endpoints, of_any_duration
from afcli.timeline.events import Correction
from afcli.timeline.timeline import Timeline
from tests.episodes.test_events import table

N, A = "N" * 10, "A" * 10


def cpsc2021_endpoints(timeline):
    return endpoints(of_any_duration(timeline), 0, timeline.beats.end_s, timeline.beats.fs)


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        (N + N, []),
        (N + "AAAA" + N, []),
        (N + "AAAAA" + N, [[2750, 3750]]),
        (N + A + "NNNNN" + A + N, [[2750, 5000], [6500, 8750]]),
        (N + A + "NNNN" + A + N, [[2750, 8500]]),
        (A + N, [[0, 2500]]),
        (N + A, [[2750, 5249]]),
        (A + A, [[0, 5249]]),
        ("NNN" + A + "NNNN", [[0, 4499]]),
    ],
)
def test_every_stretch_has_five_beats_and_af_throughout_is_the_whole_record(types, expected):
    assert cpsc2021_endpoints(Timeline("a", table(types))) == expected


def test_unreadable_time_within_af_does_not_part_it():
    assert cpsc2021_endpoints(Timeline("a", table(A * 12, unreadable_s=[[20, 100]]))) == [[0, 121 * 250 - 1]]


def test_flutter_counts_as_af():
    beats = table(N * 9)
    beats = dataclasses.replace(beats, columns={**beats.columns, IS_FLUTTER: np.arange(90) // 30 == 1})
    assert cpsc2021_endpoints(Timeline("a", beats)) == [[31 * 250, 60 * 250]]


def test_corrections_apply():
    assert cpsc2021_endpoints(Timeline("a", table(A * 3)).corrected([Correction(20, 31, "af", False)])) == [[0, 5000]]


@pytest.mark.parametrize("patients", ["", "record,patient\nsim0001,a\nsim0002,a\n"])
def test_the_command_answers_each_record_in_its_own_samples(run, records, tmp_path, patients):
    (tmp_path / "patients.csv").write_text(patients)
    given = ["--patients", tmp_path / "patients.csv"] if patients else []
    out = tmp_path / "out"
    assert run("episodes", records / "sim0001", records / "sim0002", "-o", out, "--cpsc2021", *given).exit_code == 0
    answers = [json.loads((out / f"sim000{number}.json").read_text()) for number in (1, 2)]
    assert answers == [{"predict_endpoints": []}, {"predict_endpoints": [[0, 8999]]}]
    assert [each.class_reward for each in afcli.score_cpsc2021(out, records).records.values()] == [1, 1]
