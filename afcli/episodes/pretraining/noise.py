"""What a Holter lead picks up besides the heart, in QRS amplitudes."""

from pathlib import Path

import numpy as np

from afcli.arrays import Floats
from afcli.episodes.pretraining.chance import Chance
from afcli.records import find_records, open_record
from afcli.signal.filters import FS, band_pass
from afcli.simulation.background import smooth_noise

NOISE_SET = "nstdb"


class Noise:
    """From the recordings of baseline wander, electrode motion and muscle of the MIT-BIH Noise Stress Test Database."""

    def __init__(self, data: Path) -> None:
        self._recordings: dict[str, list[Floats]] = {}
        for name in ("bw", "em", "ma"):
            leads = open_record(find_records([data / NOISE_SET / f"{name}.hea"])[0]).leads
            filtered = [band_pass(lead.read_all(), lead.fs) for lead in leads]
            self._recordings[name] = [each / each.std() for each in filtered]

    def steady(self, length: int, chance: Chance) -> Floats:
        noise = chance.standard_normal(length, np.float32) * chance.spanning(0.002, 0.025)
        noise += self._drawn("ma", length, chance) * chance.spanning(0.003, 0.06)
        noise += self._drawn("bw", length, chance) * chance.spanning(0.004, 0.07)
        if chance.happens(0.35):
            noise += self._drawn("em", length, chance) * chance.spanning(0.004, 0.07)
        if chance.happens(0.04):  # a tremor, or a tape's flutter, can pass for f-waves
            cycles = np.arange(length) * chance.uniform(3.5, 12) / FS + 0.3 * smooth_noise(length, FS, 1, chance)
            noise += np.sin(2 * np.pi * cycles) * chance.spanning(0.005, 0.04)
        return noise

    def bursts(self, envelope: Floats, chance: Chance) -> Floats:
        kind = chance.one_of(("em", "ma"))
        return self._drawn(kind, len(envelope), chance) * envelope * chance.spanning(0.04, 0.7)

    def _drawn(self, name: str, length: int, chance: Chance) -> Floats:
        recording, pace = chance.one_of(self._recordings[name]), chance.spanning(0.75, 1.5)
        at = chance.uniform(0, len(recording) - 1 - pace * length) + pace * np.arange(length)
        return recording[np.rint(at).astype(np.intp)] * chance.sign()


def burst_envelope(length: int, chance: Chance) -> Floats:
    """Between 0 and 1: from a few short bursts to noise nearly throughout."""
    swell = smooth_noise(length, FS, chance.spanning(0.03, 0.4), chance)
    return np.clip(2 * (swell - chance.uniform(-0.8, 1.5)), 0, 1)
