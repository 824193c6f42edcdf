import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from afcli import classify_signal, load_model, simulate_ecg
from afcli.bundled import bundled
from afcli.simulation import Stretch, simulate_stretches, write_wfdb
from afcli.stages.answers import record_label

MODELS = pytest.mark.parametrize("model", ["default", "fast"])
RHYTHMS = {"sinus": "N", "af": "A", "ectopy": "O"}


def details_of(run, folder, *options):
    result = run("classify", folder, "--details", folder.parent / "details.csv", *options)
    assert result.exit_code == 0
    with open(folder.parent / "details.csv") as stream:
        return {row["record"]: row for row in csv.DictReader(stream)}


@MODELS
def test_simulated_records_are_labelled_rightly(run, records, tmp_path, model):
    result = run("classify", records, "-m", model, "-o", tmp_path / "answers.txt")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (0, "", 1)
    assert result.stderr.startswith("Classified 40 records")
    score = json.loads(run("score", tmp_path / "answers.txt", records / "REFERENCE.csv", "--json").stdout)
    assert score["accuracy"] >= 0.95
    assert score["interval"][0] <= score["score"] <= score["interval"][1]


def test_details_hold_the_contract_s_columns(run, tmp_path):
    write_wfdb(tmp_path / "in", "one", simulate_ecg("sinus", seed=0, heart_rate_bpm=72), lead_names=["II"])
    row = details_of(run, tmp_path / "in")["one"]
    assert ",".join(row).startswith("record,label,p_N,p_A,p_O,p_~,heart_rate_bpm,duration_s,lead,note")
    assert (row["label"], row["lead"], float(row["duration_s"])) == ("N", "II", 30)
    assert float(row["heart_rate_bpm"]) == pytest.approx(72, abs=2)


def test_what_cannot_be_judged_is_noisy_with_a_reason(run, tmp_path):
    signals = {
        "flat": (np.full(9000, 0.3), "flat"),
        "missing": (np.full(9000, np.nan), "missing"),
        "hum": (np.sin(2 * np.pi * 50 * np.arange(9000) / 300), "no beats"),
        "white": (np.random.default_rng(0).normal(size=9000), "no beats"),
        "long-white": (np.random.default_rng(0).normal(size=300 * 600), "no beats"),
        "short": (simulate_ecg("sinus", seed=0).signal_mv[:600], "too short"),
    }
    for name, (signal, _) in signals.items():
        write_wfdb(tmp_path / "in", name, signal, 300)
    rows = details_of(run, tmp_path / "in")
    for name, (_, reason) in signals.items():
        assert (rows[name]["label"], rows[name]["heart_rate_bpm"]) == ("~", "")
        assert reason in rows[name]["note"]


@MODELS
@pytest.mark.parametrize("rhythm", RHYTHMS)
@pytest.mark.parametrize("fs", [100, 130, 512.508, 2000])
def test_the_label_does_not_depend_on_the_rate(model, rhythm, fs):
    assert classify_signal(simulate_ecg(rhythm, seed=1, fs=fs).signal_mv, fs, model).label == RHYTHMS[rhythm]


@MODELS
@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_sign_and_gain_do_not_change_the_probabilities(model, rhythm):
    signal = simulate_ecg(rhythm, seed=2).signal_mv
    plain = classify_signal(signal, 300, model).probabilities
    for gain in (-1, 0.5, 2):
        assert classify_signal(gain * signal, 300, model).probabilities == pytest.approx(plain, abs=1e-3)


@MODELS
@pytest.mark.parametrize("rhythm", ["sinus", "af"])
@pytest.mark.parametrize("damage", ["one NaN", "gap", "flat", "saturated", "artefact", "tall T"])
def test_damage_does_not_change_the_label(model, rhythm, damage):
    signal = simulate_ecg(rhythm, seed=3, t_height=1.0 if damage == "tall T" else None).signal_mv.copy()
    where, value = {
        "one NaN": (slice(4000, 4001), np.nan),
        "gap": (slice(3000, 4200), np.nan),
        "flat": (slice(3000, 4200), 0),
        "saturated": (slice(3000, 4200), 5),
        "artefact": (slice(150, 300), 20 * np.hanning(150)),
        "tall T": (slice(0), 0),
    }[damage]
    signal[where] = value
    assert classify_signal(signal, 300, model).label == RHYTHMS[rhythm]


def test_an_answer_does_not_depend_on_the_batch(run, records, tmp_path):
    def lines(*inputs):
        run("classify", *inputs, "--no-cache", "--details", tmp_path / "details.csv")
        return (tmp_path / "details.csv").read_text().splitlines()

    assert lines(records / "sim0007")[1] == lines(records)[7]


def test_a_long_record_is_judged_in_windows(run, tmp_path):
    write_wfdb(tmp_path / "in", "long", simulate_stretches([Stretch("sinus", 210), Stretch("af", 90)], seed=0))
    row = details_of(run, tmp_path / "in")["long"]
    assert (row["label"], row["note"].split(";")[0], float(row["duration_s"])) == ("A", "judged in 10 windows", 300)
    assert (float(row["share_N"]), float(row["share_A"])) == (0.7, 0.3)


@pytest.mark.parametrize(
    ("windows", "label"), [("N" * 9 + "A", "A"), ("N" * 10 + "A", "N"), ("NO", "O"), ("A~", "A"), ("A~~", "~")]
)
def test_the_rule_for_windows(windows, label):
    assert record_label(windows) == label


def test_classifying_imports_nothing_heavy(records):
    heavy = ["torch", "sklearn", "scipy", "wfdb", "pandas", "joblib", "onnx", "rich"]
    code = (
        "import sys; from afcli.cli import cli; cli(sys.argv[1:], standalone_mode=False);"
        f"print([name for name in {heavy} if name in sys.modules])"
    )
    ran = subprocess.run([sys.executable, "-c", code, "classify", records], capture_output=True, text=True, check=True)
    assert ran.stdout.splitlines()[-1] == "[]"


def test_bundled_models_are_small_and_carry_their_cross_validation():
    assert sum(path.stat().st_size for path in bundled("model").values()) < 10e6
    for name in ("default", "fast"):
        model = load_model(name)
        assert (model.config.name, model.training["cross_validated"]["folds"]) == (name, 5)


def test_real_records_straight_after_install(run, real_data):
    result = run("classify", *(real_data / "cinc2017" / name for name in ("A00001", "A00004.mat", "A00008.hea")))
    assert result.stdout == "A00001,N\nA00004,A\nA00008,O\n"


@pytest.mark.parametrize("threshold", [0.002, 1])
def test_the_af_threshold_moves_the_labels_and_no_probability(run, records, threshold):
    usual, moved = details_of(run, records), details_of(run, records, "--af-threshold", threshold)
    assert [row["p_A"] for row in moved.values()] == [row["p_A"] for row in usual.values()]
    assert all((row["label"] == "A") == (float(row["p_A"]) >= threshold) for row in moved.values())
    changes = {(usual[name]["label"], row["label"]) for name, row in moved.items() if row != usual[name]}
    assert changes
    assert all("A" in change for change in changes)


@pytest.mark.parametrize("options", [("nan",), ("1.5",), ("0.5", "-m", "termination")])
def test_a_threshold_that_cannot_apply_is_refused(run, records, options):
    result = run("classify", records, "--af-threshold", *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "threshold" in result.stderr
