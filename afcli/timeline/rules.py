"""From a judged beat table to the stretches of each kind of event. The same rules read a reference's beats."""

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.signal.numeric import runs
from afcli.stretches import difference, durations, inside, overlaps, union
from afcli.timeline import events
from afcli.timeline.beats import IS_AF, IS_FLUTTER, IS_PACED, TYPE, RecordBeats
from afcli.timeline.events import EventRules
from afcli.timeline.intervals import LONGEST_RR_S, af_stretches

_ROUNDING_S = 0.1
_NEARBY_S, _LEAST_RHYTHM_S = 300.0, 10.0
_FIBRILLATION_HZ = 3  # at the least


def event_stretches(beats: RecordBeats, rules: EventRules) -> tuple[dict[str, Floats], Floats]:
    """The stretches of each kind that the table can tell, but for markers; and the analysed time."""
    intervals, times_s = beats.intervals, beats.times_s
    silences_s = _silences_s(beats, min(rules.pause_s, events.PAUSE_S))
    analysed_s = union(intervals.stretches(), silences_s, beats.fibrillation_s)
    af_s = af_stretches(intervals, beats.columns[IS_AF][intervals.last_beats], rules.min_duration_s)
    follows_on = np.zeros(len(times_s), bool)  # from the beat before, with nothing unread between them
    follows_on[intervals.last_beats] = True
    follows_on[np.searchsorted(times_s, silences_s[np.isin(silences_s, times_s).all(axis=1), 1])] = True
    breaks, is_real = np.cumsum(~follows_on, dtype=np.int32), ~_false_beats(beats)
    real_s, real_breaks = times_s[is_real], breaks[is_real]
    found = {
        events.AF: af_s,
        events.PAUSE: silences_s[durations(silences_s).round(6) >= rules.pause_s],
        events.SLOW_RATE: _rate_stretches(real_s, real_breaks, int(rules.slow_beats), 0, rules.slow_bpm),
        events.FAST_RATE: union(
            _rate_stretches(real_s, real_breaks, int(rules.fast_beats), rules.fast_bpm, np.inf),
            beats.fibrillation_s[durations(beats.fibrillation_s) * _FIBRILLATION_HZ >= rules.fast_beats],
        ),
        events.UNREADABLE: _unreadable_s(beats, analysed_s),
    }

    def repeats(chosen: Mask, step: int = 1) -> Ints:
        return _repeats(chosen, breaks, step, rules.run_beats)

    if IS_FLUTTER in beats.columns:
        found[events.FLUTTER] = intervals.stretches(beats.columns[IS_FLUTTER][intervals.last_beats])
    if IS_PACED in beats.columns:
        found[events.PACED] = times_s[repeats(beats.columns[IS_PACED])]
    if TYPE in beats.columns:
        is_ventricular = beats.columns[TYPE] == "V"
        atrial = repeats((beats.columns[TYPE] == "S") & ~inside(times_s, af_s))
        is_fast = 60 * (atrial[:, 1] - atrial[:, 0]) > rules.atrial_run_bpm * durations(times_s[atrial])
        found[events.ATRIAL_RUN] = times_s[atrial[is_fast]]
        found[events.VENTRICULAR_RUN] = union(times_s[repeats(is_ventricular)], beats.fibrillation_s)
        found[events.BIGEMINY] = times_s[repeats(is_ventricular, 2)]
        found[events.TRIGEMINY] = times_s[repeats(is_ventricular, 3)]
    return found, analysed_s


def _false_beats(beats: RecordBeats) -> Mask:
    """What the detector found, and then typed as no beat at all. A T wave must not double a slow rate."""
    if not (beats.detected and {TYPE, IS_PACED} <= beats.columns.keys()):
        return np.zeros(len(beats.times_s), bool)
    return (beats.columns[TYPE] == "Q") & ~beats.columns[IS_PACED]


def _silences_s(beats: RecordBeats, least_s: float) -> Floats:
    """Readable time without a beat. In a file of beats, a very long interval cannot be told from a gap."""
    bounds_s = np.concatenate(([0], beats.times_s, [beats.end_s]))
    long = np.flatnonzero(np.diff(bounds_s).round(6) >= least_s)
    beatless_s = np.column_stack((bounds_s[long], bounds_s[long + 1]))
    # A still stretch is quiet if it carries on a sure silence.
    silent_s = union(beats.quiet_s, beats.still_s)
    quiet_s = silent_s[overlaps(silent_s, beats.quiet_s) > _ROUNDING_S]
    unsure_s = difference(union(beats.unreadable_s, beats.doubtful_s), quiet_s)
    lost_s = union(unsure_s, beats.gaps_s, beats.fibrillation_s)
    is_clear = overlaps(beatless_s, union(lost_s, beats.unreadable_s)) == 0
    is_interval = (long > 0) & (long < len(beats.times_s)) & is_clear
    whole_s = beatless_s[is_interval & (beats.detected | (durations(beatless_s).round(6) <= LONGEST_RR_S))]
    parts_s = difference(beatless_s[~is_interval], lost_s)
    parts_s = parts_s[(durations(parts_s) >= least_s) & (overlaps(parts_s, quiet_s) > 0)]
    # Amid noise, a short lull may hide small beats. A long one must not be lost, if there is a heart to be heard.
    has_rhythm = overlaps(parts_s + np.array([-_NEARBY_S, _NEARBY_S]), beats.intervals.stretches()) > _LEAST_RHYTHM_S
    is_long = durations(parts_s) >= events.LONG_PAUSE_S
    parts_s = parts_s[(overlaps(parts_s, beats.unreadable_s) == 0) | (is_long & has_rhythm)]
    return np.sort(np.concatenate((whole_s, parts_s)), axis=0)


def _unreadable_s(beats: RecordBeats, analysed_s: Floats) -> Floats:
    """The rest of the recorded time, but for the part of an interval that a gap or an end of the record cuts off."""
    recorded_s = beats.recorded_s
    if not len(analysed_s):
        return recorded_s
    rest_s = difference(recorded_s, analysed_s)
    is_cut_off = (np.isin(rest_s, recorded_s).sum(axis=1) == 1) & (durations(rest_s) <= LONGEST_RR_S)
    return rest_s[(durations(rest_s) > _ROUNDING_S) & (~is_cut_off | (overlaps(rest_s, beats.doubtful_s) > 0))]


def _rate_stretches(times_s: Floats, breaks: Ints, count: int, above_bpm: float, below_bpm: float) -> Floats:
    """Where the mean rate of `count` beats in a row lies between two limits. `breaks` counts the unread stretches."""
    step = count - 1
    rates_bpm = 60 * step / (times_s[step:] - times_s[:-step]).clip(1e-9)
    first = np.flatnonzero((breaks[step:] == breaks[:-step]) & (rates_bpm > above_bpm) & (rates_bpm < below_bpm))
    return union(np.column_stack((times_s[first], times_s[first + step])))


def _repeats(chosen: Mask, breaks: Ints, step: int, least: int) -> Ints:
    """The first and last beat of each series of `least` chosen beats or more, which are `step` beats apart."""
    at = np.flatnonzero(chosen)
    series = runs((np.diff(at) == step) & (np.diff(breaks[at]) == 0))
    return at[series[series[:, 1] - series[:, 0] + 1 >= least]]
