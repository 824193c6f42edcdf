import dataclasses
from pathlib import Path

import numpy as np
import pytest

import afcli
from afcli.learning.several_leads import CALIBRATION, calibrated, pooled
from afcli.simulation import write_wfdb
from tests.report.reading import text_of

TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
CLASSES = ("N", "A", "O", "~")
RELEASED = Path(__file__).parents[1] / "compatibility" / "format-1"
FS = 500


def write_twelve(folder, rhythm="af", flat=(), noisy=(), names=TWELVE):
    rng = np.random.default_rng(0)
    ecg = afcli.simulate_ecg(rhythm, seed=3, duration_s=10, fs=FS, heart_rate_bpm=80).signal_mv
    leads = {name: rng.uniform(0.5, 1.5) * ecg + rng.normal(0, 0.01, len(ecg)) for name in names}
    leads |= {name: np.zeros(len(ecg)) for name in flat}
    leads |= {
        name: afcli.simulate_ecg("noise", seed=at, duration_s=10, fs=FS).signal_mv for at, name in enumerate(noisy)
    }
    return write_wfdb(folder, "ecg", np.array(list(leads.values())), FS, lead_names=names)


def answer_of(inputs, model="default", lead=None):
    return afcli.classify(inputs, model, afcli.RunOptions(read=afcli.ReadOptions(lead))).answers[0]


@pytest.mark.parametrize(("rhythm", "label"), [("af", "A"), ("sinus", "N")])
@pytest.mark.parametrize(
    ("flat", "noisy", "used"),
    [
        ((), (), "II aVR V3"),
        (("II",), (), "aVR V3 aVF"),
        (("aVR",), ("II",), "V3 aVF V6"),
        ((), ("II", "aVR", "aVF"), "V3 V6"),
        (TWELVE[:-1], (), "V6"),
    ],
)
def test_dead_and_noisy_leads_are_passed_over(tmp_path, rhythm, label, flat, noisy, used):
    answer = answer_of(write_twelve(tmp_path, rhythm, flat, noisy))
    assert (answer.label, answer.leads, answer.lead) == (label, tuple(used.split()), used.split()[0])
    assert answer.heart_rate_bpm == pytest.approx(80, abs=12)
    assert sum(answer.probabilities.values()) == pytest.approx(1)
    assert ("passed over lead II" in answer.note) == ("II" not in answer.leads)


def test_with_no_readable_lead_the_answer_is_noisy(tmp_path):
    answer = answer_of(write_twelve(tmp_path, flat=TWELVE[:6], noisy=TWELVE[6:]))
    assert (answer.label, answer.leads, answer.note) == ("~", ("II",), "flat signal")


def test_a_lead_that_is_asked_for_is_read_alone(tmp_path):
    header = write_twelve(tmp_path, flat=["II"])
    assert answer_of(header, lead="II").label == "~"
    chosen, lead = (
        answer_of(header, lead="V1"),
        afcli.open_record(afcli.find_records([header])[0], afcli.ReadOptions("V1")).lead,
    )
    assert (chosen.leads, chosen.probabilities) == (("V1",), afcli.classify_signal(lead.read_all(), FS).probabilities)


@pytest.mark.parametrize("model", ["fast", RELEASED / "blend.afcli"])
def test_saved_models_keep_to_their_lead(tmp_path, model):
    header = write_twelve(tmp_path)
    assert answer_of(header, model).probabilities == answer_of(header, model, "II").probabilities


def test_the_cache_and_a_table_give_the_same_answer(tmp_path):
    header = write_twelve(tmp_path, flat=["II"], names=[f"ECG {name}" for name in TWELVE if name != "II"] + ["II"])
    fresh = answer_of(header)
    assert fresh.leads == ("ECG aVR", "ECG V3", "ECG aVF")
    again = afcli.classify(header)
    assert (again.tally.cached, again.answers[0]._asdict()) == (1, fresh._asdict())
    afcli.write_table(afcli.extract_features(header).table, tmp_path / "table.parquet")
    from_table = answer_of(tmp_path / "table.parquet")
    assert (tuple(from_table), from_table.leads) == (tuple(fresh), fresh.leads)


def test_a_released_table_is_answered_with_a_note():
    answers = afcli.classify(RELEASED / "table.parquet").answers
    assert [answer.label for answer in answers] == ["A", "O", "~", "N"]
    assert all("did without other leads" in answer.note for answer in answers)


def test_the_threshold_and_the_report_follow_the_leads_used(tmp_path):
    header = write_twelve(tmp_path / "in", "sinus", flat=["II"])
    assert afcli.classify(header, af_threshold=0).answers[0].label == "A"
    page = text_of(afcli.write_report(header, tmp_path / "out").pages["ecg"])
    assert "aVR, V3, aVF" in page
    assert "Tachogram" in page


def test_an_answer_unpacks_as_it_did(tmp_path):
    answer = answer_of(write_twelve(tmp_path))
    _, label, _, _, _, lead, _, _ = answer
    assert (label, lead, answer._replace(label="N").leads) == ("A", "II", answer.leads)


def test_pooling_and_calibration_by_hand():
    both = pooled(np.array([[0.1, 0.4, 0.1, 0.4], [0.1, 0.1, 0.4, 0.4]]), CLASSES)
    np.testing.assert_allclose(both, [0.168, 0.336, 0.336, 0.16], atol=1e-3)
    moved = calibrated(np.array([0.1, 0.6, 0.1, 0.2]), CLASSES, np.array([2, -np.log(9)]))
    np.testing.assert_allclose(moved, [0.2, 0.4, 0.2, 0.2])


def test_a_damaged_calibration_is_named(tmp_path):
    model = afcli.load_model("default")
    damaged = dataclasses.replace(model, parts={**model.parts, CALIBRATION: np.zeros(3)})
    with pytest.raises(afcli.AfcliError, match=CALIBRATION):
        answer_of(write_twelve(tmp_path), damaged)
