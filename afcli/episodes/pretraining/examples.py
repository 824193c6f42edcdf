"""Run recordings through the detector's own first steps, so that the networks learn its mistakes too."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.episodes.pretraining.chance import Chance
from afcli.episodes.pretraining.donors import Donors
from afcli.episodes.pretraining.invented import invented_script
from afcli.episodes.pretraining.noise import Noise, burst_envelope
from afcli.episodes.pretraining.recorded import RecordedRhythms
from afcli.episodes.pretraining.render import heart_lead
from afcli.episodes.pretraining.strips import LabelledStrip
from afcli.methods.beat_network.inputs import UNLABELLED, Q, preceding_intervals, usable_leads
from afcli.methods.beat_network.targets import NOISE, TYPE, beat_targets
from afcli.signal.analysis import Samples
from afcli.signal.beat_views import beat_views
from afcli.signal.filters import FS
from afcli.signal.rr_channels import rr_channels
from afcli.signal.several_leads import detect_in_leads

_RECORDED_SHARE = 0.4
_DURATION_S = (35, 100)
_FEWEST_BEATS = 5
_LEAD_COUNTS = (1, 1, 2, 2, 2, 2, 2, 2, 2, 3)


@dataclass(frozen=True)
class Example:
    """A row for each beat that was found. The first three then have one for each lead."""

    waves: Floats
    measures: Floats
    usable: Mask
    intervals: Floats
    targets: Ints


def synthetic_example(donors: Donors, rhythms: RecordedRhythms, noise: Noise, chance: Chance) -> Example | None:
    duration_s = float(chance.integers(*_DURATION_S))
    if chance.happens(_RECORDED_SHARE):
        script = rhythms.script(duration_s, chance)
    else:
        script = invented_script(duration_s, rhythms, chance)
    hearts = [heart_lead(script, donors, chance) for _ in range(chance.one_of(_LEAD_COUNTS))]
    return _example(_disturbed(hearts, noise, chance), script.beats_s, script.types, script.is_af)


def strip_example(strip: LabelledStrip, noise: Noise, chance: Chance) -> Example | None:
    """Some of the strip's leads, at a slightly different speed, and often with a Holter's noise."""
    pace = chance.spanning(0.88, 1.14)
    at, ecgs = np.arange(0, strip.ecgs.shape[1] - 1, pace), chance.permutation(strip.ecgs)
    leads = [np.interp(at, np.arange(len(ecg)), ecg) for ecg in ecgs[: chance.one_of(_LEAD_COUNTS)]]
    if chance.happens(0.7 if len(ecgs) > 1 else 0.3):
        leads = _disturbed([lead / (np.ptp(np.quantile(lead, (0.002, 0.998))) + 1e-6) for lead in leads], noise, chance)
    example = _example(leads, strip.beats_s / pace, strip.types, np.full(len(strip.types), strip.is_af), exact=False)
    if example is not None and strip.is_noisy:
        example.targets[:, NOISE] = 1
    return example


def _disturbed(hearts: Sequence[Floats], noise: Noise, chance: Chance) -> list[Floats]:
    """Movement disturbs all leads at once. A loose electrode disturbs or silences one."""
    length = len(hearts[0])
    leads: list[Floats] = [heart + noise.steady(length, chance) for heart in hearts]
    movement = burst_envelope(length, chance) if chance.happens(0.2) else None
    for lead, heart in zip(leads, hearts, strict=True):
        if movement is not None:
            lead += noise.bursts(movement, chance)
        if chance.happens(0.17):
            loose = burst_envelope(length, chance)
            lead += noise.bursts(loose, chance) - heart * loose * chance.happens(0.3)
        if len(leads) > 1 and chance.happens(0.03):
            lead[slice(*np.sort(chance.integers(-length // 2, length + length // 2, 2)).clip(0, length))] = 0
    return leads


def _example(leads: Sequence[Floats], beats_s: Floats, types: Ints, is_af: Ints, exact: bool = True) -> Example | None:
    """Unless the reference beats are `exact`, a beat that they lack may be a true one."""
    found = detect_in_leads([Samples(lead.astype(np.float32), FS) for lead in leads])
    times_s = found.beats.times_s
    if len(times_s) < _FEWEST_BEATS:
        return None
    views = [beat_views(ecg, times_s) for ecg in found.ecgs]
    targets = beat_targets(times_s, beats_s, types, is_af)
    if not exact:
        targets[targets[:, TYPE] == Q, TYPE] = UNLABELLED
    return Example(
        np.stack([each.waves for each in views], axis=1).clip(-8, 8).astype(np.float16),
        np.stack([each.measures for each in views], axis=1),
        usable_leads(times_s, found.own_beats),
        rr_channels(preceding_intervals(times_s)),
        targets,
    )
