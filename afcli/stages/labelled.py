"""The records that a model learns from: their features, labels and patients."""

import hashlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Ints, Labels
from afcli.learning.config import Config
from afcli.learning.method import Prediction
from afcli.learning.model import Model
from afcli.learning.registry import find_method
from afcli.options import RunOptions
from afcli.records.labels import CHALLENGE_LABELS
from afcli.stages.copies import find_copies, join_copies, numbered_patients
from afcli.stages.features import features_of
from afcli.stages.inputs import Found
from afcli.tables.extract import Tally
from afcli.tables.table import FeatureTable


@dataclass(frozen=True)
class LabelledRecords:
    """`patients` has a number for each record. So has `groups`, in which copies share one too, and folds go by it."""

    table: FeatureTable
    truth: dict[str, str]
    patients: dict[str, int]
    groups: dict[str, int]
    tally: Tally

    @property
    def strip_labels(self) -> Labels:
        return np.array([self.truth[strip.record] for strip in self.table.strips], np.str_)

    @property
    def strip_groups(self) -> Ints:
        return np.array([self.groups[strip.record] for strip in self.table.strips])

    def rows(self, names: Iterable[str]) -> Ints:
        """The table's rows of these records."""
        by_record = self.table.rows_by_record()
        return np.array([row for name in names for row in by_record[name]], np.intp)

    def predict(self, model: Model, names: Iterable[str]) -> Prediction:
        return model.predict(self.table.records(names))

    def digest(self) -> str:
        digest = hashlib.sha256(repr(list(self.truth.values())).encode())
        for group in self.table.recipe.groups:
            for cell in self.table.values[group.key]:
                digest.update((cell.values if group.with_text else cell).tobytes())
        return digest.hexdigest()


def measure_labelled(
    found: Found, truth: Mapping[str, str], patients: Mapping[str, str], config: Config, options: RunOptions
) -> LabelledRecords:
    """Those of the records that have a label and can be read."""
    sources = [source for source in found.sources if source.name in truth]
    features = features_of(Found(sources, [table.records(truth) for table in found.tables]), config.recipe, options)
    truth = {name: truth[name] for name in features.table.rows_by_record()}
    numbers = _patient_numbers(features.table, patients, config)
    groups = join_copies(find_copies(features.table), numbers, truth)
    return LabelledRecords(features.table, truth, numbers, groups, features.tally)


def ordered_classes(labels: Iterable[str]) -> tuple[str, ...]:
    present = set(labels)
    order = CHALLENGE_LABELS if present <= set(CHALLENGE_LABELS) else sorted(present)
    return tuple(label for label in order if label in present)


def _patient_numbers(table: FeatureTable, known: Mapping[str, Hashable], config: Config) -> dict[str, int]:
    """Where no patient is known, the method may be able to tell them."""
    derive = find_method(config.method).patients
    if derive and not known and table.usable.any():
        usable = table.take(table.usable)
        known = dict(zip((strip.record for strip in usable.strips), derive(usable).tolist(), strict=True))
    return numbered_patients(table.rows_by_record(), known)
