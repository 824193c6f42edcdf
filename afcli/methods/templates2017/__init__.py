"""The 2017 template paper: AdaBoost cascades on HRV, noise, and the closeness of a two-RR template to each class.

The model file holds the templates of training records. docs/methods/templates2017.md lists the departures.
"""

from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.errors import AfcliError
from afcli.learning.method import Fitted, Method, Parts, Prediction, Predictor, Training
from afcli.learning.scaling import fit_scale, scaled
from afcli.methods.templates2017.cascade import fit_cascade, run_cascade
from afcli.methods.templates2017.closeness import Shapes, closeness_features
from afcli.records.labels import CHALLENGE_LABELS
from afcli.tables.table import FeatureTable

GROUPS = ("kept_rr", "hrv_spectrum", "noise", "two_rr_template")
_HRV = ("rr_mean_s", "rr_std_s", "rmssd_s", "rmssd_pct", "tone_pct", "tone_entropy", "sd1_s", "sd2_s", "sd1_to_sd2")
_SPECTRUM_AND_NOISE = ("lf_share", "hf_share", "lf_to_hf", "good_cycle_share", "bsqi")
# A model file says which of these it reads. One that does not say reads the first.
_COLUMN_SETS = (
    (*_HRV, *_SPECTRUM_AND_NOISE, "kl_index"),
    (*(f"kept_{name}" for name in _HRV), *_SPECTRUM_AND_NOISE, "kl_first_share"),
)
_STRIPS_AT_ONCE = 256  # each is compared with thousands of templates
_MOST_PER_CLASS = 2000  # a draw's templates are all compared with each other


@dataclass(frozen=True)
class Settings:
    models: int = 40
    """The cascades that vote, each fitted on a draw of its own."""
    per_class: int = 50
    """The strips of each class in a draw."""
    rounds: int = 70
    learning_rate: float = 0.3

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value <= 0:
                raise AfcliError(f"settings.{name} must be over 0")
        for name, most in (("per_class", _MOST_PER_CLASS), ("learning_rate", 1)):
            if getattr(self, name) > most:
                raise AfcliError(f"settings.{name} must be at most {most}")


def balanced_draw(targets: Ints, per_class: int, rng: np.random.Generator) -> Ints:
    """A row of positions for each class. Only a class that is too small is drawn with replacement."""
    members = (np.flatnonzero(targets == target) for target in np.unique(targets))
    return np.stack([rng.choice(each, per_class, replace=len(each) < per_class) for each in members])


def fit(training: Training[Settings]) -> Fitted:
    settings, targets, rng = training.settings, training.targets, np.random.default_rng(training.seed)
    # A config may name `rr` and `rr_shape` in place of `kept_rr`.
    column_set = int(any(group.name == "kept_rr" for group in training.table.recipe.groups))
    templates, raw = _templates(training.table), training.table.matrix(_COLUMN_SETS[column_set])
    scale = fit_scale(raw)
    draws = np.stack([balanced_draw(targets, settings.per_class, rng) for _ in range(settings.models)])
    cascades = []
    for draw in draws:
        rows = draw.ravel()
        shapes, patients = Shapes(templates[rows]), training.patients[rows]
        distances = shapes.distances(shapes)
        distances[:, patients[:, None] == patients] = np.inf
        closeness = closeness_features(distances.reshape(2, len(rows), *draw.shape))
        features = np.hstack((scaled(raw[rows], scale), closeness))
        cascades.append(fit_cascade(features, targets[rows], training.classes, settings.rounds, settings.learning_rate))
    used = np.unique(draws)
    parts = {
        "column_set": np.array([column_set]),
        "scale": scale,
        "templates": templates[used],
        "draws": used.searchsorted(draws).astype(np.int32),
        "cascades": np.stack(cascades),
    }
    return Fitted(parts, [f"This model holds the averaged waveforms of {len(used)} training strips: share it as data."])


def load(parts: Parts, settings: Settings, classes: tuple[str, ...]) -> Predictor:
    known = Shapes(parts["templates"])
    columns = _COLUMN_SETS[parts["column_set"].item() if "column_set" in parts else 0]

    def vote_shares(measured: Floats, templates: Floats) -> Floats:
        distances = Shapes(templates).distances(known)
        votes = [
            run_cascade(stages, np.hstack((measured, closeness_features(distances[:, :, draw]))), classes)
            for draw, stages in zip(parts["draws"], parts["cascades"], strict=True)
        ]
        return np.eye(len(classes))[np.array(votes)].mean(axis=0)

    def predict(table: FeatureTable) -> Prediction:
        measured, templates = scaled(table.matrix(columns), parts["scale"]), _templates(table)
        batches = (slice(start, start + _STRIPS_AT_ONCE) for start in range(0, len(table), _STRIPS_AT_ONCE))
        return Prediction(np.concatenate([vote_shares(measured[batch], templates[batch]) for batch in batches]))

    return predict


def _templates(table: FeatureTable) -> Floats:
    """Rounded as in the model file, so that a training strip is known again there and not matched with itself."""
    return np.concatenate(table.arrays("two_rr_template")).astype(np.float16)


METHOD = Method(GROUPS, Settings, fit, load, labels=CHALLENGE_LABELS)
