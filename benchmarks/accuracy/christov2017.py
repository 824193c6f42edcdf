"""Christov et al. (2017) on the 2017 Challenge's records."""

from pathlib import Path

from benchmarks.accuracy.figures import run
from benchmarks.accuracy.papers2017 import fitted_and_cross_validated


def measure(data: Path, work: Path) -> dict[str, float]:
    """Score christov2017 on its training records, as the paper does, and in cross-validation."""
    return fitted_and_cross_validated(data, "christov2017")


if __name__ == "__main__":
    run(measure)
