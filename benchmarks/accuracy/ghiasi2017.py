"""Ghiasi et al. (2017) on the 2017 Challenge's records. Needs PyTorch.

The paper scores the Challenge's 300 validation records. Those are copies of training records, so the like figure here
is the score on all the training records.
"""

from pathlib import Path

from afcli.learning.torch_support import check_installed
from benchmarks.accuracy.figures import run
from benchmarks.accuracy.papers2017 import fitted_and_cross_validated


def measure(data: Path, work: Path) -> dict[str, float]:
    """Score ghiasi2017 on its training records, and in cross-validation with each of its branches."""
    check_installed()
    return fitted_and_cross_validated(data, "ghiasi2017")


if __name__ == "__main__":
    run(measure)
