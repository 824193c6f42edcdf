"""Scripts cut from annotation files, so that AF, ectopy and the changes between them are timed as in patients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints, Labels, Mask
from afcli.records.labels.annotations import Annotations
from afcli.records.labels.beat_types import beat_types
from afcli.records.labels.rhythms import AF, rhythm_changes, rhythm_notes_at
from afcli.signal.beat_classes import UNLABELLED, N, S, V
from afcli.signal.filters import moving_average
from afcli.signal.numeric import runs
from afcli.simulation.synthesis.draws import BeatSampler, Draws
from afcli.simulation.synthesis.script import (
    ATRIAL_FOCI,
    SINUS_NODE,
    VENTRICULAR_FOCI,
    Complex,
    Script,
    fibrillating_phase,
    pr_interval_s,
)

_VENTRICULAR_RHYTHMS = ("(B", "(T", "(VT", "(IVR")  # these notes hide what the atria do
_MULTIFOCAL = "(MAT"
_NOT_FOLLOWED = ("(NOISE", "(AVB", "(SND", "(AFL")  # their P waves cannot be told from the beats
_RR_RANGE_S = (0.22, 3.0)
_REACH_BEATS = 101
_LONGEST_AF_RUN, _FEWEST_AF_BEATS = 600, 40
_MOST_TRIES = 100


@dataclass(frozen=True)
class _Recording:
    """A value for each beat. `weights` give each one's chance of being the middle of a script."""

    beats_s: Floats
    types: Labels
    rhythms: Labels
    weights: Floats


class RecordedRhythms:
    def __init__(self, annotation_files: Sequence[Annotations]) -> None:
        self._recordings = [each for each in map(_recording, annotation_files) if each.weights.any()]
        self._sampler = BeatSampler([each.weights for each in self._recordings])
        self.af_runs = [found for found in map(_af_runs, self._recordings) if found]
        """For each patient with AF, runs of intervals between its conducted beats."""

    def script(self, duration_s: float, rng: Draws) -> Script:
        for _ in range(_MOST_TRIES):
            recording = self._recordings[number := self._sampler.recording(rng)]
            middle, time_scale = self._sampler.beat(number, rng), rng.log_uniform(0.85, 1.25)
            reach_s = (duration_s / 2 - 0.3) / time_scale
            kept = slice(*np.searchsorted(recording.beats_s, recording.beats_s[middle] + np.array([-1, 1]) * reach_s))
            beats_s = (recording.beats_s[kept] - recording.beats_s[middle]) * time_scale + duration_s / 2
            if np.diff(beats_s, prepend=0, append=duration_s).max() < _RR_RANGE_S[1]:
                break
        return _script(duration_s, beats_s, recording.types[kept], recording.rhythms[kept], rng)


def _recording(annotations: Annotations) -> _Recording:
    beats_s = annotations.samples[annotations.is_beat] / annotations.fs
    types = beat_types(annotations.symbols[annotations.is_beat])
    changes, rhythms = rhythm_changes(annotations), rhythm_notes_at(annotations, beats_s)

    def share(marked: Mask) -> Floats:
        return moving_average(marked.astype(np.float32), _REACH_BEATS)

    rr_s, is_af = np.diff(beats_s, prepend=beats_s[0] - 1), rhythms == AF
    flawed = (types == "Q") | np.isin(rhythms, _NOT_FOLLOWED) | (rr_s < _RR_RANGE_S[0]) | (rr_s > _RR_RANGE_S[1])
    if not changes or changes[0][0] > 600:  # some files lack the note of their first rhythm
        flawed |= (rhythms == "") & is_af.any()
    # What is hard is drawn most: the ends of episodes, and ectopy.
    weights = 0.02 + 3 * (share(np.diff(is_af, prepend=is_af[0])) > 0)
    weights += 6 * np.minimum(share((types == "S") & ~is_af), 0.3) + 3 * np.minimum(share(types == "V"), 0.3)
    return _Recording(beats_s, types, rhythms, weights * (share(flawed) == 0))


def _af_runs(recording: _Recording) -> list[Floats]:
    rr_s, conducted = np.diff(recording.beats_s), np.isin(recording.types, ("N", "S"))
    usable = conducted[1:] & conducted[:-1] & (rr_s > _RR_RANGE_S[0]) & (rr_s < _RR_RANGE_S[1])
    pieces = (
        slice(at, min(at + _LONGEST_AF_RUN, stop))
        for start, stop in runs(recording.rhythms[1:] == AF).tolist()
        for at in range(start, stop, _LONGEST_AF_RUN)
    )
    return [rr_s[piece][usable[piece]] for piece in pieces if usable[piece].sum() >= _FEWEST_AF_BEATS]


def _script(duration_s: float, beats_s: Floats, symbols: Labels, rhythms: Labels, rng: Draws) -> Script:
    count, hidden = len(beats_s), np.isin(rhythms, _VENTRICULAR_RHYTHMS)
    last_shown = np.maximum.accumulate(np.where(hidden, hidden.argmin(), np.arange(count)))
    fibrillating, multifocal = rhythms[last_shown] == AF, rhythms == _MULTIFOCAL
    ventricular, atrial = np.isin(symbols, ("V", "F")), (symbols == "S") & ~fibrillating

    types = np.select([multifocal | (symbols == "F"), ventricular, atrial], [UNLABELLED, V, S], N)
    complexes = np.where(ventricular, _foci(VENTRICULAR_FOCI, count, rng), Complex.CONDUCTED)
    complexes[symbols == "F"] = Complex.FUSION
    rr_s = np.diff(beats_s, prepend=-1)
    if rng.bernoulli(0.07):
        complexes[atrial & (rr_s < np.quantile(rr_s, rng.uniform(0.02, 0.2)))] = Complex.ABERRANT

    pr_s = pr_interval_s(rng) + atrial * rng.uniform(-0.03, 0.04) + rng.normal(0, 0.003, count)
    p_waves_s = beats_s - pr_s
    # The sinus node keeps its pace through a ventricular beat, unless that beat fits between two of its own.
    span_s = rr_s + np.append(rr_s[1:], rr_s[-1])
    p_waves_s[ventricular] += (span_s / 2 - rr_s)[ventricular]
    has_p_wave = ~fibrillating & ~(ventricular & (span_s < 1.3 * np.quantile(rr_s, 0.6)))
    foci = np.where(atrial, _foci(ATRIAL_FOCI, count, rng), SINUS_NODE)
    foci[multifocal] = rng.choice((SINUS_NODE, *ATRIAL_FOCI), multifocal.sum())

    bounds_s = np.concatenate(([0], beats_s[:-1] + 0.2, [duration_s]))
    p_waves_s, foci, is_af = p_waves_s[has_p_wave], foci[has_p_wave], fibrillating.astype(int)
    f_waves_s, phase = bounds_s[runs(fibrillating)], fibrillating_phase(duration_s, rng)
    return Script(duration_s, beats_s, complexes, types, is_af, p_waves_s, foci, f_waves_s, phase)


def _foci(foci: Sequence[int], count: int, rng: Draws) -> Ints:
    """Most patients have one focus that gives most of their ectopic beats."""
    return rng.choice(foci, count, p=rng.dirichlet((1.5, 0.4, 0.2)))
