import csv

import pytest

from afcli import EpisodeSettings, find_episodes
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.simulation import Stretch, simulate_stretches, write_wfdb


@pytest.fixture(scope="session")
def rows():
    def read(path):
        with path.open(newline="") as stream:
            return list(csv.DictReader(stream))

    return read


@pytest.fixture
def from_beats(tmp_path):
    """The episodes, of any length, of a simulated record's true beats."""

    def find(ecg, *, typed=False):
        header = write_wfdb(tmp_path / "from-beats", "a", ecg)
        symbols = ecg.beat_symbols if typed else ["N"] * len(ecg.beat_samples)
        write_annotations(header.with_suffix(".qrs"), Annotations(ecg.beat_samples, symbols, None, ecg.fs))
        return find_episodes(header, EpisodeSettings(min_duration_s=0, beats="qrs"))

    return find


@pytest.fixture
def holters(tmp_path, paroxysmal):
    write_wfdb(tmp_path / "holters", "p1", paroxysmal)
    return tmp_path / "holters"


@pytest.fixture(scope="session")
def paroxysmal():
    """Two leads, with AF from 150 to 300 s."""
    return simulate_stretches(
        [Stretch("sinus", 150), Stretch("af", 150), Stretch("sinus", 100)], seed=3, fs=250, leads=2
    )


@pytest.fixture(scope="session")
def regular_af():
    """AF from 200 to 300 s, at the very rate of the sinus rhythm around it."""
    sinus, af = Stretch("sinus", 200, heart_rate_bpm=70), Stretch("af", 100, heart_rate_bpm=70, regular=True)
    return simulate_stretches([sinus, af, sinus], seed=4, fs=250)
