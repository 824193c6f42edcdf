"""Invented atrial rhythms: those that annotation files hold too seldom, or do not describe."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.signal.beat_classes import UNLABELLED, N, S
from afcli.simulation.synthesis.draws import Draws
from afcli.simulation.synthesis.script import ATRIAL_FOCI, SINUS_NODE, cycle_starts_s, pr_interval_s

SHORTEST_RR_S = 0.27


class Impulse(NamedTuple):
    """When the atria would make the ventricles beat, and that beat's labels."""

    time_s: float
    type: int
    is_af: int


@dataclass
class Activity:
    impulses: list[Impulse] = field(default_factory=list)
    p_waves: list[tuple[float, int]] = field(default_factory=list)
    """The time and focus of each."""
    f_waves_s: list[tuple[float, float]] = field(default_factory=list)


class OrganisedAtria:
    """One patient's sinus node, ectopic foci and AV node."""

    def __init__(self, rng: Draws) -> None:
        self._rng = rng
        self.cycle_s = 60 / (rng.log_uniform(32, 165) if rng.bernoulli(0.5) else rng.log_uniform(50, 100))
        self._breath_s = rng.uniform(2.8, 7)
        self._breath_depth = rng.log_uniform(0.005, 0.16) * min(self.cycle_s, 1.1)
        self._jitter = rng.log_uniform(0.03, 0.16) if rng.bernoulli(0.12) else rng.log_uniform(0.004, 0.03)
        self._jitter *= min(self.cycle_s / 0.7, 1) ** 3  # a fast sinus node is steady
        self._arrest_share = rng.log_uniform(0.02, 0.2) * rng.bernoulli(0.08)

        self._early_share = rng.log_uniform(0.015, 0.9) * rng.bernoulli(0.6)
        self._pattern = int(rng.integers(1, 4)) if rng.bernoulli(0.3) else 0  # sinus beats before each early one
        self._run_share = rng.uniform(0.1, 0.85) * rng.bernoulli(0.45)
        self._coupling_s = max(min(self.cycle_s, 1.15) * rng.uniform(0.45, 0.87), 0.33)
        self._run_cycle_s = max(self._coupling_s * rng.uniform(0.7, 1.1), 0.3)
        self._coupling_spread = rng.log_uniform(0.015, 0.2)
        self._cumulative_focus_shares = np.cumsum(rng.dirichlet((1.5, 0.5, 0.3)))
        self._recovery = rng.uniform(1.0, 1.3)
        self._multifocal = rng.bernoulli(0.04)
        if rng.bernoulli(0.05):  # paroxysms of a regular tachycardia
            self._early_share, self._run_share, self._coupling_spread = 0.08, 0.96, rng.log_uniform(0.008, 0.05)
            self._run_cycle_s = min(rng.uniform(0.3, 0.55), 0.8 * self.cycle_s)

        self._blocked_early_share = rng.uniform(0.2, 1.3) * rng.bernoulli(0.12)
        self._pr_s, self._blocked_share = pr_interval_s(rng), 0.0
        self._pr_step_s, self._most_delay_s, self._cycle_after_block = 0.0, 1.0, 1.0
        if rng.bernoulli(0.22):  # a block of the second degree
            self._pr_s = rng.uniform(0.13, 0.38)
            self._blocked_share, self.cycle_s = rng.uniform(0.05, 0.55), min(self.cycle_s, rng.uniform(0.6, 1.15))
            if rng.bernoulli(0.65):  # Wenckebach's
                self._pr_step_s, self._most_delay_s = rng.log_uniform(0.015, 0.12), rng.uniform(0.08, 0.25)
            if rng.bernoulli(0.35):  # an echo of the last beat resets the sinus node
                self._cycle_after_block = rng.uniform(0.5, 0.9)
        self._early_pr_s = self._pr_s + rng.uniform(-0.04, 0.05)

    def beat(self, start_s: float, stop_s: float, activity: Activity) -> None:
        rng, time_s, breath = self._rng, start_s, self._rng.random()
        early, sinus_count, delay_s, drift = False, 0, 0.0, 0.0
        while True:
            drift = 0.97 * drift + rng.normal(0, 0.008)
            swing = self._breath_depth * np.sin(2 * np.pi * breath) + rng.normal(0, self._jitter)
            cycle_s = self.cycle_s * np.exp(swing + drift) * (self._recovery if early else 1)
            if rng.bernoulli(self._arrest_share):
                cycle_s *= rng.uniform(1.4, 2.4)
            early_s = rng.log_normal(self._run_cycle_s if early else self._coupling_s, self._coupling_spread)
            early = rng.bernoulli(self._share_early(early, sinus_count)) and early_s < 0.9 * cycle_s
            focus = ATRIAL_FOCI[rng.weighted(self._cumulative_focus_shares)] if early else SINUS_NODE
            if self._multifocal:
                early, focus = False, rng.one_of((SINUS_NODE, *ATRIAL_FOCI))
                cycle_s = rng.log_normal(min(self.cycle_s, 0.8), 0.17)
            cycle_s = max(early_s if early else cycle_s, SHORTEST_RR_S + 0.02)
            time_s, sinus_count = time_s + cycle_s, 0 if early else sinus_count + 1
            breath += rng.log_normal(cycle_s / self._breath_s, 0.15)
            if time_s >= stop_s:
                return
            activity.p_waves.append((time_s, focus))
            blocked_share = (
                self._blocked_early_share if early else self._blocked_share * (self._pr_step_s == 0 or delay_s > 0)
            )
            if rng.bernoulli(blocked_share) or delay_s > self._most_delay_s:
                delay_s, time_s = 0.0, time_s - (1 - self._cycle_after_block) * self.cycle_s * (not early)
                continue
            pr_s = (self._early_pr_s if early else self._pr_s) + delay_s + rng.normal(0, 0.003)
            activity.impulses.append(Impulse(time_s + pr_s, UNLABELLED if self._multifocal else S if early else N, 0))
            delay_s += rng.log_normal(self._pr_step_s, 0.3)

    def _share_early(self, after_early: bool, sinus_count: int) -> float:
        if after_early:
            return self._run_share
        if self._pattern and self._early_share:
            return 0.85 if sinus_count == self._pattern else 0.25 if sinus_count > self._pattern else 0.02
        return self._early_share


def fibrillate(start_s: float, stop_s: float, rr_s: Floats, phase: Floats | None, activity: Activity) -> None:
    """Given the `phase` of coarse f-waves, each beat follows one of them, as on the way to flutter."""
    times_s = start_s + np.cumsum(np.maximum(rr_s, SHORTEST_RR_S))
    if phase is not None:
        waves_s = cycle_starts_s(phase)
        times_s += 0.85 * (waves_s[np.searchsorted(waves_s, times_s).clip(0, len(waves_s) - 1)] - times_s)
    activity.impulses += [Impulse(time_s, N, 1) for time_s in times_s[times_s < stop_s].tolist()]
    activity.f_waves_s.append((start_s, stop_s))


def flutter(start_s: float, stop_s: float, phase: Floats, rng: Draws, activity: Activity) -> None:
    """Its beats count as AF too, since either can turn into the other within one episode."""
    waves_s, usual = cycle_starts_s(phase), rng.choice((2, 3, 4), p=(0.62, 0.08, 0.3))
    varies = rng.random(len(waves_s)) < rng.log_uniform(0.01, 0.6) * rng.bernoulli(0.7)
    if rng.bernoulli(0.3):  # the conduction settles, or comes unsettled
        varies = (rng.random(len(waves_s)) < 0.7) & (
            np.sin(np.arange(len(waves_s)) / rng.uniform(8, 25) + 7 * rng.random()) > 0.3
        )
    steps = np.where(varies, rng.integers(2, 6, len(waves_s)), usual)
    times_s = waves_s[np.cumsum(steps)[np.cumsum(steps) < len(waves_s)]]
    times_s += rng.normal(0, rng.log_uniform(0.002, 0.012), len(times_s))
    activity.impulses += [Impulse(time_s, N, 1) for time_s in times_s.tolist() if start_s + 0.3 < time_s < stop_s]
    activity.f_waves_s.append((start_s, stop_s))
