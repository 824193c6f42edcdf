import csv
import re

import numpy as np
import pytest

import afcli
from afcli.findings.rules import FINDINGS, named
from afcli.report.paper import MM_PER_S
from afcli.simulation import Stretch, simulate_stretches, write_wfdb
from tests.report.reading import rows_of, text_of

CASES = {
    "plain": ("sinus", {"heart_rate_bpm": 72}, ()),
    "slow": ("sinus", {"heart_rate_bpm": 45}, ("bradycardia",)),
    "fast": ("sinus", {"heart_rate_bpm": 120}, ("tachycardia",)),
    "pac": ("ectopy", {"heart_rate_bpm": 72, "ectopy": "pac"}, ("atrial-beats",)),
    "pvc": ("ectopy", {"heart_rate_bpm": 72, "ectopy": "pvc"}, ("ventricular-beats",)),
    "af": ("af", {"heart_rate_bpm": 85}, ()),
    "noise": ("noise", {}, ()),
}


def ecg_of(case):
    rhythm, options, _ = CASES[case]
    return afcli.simulate_ecg(rhythm, seed=1, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("findings")
    for case in CASES:
        write_wfdb(folder, case, ecg_of(case))
    return folder


def findings_of(inputs, model="default"):
    return {answer.record: answer.findings for answer in afcli.classify(inputs, model).answers}


@pytest.mark.parametrize("model", ["default", "fast"])
def test_the_details_hold_the_findings(run, folder, tmp_path, model):
    assert run("classify", folder, "-m", model, "--details", tmp_path / "details.csv").exit_code == 0
    header, *rows = csv.reader((tmp_path / "details.csv").read_text().splitlines())
    assert header[-2:] == ["findings", "start_time"]
    assert {row[0]: row[-2] for row in rows} == {case: ";".join(words) for case, (_, _, words) in CASES.items()}


def test_a_pause_is_found_but_a_gap_is_none():
    ecg = ecg_of("plain")
    start, stop = ecg.beat_samples[[10, 13]] + round(0.45 * ecg.fs)
    paused, broken = ecg.signal_mv.copy(), ecg.signal_mv.copy()
    hiss = np.random.default_rng(0).normal(0, 0.005, stop - start)
    paused[start:stop], broken[start:stop] = np.linspace(paused[start], paused[stop], stop - start) + hiss, np.nan
    assert "pause" in afcli.classify_signal(paused, ecg.fs).findings
    assert "pause" not in afcli.classify_signal(broken, ecg.fs).findings


def test_slow_conduction():
    ecg = afcli.simulate_ecg("sinus", seed=1, heart_rate_bpm=120)
    assert afcli.classify_signal(ecg.signal_mv, ecg.fs / 1.8).findings == ("wide-qrs", "long-pr")


def test_another_lead_shows_them_where_the_first_is_flat():
    ecg = ecg_of("pvc")
    leads = np.column_stack((0 * ecg.signal_mv, ecg.signal_mv))
    assert afcli.classify_signal(leads, ecg.fs).findings == ("ventricular-beats",)
    assert afcli.classify_signal(leads, ecg.fs, "fast").findings == ()


def test_they_are_measured_only_when_asked_for_and_then_cached(run, folder, tmp_path):
    assert "7 computed" in run("classify", folder).stderr
    asked, again = afcli.classify(folder), afcli.classify(folder)
    assert (asked.tally.computed, again.tally.cached) == (7, 7)
    assert [answer.findings for answer in again.answers] == [answer.findings for answer in asked.answers]
    plain = afcli.classify(folder, findings=False)
    assert {answer.findings for answer in plain.answers} == {None}
    assert ("findings" in plain.to_pandas(), asked.to_pandas().findings["slow"]) == (False, "bradycardia")


def test_a_table_gives_what_it_can(folder, tmp_path, caplog):
    table = afcli.extract_features(folder).table
    assert findings_of(table) == findings_of(folder)
    afcli.write_table(table, tmp_path / "table.csv")
    found = findings_of(tmp_path / "table.csv", "fast")
    assert (found["slow"], found["pvc"]) == (("bradycardia",), ())
    assert "only the findings of rate" in caplog.text


@pytest.mark.parametrize(("ectopic_s", "words"), [(30, ()), (120, ("ventricular-beats",))])
def test_a_long_record_needs_them_in_a_tenth_of_its_windows(ectopic_s, words):
    ectopic, plain = {"heart_rate_bpm": 72, "ectopy": "pvc"}, {"heart_rate_bpm": 72}
    ecg = simulate_stretches([Stretch("ectopy", ectopic_s, **ectopic), Stretch("sinus", 720, **plain)], seed=1)
    assert afcli.classify_signal(ecg.signal_mv, ecg.fs, "fast").findings == words


def test_atrial_findings_are_not_given_in_af():
    def strips(*is_af):
        return [{"atrial_probability": each, "is_af": af} for each, af in zip((0.9, 0.1), is_af, strict=True)]

    (atrial,) = named(["atrial-beats"])
    assert (atrial.holds(strips(False, True)), atrial.holds(strips(True, False))) == (True, False)
    assert len({finding.mark for finding in FINDINGS}) == len(FINDINGS)


@pytest.mark.parametrize(("case", "symbol"), [("pvc", "V"), ("pac", "A")])
def test_the_report_marks_the_beats_that_a_finding_rests_on(folder, tmp_path, case, symbol):
    report, ecg, (word,) = afcli.write_report(folder / case, tmp_path), ecg_of(case), CASES[case][2]
    assert rows_of(report.index)[case]["findings"] == word
    assert named([word])[0].rule in text_of(report.pages[case])
    rows = re.findall(r'<svg class="paper"[^>]*ECG from.*?</svg>', report.pages[case].read_text("utf-8"))
    marked_s = [
        10 * at + (float(x) - 12.2) / MM_PER_S
        for at, row in enumerate(rows)
        for x in re.findall(rf'class="tag {word}" x="([\d.]+)"', row)
    ]
    assert marked_s == pytest.approx(ecg.beat_samples[np.array(ecg.beat_symbols) == symbol] / ecg.fs, abs=0.08)
