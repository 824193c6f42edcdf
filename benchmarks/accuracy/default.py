"""The `default` config on the 2017 Challenge's records. It shares its checkpoints with `make models`."""

from pathlib import Path

import afcli
from benchmarks.accuracy.figures import run
from benchmarks.accuracy.papers2017 import FOLDS, score_figures
from benchmarks.accuracy.stress import af_figures, invariance, noise_stress
from benchmarks.accuracy.strips import challenge_strips, short_parts

_STRESSED_EVERY = 5


def measure(data: Path, work: Path) -> dict[str, float]:
    """Five-fold cross-validation on the v3 labels, then stress tests with the model that did not see each record."""
    trained = afcli.train(data / "cinc2017", "default", folds=FOLDS, options=afcli.RunOptions(progress=True))
    validated = trained.cross_validated
    assert validated is not None
    every = challenge_strips(data)
    strips, model_for = every[::_STRESSED_EVERY], validated.model_of.__getitem__
    stressed = invariance(strips, model_for) | noise_stress(data, strips, model_for)
    short = [part for each in every if each.label != "~" for part in short_parts(each, 10, 20)]
    stressed_short = af_figures(short, model_for) | noise_stress(data, short[::_STRESSED_EVERY], model_for)
    return {
        **score_figures("default.v3", validated),
        "default.calibration_error": validated.calibration_error,
        **{f"default.{name}": value for name, value in stressed.items()},
        **{f"default.short.{name}": value for name, value in stressed_short.items()},
    }


if __name__ == "__main__":
    run(measure)
