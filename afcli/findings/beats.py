"""The beats of a strip, with all that the findings rest on."""

from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.findings.flutter import FLUTTER_FS, flutter_score
from afcli.methods.beat_network.pretrained import strip_type_probabilities
from afcli.records.lead_choice import MOST_LEADS
from afcli.signal.analysis import Analysis
from afcli.signal.average_beat import BEFORE
from afcli.signal.beat_classes import S, V
from afcli.signal.detector import Beats
from afcli.signal.filters import FS
from afcli.signal.numeric import mean, median
from afcli.signal.other_leads import OtherLeads
from afcli.signal.several_leads import join_leads
from afcli.signal.steps import Steps, finish
from afcli.stretches import overlaps

_CLEAN_DRIFT = 0.2  # of the QRS amplitude, as for a noisy second in the `noise` group
_SAME_BEAT_S = 0.1
_ODD_CORRELATION, _VENTRICULAR_QRS_MS = 0.8, 120
_EARLY, _MISTIMED = 0.88, 0.95  # of the usual interval: for a beat of the usual shape, and for one of another
_MS = 1000 / FS


@dataclass(frozen=True)
class TypedBeats:
    """A value for each beat, and three of the whole strip. NaN stands for what could not be measured."""

    times_s: Floats
    rr_s: Floats
    """The interval that the beat ends, unless an unreadable stretch lies in it."""
    atrial: Floats
    ventricular: Floats
    """This and `atrial` are the probabilities that the beat is ectopic. This one is 0 in noise."""
    qrs_ms: float
    pq_ms: float
    """From the peak of the P wave, which is found more surely than its onset, to the onset of the QRS complex."""
    flutter_score: float


def typed_beats(analysis: Analysis, several_leads: bool) -> TypedBeats | None:
    """From up to three leads if `several_leads`, and else from the first. None if no lead is usable."""
    return finish(typed_beats_in_steps(analysis, several_leads))


def typed_beats_in_steps(analysis: Analysis, several_leads: bool) -> Steps[TypedBeats | None]:
    if not (leads := (yield from _best_leads(analysis, several_leads))):
        return None
    yield
    length = min(len(lead.filtered) for lead in leads)
    ecgs, found = [lead.filtered[:length] for lead in leads], [_before(lead, length / FS) for lead in leads]
    beats = found[0] if _agree(found) else join_leads(ecgs, found)
    times_s = beats.times_s
    rr_s = np.full(len(times_s), np.nan)
    rr_s[1:] = times_s[1:] - times_s[:-1]
    if len(beats.unreadable_s):
        rr_s[1:][overlaps(np.column_stack((times_s[:-1], times_s[1:])), beats.unreadable_s) > 0] = np.nan
    flutter = yield from _flutter(analysis, several_leads, leads, times_s)
    atrial: Floats = np.zeros(len(times_s))
    ventricular = atrial
    if any(map(_may_have_ectopy, leads)):
        yield
        types = yield from strip_type_probabilities(ecgs, times_s)
        atrial, ventricular = types[:, S], types[:, V] * _in_clean_signal(leads, times_s, types.argmax(axis=1) == V)
    widths = np.array([lead.marks.qrs_offset - lead.marks.qrs_onset for lead in leads], float)
    delays = np.array([lead.marks.qrs_onset - lead.marks.p_peak for lead in leads if lead.has_p_wave], float)
    return TypedBeats(times_s, rr_s, atrial, ventricular, mean(widths) * _MS, median(delays) * _MS, flutter)


def _flutter(analysis: Analysis, several_leads: bool, best: list[Analysis], times_s: Floats) -> Steps[float]:
    """Flutter may show in one lead alone, so every lead at hand is searched."""
    signals = [] if analysis.unusable else [analysis.filtered[:: FS // FLUTTER_FS]]
    if several_leads and analysis.others:
        signals += [*analysis.others.signals(), *OtherLeads.of(analysis.named).signals()]
    onset, offset = min(lead.marks.qrs_onset for lead in best), max(lead.marks.qrs_offset for lead in best)
    return flutter_score(signals, times_s, ((onset - BEFORE) / FS, (offset - BEFORE) / FS))


def _agree(found: list[Beats]) -> bool:
    """Whether the leads have the same beats, so that there is nothing to choose."""
    first, *others = found
    return all(
        len(first.unreadable_s) == 0
        and len(other.times_s) == len(first.times_s)
        and bool((np.abs(other.times_s - first.times_s) < _SAME_BEAT_S).all())
        for other in others
    )


def _may_have_ectopy(lead: Analysis) -> bool:
    """The networks take a third as long as all else, and are spared the strips in which no beat stands out."""
    table, rr_s = lead.table, lead.rr_s
    if not lead.has_p_wave and (lead.marks.qrs_offset - lead.marks.qrs_onset) * _MS >= _VENTRICULAR_QRS_MS:
        return True  # every beat may be ventricular
    is_odd = table.qrs_correlation < _ODD_CORRELATION
    is_sudden = (table.rr_before[2:] < _EARLY) & (rr_s[1:] < _EARLY * rr_s[:-1])
    if (is_sudden & ~is_odd[2:] & ~is_odd[1:-1]).any():
        return True
    is_candidate = (is_odd | (table.premature & (table.rr_after > 1 / _MISTIMED))) & table.smooth
    undisturbed = np.concatenate(([True], table.quiet | is_candidate, [True]))
    is_mistimed = (table.rr_before < _MISTIMED) | (table.rr_after > 1 / _MISTIMED)
    is_mistimed[1:] |= is_candidate[:-1]  # a run may keep time
    return bool((is_candidate & is_mistimed & undisturbed[:-2] & undisturbed[2:]).any())


def _in_clean_signal(leads: list[Analysis], times_s: Floats, is_ventricular: Mask) -> Mask:
    """A jolt of the hand looks like a ventricular beat, but is rough, or disturbs the beats beside it too."""
    quiet, smooth = np.zeros((2, len(times_s)), bool)
    for lead in leads:
        own_s = lead.beats.times_s[lead.kept_beats]
        nearest = ((own_s[1:] + own_s[:-1]) / 2).searchsorted(times_s)
        quiet |= lead.table.quiet[nearest]
        smooth |= lead.table.smooth[nearest]
    undisturbed = np.concatenate(([True], quiet | (smooth & is_ventricular), [True]))  # a run is no disturbance
    return smooth & undisturbed[:-2] & undisturbed[2:]


def _best_leads(first: Analysis, several_leads: bool) -> Steps[list[Analysis]]:
    """The first few that are clean or, if none is, that are usable."""
    usable: list[Analysis] = []
    clean: list[Analysis] = []
    others = first.others if several_leads else None
    for index in range(-1, len(others.texts) if others else 0):
        lead = (yield from others.analysis(index, first.detector, keep=True)) if others and index >= 0 else first
        if not lead.unusable:
            (clean if median(lead.table.drift) < _CLEAN_DRIFT else usable).append(lead)
        if len(clean) == MOST_LEADS:
            break
    return clean or usable[:MOST_LEADS]


def _before(lead: Analysis, stop_s: float) -> Beats:
    """Leads of one record may differ in length."""
    return Beats(lead.beats.times_s[lead.beats.times_s < stop_s], lead.beats.unreadable_s)
