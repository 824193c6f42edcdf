"""What the networks should say of each beat that was found, given the reference."""

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.methods.beat_network.inputs import type_numbers
from afcli.records.labels import rhythms
from afcli.records.labels.annotations import Annotations
from afcli.records.labels.beat_types import beat_types
from afcli.scoring.beats import match_beats
from afcli.signal.beat_classes import FALSE_BEAT, PACED, UNLABELLED, N, S, V
from afcli.signal.filters import moving_average
from afcli.stretches import inside

_COLUMNS = AF, NOISE, TYPE, FLUTTER, VENTRICULAR_RUN = range(5)
"""`AF` takes in flutter, and `FLUTTER` tells the two apart. `VENTRICULAR_RUN` is a weak label: among the beats that
have it, there is a run (1) or none (0)."""
_WITHIN_INTERVAL_S = 0.1  # before a beat
_REACH_BEATS = 11
_CLEAN_SHARE, _NOISY_SHARE = 0.12, 0.25  # of the beats nearby, those that are false or missed
_UNTAUGHT_RHYTHMS = (rhythms.FLUTTER, "(NOISE", rhythms.UNKNOWN)
_HIDING_THE_ATRIA = ("(B", "(T", "(VT", "(VFL", "(IVR", "(P")
_PACED_SYMBOLS, _FLUTTER_WAVE = ("/", "f"), "!"
_LATE_FIRST_NOTE_S = 3600


def unlabelled(count: int) -> Ints:
    return np.full((count, len(_COLUMNS)), UNLABELLED, np.int8)


def rhythm_targets(reference: Annotations, times_s: Floats) -> Ints:
    """1 in AF and 0 outside it. Flutter and noise are taught as neither, and so are hours before the first note."""
    targets = inside(times_s, rhythms.rhythm_stretches(reference, rhythms.AF, np.inf)).astype(np.int8)
    for rhythm in _UNTAUGHT_RHYTHMS:
        targets[inside(times_s, rhythms.rhythm_stretches(reference, rhythm, np.inf))] = UNLABELLED
    if (changes := rhythms.rhythm_changes(reference)) and changes[0][0] > _LATE_FIRST_NOTE_S:
        targets[times_s < changes[0][0]] = UNLABELLED
    return targets


def signal_rhythm_targets(reference: Annotations, times_s: Floats) -> Ints:
    """Rows with `AF` and `FLUTTER`. In a patient with AF, a note of ventricular or paced rhythm tells of neither."""
    targets, notes = unlabelled(len(times_s)), rhythms.rhythm_notes_at(reference, times_s)
    flutters = np.char.startswith(notes, rhythms.FLUTTER)
    targets[:, AF] = np.where(flutters, 1, rhythm_targets(reference, times_s))
    targets[:, FLUTTER] = np.where(targets[:, AF] == 1, flutters, UNLABELLED)
    targets[np.isin(notes, _HIDING_THE_ATRIA) & (targets[:, AF] == 1).any(), AF] = UNLABELLED
    return targets


def annotated_beats(reference: Annotations) -> tuple[Floats, Ints]:
    """The times of the reference's beats, with each wave of ventricular flutter as one, and their targets."""
    is_beat = reference.is_beat | (reference.symbols == _FLUTTER_WAVE)
    beats_s, symbols = reference.samples[is_beat] / reference.fs, reference.symbols[is_beat]
    targets, types = signal_rhythm_targets(reference, beats_s), type_numbers(beat_types(symbols))
    targets[:, TYPE] = np.select(
        [np.isin(symbols, _PACED_SYMBOLS), symbols == _FLUTTER_WAVE, (types == S) & (targets[:, AF] == 1)],
        [PACED, V, N],
        np.where(types == FALSE_BEAT, UNLABELLED, types),
    )
    return beats_s, targets


def reference_targets(found_s: Floats, reference: Annotations, has_types: bool) -> Ints:
    """From a user's annotation file. What it does not tell, as where it has no beats, is not taught."""
    (beats_s, known), targets = annotated_beats(reference), signal_rhythm_targets(reference, found_s)
    if not has_types:
        known[:, TYPE] = UNLABELLED
    if len(beats_s):
        covered = (found_s > beats_s[0]) & (found_s < beats_s[-1])
        targets[covered] = found_beat_targets(found_s, beats_s, known, is_reviewed=True)[covered]
    return targets


def found_beat_targets(found_s: Floats, reference_s: Floats, known: Ints, *, is_reviewed: bool) -> Ints:
    """Carry the `known` targets of the reference's beats over to the beats that were found.

    If the reference `is_reviewed`, the others are false beats, and noise is where so many are false or missed that the
    rhythm cannot be read. Beats are missed in fast ventricular rhythms too, which must not pass for noise.
    """
    found, reference = match_beats(found_s, reference_s)
    following = np.searchsorted(reference_s, found_s - _WITHIN_INTERVAL_S).clip(0, len(known) - 1)
    targets = known[following]
    targets[:, TYPE] = FALSE_BEAT if is_reviewed else UNLABELLED
    targets[found] = known[reference]
    if is_reviewed:
        is_ventricular = known[:, TYPE] == V
        in_run = is_ventricular & np.roll(is_ventricular, 1)
        targets[in_run[following] & (targets[:, TYPE] == FALSE_BEAT), TYPE] = V  # marked at another of its swings
        errors = (targets[:, TYPE] == FALSE_BEAT).astype(np.float64)
        missed_s = np.delete(reference_s, np.union1d(reference, np.flatnonzero(in_run)))
        np.add.at(errors, np.searchsorted(found_s, missed_s).clip(0, len(found_s) - 1), 1)
        share = moving_average(errors.clip(0, 2), _REACH_BEATS)
        targets[:, NOISE] = np.select([share < _CLEAN_SHARE, share > _NOISY_SHARE], [0, 1], UNLABELLED)
    return targets
