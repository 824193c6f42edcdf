"""What a model file keeps of its training, as text for a person."""

from collections.abc import Mapping
from typing import Any

from afcli.cli.score_text import labels_text, score_line
from afcli.cli.text import aligned, figure, with_interval
from afcli.scoring.rules import RULES


def training_text(training: Mapping[str, Any]) -> str:
    """What a model's fit chose, and how it scored."""
    text = _adaptation_text(training["adapted"]) if "adapted" in training else ""
    text += "".join(f"{note}\n" for note in training["notes"])
    text += f"Fitted, on the training records themselves: {score_line(training['fitted'])}"
    if validated := training["cross_validated"]:
        split = "patient" if validated["by_patient"] else "record"
        split += ", before the threshold" if "operating_point" in training else ""
        text += f"Cross-validated, {validated['folds']} folds by {split}: {labels_text(validated)}"
        text += f"Expected calibration error {validated['calibration_error']:.4f}\n"
        text += "".join(
            f"Branch {name} alone: score {part['score']:.4f}\n" for name, part in validated["branches"].items()
        )
    return text + (_operating_point_text(training["operating_point"]) if "operating_point" in training else "")


def _adaptation_text(facts: Mapping[str, Any]) -> str:
    folds = f"{facts['repeats']} x " * (facts["repeats"] > 1) + f"{facts['folds']} folds by patient"
    rows = [[f"  {way}", score, "chosen" * (way == facts["chosen"])] for way, score in facts["scores"].items()]
    return f"Adapted from {facts['parent']}. Cross-validated in {folds} ({RULES[facts['rule']]}):\n{aligned(rows)}"


def _operating_point_text(facts: Mapping[str, Any]) -> str:
    def share(name: str) -> str:
        return with_interval(facts[name], facts[f"{name}_interval"])

    return (
        f"Threshold for a {facts['target']} of at least {facts['least']:g}: "
        f"{facts['label']} from a probability of {facts['threshold']:.4f}\n"
        f"  On the {facts['strips']} out-of-fold answers that fixed it, with 95 % intervals:\n"
        f"  sensitivity {share('sensitivity')}, specificity {share('specificity')}\n"
        f"  PPV {share('ppv')} at a prevalence of {100 * facts['prevalence']:g} %\n"
    )


def detector_training_text(training: Mapping[str, Any]) -> str:
    """The same for an episode detector."""

    def figures(score: Mapping[str, Any]) -> str:
        sensitivity, ppv = figure(score["duration_sensitivity"]), figure(score["duration_ppv"])
        return f"duration Se {sensitivity}, PPV {ppv}, mean burden error {figure(score['mean_burden_error'])}\n"

    text = "".join(f"{note}\n" for note in training["notes"])
    if fitted := training.get("fitted"):
        text += f"Fitted, on the training records themselves: {figures(fitted)}"
    if validated := training.get("cross_validated"):
        split = "patient" if validated["by_patient"] else "record"
        text += f"Cross-validated, {validated['folds']} folds by {split}: {figures(validated)}"
    return text
