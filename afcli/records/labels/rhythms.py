"""The rhythm notes of a WFDB annotation file, as stretches of time."""

import numpy as np

from afcli.arrays import Floats, Labels
from afcli.records.labels.annotations import Annotations, beat_samples

AF = "(AFIB"
FLUTTER = "(AFL"
SINUS = "(N"
UNKNOWN = "(UNKNOWN"
"""afcli's own note, for time that it could not analyse."""
_NO_RHYTHM = ")"


def rhythm_changes(annotations: Annotations) -> list[tuple[float, str]]:
    """The time in seconds and the note of each rhythm annotation. As in `epicmp`, any note ends a rhythm, even `)`.

    A closed note, such as Icentia11k's `(AFIB)`, holds from its own beat to the next. Then the earlier rhythm resumes.
    """
    marks = ((index, annotations.notes[index].strip()) for index in np.flatnonzero(annotations.symbols == "+").tolist())
    noted = [(int(annotations.samples[index]), note) for index, note in marks if note]
    beats, changes, open_note = beat_samples(annotations), [], _NO_RHYTHM
    for index, (sample, note) in enumerate(noted):
        if not (note.startswith("(") and note.endswith(")")):
            changes.append((sample, open_note := note))
            continue
        next_beat = int(np.searchsorted(beats, sample)) + 1
        stop = int(beats[next_beat]) if next_beat < len(beats) else int(beats.max(initial=sample)) + 1
        changes.append((sample, note[:-1]))
        if index + 1 == len(noted) or stop < noted[index + 1][0]:
            changes.append((stop, open_note))
    return [(sample / annotations.fs, note) for sample, note in changes]


def rhythm_notes_at(annotations: Annotations, times_s: Floats) -> Labels:
    """The note that holds at each time. It is empty before the first."""
    starts_s, notes = zip((-np.inf, ""), *rhythm_changes(annotations), strict=True)
    return np.array(notes)[np.searchsorted(starts_s, times_s, "right") - 1]


def rhythm_stretches(annotations: Annotations, rhythm: str, end_s: float) -> Floats:
    """Rows of start and stop: from a note of that rhythm to the next note of another, or to `end_s`."""
    bounds: list[float] = []
    for time_s, note in rhythm_changes(annotations):
        # "(NOD" is not sinus rhythm, but any note that begins "(AFIB" is AF.
        matches = note == SINUS if rhythm == SINUS else note.startswith(rhythm)
        if time_s >= end_s or matches == (len(bounds) % 2 == 1):
            continue
        if bounds and bounds[-1] == time_s:
            bounds.pop()
        else:
            bounds.append(time_s)
    return np.array([*bounds, end_s] if len(bounds) % 2 else bounds, np.float64).reshape(-1, 2)
