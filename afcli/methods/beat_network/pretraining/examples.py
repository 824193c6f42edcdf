"""Run recordings through the detector's own first steps, so that the networks learn its mistakes too."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.methods.beat_network.inputs import preceding_intervals
from afcli.methods.beat_network.pretraining.labelled import LabelledEcg
from afcli.methods.beat_network.targets import AF, FLUTTER, TYPE, found_beat_targets, unlabelled
from afcli.signal.analysis import Samples
from afcli.signal.beat_classes import UNLABELLED
from afcli.signal.beat_views import beat_views
from afcli.signal.filters import FS, moving_average
from afcli.signal.long_leads import detect_in_lead, joined_leads
from afcli.signal.rr_channels import rr_channels
from afcli.simulation.synthesis.draws import Draws
from afcli.simulation.synthesis.invented import invented_script
from afcli.simulation.synthesis.noise import Noise
from afcli.simulation.synthesis.recorded import RecordedRhythms
from afcli.simulation.synthesis.render import heart_lead
from afcli.simulation.synthesis.waves import WaveBank

DURATION_S = (35, 90)
_RECORDED_SHARE = 0.42
_FEWEST_BEATS = 5
_LEAD_COUNTS = (1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 3)
_MIXED_SHARE, _RESHAPED_SHARE = 0.5, 0.5


class Example(NamedTuple):
    """A row for each beat that was found. The first three then have one for each lead."""

    waves: Floats
    measures: Floats
    usable: Mask
    intervals: Floats
    targets: Ints


def synthetic_example(bank: WaveBank, rhythms: RecordedRhythms, noise: Noise, rng: Draws) -> Example | None:
    duration_s = float(rng.integers(*DURATION_S))
    if rng.bernoulli(_RECORDED_SHARE):
        script = rhythms.script(duration_s, rng)
    else:
        script = invented_script(duration_s, rhythms.af_runs, rng)
    targets = unlabelled(len(script.beats_s))
    targets[:, AF], targets[:, TYPE] = script.is_af, script.types
    targets[:, FLUTTER] = np.where(script.is_af == 1, script.is_flutter, UNLABELLED)
    clean = [heart_lead(script, bank, rng) for _ in range(rng.one_of(_LEAD_COUNTS))]
    return _example(noise.disturbed(clean, rng), script.beats_s, targets, is_reviewed=True)


def real_example(
    ecg: LabelledEcg, noise: Noise, noisy_share: float, rng: Draws, fewest_leads: int = 1
) -> Example | None:
    """Some of its leads or mixtures of them, at a slightly different speed, and often with a Holter's noise."""
    ecgs = rng.permutation(ecg.ecgs)
    if len(ecgs) > 1 and rng.bernoulli(_MIXED_SHARE):  # as other electrode positions would show the heart
        ecgs = ecgs + rng.normal(0, 0.5, (len(ecgs), 1)) * np.roll(ecgs, 1, axis=0)
    speed = rng.log_uniform(0.86, 1.16)
    at = np.arange(0, ecgs.shape[1] - 1, speed)
    count = max(rng.one_of(_LEAD_COUNTS), fewest_leads)
    leads = [np.interp(at, np.arange(len(lead)), lead) for lead in ecgs[:count]]
    if len(ecgs) > 1 and rng.bernoulli(_RESHAPED_SHARE):
        leads = [_reshaped(lead, rng) for lead in leads]
    if rng.bernoulli(noisy_share):
        leads = noise.disturbed([lead / (np.ptp(np.quantile(lead, (0.002, 0.998))) + 1e-6) for lead in leads], rng)
    return _example(leads, ecg.beats_s / speed, ecg.targets, ecg.is_reviewed)


def _reshaped(lead: Floats, rng: Draws) -> Floats:
    """Through a random filter, so that the few patients cannot be known by their waves. One part changes the QRS
    complex, and the other the size of the slow waves."""
    echo, slow = np.roll(moving_average(lead, 3), rng.integers(2, 7) * rng.sign()), moving_average(lead, 21)
    return lead + rng.uniform(-0.5, 0.5) * echo + rng.uniform(-0.5, 0.8) * slow


def _example(leads: Sequence[Floats], beats_s: Floats, targets: Ints, is_reviewed: bool) -> Example | None:
    detected = [detect_in_lead(Samples(lead.astype(np.float32), FS), len(leads) > 1) for lead in leads]
    joined = joined_leads(detected)
    times_s = joined.beats.times_s
    if min(len(times_s), len(beats_s)) < _FEWEST_BEATS:
        return None
    views = [beat_views(lead.ecg, times_s) for lead in detected]
    return Example(
        np.stack([each.waves for each in views], axis=1).clip(-8, 8).astype(np.float16),
        np.stack([each.measures for each in views], axis=1),
        joined.readable(times_s),
        rr_channels(preceding_intervals(times_s)),
        found_beat_targets(times_s, beats_s, targets, is_reviewed=is_reviewed),
    )
