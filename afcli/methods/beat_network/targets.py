"""What the networks should say of each beat that was found, given the reference."""

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.methods.beat_network.inputs import UNLABELLED, N, Q, S, type_numbers
from afcli.records.labels import rhythms
from afcli.records.labels.annotations import Annotations
from afcli.records.labels.beat_types import beat_types
from afcli.scoring.beats import match_beats
from afcli.signal.beats import inside
from afcli.signal.filters import moving_average

AF, NOISE, TYPE = range(3)
_WITHIN_INTERVAL_S = 0.1  # before a beat
_REACH_BEATS = 11
_CLEAN_SHARE, _NOISY_SHARE = 0.12, 0.25  # of the beats nearby, those that are false or missed
_UNTAUGHT_RHYTHMS = (rhythms.FLUTTER, "(NOISE", rhythms.UNKNOWN)
_LATE_FIRST_NOTE_S = 3600


def rhythm_targets(reference: Annotations, times_s: Floats) -> Ints:
    """1 in AF and 0 outside it. Flutter and noise are taught as neither, and so are hours before the first note."""
    targets = inside(times_s, rhythms.rhythm_stretches(reference, rhythms.AF, np.inf)).astype(np.int8)
    for rhythm in _UNTAUGHT_RHYTHMS:
        targets[inside(times_s, rhythms.rhythm_stretches(reference, rhythm, np.inf))] = UNLABELLED
    if (changes := rhythms.rhythm_changes(reference)) and changes[0][0] > _LATE_FIRST_NOTE_S:
        targets[times_s < changes[0][0]] = UNLABELLED
    return targets


def reference_targets(found_s: Floats, reference: Annotations, has_types: bool) -> Ints:
    """As `beat_targets`, from an annotation file. What it does not tell, as where it has no beats, is not taught."""
    targets = np.full((len(found_s), 3), UNLABELLED, np.int8)
    beats_s = reference.samples[reference.is_beat] / reference.fs
    if len(beats_s):
        types = np.where(has_types, type_numbers(beat_types(reference.symbols[reference.is_beat])), UNLABELLED)
        covered = (found_s > beats_s[0]) & (found_s < beats_s[-1])
        targets[covered] = beat_targets(found_s, beats_s, types, np.zeros(len(types), int))[covered]
    targets[:, AF] = rhythm_targets(reference, found_s - _WITHIN_INTERVAL_S)
    targets[(targets[:, TYPE] == S) & (targets[:, AF] == 1), TYPE] = N
    return targets


def beat_targets(found_s: Floats, reference_s: Floats, types: Ints, is_af: Ints) -> Ints:
    """A row for each beat found, with columns `AF`, `NOISE` and `TYPE`. A false beat is of type Q.

    Noise is where so many beats are false or missed that the rhythm cannot be read from them.
    """
    found, reference = match_beats(found_s, reference_s)
    targets = np.empty((len(found_s), 3), np.int8)
    targets[:, AF] = is_af[np.searchsorted(reference_s, found_s - _WITHIN_INTERVAL_S).clip(0, len(is_af) - 1)]
    targets[:, TYPE] = Q
    targets[found, TYPE] = types[reference]

    errors = np.ones(len(found_s))
    errors[found] = 0
    np.add.at(errors, np.searchsorted(found_s, np.delete(reference_s, reference)).clip(0, len(found_s) - 1), 1)
    share = moving_average(errors.clip(0, 2), _REACH_BEATS)
    targets[:, NOISE] = np.select([share < _CLEAN_SHARE, share > _NOISY_SHARE], [0, 1], UNLABELLED)
    return targets
