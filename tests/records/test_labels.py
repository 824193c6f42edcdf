import pytest
from hypothesis import given
from hypothesis import strategies as st

from afcli.errors import AfcliError, FileError
from afcli.output import csv_text
from afcli.records.labels import match_labels, read_labels
from tests.records.samples import write

LABELS = {"A1": "N", "A2": "A", "A3": "O", "A4": "~"}
PLAIN = "A1,N\nA2,A\nA3,O\nA4,~\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace("\n", ",,\r\n,,,\r\n"),
        "data_source,class\n" + PLAIN,
        "Aufnahme,Klasse\n" + PLAIN,
        "# version 3, final\n" + PLAIN,
        "#,record,label\n1,A1,N\n2,A2,A\n3,A3,O\n4,A4,~\n",
        "Labels of May, second reading\n\nRecord,Label\n" + PLAIN,
        "Labels of May\n" + PLAIN,
        ' "A1" , n \n\nA2,"a"\nA3,o\u00a0\nA4, ~',
        "A1,Normal\nA2,AF\nA3,other\nA4,NOISY\nA1,N\n",
        "label;record\nN;A1\nA;A2\nO;A3\n~;A4\n",
        ",record,label\n0,A1,N\n1,A2,A\n2,A3,O\n3,A4,~\n",
        "record,label,p_N,note\nA1,N,0.9,a; b\nA2,A,0.1,a; b\nA3,O,0.1,a; b\nA4,~,,too short; flat\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_forms_of_one_label_file(tmp_path, text, encoding):
    assert read_labels(write(tmp_path / "labels.csv", text, encoding)) == LABELS


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("a01\tN\na02\tt\nb01\tS\n", {"a01": "N", "a02": "T", "b01": "S"}),
        ("x,AF\ny,Sinus\nz,flutter 2:1\n", {"x": "AF", "y": "Sinus", "z": "flutter 2:1"}),
        ("100,0\n101,1\n", {"100": "0", "101": "1"}),
        ("r1,reference\nr2,target\n", {"r1": "reference", "r2": "target"}),
        ("record,N\nname,A\n", {"record": "N", "name": "A"}),
        ("N,A00001\nA,A00002\n", {"A00001": "N", "A00002": "A"}),
        ("my file,N\n", {"my file": "N"}),
        ("", {}),
    ],
)
def test_other_label_sets_and_names(tmp_path, text, labels):
    assert read_labels(write(tmp_path / "labels.txt", text)) == labels


NAMES = st.text("=+-@'\",;|#ab1é /", min_size=1, max_size=8).filter(lambda name: name == name.strip())


@given(labels=st.dictionaries(NAMES, st.sampled_from("NAO~"), min_size=1), guarded=st.booleans())
def test_any_name_survives_our_own_output(tmp_path, labels, guarded):
    if not guarded:
        labels = {name: label for name, label in labels.items() if not name.startswith("'")}
    path = write(tmp_path / "answers.txt", csv_text(labels.items(), for_spreadsheet=guarded))
    assert read_labels(path) == labels


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN + "\nA2,O\n", "lines 2 and 6 give 'A2' two labels"),
        (PLAIN + "A2.mat,O\n", "lines 2 and 5"),
        (PLAIN + "A5\n", "line 5 has no label"),
        (PLAIN + ",N\n", "line 5 has no record name"),
        ('A1,"N\nA2,A\nA3,O\n', "quote"),
    ],
)
def test_refused_label_files(tmp_path, text, cause):
    with pytest.raises(FileError, match=cause):
        read_labels(write(tmp_path / "labels.csv", text))


def test_patients(tmp_path):
    path = write(tmp_path / "labels.csv", "record,Patient,label\na,p1,N\nb,p1,A\nc,,O\n")
    assert read_labels(path).patients == {"a": "p1", "b": "p1"}
    assert read_labels(path) == {"a": "N", "b": "A", "c": "O"}
    assert read_labels(write(path, PLAIN)).patients == {}


@pytest.mark.parametrize(
    "key", ["A00001", "A00/A00001", "A00001.mat", "a00001", "C:\\data\\A00\\A00001.HEA", "./A00001"]
)
@pytest.mark.parametrize("name", ["A00001", "A00/A00001"])
def test_names_match_across_folders_and_extensions(name, key):
    assert match_labels([name, "unlabelled"], {key: "A", "A00002": "N"}) == {name: "A"}


def test_exact_names_come_first_and_other_folders_do_not_match():
    assert match_labels(["a", "x/a", "y/b"], {"a": "N", "z/b": "O"}) == {"a": "N"}


@pytest.mark.parametrize(("names", "labels"), [(["a"], {"x/a": "N", "y/a": "A"}), (["x/a", "y/a"], {"a": "N"})])
def test_ambiguous_names(names, labels):
    with pytest.raises(AfcliError, match="'x/a' or 'y/a'"):
        match_labels(names, labels)
