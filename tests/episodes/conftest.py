import pytest

from afcli.simulation import Stretch, simulate_stretches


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
