"""The `fast` config on the 2017 Challenge's records."""

from pathlib import Path

from benchmarks.accuracy.figures import run
from benchmarks.accuracy.papers2017 import challenge_table, cross_validated


def measure(data: Path, work: Path) -> dict[str, float]:
    """Five-fold cross-validation on the v3 labels."""
    return cross_validated(data, challenge_table(data, "fast", ["v3"]), "fast", "v3")[0]


if __name__ == "__main__":
    run(measure)
