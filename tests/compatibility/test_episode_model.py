"""The episode model that release 0.1.0 bundled, with its answers on a simulated record."""

from pathlib import Path

import numpy as np
import pytest

import afcli

FILES = Path(__file__).with_name("format-1")


@pytest.mark.parametrize(("beats", "answers"), [(None, "episodes-from-signal.csv"), ("atr", "episodes-from-beats.csv")])
def test_each_beat_keeps_its_score_and_decision(tmp_path, beats, answers):
    settings = afcli.EpisodeSettings(beats=beats, model=FILES / "episodes.afcli", keep_beat_scores=True)
    afcli.write_episodes(FILES / "long", tmp_path, settings)
    given, expected = (
        np.loadtxt(path, delimiter=",", skiprows=1) for path in (tmp_path / "paroxysm.beats.csv", FILES / answers)
    )
    np.testing.assert_allclose(given, expected, atol=0.005)
    assert 0 < expected[:, 2].mean() < 1
