"""Find the labels, and the patients, of the records given to a stage."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from afcli.errors import AfcliError
from afcli.progress import log
from afcli.records.labels import match_labels, read_labels, read_patients
from afcli.stages.inputs import Inputs, listed
from afcli.tables.table import FeatureTable

REFERENCE_FILE = "REFERENCE.csv"


def find_reference(
    inputs: Inputs,
    names: Sequence[str],
    labels: str | os.PathLike[str] | Mapping[str, str] | None,
    learnable: Sequence[str] | None = None,
) -> tuple[dict[str, str], dict[str, str]]:
    """The label and the patient of each record that has one. Says which records are left out."""
    truth: dict[str, str] = {}
    patients: dict[str, str] = {}
    if isinstance(labels, Mapping):
        truth = match_labels(names, labels)
    else:
        for path in [labels] if labels else _files_beside(inputs):
            found = match_labels(names, read_labels(path))
            if clash := [name for name, label in found.items() if truth.get(name, label) != label]:
                raise AfcliError(f"two {REFERENCE_FILE} files disagree on {clash[0]!r}; choose one with --labels")
            truth |= found
            patients |= match_labels(names, read_patients(path))
    if not truth:
        raise AfcliError(f"none of the records has a label (the first is {names[0]!r})" if names else "no records")
    if unlabelled := [name for name in names if name not in truth]:
        log.warning("no label for %d of the records, such as %s", len(unlabelled), unlabelled[0])
    if learnable is not None:
        others = Counter(label for label in truth.values() if label not in learnable)
        for label, count in sorted(others.items()):
            log.warning("left out the %d records labelled %s: the method learns %s", count, label, ", ".join(learnable))
        truth = {name: label for name, label in truth.items() if label in learnable}
    return truth, patients


def _files_beside(inputs: Inputs) -> list[Path]:
    paths = [Path(given) for given in listed(inputs) if not isinstance(given, FeatureTable)]
    files = dict.fromkeys((path if path.is_dir() else path.parent) / REFERENCE_FILE for path in paths)
    if not (present := [file for file in files if file.is_file()]):
        raise AfcliError(f"{next(iter(files), REFERENCE_FILE)}: no such file; name the label file with --labels")
    return present
