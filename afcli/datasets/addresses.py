"""Where each project's files are: at PhysioNet, or where the user says."""

import os
import re
from collections.abc import Sequence

from afcli.datasets.catalogue import DATASETS, Source
from afcli.errors import AfcliError, unknown

PHYSIONET = "https://physionet.org/files/"
URL_VARIABLE = "AFCLI_FETCH_URL"
_GIVEN = re.compile(r"(?:([\w-]+)=)?((?:https?|file)://.+)")


class Addresses:
    """Each of `given` is a mirror of `PHYSIONET`, or `PROJECT=URL` for the folder of one project's files."""

    def __init__(self, given: Sequence[str] = ()) -> None:
        projects = sorted({source.project for dataset in DATASETS.values() for source in dataset.sources})
        self._urls: dict[str | None, str] = {}
        for each in (os.environ.get(URL_VARIABLE) or PHYSIONET, *given):
            if not (parts := _GIVEN.fullmatch(each)):
                raise AfcliError(f"'{each}' is not an address: it must start with https://, http:// or file://")
            if parts[1] and parts[1] not in projects:
                raise AfcliError(unknown("project", parts[1], projects))
            self._urls[parts[1]] = parts[2].rstrip("/")

    def of(self, source: Source) -> str:
        if source.project in self._urls:
            return self._urls[source.project]
        return f"{self._urls.get(None, PHYSIONET.rstrip('/'))}/{source.project}/{source.version}"
