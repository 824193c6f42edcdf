"""What a Holter lead picks up besides the heart, in QRS amplitudes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from afcli.arrays import Floats
from afcli.records import find_records, open_record
from afcli.signal.filters import FS, band_pass
from afcli.simulation.background import smooth_noise
from afcli.simulation.synthesis.draws import Draws

NOISE_SET = "nstdb"


class Noise:
    """From the recordings of baseline wander, electrode motion and muscle of the MIT-BIH Noise Stress Test Database."""

    def __init__(self, data: Path) -> None:
        self._recordings: dict[str, list[Floats]] = {}
        for name in ("bw", "em", "ma"):
            leads = open_record(find_records([data / NOISE_SET / f"{name}.hea"])[0]).leads
            filtered = [band_pass(lead.read_all(), lead.fs) for lead in leads]
            self._recordings[name] = [each / each.std() for each in filtered]

    def _steady(self, length: int, rng: Draws) -> Floats:
        noise = rng.standard_normal(length, np.float32) * rng.log_uniform(0.002, 0.025)
        noise += self._drawn("ma", length, rng) * rng.log_uniform(0.003, 0.06)
        noise += self._drawn("bw", length, rng) * rng.log_uniform(0.004, 0.07)
        if rng.bernoulli(0.35):
            noise += self._drawn("em", length, rng) * rng.log_uniform(0.004, 0.12)
        if rng.bernoulli(0.04):  # a tremor, or a tape's flutter, can pass for f-waves
            cycles = np.arange(length) * rng.uniform(3.5, 12) / FS + 0.3 * smooth_noise(length, FS, 1, rng)
            noise += np.sin(2 * np.pi * cycles) * rng.log_uniform(0.005, 0.04)
        return noise

    def _bursts(self, envelope: Floats, rng: Draws) -> Floats:
        length = len(envelope)
        noise = _rhythmic(length, rng) if rng.bernoulli(0.2) else self._drawn(rng.one_of(("em", "ma")), length, rng)
        return noise * envelope * rng.log_uniform(0.04, 0.7)

    def disturbed(self, clean_leads: Sequence[Floats], rng: Draws) -> list[Floats]:
        """Movement disturbs all leads at once. A loose electrode disturbs or silences one."""
        length = len(clean_leads[0])
        leads: list[Floats] = [clean + self._steady(length, rng) for clean in clean_leads]
        movement = _burst_envelope(length, rng) if rng.bernoulli(0.2) else None
        for lead, clean in zip(leads, clean_leads, strict=True):
            if movement is not None:
                lead += self._bursts(movement, rng)
            if rng.bernoulli(0.17):
                loose = _burst_envelope(length, rng)
                lead += self._bursts(loose, rng) - clean * loose * rng.bernoulli(0.3)
            if len(leads) > 1 and rng.bernoulli(0.03):
                lead[slice(*np.sort(rng.integers(-length // 2, length + length // 2, 2)).clip(0, length))] = 0
        return leads

    def _drawn(self, name: str, length: int, rng: Draws) -> Floats:
        recording, speed = rng.one_of(self._recordings[name]), rng.log_uniform(0.75, 1.5)
        at = rng.uniform(0, len(recording) - 1 - speed * length) + speed * np.arange(length)
        return recording[np.rint(at).astype(np.intp)] * rng.sign()


def _rhythmic(length: int, rng: Draws) -> Floats:
    """Brushing teeth, scratching or chest physiotherapy, which mimic ventricular tachycardia. The heart beats on."""
    cycles = np.arange(length) * rng.uniform(2, 7) / FS + rng.uniform(0.1, 0.5) * smooth_noise(length, FS, 1, rng)
    wave = sum(rng.random() ** (n - 1) / n * np.sin(2 * np.pi * (n * cycles + rng.random())) for n in (1, 2, 3))
    return wave * (1 + rng.uniform(0.15, 0.6) * smooth_noise(length, FS, 2, rng))


def _burst_envelope(length: int, rng: Draws) -> Floats:
    """Between 0 and 1: from a few short bursts to noise nearly throughout."""
    swell = smooth_noise(length, FS, rng.log_uniform(0.03, 0.4), rng)
    return np.clip(2 * (swell - rng.uniform(-0.8, 1.5)), 0, 1)
