"""Ghiasi et al. (2017) on the 2017 Challenge's records, in two fits. Needs PyTorch.

The paper scores the Challenge's 300 validation records. Those are copies of training records, so the like figure here
is the score on all the training records. `ghiasi2017_cv` has the whole cross-validation.
"""

from pathlib import Path

import afcli
from afcli.learning.torch_support import check_installed
from afcli.stages.cross_validation import split_records
from benchmarks.accuracy.figures import run
from benchmarks.accuracy.papers2017 import FOLDS, challenge_labels, challenge_table

NAME = "ghiasi2017"


def measure(data: Path, work: Path) -> dict[str, float]:
    """Score ghiasi2017 on its training records (v2 labels), and on the first of five folds (v3 labels)."""
    check_installed()
    table, truth = challenge_table(data, NAME), challenge_labels(data, "v3")
    fitted = afcli.train(table, NAME, challenge_labels(data, "v2")).fitted

    own_patients = {name: number for number, name in enumerate(truth)}
    held_out = {name: truth[name] for name in split_records(truth, own_patients, FOLDS, seed=0)[0]}
    others = {name: label for name, label in truth.items() if name not in held_out}
    model = afcli.train(table.records(others), NAME, others).model
    answers = afcli.classify(table.records(held_out), model).labels
    return {f"{NAME}.paper_protocol": fitted.score, f"{NAME}.v3_fold": afcli.score_labels(answers, held_out).score}


if __name__ == "__main__":
    run(measure)
