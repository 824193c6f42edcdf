"""Apply a file of corrections to a study's timelines."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from afcli.errors import FileError
from afcli.overwrite import protect
from afcli.progress import log
from afcli.records import RecordSource
from afcli.stages.inputs import Inputs, listed
from afcli.timeline.corrections import FILE_NAME, read_corrections
from afcli.timeline.corrections_placing import RecordNames, on_axis, rows_by_record, unrounded
from afcli.timeline.patients import PatientTimeline


class StudyCorrections:
    """The rows of a corrections file, by record. With `is_whole` false, rows of other records are no error."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        sources: Sequence[RecordSource],
        real_names: Mapping[str, str],
        *,
        is_whole: bool = True,
    ) -> None:
        protect(path)
        self._log = read_corrections(path)
        self._rows, strangers = rows_by_record(self._log, RecordNames(sources, real_names))
        self._faults = [*self._log.faults, *(strangers if is_whole else ())]
        self._told: set[str] = set()

    def applied(self, patient: PatientTimeline, errors: list[FileError]) -> PatientTimeline:
        """Each row that cannot be used is logged and added to `errors`, once."""
        corrections, outside = on_axis(self._log, self._rows, patient.files)
        for fault in (*self._faults, *outside):
            if fault.cause not in self._told:
                log.error("%s", fault)
                errors.append(fault)
                self._told.add(fault.cause)
        return patient.corrected(unrounded(corrections, patient.timeline)) if corrections else patient


def warn_of_unused(given: str | os.PathLike[str] | None, folder: str | os.PathLike[str], inputs: Inputs) -> None:
    """Of a corrections file in the output folder, or in a folder of records, that this run does not apply."""
    folders = [folder, *(each for each in listed(inputs) if isinstance(each, str | os.PathLike))]
    for path in (Path(each, FILE_NAME) for each in folders):
        if os.path.isfile(path) and not (given and os.path.exists(given) and os.path.samefile(given, path)):
            log.warning("%s", FileError(path, f"is not applied; to apply it, give --corrections {path}"))
