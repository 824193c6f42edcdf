"""From rows about records to corrections on a patient's axis of time, and back."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from afcli.errors import FileError, shortened
from afcli.records import RecordSource
from afcli.records.labels.names import RECORD_EXTENSION
from afcli.timeline.corrections import CorrectionLog, CorrectionRow
from afcli.timeline.events import Correction
from afcli.timeline.placing import Part, PlacedFile
from afcli.timeline.timeline import Timeline

_TYPED_S = 1.0  # an end that was rounded up to a whole second is still in the record
_ROUNDED_S = 0.00101  # files give milliseconds


class RecordNames:
    """Finds the record that a row means, however a person or a spreadsheet has spelled it."""

    def __init__(self, sources: Sequence[RecordSource], real_names: Mapping[str, str]) -> None:
        """`real_names` are those of records that are shown under another."""
        self._known: dict[str, list[str]] = {}
        self._by_name, self._by_tail = defaultdict(list), defaultdict(list)
        for source in sources:
            name = real_names.get(source.name, source.name)
            self._known |= {name: [source.name], source.name: [source.name]}
            self._by_name[_parts(name)].append(source.name)
            path = (*_parts(os.path.abspath(source.path)), *(_parts(source.part) if source.part else ()))
            for tail in {parts[at:] for parts in (path, _parts(name)) for at in range(len(parts))}:
                self._by_tail[tail].append(source.name)

    def meant_by(self, spelling: str) -> list[str]:
        """A name with other folders in it must be the end of the record's path: `day1` of one patient is no other's."""
        if spelling not in self._known:
            self._known[spelling] = self._by_name.get(_parts(spelling)) or self._by_tail.get(_parts(spelling), [])
        return self._known[spelling]


def rows_by_record(log: CorrectionLog, names: RecordNames) -> tuple[dict[str, list[CorrectionRow]], list[FileError]]:
    """The standing rows of each record, and an error for each row that names none."""
    rows, faults = defaultdict(list), []
    for row in log.standing:
        if len(meant := names.meant_by(row.record)) == 1:
            rows[meant[0]].append(row)
        else:
            cause = f"may be {meant[0]!r} or {meant[1]!r}" if meant else "is not among the records"
            faults.append(log.fault(row.line, f"record {shortened(row.record, 80)!r} {cause}"))
    return dict(rows), faults


def on_axis(
    log: CorrectionLog, rows: Mapping[str, Sequence[CorrectionRow]], files: Sequence[PlacedFile]
) -> tuple[list[Correction], list[FileError]]:
    """The corrections of a patient's files in the order of their lines, and an error for each that lies outside."""
    corrections, faults = [], []
    own = [(row, file) for file in files for row in rows.get(file.source.name, ())]
    for row, file in sorted(own, key=lambda each: each[0].line):
        length_s = file.length_s
        if 0 <= row.start_s <= length_s and row.end_s <= length_s + _TYPED_S:
            bounds_s = (file.offset_s + row.start_s, file.offset_s + min(row.end_s, length_s))
            corrections.append(Correction(*bounds_s, row.kind, row.holds))
        else:
            stretch = f"{row.start_s:.10g} to {row.end_s:.10g} s"
            cause = f"{stretch} is outside record {file.source.name!r}, which lasts {round(length_s, 3):.10g} s"
            faults.append(log.fault(row.line, cause))
    return corrections, faults


def unrounded(corrections: Sequence[Correction], timeline: Timeline) -> list[Correction]:
    """With each bound back on the beat or bound that it was rounded from, so that stretches which met still do."""
    if not corrections:
        return []
    automatic, bounds_s = timeline.automatic, np.array([each[:2] for each in corrections])
    edges_s = np.sort(np.concatenate((automatic.recorded_s, automatic.analysed_s)).ravel())
    for exact_s in filter(len, (automatic.beats.times_s, edges_s)):
        nearby_s = exact_s[np.searchsorted(exact_s, bounds_s - _ROUNDED_S).clip(0, len(exact_s) - 1)]
        bounds_s = np.where(np.abs(nearby_s - bounds_s) <= _ROUNDED_S, nearby_s, bounds_s)
    pairs = zip(bounds_s.tolist(), corrections, strict=True)
    return [Correction(start_s, end_s, each.kind, each.holds) for (start_s, end_s), each in pairs]


def in_records(parts: Sequence[Part], start_s: float, end_s: float) -> list[tuple[str, float, float]]:
    """A stretch of the axis as each record's name, start and end. What no file holds is left out."""
    pieces = ((part, max(start_s, part.start_s), min(end_s, part.stop_s)) for part in parts)
    return [
        (part.source.name, round(first_s - part.offset_s, 3), round(last_s - part.offset_s, 3))
        for part, first_s, last_s in pieces
        if last_s - first_s > _ROUNDED_S
    ]


def _parts(name: str) -> tuple[str, ...]:
    """Without extension or letter case. A spreadsheet also takes `04015` for a number, and saves it as `4015`."""
    plain = unicodedata.normalize("NFKC", RECORD_EXTENSION.sub("", name.removeprefix("'"))).casefold()
    parts = (part for part in re.split(r"[/\\]", plain) if part not in ("", ".", ".."))
    return tuple(re.sub(r"^0*(\d+)(?:[.,]0+)?$", r"\1", part) for part in parts)
