import json
import shutil

import pytest

import afcli
from afcli.errors import FileError
from afcli.records.labels import read_labels
from afcli.records.labels.diagnoses import label_of
from afcli.stages.reference import find_patients
from tests.records.samples import write

SNOMED = {"N": "426783006,164934002", "A": "164889003, 59118001", "O": "426783006,17338001", "~": "164890007"}
SCP = {"N": "'NORM': 100.0, 'SR': 0.0", "A": "'AFIB': 0.0", "O": "'PVC': 100.0, 'SR': 0.0", "~": "'AFLT': 100.0"}
TRAIN = ("-c", "fast", "--cv", 2)


@pytest.fixture
def coded(records, tmp_path):
    """The simulated records with `Dx` lines in place of their label file. The noisy ones are coded as flutter."""
    folder = shutil.copytree(records, tmp_path / "coded" / "g1", ignore=shutil.ignore_patterns("*.csv"))
    for name, label in read_labels(records).items():
        with open(folder / f"{name}.hea", "a") as header:
            header.write(f"#Age: 164889003\n# Dx: {SNOMED[label]}\n#Rx: Unknown\n")
    return folder.parent


@pytest.fixture
def ptbxl(records, tmp_path):
    """The same in PTB-XL's layout, two records to a patient, with a row for a record that is not there."""
    shutil.copytree(records, tmp_path / "ptbxl/records100/00000", ignore=shutil.ignore_patterns("*.csv"))
    rows = [
        f'{at},{at // 2}.0,"a, b","{{{SCP[label]}}}",records100/00000/{name},records500/00000/{name}_hr\n'
        for at, (name, label) in enumerate({**read_labels(records), "absent": "A"}.items())
    ]
    header = "ecg_id,patient_id,report,scp_codes,filename_lr,filename_hr\n"
    return write(tmp_path / "ptbxl/ptbxl_database.csv", header + "".join(rows))


@pytest.mark.parametrize(
    ("codes", "label"),
    [
        ("AFIB AFLT", "A"),
        ("AFLT", "O"),
        ("164890007 426783006", "O"),
        ("SR IMI 1AVB", "N"),
        ("NORM SBRAD", "O"),
        ("SARRH", "N"),
        ("SR CLBBB", "O"),
        ("429622005", "O"),
    ],
)
def test_the_mapping(codes, label):
    assert label_of(frozenset(codes.split())) == label


def test_both_sources_give_the_labels(records, coded, ptbxl):
    expected = {name: label.replace("~", "O") for name, label in read_labels(records).items()}
    assert read_labels(coded) == {f"g1/{name}": label for name, label in expected.items()}
    table = read_labels(ptbxl)
    assert {name: table[f"records500/00000/{name}_hr"] for name in expected} == expected
    assert table.patients["records100/00000/sim0003"] == table.patients["records500/00000/sim0004_hr"] == "1"


def test_score_takes_them_and_can_leave_flutter_out(run, records, coded, ptbxl, tmp_path):
    readable = sum(label != "~" for label in read_labels(records).values())
    for reference in (coded, ptbxl):
        words = ("score", records / "REFERENCE.csv", reference, "--json")
        whole, without = (json.loads(run(*words, *more).stdout) for more in ((), ("--exclude-flutter",)))
        assert (whole["total"], whole["correct"]) == (40, readable)
        assert (without["total"], without["score"]) == (readable, 1)


def test_train_and_report_find_them_unasked(run, coded, ptbxl, tmp_path):
    assert "2 folds by record" in run("train", coded, *TRAIN).stdout
    assert "2 folds by patient" in run("train", tmp_path / "ptbxl/records100", *TRAIN).stdout
    assert run("report", coded, "-o", tmp_path / "report", "--limit", 0).exit_code == 0
    assert "Reference" in (tmp_path / "report/index.html").read_text("utf-8")


def test_labels_that_were_read_keep_their_patients(records, ptbxl):
    assert afcli.train(records, labels=read_labels(ptbxl), folds=2).cross_validated.by_patient


def test_a_list_of_patients_beside_the_records(run, coded):
    lines = [f"sim{number:04},p{number // 4}\n" for number in range(1, 41)]
    write(coded / "g1/PATIENTS.csv", "record,patient\n" + "".join(lines) + "sim0099,\n")
    assert find_patients(coded, ["g1/sim0004", "g2/sim0004"]) == {"g1/sim0004": "p1"}
    assert "2 folds by patient" in run("train", coded, *TRAIN).stdout


def test_a_patient_s_number_is_the_same_however_it_was_saved(tmp_path):
    path = write(tmp_path / "labels.csv", "record;label;patient\na;N;7\nb;A;7.0\nc;O;7,0\nd;O;7.01\n")
    assert list(read_labels(path).patients.values()) == ["7", "7", "7", "7.01"]


@pytest.mark.parametrize("title", ["subject", "Subject ID", "subject_id"])
def test_subjects_are_patients(tmp_path, title):
    path = write(tmp_path / "labels.csv", f"{title},record,label\ns1,a,N\ns1,b,A\n")
    assert read_labels(path).patients == {"a": "s1", "b": "s1"}
    assert read_labels(write(path, f"{title},age,label\ns1,50,N\ns2,60,A\n")) == {"s1": "N", "s2": "A"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ecg_id,scp_codes\n1,{'SR': 0}\n", "neither `filename_lr`"),
        ("ecg_id,scp_codes,filename_lr\n1,{'SR': 0},a\n2,{},b\n", "line 3 has no statement"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, text, cause):
    with pytest.raises(FileError, match=cause):
        read_labels(write(tmp_path / "ptbxl_database.csv", text))


def test_a_folder_without_codes_is_refused(tmp_path):
    write(tmp_path / "a.hea", "a 1 300\na.dat 16\n#Dx: Unknown\n")
    with pytest.raises(FileError, match="no header with codes"):
        read_labels(tmp_path)
