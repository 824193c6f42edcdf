import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from afcli.cli import cli
from afcli.simulation import simulate

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("AFCLI_DATA"):
        pytest.skip("set AFCLI_DATA to the folder that holds the PhysioNet sets")
    return Path(os.environ["AFCLI_DATA"])


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("AFCLI_CACHE", str(tmp_path / "cache"))


@pytest.fixture(autouse=True)
def no_downloads(tmp_path, monkeypatch):
    """No test, and no example in the manual, may reach PhysioNet."""
    monkeypatch.setenv("AFCLI_FETCH_URL", (tmp_path / "no-network").as_uri())


@pytest.fixture(scope="session")
def records(tmp_path_factory):
    """Forty simulated, labelled records. Shared between tests: copy before changing."""
    folder = tmp_path_factory.mktemp("records")
    simulate(folder, 40, seed=1)
    return folder


@pytest.fixture(scope="session")
def run():
    """Run the command line in this process. A traceback fails the test."""
    return lambda *words: CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False, prog_name="afcli")
