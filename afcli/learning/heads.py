"""What an adapted model adds to its parent: other names for its labels, or a logistic regression on its answers.

The regression reads the parent's log probabilities, and so recalibrates it. A head reads the features too.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from afcli.arrays import Floats, Ints, Labels, Mask
from afcli.learning.method import Parts, Prediction
from afcli.learning.scaling import fit_scale, scaled
from afcli.records.labels import NOISY, standard_label
from afcli.signal.numeric import softmax
from afcli.tables.table import FeatureTable

# Saved heads were fitted to the inputs that these constants make, and must keep their answers.
_LEAST_PROBABILITY = 1e-4
_FARTHEST_DEVIATIONS = 3  # so that one wild feature cannot decide an answer
# The features' prior variance, where that of the parent's outputs is 1. Anything from 0.03 to 0.1 does as well.
_FEATURE_VARIANCE = 0.05
# Labels turn sharply at a rate, such as 60 or 100 bpm, which a straight line cannot do. So a head has soft steps too.
_RATE_STEPS_BPM, _STEP_WIDTH_BPM = np.arange(40, 170, 10), 4
_NEVER = -50.0  # the log odds of a class that had no example


@dataclass(frozen=True)
class Answered:
    """Some strips, with the parent's prediction of them and the parent's classes."""

    table: FeatureTable
    prediction: Prediction
    classes: tuple[str, ...]

    def take(self, rows: Ints) -> "Answered":
        given = self.prediction
        notes = given.notes and [given.notes[at] for at in rows]
        leads = given.leads and [given.leads[at] for at in rows]
        labels = np.asarray(given.labels)[rows]
        some = Prediction(given.probabilities[rows], labels, notes, leads=leads, af_label=given.af_label)
        return Answered(self.table.take(rows), some, self.classes)

    @property
    def is_noise(self) -> Mask:
        """For each class."""
        return np.array([standard_label(label) == NOISY for label in self.classes])

    @property
    def noise_probability(self) -> Floats:
        return self.prediction.probabilities[:, self.is_noise].sum(axis=1)

    @property
    def readable(self) -> Mask:
        """Whether the parent had a usable lead to answer from, however noisy."""
        by_other_lead = np.array([bool(use and use.used) for use in self.prediction.lead_uses], bool)
        return np.isfinite(self.prediction.probabilities).all(axis=1) & (self.table.usable | by_other_lead)

    @property
    def by_first_lead(self) -> Mask:
        """The features are the first lead's, and mean nothing if the parent passed that lead over."""
        uses = zip(self.table.strips, self.prediction.lead_uses, strict=True)
        return np.array([not (use and use.used) or use.used[0] == strip.lead for strip, use in uses], bool)

    def outputs(self) -> Floats:
        """The log odds of each rhythm against their mean."""
        logs = np.log(np.nan_to_num(self.prediction.probabilities[:, ~self.is_noise]) + _LEAST_PROBABILITY)
        return (logs - logs.mean(axis=1, keepdims=True)).astype(np.float64)


def fit_renaming(answered: Answered, labels: Labels, classes: Sequence[str], af: str | None) -> dict[str, Any]:
    """Each of the parent's labels becomes its namesake, or else the label that it most often meets."""
    namesakes = {standard_label(label): label for label in classes}
    if af:
        namesakes["A"] = namesakes[answered.prediction.af_label or "A"] = af
    others = [label for label in classes if label != af and standard_label(label) != NOISY] or list(classes)
    chances = np.nan_to_num(answered.prediction.probabilities)
    commonest = np.argmax([chances[labels == label].sum(axis=0) for label in others], axis=0)
    fallbacks = np.where(answered.is_noise, NOISY, np.array(others)[commonest]).tolist()
    renamed = [
        label if label in classes else namesakes.get(standard_label(label), fallback)
        for label, fallback in zip(answered.classes, fallbacks, strict=True)
    ]
    return {"renamed": np.array(renamed)}


def fit_recalibration(answered: Answered, labels: Labels, classes: Sequence[str], af: str | None) -> dict[str, Any]:
    rows = answered.readable
    if any(standard_label(label) == NOISY for label in classes):
        af = None
    limits = [
        answered.noise_probability[rows & (labels == label)].max(initial=0) if label == af else -1.0
        for label in classes
    ]
    return {"recalibration": _fit(answered.outputs()[rows], labels[rows], classes), "noise_limits": np.array(limits)}


def fit_head(answered: Answered, labels: Labels, classes: Sequence[str], af: str | None) -> dict[str, Any]:
    """Without the features in mV, a device's gain cannot change an answer."""
    names = [column.name for column in answered.table.columns if column.unit != "mV"]
    rows = answered.readable & answered.by_first_lead
    if len(set(labels[rows].tolist())) < len(set(labels[answered.readable].tolist())):
        return fit_recalibration(answered, labels, classes, af)
    parts = {"head_features": np.array(names, np.str_), "head_scale": fit_scale(answered.table.matrix(names)[rows])}
    weights = _fit(_head_inputs(parts, answered)[rows], labels[rows], classes)
    return fit_recalibration(answered, labels, classes, af) | parts | {"head": weights}


def adapted(parts: Parts, answered: Answered, classes: tuple[str, ...]) -> Prediction:
    """The adapted model's prediction. With no parts, it is the parent's.

    What the parent calls noise may be ventricular fibrillation, so it never becomes a harmless rhythm. Where there is
    no label for noise it may become AF, if a strip that was labelled AF looked as noisy.
    """
    if not parts:
        return answered.prediction
    names, given = np.array(classes), np.asarray(answered.prediction.labels)
    noise = next((label for label in classes if standard_label(label) == NOISY), NOISY)
    called_noise = np.isin(given, np.array(answered.classes)[answered.is_noise]) | ~answered.readable
    if "renamed" in parts:
        chances = answered.prediction.probabilities @ (parts["renamed"][:, None] == names)
        chances /= np.maximum(chances.sum(axis=1, keepdims=True), _LEAST_PROBABILITY)
        labels = parts["renamed"][(given[:, None] == np.array(answered.classes)).argmax(axis=1)]
        if not np.isin(labels, [*classes, NOISY]).all():
            raise ValueError("it gives a label that is not one of its classes")
    else:
        logits = _logits(answered.outputs(), parts["recalibration"])
        if "head" in parts:
            by_head = _logits(_head_inputs(parts, answered), parts["head"])
            logits = np.where(answered.by_first_lead[:, None], by_head, logits)
        chances, likeliest = softmax(logits), logits.argmax(axis=1)
        labels = names[likeliest]
        called_noise &= ~(answered.readable & (answered.noise_probability <= parts["noise_limits"][likeliest]))
    if not np.isfinite(chances[~called_noise]).all():
        raise ValueError("its head gives no probabilities")
    chances = np.where(called_noise[:, None], names == noise if noise in classes else np.nan, chances)
    labels = np.where(given == "", "", np.where(called_noise, noise, labels))
    return dataclasses.replace(
        answered.prediction, probabilities=chances.astype(np.float32), labels=labels, branches={}
    )


def _head_inputs(parts: Parts, answered: Answered) -> Floats:
    features = scaled(answered.table.matrix(parts["head_features"].tolist()), parts["head_scale"])
    features = features.clip(-_FARTHEST_DEVIATIONS, _FARTHEST_DEVIATIONS)
    rates_bpm = np.array([[strip.heart_rate_bpm] for strip in answered.table.strips]).reshape(-1, 1)
    steps = np.nan_to_num(np.tanh((rates_bpm - _RATE_STEPS_BPM) / _STEP_WIDTH_BPM))
    return np.hstack((answered.outputs(), _FEATURE_VARIANCE**0.5 * features, steps))


def _fit(inputs: Floats, labels: Labels, classes: Sequence[str]) -> Floats:
    """A row for each class: its weights, and then its offset."""
    from sklearn.linear_model import LogisticRegression

    fitted = LogisticRegression(max_iter=1000).fit(inputs, labels)
    rows = np.column_stack((fitted.coef_, fitted.intercept_))
    weights = np.zeros((len(classes), rows.shape[1]))
    weights[:, -1] = _NEVER
    weights[[classes.index(label) for label in fitted.classes_]] = rows if len(rows) > 1 else [0 * rows[0], rows[0]]
    return weights


def _logits(inputs: Floats, weights: Floats) -> Floats:
    # Not a matrix product, whose rounding would depend on the other strips in the batch.
    return np.column_stack([(inputs * row[:-1]).sum(axis=1) + row[-1] for row in weights])
