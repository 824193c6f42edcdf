"""Invented scripts. Ectopic, aberrant and paced beats occur with and without AF, so that none tells which it is."""

import math

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.episodes.pretraining.atria import SHORTEST_RR_S, Activity, Impulse, OrganisedAtria, fibrillate, flutter
from afcli.episodes.pretraining.chance import Chance
from afcli.episodes.pretraining.recorded import RecordedRhythms
from afcli.episodes.pretraining.script import VENTRICULAR_FOCI, Complex, Script, atrial_phase, fibrillating_phase
from afcli.methods.beat_network.inputs import UNLABELLED, N, Q, S, V
from afcli.signal.beats import inside
from afcli.signal.numeric import runs

_SUSTAINED_AF_SHARE, _PAROXYSMAL_SHARE = 0.29, 0.2
_ORGANISED_AF_SHARE, _FLUTTER_SHARE = 0.17, 0.17
_FUSION_S = 0.04  # two impulses this close share a beat
_STEADY_PACING_BEATS = 3  # the MIT-BIH databases call such a run paced rhythm, whatever the atria do


def invented_script(duration_s: float, rhythms: RecordedRhythms, chance: Chance) -> Script:
    kind = chance.random()
    flutters, organised = kind < _FLUTTER_SHARE, kind < _FLUTTER_SHARE + _ORGANISED_AF_SHARE
    if flutters:
        phase = atrial_phase(duration_s, chance.uniform(3.9, 5.6), chance.spanning(0.02, 0.2), chance)
    elif organised:
        phase = atrial_phase(duration_s, chance.uniform(4.4, 6.8), chance.uniform(0.2, 0.7), chance)
    else:
        phase = fibrillating_phase(duration_s, chance)
    activity = _atrial_activity(duration_s, rhythms, phase if organised else None, flutters, chance)
    beats_s, complexes, types, is_af = _Ventricles(sorted(activity.impulses), chance).beats(duration_s)

    f_waves_s = np.array(activity.f_waves_s).reshape(-1, 2)
    not_conducted = is_af == UNLABELLED
    is_af[not_conducted] = inside(beats_s[not_conducted], f_waves_s)
    for start, stop in runs(complexes >= Complex.PACED).tolist():
        if stop - start >= _STEADY_PACING_BEATS:
            is_af[start:stop] = 0
    types[(types == S) & (is_af == 1)] = N
    p_waves_s, foci = np.array(activity.p_waves).reshape(-1, 2).T
    return Script(
        duration_s, beats_s, complexes, types, is_af, p_waves_s, foci.astype(int), f_waves_s, phase, organised
    )


def _atrial_activity(
    duration_s: float, rhythms: RecordedRhythms, phase: Floats | None, flutters: bool, chance: Chance
) -> Activity:
    """AF throughout, in paroxysms, or not at all."""
    activity, atria, kind = Activity(), OrganisedAtria(chance), chance.random()
    paroxysmal = kind < _PAROXYSMAL_SHARE
    in_af = chance.happens(0.5) if paroxysmal else kind < _PAROXYSMAL_SHARE + _SUSTAINED_AF_SHARE
    af_rr_s = 60 / chance.spanning(42, 175) if phase is None else 60 / chance.spanning(70, 165)
    if paroxysmal:
        af_rr_s = min(af_rr_s, atria.cycle_s * chance.uniform(0.7, 1.15))
    af_spread = chance.uniform(0.55, 1.15) * (1 if phase is None else chance.uniform(0.35, 1))
    usual_length_s, start_s = chance.spanning(7, 50), -chance.uniform(0, 0.6)
    while start_s < duration_s:
        stop_s = min(start_s + max(chance.around(usual_length_s, 0.7), 4), duration_s) if paroxysmal else duration_s
        if in_af and flutters and phase is not None:
            flutter(start_s, stop_s, phase, chance, activity)
        elif in_af:
            rr_s = rhythms.af_intervals(math.ceil((stop_s - start_s) / SHORTEST_RR_S) + 1, chance)
            fibrillate(start_s, stop_s, af_rr_s * (rr_s / np.median(rr_s)) ** af_spread, phase, activity)
        else:
            atria.beat(start_s, stop_s, activity)
        # AF starts with an early beat, and the sinus node takes a while to wake when it ends.
        last_s = activity.impulses[-1].time_s if activity.impulses else start_s
        start_s = stop_s if stop_s == duration_s else stop_s + chance.uniform(0, 0.5) if in_af else max(last_s, start_s)
        in_af = not in_af
    return activity


class _Ventricles:
    """They beat at the earliest of an impulse from the atria, an ectopic focus and an escape or pacemaker."""

    def __init__(self, impulses: list[Impulse], chance: Chance) -> None:
        self._impulses, self._chance = impulses, chance
        rr_s = float(np.median(np.diff([each.time_s for each in impulses]))) if len(impulses) > 2 else 1.0
        in_af = any(each.is_af for each in impulses)
        self._ectopic_share = chance.spanning(0.012, 0.9) * chance.happens(0.5)
        self._run_share = chance.uniform(0.05, 0.85) * chance.happens(0.3)
        if chance.happens(0.04):  # long runs of ventricular tachycardia
            self._ectopic_share, self._run_share = 0.06, 0.96
        self._focus_odds = np.cumsum(chance.dirichlet((1.5, 0.4, 0.2)))
        self._couplings_s = np.maximum(min(rr_s, 1.0) * chance.uniform(0.48, 0.98, 3), 0.32)
        self._coupling_spread = chance.spanning(0.015, 0.15)
        self._run_cycle_s = min(chance.uniform(0.3, 0.65), 0.95 * rr_s)
        self._refractory_s = chance.uniform(0.38, 0.7) * min(rr_s + 0.25, 1.0)
        self._aberrant_under_s = max(rr_s * chance.uniform(0.5, 0.72), 0.3) * chance.happens(0.09)
        self._bundle_switch_share = chance.spanning(0.01, 0.15) * (chance.happens(0.07) and not in_af)

        self._escape, self._escape_type, self._escape_s, self._escape_spread = Complex.CONDUCTED, UNLABELLED, 3.5, 0.1
        kind = chance.random()
        if kind < 0.08:
            self._escape, self._escape_type, self._escape_spread = Complex.PACED, Q, 0.002
            self._escape_s = float(np.clip(rr_s * chance.uniform(0.7, 1.35), 0.65, 1.2))
        elif kind < 0.15:  # from the junction, which bxb counts as supraventricular
            self._escape_type, self._escape_s, self._escape_spread = S, max(rr_s * chance.uniform(0.95, 1.5), 0.9), 0.02
        elif kind < 0.19:
            self._escape, self._escape_type, self._escape_spread = Complex.THIRD_FOCUS, V, 0.03
            self._escape_s = max(rr_s * chance.uniform(0.9, 1.5), 0.8)
        if kind < 0.15 and chance.happens(0.25) and (self._escape == Complex.PACED or not in_af):  # complete block
            self._impulses, self._escape_type = [], Q if self._escape == Complex.PACED else UNLABELLED

    def beats(self, duration_s: float) -> tuple[Floats, Ints, Ints, Ints]:
        """Each one's time, complex and type, and whether it is AF where its impulse says."""
        chance, impulses = self._chance, iter(self._impulses)
        impulse, never = Impulse(-math.inf, N, 0), Impulse(math.inf, N, 0)
        time_s, shape, blocked_bundle, beats = -0.3, Complex.CONDUCTED, False, []
        while time_s < duration_s:
            after_ectopic = shape in VENTRICULAR_FOCI
            rested_s = time_s + (
                self._refractory_s if after_ectopic or shape == Complex.PACED else SHORTEST_RR_S - 0.01
            )
            while impulse.time_s < rested_s:
                impulse = next(impulses, never)
            own_s, own_shape, own_type = self._own_beat(after_ectopic)
            blocked_bundle ^= chance.happens(self._bundle_switch_share)
            if abs(time_s + own_s - impulse.time_s) < _FUSION_S and own_shape != Complex.CONDUCTED:
                shape = Complex.PACED_FUSION if own_shape == Complex.PACED else Complex.FUSION
                time_s, labels = impulse.time_s, (Q if own_type == Q else UNLABELLED, UNLABELLED)
            elif time_s + own_s < impulse.time_s:
                time_s, shape, labels = time_s + own_s, own_shape, (own_type, UNLABELLED)
            else:
                aberrant = blocked_bundle or impulse.time_s - time_s < chance.around(self._aberrant_under_s, 0.05)
                time_s, shape, labels = impulse.time_s, Complex(int(aberrant)), (impulse.type, impulse.is_af)
            beats.append((time_s, shape, *labels))
        table = np.array([beat for beat in beats if 0.1 < beat[0] < duration_s - 0.1])
        return table[:, 0], table[:, 1].astype(int), table[:, 2].astype(int), table[:, 3].astype(int)

    def _own_beat(self, after_ectopic: bool) -> tuple[float, Complex, int]:
        chance = self._chance
        if not (self._ectopic_share and chance.happens(self._run_share if after_ectopic else self._ectopic_share)):
            return chance.around(self._escape_s, self._escape_spread), self._escape, self._escape_type
        focus = min(int(np.searchsorted(self._focus_odds, chance.random())), 2)
        delay_s = chance.around(self._run_cycle_s if after_ectopic else self._couplings_s[focus], self._coupling_spread)
        return max(delay_s, SHORTEST_RR_S), VENTRICULAR_FOCI[focus], V
