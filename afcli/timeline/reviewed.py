"""What readers have said of each stretch: for the progress through the queue, and as reference annotations."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from afcli.arrays import Floats
from afcli.records.labels import rhythms
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.records.own_files import is_own_annotation_file
from afcli.signal.numeric import runs
from afcli.stretches import clip_stretches, difference, durations, overlaps, union
from afcli.timeline.events import AF, FLUTTER, UNREADABLE, Correction
from afcli.timeline.patients import PatientTimeline
from afcli.timeline.placing import PlacedFile
from afcli.timeline.queue import QueueItem

FOLDER = "reviewed"
YES, NO, MIXED = "yes", "no", "corrected"
_SLIVER_S = 2.0  # what is left of an item, if shorter, is not worth a look
_NOTES = {YES: rhythms.AF, NO: rhythms.SINUS, FLUTTER: rhythms.FLUTTER}


def said_of(corrections: Sequence[Correction], kind: str) -> dict[str, Floats]:
    """The stretches of which the last word is `yes`, `no`, `unreadable` or, in place of AF, `flutter`."""
    own = [each for each in corrections if each.kind in (kind, UNREADABLE) or each.holds or each.kind == FLUTTER]
    bounds_s = np.reshape([each[:2] for each in own], (-1, 2))
    edges_s = np.unique(bounds_s)
    yes, no, flutter, unreadable = np.zeros((4, max(len(edges_s) - 1, 0)), bool)
    for (first, stop), (_, _, named, holds) in zip(np.searchsorted(edges_s, bounds_s).tolist(), own, strict=True):
        if named == UNREADABLE or holds:
            unreadable[first:stop] = named == UNREADABLE and holds
        if named == UNREADABLE and holds:
            yes[first:stop] = no[first:stop] = flutter[first:stop] = False
        elif named == kind:
            yes[first:stop], no[first:stop] = holds, not holds
        elif named == FLUTTER and kind == AF:
            flutter[first:stop] = holds
    masks = {YES: yes & ~flutter, NO: no & ~flutter, FLUTTER: flutter, UNREADABLE: unreadable}
    return {word: edges_s[runs(mask)] for word, mask in masks.items()}


def progress_of(items: Sequence[QueueItem], corrections: Sequence[Correction]) -> dict[int, str | tuple[float, float]]:
    """By place in `items`, for those that are touched: the verdict, or else the longest stretch still to be judged."""
    progress: dict[int, str | tuple[float, float]] = {}
    for kind in {item.kind for item in items} if corrections else ():
        places = [at for at, item in enumerate(items) if item.kind == kind]
        bounds_s, said = np.array([items[at][:2] for at in places]), said_of(corrections, kind)
        covered_s = np.column_stack([overlaps(bounds_s, each) for each in said.values()])
        totals_s, lengths_s, words = covered_s.sum(axis=1), durations(bounds_s), list(said)
        is_done = lengths_s - totals_s < np.minimum(_SLIVER_S, lengths_s / 2)
        is_mixed, commonest = totals_s - covered_s.max(axis=1) > 0.1, covered_s.argmax(axis=1)
        for at in np.flatnonzero(is_done).tolist():
            progress[places[at]] = MIXED if is_mixed[at] else words[commonest[at]]
        judged_s = union(*said.values())
        for at in np.flatnonzero(~is_done & (totals_s > 0.1)).tolist():
            left_s = difference(bounds_s[at : at + 1], judged_s)
            progress[places[at]] = tuple(left_s[durations(left_s).argmax()].tolist())
    return progress


def reviewed_path(folder: Path, record: str) -> Path:
    return folder / FOLDER / f"{record}.atr"


def write_reviewed(folder: Path, patient: PatientTimeline) -> None:
    """A file for each record whose rhythm a reader has judged. That of a record whose verdicts were undone goes."""
    said = said_of(patient.timeline.corrections, AF)
    for file in patient.files:
        path = reviewed_path(folder, file.source.name)
        if notes := _reference_notes(said, file):
            write_annotations(path, notes, is_answer=True)
        elif is_own_annotation_file(str(path)):
            with contextlib.suppress(OSError):
                path.unlink()


def _reference_notes(said: dict[str, Floats], file: PlacedFile) -> Annotations | None:
    """Rhythm notes of one record, with `(UNKNOWN` wherever no reader has judged the rhythm.

    None if that is everywhere. The last note tells a reader with no header where the record ends.
    """
    stretches = {
        note: np.rint(clip_stretches(said[word] - file.offset_s, 0, file.length_s) * file.fs).astype(int).tolist()
        for word, note in _NOTES.items()
    }
    judged = [(first, stop, note) for note, each in stretches.items() for first, stop in each if stop > first]
    notes = dict.fromkeys([0, *(stop for _, stop, _ in judged), round(file.length_s * file.fs)], rhythms.UNKNOWN)
    notes |= {first: note for first, _, note in judged}
    return Annotations(list(notes), ["+"] * len(notes), list(notes.values()), file.fs) if judged else None
