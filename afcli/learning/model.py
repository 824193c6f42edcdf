"""A trained model: its config, classes and learned parts."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afcli.arrays import Floats, ValuesWithText
from afcli.bundled import resolve
from afcli.checks import check_path
from afcli.errors import FileError
from afcli.features.other_leads import OTHER_LEADS
from afcli.learning.archive import archive_bytes, read_archive, write_archive
from afcli.learning.config import Config
from afcli.learning.heads import Answered, adapted
from afcli.learning.loading import blaming_manifest, blaming_model, loaded_once
from afcli.learning.method import LeadUse, Parts, Prediction, Predictor
from afcli.learning.operating_point import OperatingPoint
from afcli.learning.registry import find_method
from afcli.learning.several_leads import CALIBRATION, with_other_leads
from afcli.records.labels import NOISY
from afcli.tables.table import FeatureTable

_PARENT = "parent/"  # the folder of the parent's parts, in the file of an adapted model
_NO_NUMBERS = "the model gave no probabilities"


@dataclass(frozen=True)
class Model:
    """A trained model. `load_model` and `train` make one.

    Parameters
    ----------
    config
        The method, its settings and its features.
    classes
        The labels that it gives, in the order of its probabilities.
    parts
        All that it learned: ONNX graphs and plain arrays, by name.
    training
        What it was trained on, and how it scored.
    source
        What errors call it.
    parent
        The model that it was adapted from, if any. Its `parts` then turn that model's answers into its own.
    operating_point
        The `label` and `threshold` that `train` fixed, if it was asked to.
    af_label
        The label that stands for AF, in a model that was adapted or told of one.

    Examples
    --------
    >>> model = afcli.load_model("fast")
    >>> model
    Model(config='fast', method='boosted', classes=('N', 'A', 'O', '~'))
    >>> model.save("copy.afcli")
    """

    config: Config
    classes: tuple[str, ...]
    parts: Parts
    training: Mapping[str, Any]
    source: str = "the model"
    parent: "Model | None" = None
    operating_point: OperatingPoint | None = None
    af_label: str | None = None
    file_digest: str = field(default="", init=False)
    """Of the file that it was loaded from. A changed copy has none, and so never gets this one's cached answers."""

    def __repr__(self) -> str:
        return f"Model(config={self.config.name!r}, method={self.config.method!r}, classes={self.classes!r})"

    @property
    def joint(self) -> bool:
        return find_method(self.config.method).joint

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of its file."""
        return self.file_digest or hashlib.sha256(archive_bytes(self._manifest(), self._all_parts())).hexdigest()

    @property
    def key(self) -> str:
        return f"predictions@{self.digest}"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, which `load_model` and `afcli classify -m` read in any later release."""
        check_path("path", path)
        write_archive(path, self._manifest(), self._all_parts())

    def predict(self, table: FeatureTable) -> Prediction:
        """Probabilities, a label and a note for every strip. One with no usable lead is `~`."""
        if self.parent is None:
            return self._at_operating_point(self._predict_leads(table))
        return self.from_parents_answers(Answered(table, self.parent.predict(table), self.parent.classes))

    def from_parents_answers(self, answered: Answered) -> Prediction:
        """The prediction of an adapted model, for strips that its parent has already answered."""
        with blaming_model(self.source):
            return self._at_operating_point(adapted(self.parts, answered, self.classes))

    def _at_operating_point(self, prediction: Prediction) -> Prediction:
        prediction = replace(prediction, af_label=self.af_label)
        return self.operating_point.applied(prediction, self.classes) if self.operating_point else prediction

    def _predict_leads(self, table: FeatureTable) -> Prediction:
        first = self._predict_one_lead(table)
        if self.joint or OTHER_LEADS not in self.config.recipe.groups or OTHER_LEADS.key not in table.values:
            return first
        table = table.with_values(table.values, self.config.recipe)
        return with_other_leads(table, first, self._predict_one_lead, self.classes, self._lead_calibration())

    def _lead_calibration(self) -> Floats | None:
        given = self.parts.get(CALIBRATION)
        if given is not None and not (np.shape(given) == (2,) and given.dtype.kind == "f" and np.isfinite(given).all()):
            raise FileError(self.source, f"damaged model: {CALIBRATION} is not two numbers")
        return given

    def _predict_one_lead(self, table: FeatureTable) -> Prediction:
        usable = table.usable
        probabilities = np.full((len(table), len(self.classes)), np.nan, np.float32)
        if NOISY in self.classes:
            probabilities[:] = np.array(self.classes) == NOISY
        if not usable.any():
            return Prediction(probabilities, np.full(len(table), NOISY), [""] * len(table))
        with blaming_model(self.source):
            given = self._checked(loaded_once(self.key, self._load)(table.take(usable)), int(usable.sum()))
        probabilities[usable] = given.probabilities

        def spread(values: Any, filler: str) -> Any:
            result = np.full(len(table), filler, object)
            result[usable] = values
            return result.astype(np.str_)

        branches = {name: spread(branch, NOISY) for name, branch in given.branches.items()}
        return Prediction(probabilities, spread(given.labels, NOISY), spread(given.notes, "").tolist(), branches)

    def packed(self, table: FeatureTable) -> NDArray[Any]:
        """For the cache, a cell for each strip: its probabilities, with its label and its `LeadUse` in JSON."""
        given = self.predict(table)
        uses = [json.dumps(use) if use else "" for use in given.lead_uses]
        texts = zip(np.asarray(given.labels).tolist(), uses, strict=True)
        return np.fromiter(map(ValuesWithText, given.probabilities, texts), object, len(uses))

    def unpack(self, cells: NDArray[Any]) -> Prediction:
        probabilities = np.array([cell.values for cell in cells], np.float32).reshape(-1, len(self.classes))
        labels = np.array([cell.texts[0] for cell in cells], np.str_)
        uses = [LeadUse(*json.loads(cell.texts[1])) if cell.texts[1] else None for cell in cells]
        notes = np.where(labels == "", _NO_NUMBERS, "").tolist()
        return Prediction(probabilities, labels, notes, leads=uses, af_label=self.af_label)

    def _checked(self, given: Prediction, strips: int) -> Prediction:
        """With labels and notes filled in. The likeliest of a row of NaN would be the first class."""
        probabilities = np.asarray(given.probabilities, np.float64)
        if probabilities.shape != (strips, len(self.classes)):
            raise ValueError(f"its output does not fit its {len(self.classes)} classes")
        known = np.array([*self.classes, NOISY, ""])  # the empty label withholds an answer
        labels = known[probabilities.argmax(axis=1)] if given.labels is None else np.asarray(given.labels)
        if labels.shape != (strips,) or not set(labels.tolist()) <= set(known.tolist()):
            raise ValueError("it gives a label that is not one of its classes")
        failed = np.asarray(~np.isfinite(probabilities).all(axis=1) & (not self.joint))
        notes = np.where(failed, _NO_NUMBERS, given.notes or "").tolist()
        probabilities = np.where(failed[:, None], np.nan, probabilities).astype(np.float32)
        return Prediction(probabilities, np.where(failed, "", labels), notes, given.branches)

    def _load(self) -> Predictor:
        return find_method(self.config.method).load(self.parts, self.config.settings, self.classes)

    def _manifest(self) -> dict[str, Any]:
        manifest = {"config": self.config.as_json(), "classes": self.classes, "training": self.training}
        if self.af_label:
            manifest["af_label"] = self.af_label
        if self.operating_point:
            manifest["operating_point"] = self.operating_point._asdict()
        return manifest | ({"parent": self.parent._manifest()} if self.parent else {})

    def _all_parts(self) -> Parts:
        inherited = self.parent._all_parts() if self.parent else {}
        return {**self.parts, **{_PARENT + name: part for name, part in inherited.items()}}


def load_model(given: "str | os.PathLike[str] | Model") -> Model:
    """Load a model. No code in the file is run.

    Parameters
    ----------
    given
        A bundled model's name, such as `"default"` or `"fast"`, or a model file. A `Model` is passed through.

    Returns
    -------
    Model
        Pass it to `classify_signal` when there are many signals, so that it is loaded once.

    Examples
    --------
    >>> afcli.load_model("default").classes
    ('N', 'A', 'O', '~')
    """
    if isinstance(given, Model):
        return given
    path = resolve("model", given)
    manifest, parts, digest = read_archive(path)
    if "classes" not in manifest and "config" in manifest:
        raise FileError(path, "this model does not label records; it is for `afcli episodes`")
    with blaming_manifest(path):
        model = _from_manifest(manifest, parts, os.fspath(path))
    object.__setattr__(model, "file_digest", digest)
    return model


def _from_manifest(manifest: Mapping[str, Any], parts: Parts, source: str) -> Model:
    config, classes = Config.from_json(manifest["config"]), _classes(manifest["classes"])
    own = {name: part for name, part in parts.items() if not name.startswith(_PARENT)}
    parent = point = None
    if "parent" in manifest:
        inherited = {name.removeprefix(_PARENT): part for name, part in parts.items() if name not in own}
        parent = _from_manifest(manifest["parent"], inherited, source)
        if not own and classes != parent.classes:
            raise ValueError("it has no head, yet other classes than its parent")
    if "operating_point" in manifest:
        point = OperatingPoint(**manifest["operating_point"])
        if not (point.label in classes and 0 < point.threshold <= 1):
            raise ValueError("its operating point is not a probability of one of its classes")
    if (af := manifest.get("af_label")) not in (None, *classes):
        raise ValueError("its label of AF is not one of its classes")
    return Model(config, classes, own, dict(manifest["training"]), source, parent, point, af)


def _classes(saved: Any) -> tuple[str, ...]:
    named = isinstance(saved, list) and all(label and isinstance(label, str) for label in saved)
    if not (named and 2 <= len(saved) == len(set(saved))):
        raise ValueError("its classes are not two or more different names")
    return tuple(saved)
