"""Invented scripts. Ectopic, aberrant and paced beats occur with and without AF, so that none tells which it is."""

import math
from collections.abc import Sequence

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.beat_classes import PACED, UNLABELLED, N, S, V
from afcli.simulation.synthesis.atria import SHORTEST_RR_S, Activity, Impulse, OrganisedAtria, fibrillate, flutter
from afcli.simulation.synthesis.draws import Draws
from afcli.simulation.synthesis.script import VENTRICULAR_FOCI, Complex, Script, atrial_phase, fibrillating_phase
from afcli.stretches import inside

_SUSTAINED_AF_SHARE, _PAROXYSMAL_SHARE = 0.28, 0.27
_ORGANISED_AF_SHARE, _FLUTTER_SHARE = 0.17, 0.24
_FUSION_S = 0.04  # two impulses this close share a beat
_SHORTEST_PAROXYSM_S, _SHORTEST_VENTRICULAR_RR_S = 3.0, 0.22


def invented_script(duration_s: float, af_runs: Sequence[Sequence[Floats]], rng: Draws) -> Script:
    """`af_runs` holds, for each of some patients, runs of RR intervals in AF."""
    kind = rng.random()
    flutters, organised = kind < _FLUTTER_SHARE, kind < _FLUTTER_SHARE + _ORGANISED_AF_SHARE
    if flutters:
        phase = atrial_phase(duration_s, rng.uniform(3.9, 5.6), rng.log_uniform(0.02, 0.2), rng)
    elif organised:
        phase = atrial_phase(duration_s, rng.uniform(4.4, 6.8), rng.uniform(0.2, 0.7), rng)
    else:
        phase = fibrillating_phase(duration_s, rng)
    activity = _atrial_activity(duration_s, af_runs, phase if organised else None, flutters, rng)
    beats_s, complexes, types, is_af = _Ventricles(sorted(activity.impulses), rng).beats(duration_s)

    f_waves_s = np.array(activity.f_waves_s).reshape(-1, 2)
    not_conducted = is_af == UNLABELLED
    is_af[not_conducted] = inside(beats_s[not_conducted], f_waves_s)
    types[(types == S) & (is_af == 1)] = N
    p_waves_s, foci = np.array(activity.p_waves).reshape(-1, 2).T
    return Script(
        duration_s, beats_s, complexes, types, is_af, p_waves_s, foci.astype(int), f_waves_s, phase, organised, flutters
    )


def _atrial_activity(
    duration_s: float, af_runs: Sequence[Sequence[Floats]], phase: Floats | None, flutters: bool, rng: Draws
) -> Activity:
    """AF throughout, in paroxysms, or not at all."""
    activity, atria, kind = Activity(), OrganisedAtria(rng), rng.random()
    paroxysmal = kind < _PAROXYSMAL_SHARE
    in_af = rng.bernoulli(0.5) if paroxysmal else kind < _PAROXYSMAL_SHARE + _SUSTAINED_AF_SHARE
    af_rr_s = 60 / rng.log_uniform(42, 175) if phase is None else 60 / rng.log_uniform(70, 165)
    if paroxysmal:
        af_rr_s = min(af_rr_s, atria.cycle_s * rng.uniform(0.7, 1.15))
    af_spread = rng.uniform(0.55, 1.15) * (1 if phase is None else rng.uniform(0.35, 1))
    usual_length_s, start_s = rng.log_uniform(5, 45), -rng.uniform(0, 0.6)
    while start_s < duration_s:
        length_s = max(rng.log_normal(usual_length_s, 0.7), _SHORTEST_PAROXYSM_S) if paroxysmal else math.inf
        stop_s = min(start_s + length_s, duration_s)
        if in_af and flutters and phase is not None:
            flutter(start_s, stop_s, phase, rng, activity)
        elif in_af:
            run_s = rng.one_of(rng.one_of(af_runs))
            rr_s = np.resize(
                np.roll(run_s, rng.integers(len(run_s))), math.ceil((stop_s - start_s) / SHORTEST_RR_S) + 1
            )
            fibrillate(start_s, stop_s, af_rr_s * (rr_s / np.median(rr_s)) ** af_spread, phase, activity)
        else:
            atria.beat(start_s, stop_s, activity)
        # AF starts with an early beat, and the sinus node takes a while to wake when it ends.
        last_s = activity.impulses[-1].time_s if activity.impulses else start_s
        start_s = stop_s if stop_s == duration_s else stop_s + rng.uniform(0, 0.5) if in_af else max(last_s, start_s)
        in_af = not in_af
    return activity


class _Ventricles:
    """They beat at the earliest of an impulse from the atria, an ectopic focus and an escape or pacemaker."""

    def __init__(self, impulses: list[Impulse], rng: Draws) -> None:
        self._impulses, self._rng = impulses, rng
        rr_s = float(np.median(np.diff([each.time_s for each in impulses]))) if len(impulses) > 2 else 1.0
        in_af = any(each.is_af for each in impulses)
        self._ectopic_share = rng.log_uniform(0.012, 0.9) * rng.bernoulli(0.5)
        self._run_share = rng.uniform(0.05, 0.85) * rng.bernoulli(0.3)
        self._run_cycle_s = min(rng.uniform(0.3, 0.65), 0.95 * rr_s)
        if rng.bernoulli(0.1):  # ventricular tachycardia, up to the rate of ventricular flutter
            self._ectopic_share, self._run_share = 0.05, 1 - rng.log_uniform(0.015, 0.2)
            self._run_cycle_s = min(rng.uniform(_SHORTEST_VENTRICULAR_RR_S, 0.55), 0.9 * rr_s)
        self._focus, self._monomorphic = 0, rng.bernoulli(0.7)
        self._cumulative_focus_shares = np.cumsum(rng.dirichlet((1.5, 0.4, 0.2)))
        self._couplings_s = np.maximum(min(rr_s, 1.0) * rng.uniform(0.48, 0.98, 3), 0.32)
        self._coupling_spread = rng.log_uniform(0.015, 0.15)
        self._refractory_s = rng.uniform(0.38, 0.7) * min(rr_s + 0.25, 1.0)
        self._aberrant_under_s = max(rr_s * rng.uniform(0.5, 0.72), 0.3) * rng.bernoulli(0.09)
        self._bundle_switch_share = rng.log_uniform(0.01, 0.15) * (rng.bernoulli(0.07) and not in_af)

        self._escape, self._escape_type, self._escape_s, self._escape_spread = Complex.CONDUCTED, UNLABELLED, 3.5, 0.1
        kind = rng.random()
        self._tracks_atria = kind < 0.1 and not in_af and rng.bernoulli(0.3)  # it paces after each P wave
        if kind < 0.1:
            self._escape, self._escape_type, self._escape_spread = Complex.PACED, PACED, 0.002
            self._escape_s = float(np.clip(rr_s * rng.uniform(0.7, 1.35), 0.65, 1.2))
        elif kind < 0.16:  # from the junction, which bxb counts as supraventricular
            self._escape_type, self._escape_s, self._escape_spread = S, max(rr_s * rng.uniform(0.95, 1.5), 0.9), 0.02
        elif kind < 0.2:
            self._escape, self._escape_type, self._escape_spread = Complex.THIRD_FOCUS, V, 0.03
            self._escape_s = max(rr_s * rng.uniform(0.9, 1.5), 0.8)
        if kind < 0.1 and not self._tracks_atria and rng.bernoulli(0.4):  # complete block
            self._impulses = []
        elif 0.1 <= kind < 0.16 and not in_af and rng.bernoulli(0.25):
            self._impulses, self._escape_type = [], UNLABELLED

    def beats(self, duration_s: float) -> tuple[Floats, Ints, Ints, Ints]:
        """Each one's time, complex and type, and whether it is AF where its impulse says."""
        rng, impulses = self._rng, iter(self._impulses)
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
            blocked_bundle ^= rng.bernoulli(self._bundle_switch_share)
            if abs(time_s + own_s - impulse.time_s) < _FUSION_S and own_shape != Complex.CONDUCTED:
                shape = Complex.PACED_FUSION if own_shape == Complex.PACED else Complex.FUSION
                time_s, labels = impulse.time_s, (PACED if own_type == PACED else UNLABELLED, UNLABELLED)
            elif time_s + own_s < impulse.time_s:
                time_s, shape, labels = time_s + own_s, own_shape, (own_type, UNLABELLED)
            elif self._tracks_atria:
                time_s, shape, labels = impulse.time_s, Complex.PACED, (PACED, UNLABELLED)
            else:
                aberrant = blocked_bundle or impulse.time_s - time_s < rng.log_normal(self._aberrant_under_s, 0.05)
                time_s, shape, labels = impulse.time_s, Complex(int(aberrant)), (impulse.type, impulse.is_af)
            beats.append((time_s, shape, *labels))
        table = np.array([beat for beat in beats if 0.1 < beat[0] < duration_s - 0.1])
        return table[:, 0], table[:, 1].astype(int), table[:, 2].astype(int), table[:, 3].astype(int)

    def _own_beat(self, after_ectopic: bool) -> tuple[float, Complex, int]:
        rng = self._rng
        if not (self._ectopic_share and rng.bernoulli(self._run_share if after_ectopic else self._ectopic_share)):
            return rng.log_normal(self._escape_s, self._escape_spread), self._escape, self._escape_type
        if not (after_ectopic and self._monomorphic):
            self._focus = rng.weighted(self._cumulative_focus_shares)
        delay_s = rng.log_normal(
            self._run_cycle_s if after_ectopic else self._couplings_s[self._focus], self._coupling_spread
        )
        return max(delay_s, _SHORTEST_VENTRICULAR_RR_S), VENTRICULAR_FOCI[self._focus], V
