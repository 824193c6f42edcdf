"""Event 1 of Cantini et al. 2004: AF that goes on (N) or is about to stop (T), by a line in RR and frequency."""

from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats
from afcli.errors import AfcliError
from afcli.learning.method import Fitted, Method, Parts, Prediction, Predictor, Training
from afcli.methods.cantini2004.patients import patients_by_beat
from afcli.tables.table import FeatureTable

PLANE = ("ventricular_rr_s", "atrial_frequency_hz")
# Roughly each axis's measurement error. Adding it to the spread keeps the line defined for a handful of records.
_LEAST_SPREAD = np.array([0.01, 0.05])


@dataclass(frozen=True)
class Settings:
    """The line has none; the cancellation and the band are settings of the `atrial` group."""


def fit(training: Training[Settings]) -> Fitted:
    """Fisher's discriminant, with equal priors."""
    points = training.table.matrix(PLANE).astype(np.float64)
    measured = np.isfinite(points).all(axis=1)
    lasting, stopping = (points[measured & (training.labels == label)] for label in "NT")
    if not len(lasting) or not len(stopping):
        raise AfcliError(f"training needs both N and T records with an atrial frequency{lead_hint(training.table)}")
    centres = np.array([lasting.mean(axis=0), stopping.mean(axis=0)])
    deviations = np.vstack([lasting - centres[0], stopping - centres[1]])
    covariance = deviations.T @ deviations / max(len(deviations) - 2, 1) + np.diag(_LEAST_SPREAD**2)
    weights = np.linalg.solve(covariance, centres[1] - centres[0])
    offset = -weights @ centres.mean(axis=0)
    notes = [f"log odds of T = {offset:.1f} {weights[0]:+.1f} x RR (s) {weights[1]:+.1f} x atrial frequency (Hz)"]
    if not measured.all():
        notes.append(f"records left out for want of an atrial frequency: {np.count_nonzero(~measured)}")
    return Fitted({"line": np.append(weights, offset)}, notes)


def load(parts: Parts, settings: Settings, classes: tuple[str, ...]) -> Predictor:
    weights, offset = parts["line"][:-1], parts["line"][-1]

    def predict(table: FeatureTable) -> Prediction:
        points = table.matrix(PLANE)
        notes = [
            f"no atrial frequency{lead_hint(table)}"
            if np.isnan(rr_s + hz)
            else f"atrial frequency {hz:.2f} Hz, mean RR {rr_s:.2f} s"
            for rr_s, hz in points.tolist()
        ]
        return prediction_from_odds(points @ weights + offset, "N", classes, notes)

    return predict


def prediction_from_odds(log_odds_of_t: Floats, other: str, classes: tuple[str, ...], notes: list[str]) -> Prediction:
    """T or the other label; no answer where the odds are NaN."""
    p_t = (1 + np.tanh(log_odds_of_t / 2)) / 2
    labels = np.where(np.isnan(p_t), "", np.where(log_odds_of_t > 0, "T", other))
    return Prediction(np.column_stack([p_t if label == "T" else 1 - p_t for label in classes]), labels, notes)


def lead_hint(table: FeatureTable) -> str:
    return " (RLS cancellation needs two leads)" if table.group("atrial").settings["cancellation"] == "rls" else ""


# Joint only so that it may withhold an answer and say why: no answer depends on another record.
METHOD = Method(
    ("atrial", "dominant_beat"), Settings, fit, load, labels=("N", "T"), joint=True, patients=patients_by_beat
)
