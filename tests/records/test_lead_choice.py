import numpy as np
import pytest

from afcli.records import Lead, Record
from afcli.records.lead_choice import FOR_BEATS, FOR_STRIPS, further_leads
from afcli.records.names import STANDARD_LEADS, is_ecg_name, standard_lead

SPELLINGS = ["{}", "ECG {}", "Lead {}", "lead_{}", "EKG-{}", "ECG{}", "Lead{}", "ECG Lead {} (mV)", "EEG ECG {}-REF"]


def record_of(names, **options):
    return Record("r", tuple(Lead(name, 100, 0, lambda start, stop: np.empty(0)) for name in names), **options)


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_same_leads_are_chosen_in_every_spelling(spelling, case):
    spelled = {name: case(spelling.format(name)) for name in ("II", *STANDARD_LEADS)}
    assert all(map(is_ecg_name, spelled.values()))
    record = record_of(spelled.values())
    assert [lead.name for lead in further_leads(record, FOR_BEATS)[:2]] == [spelled["V1"], spelled["V5"]]
    assert [lead.name for lead in further_leads(record, FOR_STRIPS)[:2]] == [spelled["aVR"], spelled["V3"]]


@pytest.mark.parametrize(
    ("name", "lead"),
    [("MLII", "II"), ("ML III", "III"), ("DI", "I"), ("MCL1", "V1"), ("MV2", "V2"), ("CM5", "V5"), ("C3", "V3")],
)
def test_a_modified_lead_stands_for_the_standard_one(name, lead):
    assert standard_lead(name) == lead


@pytest.mark.parametrize("name", ["ECG", "ECG1", "Lead 2", "V", "V4R", "V7", "V10", "ECG AI", "signal 1", ""])
def test_other_names_are_no_standard_lead(name):
    assert standard_lead(name) == ""


def test_unnamed_leads_keep_their_order_and_a_lead_that_was_asked_for_stands_alone():
    names = ["ECG3", "ECG2", "ECG1", "V5"]
    assert [lead.name for lead in further_leads(record_of(names), FOR_BEATS)] == ["V5", "ECG2", "ECG1"]
    assert further_leads(record_of(names, lead_alone=True), FOR_BEATS) == []
