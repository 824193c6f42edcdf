import shutil

import pytest

from afcli.simulation import simulate_ecg, write_wfdb
from tests.runs.harness import Process


@pytest.fixture
def start(tmp_path):
    started = []

    def start(*words, **options):
        started.append(Process(tmp_path / f"gate{len(started)}", words, **options))
        return started[-1]

    yield start
    for process in started:
        process.stop()


@pytest.fixture(scope="session")
def classify(run):
    return lambda *words: run("classify", "-m", "fast", "-j", 1, *words)


@pytest.fixture(scope="session")
def details(classify, tmp_path_factory):
    """Classify, and give the details file, in which a wrong number would show where a label might not."""
    file = tmp_path_factory.mktemp("details") / "details.csv"

    def details(*words):
        result = classify(*words, "--details", file)
        assert result.exit_code == 0, result.stderr
        return file.read_bytes(), result.stderr

    return details


@pytest.fixture(scope="session")
def expected(details, records):
    return details(records, "--no-cache")[0]


@pytest.fixture
def few(records, tmp_path):
    """Four records, one of each label, that a test may change."""
    folder = tmp_path / "few"
    folder.mkdir()
    for file in records.glob("sim000[1-4].*"):
        shutil.copy(file, folder)
    return folder


@pytest.fixture
def mixed(few):
    """A record of five windows among short ones."""
    write_wfdb(few, "sim0002_long", simulate_ecg("af", seed=3, duration_s=150))
    return few
