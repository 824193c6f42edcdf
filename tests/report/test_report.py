import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import afcli
from afcli.errors import FileError
from afcli.report import evidence
from afcli.report.measurements import MEASUREMENTS, RANGES_FILE, usual_ranges
from afcli.simulation import Stretch, simulate_ecg, simulate_stretches, write_wfdb
from tests.report.reading import rows_of, text_of
from tools.usual_ranges import measure_ranges

ONE_JOB = afcli.RunOptions(jobs=1, cache=None)


@pytest.fixture(scope="module")
def report(records, tmp_path_factory):
    return afcli.write_report(records, tmp_path_factory.mktemp("report"), "fast", options=ONE_JOB)


@pytest.fixture
def few(tmp_path):
    afcli.simulate(tmp_path / "few", 4, seed=2)
    return tmp_path / "few"


def page_text(tmp_path, ecg, model="fast"):
    header = write_wfdb(tmp_path, "one", ecg, 300)
    return text_of(afcli.write_report(header, tmp_path / "out", model, options=ONE_JOB).pages["one"])


def test_the_curves_import_nothing_heavy(records, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "afcli", "report", records, "-o", tmp_path, "--limit", "0"]
    imported = subprocess.run([*command, "-j", "1"], capture_output=True, text=True, check=True).stderr
    assert "ROC curve" in (tmp_path / "index.html").read_text()
    assert [name for name in ("sklearn", "pandas") if name in imported] == []


def test_the_index_has_the_answers_of_classify(records, report):
    rows, reference = rows_of(report.index), afcli.read_labels(records / "REFERENCE.csv")
    answers = afcli.classify(records, "fast", ONE_JOB).answers
    assert {name: row["reference"] for name, row in rows.items()} == reference
    for answer in answers:
        assert rows[answer.record]["label"] == answer.label
        if not answer.note:
            assert rows[answer.record]["confidence"] == pytest.approx(
                100 * answer.probabilities[answer.label], abs=0.06
            )
            assert rows[answer.record]["rate"] == round(answer.heart_rate_bpm)
    score = afcli.score_labels({answer.record: answer.label for answer in answers}, reference)
    assert f"Score {score.score:.3f}" in text_of(report.index)
    assert f"Atrial fibrillation (A) {' '.join(map(str, score.confusion[1]))}" in text_of(report.index)
    quality = {label: [row["quality"] for row in rows.values() if row["reference"] == label] for label in "N~"}
    assert max(quality["~"]) < min(quality["N"])


def test_pages_link_only_to_each_other_and_carry_the_caution(report):
    for page in (report.index, *report.pages.values()):
        markup = page.read_text("utf-8")
        assert "research tool, not a medical device" in markup
        assert not re.search(r"https?:|src=|url\(|@import|\bnan\b", markup)
        assert all((page.parent / link).is_file() for link in re.findall(r'href="([^#"]+)"', markup))
    assert all((report.index.parent / row["page"]).is_file() for row in rows_of(report.index).values())


def test_an_af_page_shows_why(tmp_path):
    text = page_text(tmp_path, simulate_ecg("af", seed=4, f_wave_hz=6.5, f_wave_mv=0.04))
    assert re.search(r"one Atrial fibrillation .* confidence", text)
    assert re.search(r"Irregularity median change in RR [\d.]+ % high", text)
    assert re.search(r"P wave recurrence correlation, beat to beat [-\d.]+ low", text)
    assert "No steady P wave" in text
    assert float(re.search(r"µV²/Hz ([\d.]+) Hz", text)[1]) == pytest.approx(6.5, abs=0.3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sinus_page_marks_the_waves_and_says_if_they_were_turned(tmp_path, sign):
    text = page_text(tmp_path, sign * simulate_ecg("sinus", seed=3, heart_rate_bpm=70).signal_mv)
    assert "QRS P T T end" in text
    assert int(re.search(r"mean RR interval (\d+) bpm 55 to 93", text)[1]) == pytest.approx(70, abs=2)
    assert ("turned over" in text) == (sign < 0)


def test_the_limit_keeps_disagreements_and_then_the_least_confident(records, report, tmp_path):
    rows = rows_of(report.index)
    by_confidence = sorted((name for name in rows if rows[name]["confidence"]), key=lambda n: rows[n]["confidence"])
    labels = {name: rows[name]["label"] for name in rows}
    labels[by_confidence[-1]] = "O" if labels[by_confidence[-1]] != "O" else "N"
    limited = afcli.write_report(records, tmp_path, "fast", labels, limit=3, options=ONE_JOB)
    assert list(limited.pages) == [by_confidence[-1], *by_confidence[:2]]
    assert len(list((tmp_path / "records").iterdir())) == 3
    assert len(rows_of(limited.index)) == 40


def test_a_rerun_removes_its_stale_pages_and_nothing_else(run, few, tmp_path):
    out = tmp_path / "out"
    result = run("report", few, "-o", out, "-m", "fast")
    assert (result.exit_code, result.stdout) == (0, f"{out / 'index.html'}\n")
    first = sorted((out / "records").iterdir())
    kept = [out / "notes.txt", out / "records" / "mine-0123456789ab.html", first[0]]
    for path in kept:
        path.write_text("mine")
    kept.append(shutil.copy(first[1], out / "records" / "saved.html"))
    assert run("report", few, "-o", out, "-m", "fast", "--limit", 0).exit_code == 0
    assert {path for path in out.rglob("*") if path.is_file()} == {out / "index.html", *kept}


def test_a_foreign_index_is_refused(run, few, tmp_path):
    (tmp_path / "index.html").write_text("my site")
    result = run("report", few, "-o", tmp_path, "-m", "fast")
    assert result.exit_code == 2
    assert "was not made by afcli report" in result.stderr
    assert (tmp_path / "index.html").read_text() == "my site"


def test_any_name_gets_a_page_of_its_own_inside_the_folder(few, tmp_path):
    names = ["a b", "a_b", "A_B", "a/b", "index", "CON", "心电图", "#?%41", "caf\udce9", "x" * 200 + "/" + "y" * 200]
    samples = "\n".join(f"{value:.3f}" for value in simulate_ecg("sinus", seed=1, duration_s=8).signal_mv)
    for name in names:
        path = tmp_path / "odd" / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"ECG (mV)\n{samples}")
    options = afcli.RunOptions(jobs=1, read=afcli.ReadOptions(fs=300))
    pages = afcli.write_report(tmp_path / "odd", tmp_path / "out", "fast", options=options).pages
    assert sorted(pages) == sorted(names)
    assert len({page.name.lower() for page in pages.values()}) == len(names)
    for page in pages.values():
        assert page.parent == tmp_path / "out" / "records"
        assert re.fullmatch(r"[A-Za-z0-9-]{1,80}\.html", page.name)
        assert "Tachogram" in text_of(page)


@pytest.mark.parametrize(
    ("signal_mv", "reason"),
    [
        (np.zeros(3000), "flat signal"),
        (np.full(3000, np.nan), "all samples are missing"),
        (np.sin(np.arange(600.0)), "too short"),
        (np.ones(1), "too short"),
    ],
)
def test_an_unusable_record_says_why_and_claims_no_confidence(tmp_path, signal_mv, reason):
    text = page_text(tmp_path, signal_mv)
    assert "one Too noisy" in text
    assert f"Nothing was measured: {reason}" in text
    assert "confidence" not in text


def test_a_long_record_with_no_signal_claims_nothing(tmp_path):
    text = page_text(tmp_path, np.zeros(30000))
    assert re.search("Nothing could be analysed.* Too noisy", text)
    assert "No episode" not in text


def test_an_unreadable_file_is_listed_and_the_rest_are_drawn(run, few, tmp_path):
    (few / "sim0002.dat").write_bytes(b"12")
    result = run("report", few, "-o", tmp_path / "out", "-m", "fast")
    assert result.exit_code == 1
    assert result.stderr.count("truncated") == 1
    assert re.search(r"1 record could not be read \S*sim0002", text_of(tmp_path / "out" / "index.html"))
    assert sorted(rows_of(tmp_path / "out" / "index.html")) == ["sim0001", "sim0003", "sim0004"]
    assert run("report", few / "sim0002", "-o", tmp_path / "out", "-m", "fast").exit_code == 1
    assert "0 records" in text_of(tmp_path / "out" / "index.html")


def test_a_record_that_fails_while_it_is_drawn_keeps_its_answer(few, tmp_path, monkeypatch):
    def gone(source, read):
        raise FileError(source.path, "no such file")

    monkeypatch.setattr(evidence, "open_record", gone)
    written = afcli.write_report(few / "sim0001", tmp_path / "out", "fast", options=ONE_JOB)
    assert len(written.errors) == 1
    assert re.search("Probabilities .* could not be drawn: .*no such file", text_of(written.pages["sim0001"]))


def test_labels_may_be_absent_partial_or_wrong(run, few, tmp_path):
    index, words = tmp_path / "out" / "index.html", ("report", few, "-o", tmp_path / "out", "-m", "fast", "--limit", 0)
    (few / "REFERENCE.csv").write_text("other1,N\n")
    assert "REFERENCE.csv is not used" in run(*words).stderr
    assert run(*words, "--labels", few / "REFERENCE.csv").exit_code == 2
    (few / "REFERENCE.csv").unlink()
    assert "warning" not in run(*words).stderr
    assert "Against the reference" not in text_of(index)
    (tmp_path / "some.csv").write_text("sim0001,sinus\nsim0002,AF\n")
    assert run(*words, "--labels", tmp_path / "some.csv").exit_code == 0
    assert [row["reference"] for _, row in sorted(rows_of(index).items())] == ["sinus", "A", "", ""]
    assert re.search("2 labelled records.*F1 of AF against the rest", text_of(index))
    (tmp_path / "some.csv").write_text("sim0001,sinus\nsim0002,fib\n")
    assert run(*words, "--labels", tmp_path / "some.csv").exit_code == 0
    assert re.search("2 labelled records.* No score", text_of(index))


def test_labels_of_af_and_normal_alone_are_judged_as_the_score_judges_them(records, report, tmp_path):
    answers = {name: row["label"] for name, row in rows_of(report.index).items()}
    labels = {name: "A" if label == "A" else "N" for name, label in answers.items()}
    missed = [name for name in answers if answers[name] == "N"][-1]
    labels[missed] = "A"
    written = afcli.write_report(records, tmp_path, "fast", labels, limit=1, options=ONE_JOB)
    assert {"O", "~"} <= set(answers.values())
    assert "39 of 40 agree" in text_of(written.index)
    assert [name for name, row in rows_of(written.index).items() if not row["agrees"]] == [missed] == [*written.pages]


def test_the_index_draws_the_curves_and_gives_the_ppv_at_a_prevalence(records, report, tmp_path):
    labels = {name: row["label"] for name, row in rows_of(report.index).items()}
    found = [name for name in labels if labels[name] == "A"]
    labels[found[0]] = "O"
    text = text_of(
        afcli.write_report(records, tmp_path, "fast", labels, limit=0, options=ONE_JOB, prevalence=0.2).index
    )
    false_share = 1 / (41 - len(found))
    assert f"where 20 % of the records are AF, the PPV there is {20 / (0.2 + 0.8 * false_share):.1f} %" in text
    assert sum(map(int, re.search(r"the dots hold ([\d, ]+) records", text)[1].split(","))) == 40
    assert re.search(r"ROC curve, with an area of (0\.9|1\.0)", text)


def test_quality_is_that_of_the_lead_used(tmp_path):
    signal_mv = simulate_ecg("sinus", seed=3).signal_mv
    write_wfdb(tmp_path / "in", "both", np.stack((0 * signal_mv, signal_mv)), 300, lead_names=["II", "V5"])
    write_wfdb(tmp_path / "in", "alone", signal_mv, 300, lead_names=["V5"])
    rows = rows_of(afcli.write_report(tmp_path / "in", tmp_path / "out", limit=0, options=ONE_JOB).index)
    assert rows["both"]["quality"] == rows["alone"]["quality"] > 0.8


def test_a_page_that_says_af_claims_no_p_wave(tmp_path):
    header = write_wfdb(tmp_path, "one", simulate_ecg("sinus", seed=3))
    text = text_of(afcli.write_report(header, tmp_path / "out", "termination", options=ONE_JOB).pages["one"])
    assert "no P wave is marked" in text
    assert "QRS T T end" in text
    assert "shorter than the PR interval \N{EN DASH}" in text


def test_a_users_own_labels_stand_for_themselves(records, tmp_path):
    labels = {n: "fib" if label == "A" else "N" for n, label in afcli.read_labels(records / "REFERENCE.csv").items()}
    model = afcli.train(records, "fast", labels, options=ONE_JOB).model
    written = afcli.write_report([records / "sim0001", records / "sim0002"], tmp_path, model, labels, options=ONE_JOB)
    assert "mean F1;" in text_of(written.index)
    page = written.pages["sim0002"]
    assert re.search(r"Probabilities N .* fib ", text_of(page))
    assert "Normal rhythm" not in text_of(page) + text_of(written.index)


def test_termination_models_show_their_frequency_and_withhold_without_a_partner(tmp_path):
    ecg = simulate_ecg("af", seed=4, duration_s=60, f_wave_hz=7.5, f_wave_mv=0.04, leads=2)
    text = page_text(tmp_path, ecg, "termination")
    assert "one AF that goes on" in text
    assert float(re.search(r"peak of the spectrum ([\d.]+) Hz", text)[1]) == pytest.approx(7.5, abs=0.3)
    text = page_text(tmp_path, ecg, "termination-pairs")
    assert re.search("one No answer .*no convincing partner.* Tachogram", text)
    assert rows_of(tmp_path / "out" / "index.html")["one"]["label"] == "(none)"


def test_a_strip_with_a_pause_is_never_green(tmp_path):
    ecg = simulate_stretches([Stretch("sinus", 25), Stretch("pause", 1.6), Stretch("sinus", 25)], seed=2)
    header = write_wfdb(tmp_path, "one", ecg)
    markup = afcli.write_report(header, tmp_path / "out", "fast", options=ONE_JOB).pages["one"].read_text("utf-8")
    assert markup.index('<p class="urgent"><b>Pause.') < markup.index('<section class="answer')
    assert "answer green" not in markup


def test_usual_ranges_come_from_the_normal_records_alone(tmp_path):
    for rate, label in ((60, "N"), (80, "N"), (140, "O")):
        write_wfdb(tmp_path, f"r{rate}", simulate_ecg("sinus", seed=1, heart_rate_bpm=rate))
        with open(tmp_path / "REFERENCE.csv", "a") as file:
            file.write(f"r{rate},{label}\n")
    measured = measure_ranges(str(tmp_path), ONE_JOB)
    assert measured["records"] == 2
    assert measured["ranges"]["heart_rate_bpm"] == pytest.approx([61, 79], abs=2)
    assert list(usual_ranges()["ranges"]) == [each.column for each in MEASUREMENTS]


def test_the_bundled_ranges_fit_the_2017_set(real_data):
    measured = measure_ranges(str(real_data / "cinc2017"), afcli.RunOptions())["ranges"]
    for name, bounds in json.loads(RANGES_FILE.read_text())["ranges"].items():
        assert measured[name] == pytest.approx(bounds, rel=0.05, abs=0.002), name
