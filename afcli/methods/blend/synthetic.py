"""Short strips synthesised from the waves of a training fold, so that their labels are certain.

In handheld recordings AF nearly always has an uneven rate and narrow complexes, and a model learns to ask no more.
The synthesiser draws the atria, the conduction and the complexes apart from one another.
"""

from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Labels
from afcli.methods.blend.variants import reanalyse
from afcli.records.labels import NOISY
from afcli.signal.beat_classes import N
from afcli.signal.filters import FS
from afcli.simulation.background import resting_noise
from afcli.simulation.synthesis.draws import Draws
from afcli.simulation.synthesis.invented import invented_script
from afcli.simulation.synthesis.render import heart_lead
from afcli.simulation.synthesis.script import Script
from afcli.simulation.synthesis.waves import WaveBank, between_beats
from afcli.tables.table import FeatureTable

STRIP_S = 10
_MARGIN_S = 2  # the heart beats on before and after the strip
_LEAST_SOURCE_S = 20
_MOST_OF_A_LABEL = 1000
_NORMAL_BPM = (50, 100)  # the Challenge labels a sinus rhythm outside this as O
_NORMAL_SWING = 1.4  # of the longest interval over the shortest, which a blocked beat or an arrest exceeds
# Noise in QRS amplitudes, from as little as in a resting clinical ECG to more than in a handheld one
_RECORDED_GAIN = (0.08, 1.3)
_MOVEMENT_SHARE, _MOVEMENT_RMS = 0.12, (0.01, 0.08)
_RESTING_SHARE, _RESTING_RMS = 0.3, (0.003, 0.03)


class Synthetic(NamedTuple):
    """`ecg` is at the analysis rate."""

    ecg: Floats
    p_waves_s: Floats
    label: str


class FoldWaves:
    """The waves, AF intervals and noise of a fold's strips."""

    def __init__(self, table: FeatureTable, labels: Labels, rng: Draws) -> None:
        self.bank, waveforms = WaveBank(), table.arrays("waveform")
        self.af_runs: list[list[Floats]] = []
        self.noise: dict[str, list[Floats]] = {"N": [], NOISY: []}
        is_long = np.array([strip.duration_s > _LEAST_SOURCE_S for strip in table.strips])
        for label in ("N", "A", "O", NOISY):
            for row in rng.permutation(np.flatnonzero(is_long & (labels == label)))[:_MOST_OF_A_LABEL]:
                if (lead := reanalyse(waveforms[row])).unusable:
                    continue
                if label != NOISY:
                    self.bank.add(lead, is_sinus=label == "N", shows_f_waves=label == "A")
                if label == "A" and lead.average.typical.mean() > 0.9:
                    self.af_runs.append([lead.rr_s])
                if label in self.noise:
                    self.noise[label].append((between_beats(lead) / lead.qrs_amplitude_mv).astype(np.float32))
        self.bank.wide = self.bank.wide or [each.conducted for each in self.bank.templates]

    @property
    def complete(self) -> bool:
        return bool(self.bank.p_waves and self.af_runs)


def synthetic_strip(waves: FoldWaves, af: bool, rng: Draws) -> Synthetic:
    """Flutter is left out, since the Challenge labels it either way."""
    span_s = STRIP_S + 2 * _MARGIN_S
    while True:
        script = invented_script(span_s, waves.af_runs, rng)
        in_af_s = np.diff(script.f_waves_s.clip(_MARGIN_S, span_s - _MARGIN_S)).sum()
        if in_af_s == STRIP_S * af and not (af and script.is_flutter):
            break
    heart = heart_lead(script, waves.bank, rng)[_MARGIN_S * FS : -_MARGIN_S * FS]
    label = "A" if af else "N" if _is_normal(script) else "O"
    return Synthetic((heart + _noise(waves, rng)).astype(np.float32), script.p_waves_s - _MARGIN_S, label)


def _is_normal(script: Script) -> bool:
    shown = (script.beats_s > _MARGIN_S) & (script.beats_s < _MARGIN_S + STRIP_S)
    if script.complexes[shown].any() or (script.types[shown] != N).any():
        return False
    rr_s = np.diff(script.beats_s[shown])
    return bool(_NORMAL_BPM[0] < 60 / rr_s.mean() < _NORMAL_BPM[1] and rr_s.max() < _NORMAL_SWING * rr_s.min())


def _noise(waves: FoldWaves, rng: Draws) -> Floats:
    length = STRIP_S * FS

    def recorded(label: str) -> Floats:
        """The calmer of two stretches of one strip."""
        noise = rng.one_of(waves.noise[label])
        stretches = (np.resize(np.roll(noise, start), length) for start in rng.integers(len(noise), size=2))
        return min(stretches, key=lambda stretch: np.abs(stretch).max())

    noise = recorded("N") * rng.log_uniform(*_RECORDED_GAIN)
    if waves.noise[NOISY] and rng.bernoulli(_MOVEMENT_SHARE):
        movement = recorded(NOISY)
        noise += movement / (movement.std() + 1e-6) * rng.uniform(*_MOVEMENT_RMS)
    return noise + resting_noise(length, FS, rng.log_uniform(*_RESTING_RMS) * rng.bernoulli(_RESTING_SHARE), rng)
