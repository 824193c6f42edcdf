"""A trained model: its config, classes and learned parts."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from afcli.arrays import Floats
from afcli.bundled import resolve
from afcli.errors import AfcliError, FileError, describe
from afcli.methods import find_method
from afcli.methods.archive import archive_bytes, read_archive, write_archive
from afcli.methods.config import Config
from afcli.methods.method import Parts, Prediction, Predictor
from afcli.records.labels import NOISY
from afcli.tables.table import FeatureTable

# A worker is sent the model with every batch, and should build its sessions once.
_PREDICTORS: dict[str, Predictor] = {}
_MOST_PREDICTORS = 4


@dataclass(frozen=True)
class Model:
    """`training` tells what the model was trained on, and how it scored. `source` names it in errors."""

    config: Config
    classes: tuple[str, ...]
    parts: Parts
    training: Mapping[str, Any]
    source: str = "the model"
    file_digest: str = ""

    @property
    def joint(self) -> bool:
        return find_method(self.config.method).joint

    @cached_property
    def key(self) -> str:
        return f"answers@{self.file_digest or hashlib.sha256(archive_bytes(self._manifest(), self.parts)).hexdigest()}"

    def save(self, path: str | os.PathLike[str]) -> None:
        write_archive(path, self._manifest(), self.parts)

    def predict(self, table: FeatureTable) -> Prediction:
        """Probabilities, a label and a note for every strip. An unusable strip is `~`."""
        usable = table.usable
        probabilities = np.full((len(table), len(self.classes)), np.nan, np.float32)
        if NOISY in self.classes:
            probabilities[:] = np.array(self.classes) == NOISY
        if not usable.any():
            return Prediction(probabilities, np.full(len(table), NOISY), [""] * len(table))
        try:
            given = self._predictor()(table.take(usable))
            probabilities[usable] = given.probabilities
        except Exception as error:  # a damaged graph or array can fail in any way
            raise FileError(self.source, f"damaged model: {describe(error)}") from error

        def spread(values: Any, filler: str) -> Any:
            result = np.full(len(table), filler, object)
            result[usable] = values
            return result.astype(np.str_)

        labels = np.array(self.classes)[given.probabilities.argmax(axis=1)] if given.labels is None else given.labels
        branches = {name: spread(branch, NOISY) for name, branch in given.branches.items()}
        return Prediction(probabilities, spread(labels, NOISY), spread(given.notes or "", "").tolist(), branches)

    def judge(self, table: FeatureTable) -> Floats:
        """The prediction as numbers for the cache: the probabilities, then the label's position."""
        prediction = self.predict(table)
        positions = (np.asarray(prediction.labels)[:, None] == np.array([*self.classes, NOISY])).argmax(axis=1)
        return np.column_stack((prediction.probabilities, positions)).astype(np.float32)

    def unpack(self, judged: Floats) -> Prediction:
        return Prediction(judged[:, :-1], np.array([*self.classes, NOISY])[judged[:, -1].astype(np.intp)])

    def _predictor(self) -> Predictor:
        if self.key not in _PREDICTORS:
            if len(_PREDICTORS) >= _MOST_PREDICTORS:
                _PREDICTORS.clear()
            _PREDICTORS[self.key] = find_method(self.config.method).load(self.parts, self.config.settings, self.classes)
        return _PREDICTORS[self.key]

    def _manifest(self) -> dict[str, Any]:
        return {"config": self.config.as_json(), "classes": self.classes, "training": self.training}


def load_model(given: "str | os.PathLike[str] | Model") -> Model:
    """A bundled model by name, or a model file."""
    if isinstance(given, Model):
        return given
    path = resolve("model", given)
    manifest, parts, digest = read_archive(path)
    if manifest and "classes" not in manifest:
        raise FileError(path, "this model does not label records; it is for `afcli episodes`")
    try:
        classes, training = tuple(map(str, manifest["classes"])), dict(manifest["training"])
        return Model(Config.from_json(manifest["config"]), classes, parts, training, os.fspath(path), digest)
    except AfcliError as error:
        raise FileError(path, f"may need a newer afcli: {error}") from error
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise FileError(path, f"damaged manifest: {describe(error)}") from error
