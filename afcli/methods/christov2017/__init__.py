"""Christov, Krasteva, Simova, Neycheva and Schmid (2017): a stepwise linear discriminant for each heart-rate band.

docs/methods/christov2017.md lists the departures from the paper.
"""

import math
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Ints
from afcli.errors import AfcliError
from afcli.learning.method import Fitted, Method, Parts, Prediction, Predictor, Training
from afcli.learning.scaling import fit_scale, scaled
from afcli.methods.christov2017.features import GROUPS, NAMES, P_WAVE_FOUND, feature_matrix, fit_p_thresholds
from afcli.methods.christov2017.stepwise import Discriminant, select
from afcli.records.labels import CHALLENGE_LABELS
from afcli.scoring.confusion import confusion_matrix
from afcli.signal.numeric import softmax
from afcli.tables.table import FeatureTable

_SLOW_BPM, _FAST_BPM = 50, 100  # the paper's bands
_PAPER_TOP_FIVE = {
    "Under 50 bpm": ("kept_rr_mean_s", "kept_rmssd_pct", "pq_ms", "j_amplitude_mv", "qrs_curvature"),
    "50 to 100 bpm": ("kept_pnn50_pct", "kept_sd1_to_sd2", P_WAVE_FOUND, "kept_drr_mean_pct", "beat_correlation_mean"),
    "Over 100 bpm": ("kept_pnn50_pct", "beat_correlation_q25", "qrs_width_ms", "t_amplitude_mv", "qt_peak_ms"),
}
_BANDS = tuple(_PAPER_TOP_FIVE)
_STRIPS_PER_FEATURE = 5  # with fewer, the selection would fit a small band by chance


@dataclass(frozen=True)
class Settings:
    p_slopes_uv: tuple[float, ...] = (0.5, 0.0, 0.25, 1.0, 2.0, 3.0, 4.0, 6.0)
    """The P-wave slope thresholds to choose from, the paper's first."""
    p_shares: tuple[float, ...] = (0.16, 0.0, 0.008, 0.016, 0.024, 0.032, 0.04, 0.06, 0.08)
    """The same for the P wave's height over the QRS amplitude."""
    max_features: int = len(NAMES)
    patience: int = 8
    """Steps without a better score after which the selection ends."""
    min_band_strips: int = 30
    """A band with fewer is answered by a discriminant of all the strips."""

    def __post_init__(self) -> None:
        for name in ("p_slopes_uv", "p_shares"):
            values = getattr(self, name)
            if not values or not all(type(value) in (int, float) and 0 <= value < math.inf for value in values):
                raise AfcliError(f"settings.{name} must be a list of one or more numbers, none negative")
        for name in ("max_features", "patience", "min_band_strips"):
            if getattr(self, name) < 1:
                raise AfcliError(f"settings.{name} must be at least 1")


def heart_rate_bands(table: FeatureTable) -> Ints:
    rates_bpm = 60 / table.matrix(["kept_rr_mean_s"])[:, 0]
    return 1 - (rates_bpm < _SLOW_BPM) + (rates_bpm > _FAST_BPM)


def fit(training: Training[Settings]) -> Fitted:
    table, settings, classes, targets = training.table, training.settings, training.classes, training.targets
    p_thresholds = fit_p_thresholds(table, training.labels == "A", settings.p_slopes_uv, settings.p_shares)
    raw = feature_matrix(table, p_thresholds)
    scale = fit_scale(raw)
    features, bands = scaled(raw, scale), heart_rate_bands(table)
    sizes = np.bincount(bands, minlength=len(_BANDS))
    too_few = sizes < settings.min_band_strips

    # The score is that of all bands together. Until a band is fitted, it answers with its commonest class.
    commonest = [np.bincount(targets[bands == band], minlength=1).argmax() for band in range(len(_BANDS))]
    answers, by_band = np.array(commonest)[bands], {}
    for band in np.argsort(-sizes, kind="stable").tolist():
        own = bands == band
        rows = own | too_few[band]
        elsewhere = confusion_matrix(targets[~rows], answers[~rows], np.arange(len(classes)))
        most = max(min(settings.max_features, int(rows.sum()) // _STRIPS_PER_FEATURE), 1)
        by_band[band] = select(features[rows], targets[rows], classes, elsewhere, most, settings.patience)
        answers[own] = by_band[band].logits(features[own]).argmax(axis=1)

    models = [by_band[band] for band in range(len(_BANDS))]
    parts = {
        "p_thresholds": p_thresholds,
        "scale": scale,
        "weights": np.stack([model.weights for model in models]),
        "intercepts": np.stack([model.intercepts for model in models]),
    }
    slope_uv, share = p_thresholds
    notes = [f"P wave: slope over {slope_uv:g} uV, height over {100 * share:g} % of the QRS (the paper: 0.5 uV, 16 %)"]
    for name, size, pooled, model in zip(_BANDS, sizes, too_few, models, strict=True):
        notes.append(f"{name}: {size} strips{', too few, so fitted on all rates' if pooled else ''}")
        notes += _choices(model, _PAPER_TOP_FIVE[name], classes)
    return Fitted(parts, notes)


def _choices(model: Discriminant, papers: tuple[str, ...], classes: tuple[str, ...]) -> list[str]:
    priors = (f"{label} {prior:.2f}" for label, prior in zip(classes, model.priors, strict=True))
    return [
        f"  picked, in order: {', '.join(NAMES[feature] for feature in model.picked)}",
        f"  the paper's top five: {', '.join(papers)}",
        f"  priors: {', '.join(priors)}",
    ]


def load(parts: Parts, settings: Settings, classes: tuple[str, ...]) -> Predictor:
    def predict(table: FeatureTable) -> Prediction:
        features, bands = scaled(feature_matrix(table, parts["p_thresholds"]), parts["scale"]), heart_rate_bands(table)
        logits = np.einsum("sf,sfc->sc", features, parts["weights"][bands]) + parts["intercepts"][bands]
        return Prediction(softmax(logits))

    return predict


METHOD = Method(GROUPS, Settings, fit, load, labels=CHALLENGE_LABELS)
