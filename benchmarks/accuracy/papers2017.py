"""What the measurements of the three 2017 papers share."""

from pathlib import Path

import afcli
from afcli.records.labels import CHALLENGE_LABELS

FOLDS = 5
LABEL_FILES = {"v2": "REFERENCE-v2.csv", "v3": "REFERENCE.csv"}


def challenge_table(data: Path, config: str) -> afcli.FeatureTable:
    # Missing labels should be reported before the features are computed.
    for version in LABEL_FILES:
        challenge_labels(data, version)
    features = afcli.extract_features(data / "cinc2017", config)
    if features.tally.errors:
        raise features.tally.errors[0]
    return features.table


def challenge_labels(data: Path, version: str) -> dict[str, str]:
    return afcli.read_labels(data / "cinc2017" / LABEL_FILES[version])


def cross_validated(data: Path, table: afcli.FeatureTable, config: str, version: str) -> tuple[dict[str, float], float]:
    """The out-of-fold figures on one version of the labels, and the score of the model fitted on all the records."""
    trained = afcli.train(table, config, challenge_labels(data, version), folds=FOLDS)
    assert trained.cross_validated is not None
    score, branches, prefix = trained.cross_validated.score, trained.cross_validated.branches, f"{config}.{version}"
    figures = {
        f"{prefix}_cv": score.score,
        **{f"{prefix}_f1_{label}": score.f1[label] or 0.0 for label in CHALLENGE_LABELS},
        **{f"{prefix}_cv_{name}": branch.score for name, branch in branches.items()},
    }
    return figures, trained.fitted.score


def fitted_and_cross_validated(data: Path, config: str) -> dict[str, float]:
    """The figures of a paper whose own protocol is to score the training records."""
    table = challenge_table(data, config)
    on_v2, fitted = cross_validated(data, table, config, "v2")
    return {f"{config}.paper_protocol": fitted, **on_v2, **cross_validated(data, table, config, "v3")[0]}
