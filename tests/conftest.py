import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
