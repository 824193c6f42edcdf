"""Count the files that a search passes over, so that none vanishes without a word."""

import re
from collections import Counter
from collections.abc import Collection

from afcli.errors import counted
from afcli.records.files import split_extension
from afcli.records.formats import READERS, WFDB_SIGNALS
from afcli.records.paths import is_gzip
from afcli.records.record import NOT_READ, Survey

# Nobody expects these to be read: annotations, afcli's own files, and the papers and code that come with data.
_UNREMARKABLE = re.compile(
    r"|\.(?:atr|qrs|af|afcli|xws|md|rst|html?|css|js|py|ipynb|m|r|sh|toml|ya?ml|log|bib)|\..*[-~]"
)
ECG_FORMATS_NOT_READ = (".scp", ".mwf", ".mfer", ".wav", ".xlsx", ".xls", ".json", ".tar")
_MOST_KINDS_SHOWN = 8


class Skipped:
    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, kind: str, why: str) -> None:
        self._counts[kind, why] += 1

    def add_file(self, name: str, holding: Survey, record_stems: Collection[str]) -> None:
        stem, extension = split_extension(name)
        kind = extension + ".gz" * (is_gzip(name) and extension != ".gz")
        if holding.is_rr_list:
            self.add(kind, "with RR intervals (see `afcli episodes`)")
        elif holding != NOT_READ:
            if holding.lack:
                self.add(kind, holding.lack)
        elif name.endswith("_physio.json"):  # it is read with its recording
            return
        elif extension == WFDB_SIGNALS[0]:
            self.add(kind, "with no .hea header")
        else:
            is_annotation = stem in record_stems or split_extension(stem)[0] in record_stems
            is_ecg_format = extension in (*READERS, *ECG_FORMATS_NOT_READ) and extension != ".ecg"
            if is_ecg_format or not (is_annotation or _UNREMARKABLE.fullmatch(extension)):
                self.add(kind, "")

    def summary(self) -> str:
        """One line that counts the files by kind. Empty if there were none."""
        kinds = sorted(self._counts.items(), key=lambda entry: (-entry[1], entry[0]))
        shown = [f"{count} {kind} {lack}".strip() for (kind, lack), count in kinds[:_MOST_KINDS_SHOWN]]
        if others := sum(count for _, count in kinds[_MOST_KINDS_SHOWN:]):
            shown.append(f"{others} of other kinds")
        total = self._counts.total()
        return f"skipped {counted(total, 'file')}: {', '.join(shown)}" if total else ""
