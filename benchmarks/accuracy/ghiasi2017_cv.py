"""The whole cross-validation of Ghiasi et al. (2017), which is too long for CI. Needs PyTorch."""

from pathlib import Path

from afcli.learning.torch_support import check_installed
from benchmarks.accuracy.figures import run
from benchmarks.accuracy.papers2017 import challenge_table, cross_validated


def measure(data: Path, work: Path) -> dict[str, float]:
    """Five-fold cross-validation on the v3 labels, with the score of each branch."""
    check_installed()
    return cross_validated(data, challenge_table(data, "ghiasi2017", ["v3"]), "ghiasi2017", "v3")[0]


if __name__ == "__main__":
    run(measure)
