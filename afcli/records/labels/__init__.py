"""Read labels, answers and patients: from label files, from PTB-XL's table, and from the `Dx` lines of headers."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from afcli.checks import listed_paths
from afcli.errors import FileError
from afcli.progress import log
from afcli.records.formats import is_wfdb_header
from afcli.records.labels.diagnoses import Codes, header_codes, label_of, scp_codes
from afcli.records.labels.names import match_labels, match_names
from afcli.records.labels.spellings import CHALLENGE_LABELS, NOISY, TERMINATION_LABELS, standard_label
from afcli.records.labels.table import PATIENT_TITLES, LabelTable, read_label_table
from afcli.records.opening import find_records
from afcli.records.record import RecordSource
from afcli.records.text.cells import cell_number

__all__ = ["CHALLENGE_LABELS", "NOISY", "TERMINATION_LABELS", "match_labels", "match_names", "standard_label"]

REFERENCE_FILE = "REFERENCE.csv"
PTBXL_FILE = "ptbxl_database.csv"
PATIENTS_FILE = "PATIENTS.csv"
PTBXL_NAME_TITLES = ("filenamelr", "filenamehr")  # each ECG is published at 100 and at 500 Hz
_WHOLE_NUMBER = re.compile(r"^([0-9]+)[.,]0$")  # as pandas and spreadsheets write a number such as a patient's
_PTBXL_DEPTH = 2  # its records lie in records100/00000


class RecordLabels(dict[str, str]):
    """Labels by record name, with what else their source says of each record.

    `patients` and `af_probabilities` come from a file's columns, and `codes` are the publisher's diagnoses. A
    `catalogue` lists a whole database, of which a user may hold any part.
    """

    def __init__(self, labels: Mapping[str, str] | None = None) -> None:
        super().__init__(labels or {})
        self.patients: dict[str, str] = {}
        self.af_probabilities: dict[str, float] = {}
        self.codes: dict[str, Codes] = {}
        self.catalogue = False

    @classmethod
    def of_codes(cls, codes: dict[str, Codes]) -> "RecordLabels":
        labels = cls({name: label_of(each) for name, each in codes.items()})
        labels.codes = codes
        return labels


def read_labels(path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> RecordLabels:
    """Labels by record name, from a label file, `ptbxl_database.csv`, or a folder of records.

    A file's labels become letters if all are labels of one Challenge, and else stay as written.

    Parameters
    ----------
    path
        One, or a list. A folder stands for the label file in it or, if it has none, for the `Dx` lines of its headers.

    Returns
    -------
    RecordLabels
        A dict that also keeps the files' `patients`, for `train`.

    Examples
    --------
    >>> afcli.read_labels("records/REFERENCE.csv")["sim0002"]
    'A'
    """
    first, *others = [os.fspath(each) for each in listed_paths("path", path)]
    labels = _labels_at(first)
    for other in others:
        more = _labels_at(other)
        if clash := [name for name, label in more.items() if labels.get(name, label) != label]:
            raise FileError(other, f"disagrees with an earlier label file on {clash[0]!r}")
        labels.update(more)
        labels.patients |= more.patients
        labels.af_probabilities |= more.af_probabilities
        labels.codes |= more.codes
        labels.catalogue |= more.catalogue
    return labels


def _labels_at(path: str) -> RecordLabels:
    if os.path.isdir(path) and (file := label_file_for(Path(path))):
        return _file_labels(os.fspath(file))
    if not os.path.isdir(path) and not is_wfdb_header(path):
        return _file_labels(path)
    if not (labels := header_labels(find_records([path], quiet=True))):
        raise FileError(path, f"has no {REFERENCE_FILE}, no {PTBXL_FILE} and no header with codes on a `Dx` line")
    return labels


def label_file_for(folder: Path) -> Path | None:
    """The file that labels a folder's records, if there is one."""
    above = folder.resolve().parents[:_PTBXL_DEPTH]
    files = [folder / REFERENCE_FILE, *(each / PTBXL_FILE for each in (folder, *above))]
    return next((file for file in files if file.is_file()), None)


def header_labels(sources: Iterable[RecordSource]) -> RecordLabels:
    """The labels of the records whose header has codes on a `Dx` line."""
    codes = {}
    for source in sources:
        try:
            if is_wfdb_header(source.path) and (found := header_codes(source.path)):
                codes[source.name] = found
        except FileError as error:
            log.warning("no label: %s", error)
    return RecordLabels.of_codes(codes)


def read_patient_list(path: str | os.PathLike[str]) -> dict[str, str]:
    """Patients by record name, from a file of `record,patient` lines."""
    table = read_label_table(os.fspath(path), PATIENT_TITLES)
    if not (patients := _patients(table._replace(patient_column=table.label_column))):
        log.warning("%s names no patient", table.path)
    return patients


def _file_labels(path: str) -> RecordLabels:
    table = read_label_table(path)
    if table.titles and table.titles[table.label_column] == "scpcodes":
        return _ptbxl_labels(table)
    cells = table.column(table.label_column, "label")
    letters = {standard_label(cell.value) for cell in cells}
    if letters <= set(CHALLENGE_LABELS) or letters <= set(TERMINATION_LABELS):
        cells = [cell._replace(value=standard_label(cell.value)) for cell in cells]
    labels = RecordLabels(table.by_record(cells, "labels"))
    labels.patients, labels.af_probabilities = _patients(table), _af_probabilities(table)
    return labels


def _ptbxl_labels(table: LabelTable) -> RecordLabels:
    name_columns = [table.titles.index(title) for title in PTBXL_NAME_TITLES if title in table.titles]
    if not name_columns:
        raise FileError(table.path, "has PTB-XL's `scp_codes`, but neither `filename_lr` nor `filename_hr`")
    codes: dict[str, Codes] = {}
    patients: dict[str, str] = {}
    for column in name_columns:
        named = table._replace(name_column=column)
        cells = named.column(table.label_column, "scp_codes")
        if wrong := [cell for cell in cells if not scp_codes(cell.value)]:
            raise FileError(table.path, f"line {wrong[0].line} has no statement in scp_codes: {wrong[0].value[:40]!r}")
        codes |= {name: scp_codes(value) for name, value in named.by_record(cells, "sets of scp_codes").items()}
        patients |= _patients(named)
    labels = RecordLabels.of_codes(codes)
    labels.patients, labels.catalogue = patients, True
    return labels


def _patients(table: LabelTable) -> dict[str, str]:
    if (column := table.patient_column) is None:
        return {}
    cells = table.filled_in(column).column(column, "patient")
    return table.by_record([cell._replace(value=_WHOLE_NUMBER.sub(r"\1", cell.value)) for cell in cells], "patients")


def _af_probabilities(table: LabelTable) -> dict[str, float]:
    """From a details file's `p_A`, or the `p_AF` of a model with its own labels. NaN for what is no number."""
    columns = [at for at, title in enumerate(table.titles) if title[:1] == "p" and standard_label(title[1:]) == "A"]
    if not columns:
        return {}
    return {
        cell.name: cell_number(cell.value) for cell in table.filled_in(columns[0]).column(columns[0], "probability")
    }
