"""The beats of a long recording from all its leads together, and what the time without beats is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.signal.analysis import Samples
from afcli.signal.beats import filter_over_gaps, outside_gaps
from afcli.signal.detector import Beats, detect_qrs, qrs_envelope
from afcli.signal.fibrillation import fibrillation_s
from afcli.signal.filters import FS
from afcli.signal.lead_quality import failing_s, noise_measures
from afcli.signal.several_leads import beat_doubt, join_leads
from afcli.signal.silence import T_WAVE_S, Silences, find_silences, with_lone_beats, without_dropouts
from afcli.stretches import difference, durations, inside, intersection, overlaps, union

_BEATLESS_S = 2.0
_SLACK_S = 1.0  # leads mark a beat at different moments, and one may take a T wave for it
_SLOWEST_RR_S, _QRS_S = 2.5, 0.3


class DetectedLead(NamedTuple):
    ecg: Floats
    """Band-passed, at the analysis rate."""
    beats: Beats
    doubt: Floats
    sure_s: Floats
    """The beats that have a twin nearby, and are of the usual size."""
    silences: Silences
    noise: tuple[Floats, Floats] | None


class JoinedLeads(NamedTuple):
    beats: Beats
    quiet_s: Floats
    doubtful_s: Floats
    still_s: Floats
    """The part of `doubtful_s` that only beats from before the signal began could vouch for."""
    fibrillation_s: Floats
    off_s: list[Floats]
    """For each lead, the time in which it is of no use."""

    def readable(self, times_s: Floats) -> Mask:
        """A row for each time, of the leads that can be read then."""
        return np.column_stack([~inside(times_s, off_s) for off_s in self.off_s])


def detect_in_lead(lead: Samples, has_others: bool = True) -> DetectedLead:
    lead = without_dropouts(lead)
    ecg, gaps_s = filter_over_gaps(lead.values_mv, lead.fs)
    if len(ecg) < FS:  # too short to hold a beat, and for the filters
        ecg, gaps_s = np.zeros(FS, np.float32), np.array([[0, len(ecg) / FS]])
    band, envelope = qrs_envelope(ecg)
    beats = outside_gaps(detect_qrs(ecg, (band, envelope)), gaps_s)
    doubt = beat_doubt(ecg, beats.times_s)
    times_s = with_lone_beats(ecg, envelope, beats, doubt == 0)
    doubt = doubt if len(times_s) == len(doubt) else beat_doubt(ecg, times_s)
    silences = find_silences(lead, ecg, envelope, times_s, doubt == 0)
    kept = silences.is_beat
    # The detector gives up on whole blocks, which reach past the beats that bound a silence.
    silent_s = union(np.vstack((silences.quiet_s, silences.still_s)) + np.array([-_BEATLESS_S, _BEATLESS_S]))
    beats = Beats(times_s[kept], union(difference(beats.unreadable_s, silent_s), gaps_s))
    sure_s = times_s[kept & ~silences.is_small & (doubt < 0.5)]
    noise = noise_measures(ecg, envelope, beats) if has_others else None
    return DetectedLead(ecg, beats, doubt[kept], sure_s, silences, noise)


def joined_leads(leads: Sequence[DetectedLead]) -> JoinedLeads:
    """Time without a beat is quiet if some lead is on and quiet, and no other shows beats. Else it is unreadable."""
    if len(leads) > 1:
        leads = list(map(_without, leads, failing_s([lead.noise for lead in leads if lead.noise])))
    beats, own_quiet_s, off_s = _joined_beats(leads)
    bounds_s = np.concatenate(([0], beats.times_s, [len(leads[0].ecg) / FS]))
    beatless_s = np.column_stack((bounds_s[:-1], bounds_s[1:]))[np.diff(bounds_s) >= _BEATLESS_S - 1 / FS]
    quiet_s = _filling(beatless_s, union(*own_quiet_s))
    still_s = difference(_filling(beatless_s, union(*(lead.silences.still_s for lead in leads))), quiet_s)
    doubtful_s = difference(_filling(beatless_s, union(*(lead.silences.doubtful_s for lead in leads))), quiet_s)
    swinging_s = fibrillation_s([lead.ecg for lead in leads], beats.times_s)
    swinging_s = swinging_s[overlaps(swinging_s, quiet_s) < durations(swinging_s) / 2]  # atrial flutter in a pause
    quiet_s = difference(quiet_s, swinging_s)
    lost_s = difference(union(beats.unreadable_s, beatless_s), union(quiet_s, swinging_s))
    return JoinedLeads(Beats(beats.times_s, lost_s), quiet_s, union(doubtful_s, still_s), still_s, swinging_s, off_s)


def _without(lead: DetectedLead, noisy_s: Floats) -> DetectedLead:
    """The lead, as if it were missing there."""
    kept = ~inside(lead.beats.times_s, noisy_s)
    quiet_s = lead.silences.quiet_s
    return lead._replace(
        beats=Beats(lead.beats.times_s[kept], union(lead.beats.unreadable_s, noisy_s)),
        doubt=lead.doubt[kept],
        sure_s=lead.sure_s[~inside(lead.sure_s, noisy_s)],
        silences=lead.silences._replace(quiet_s=quiet_s[overlaps(quiet_s, noisy_s) < durations(quiet_s) / 2]),
    )


def _joined_beats(leads: Sequence[DetectedLead]) -> tuple[Beats, list[Floats], list[Floats]]:
    """With each lead's quiet and unreadable time. A lead that is quiet while another shows beats is off."""
    own_beats, own_quiet_s = [], []
    for lead in leads:
        quiet_s, is_off = lead.silences.quiet_s, np.zeros(len(lead.silences.quiet_s), bool)
        for other in leads:
            sure_beats = np.diff(np.searchsorted(other.sure_s, _inner_s(quiet_s, T_WAVE_S)))[:, 0]
            is_off |= sure_beats * _SLOWEST_RR_S >= durations(quiet_s)
        unreadable_s = union(lead.beats.unreadable_s, quiet_s[is_off], lead.silences.still_s)
        own_beats.append(Beats(lead.beats.times_s, unreadable_s))
        own_quiet_s.append(quiet_s[~is_off])
    beats = join_leads([lead.ecg for lead in leads], own_beats, [lead.doubt for lead in leads])
    # One lead's blip does not end a silence that another hears.
    is_sure = np.isin(beats.times_s, np.concatenate([lead.sure_s for lead in leads]))
    is_blip = ~is_sure & inside(beats.times_s, union(*(_inner_s(each, _QRS_S) for each in own_quiet_s)))
    return Beats(beats.times_s[~is_blip], beats.unreadable_s), own_quiet_s, [each.unreadable_s for each in own_beats]


def _filling(beatless_s: Floats, heard_s: Floats) -> Floats:
    """The long parts of `heard_s` in the time without beats. One that nearly reaches from beat to beat is made to."""
    parts_s = intersection(beatless_s, heard_s)
    is_filled = durations(beatless_s) - overlaps(beatless_s, parts_s) < _SLACK_S
    return union(beatless_s[is_filled], parts_s[durations(parts_s) >= _BEATLESS_S])


def _inner_s(quiet_s: Floats, margin_s: float) -> Floats:
    """Without the waves of the beats that bound each stretch."""
    inner_s = quiet_s + np.array([margin_s, -_QRS_S])
    return np.maximum(inner_s, inner_s[:, :1])
