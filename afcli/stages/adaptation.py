"""Adapt a trained model to other records: try each way in folds of patients, and keep the one that scores best."""

import dataclasses
import os
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints, Labels
from afcli.errors import AfcliError
from afcli.learning import heads
from afcli.learning.method import Prediction
from afcli.learning.model import Model
from afcli.progress import log
from afcli.records.labels import CHALLENGE_LABELS, NOISY, standard_label
from afcli.scoring.challenge import challenge_score
from afcli.scoring.marking import MAX_CLASSES, SCORED_LABELS, af_label, usual_rule
from afcli.stages.cross_validation import split_records
from afcli.stages.fitting import one_thread
from afcli.stages.labelled import LabelledRecords, ordered_classes

AS_IT_IS = "as it is"
# The simplest comes first, and wins a tie.
_WAYS = {AS_IT_IS: heads.fit_renaming, "recalibrated": heads.fit_recalibration, "new head": heads.fit_head}
FOLDS = 5
_REPEATS = 3  # of the cross-validation, in other folds: on few records, the choice would hang on one split
_SUFFIX = "-adapted"


class Adapted(NamedTuple):
    """`af_probabilities` are those of the chosen way for each strip, out of fold. They are NaN if no label is AF."""

    model: Model
    af_probabilities: Floats


def check_labels(labels: Collection[str]) -> None:
    """What can be told before any record is measured."""
    counts = Counter(label for label in labels if standard_label(label) != NOISY)
    if not 2 <= len(counts) <= MAX_CLASSES:
        raise AfcliError(f"adapting needs records of 2 to {MAX_CLASSES} labels besides noise; these have {len(counts)}")
    if lone := sorted(label for label, count in counts.items() if count == 1):
        raise AfcliError(f"only one record is labelled {lone[0]!r}, which is too few to learn or to test a label")


class Adapter:
    """Adapts one parent to any part of some records. The parent answers them once."""

    def __init__(self, parent: Model, records: LabelledRecords, positive: str | None, seed: int) -> None:
        self.parent, self.records, self.seed = parent, records, seed
        self.answered = heads.Answered(records.table, parent.predict(records.table), parent.classes)
        self.labels, self.groups = records.strip_labels, records.strip_groups
        self.classes = ordered_classes(records.truth.values())
        self.af = (
            af_label(self.classes, allow_flags=False, positive=positive)
            or self._answered_af()
            or af_label(self.classes)
        )
        self.rule = "af_f1" if self.af and len(self.classes) == 2 else usual_rule(set(self.classes), set())

    def predict(self, model: Model, names: Iterable[str]) -> Prediction:
        return model.from_parents_answers(self.answered.take(self.records.rows(names)))

    @one_thread()
    def adapt(self, names: Collection[str], *, warn: bool = False) -> Adapted:
        rows = self.records.rows(names)
        lack = self._lack(rows)
        splits = self._splits(names, 1 if lack else _REPEATS)
        tried = {
            way: [self._out_of_fold(way, rows, tests) for tests in splits] for way in ([AS_IT_IS] if lack else _WAYS)
        }
        scores = {way: np.mean([self._score(labels[rows], rows) for labels, _ in each]) for way, each in tried.items()}
        chosen = max(scores, key=lambda way: round(scores[way], 9))
        model = self._fit(chosen, rows)
        if warn:
            self._warn(lack, chosen, model)
        facts = {
            "parent": os.path.basename(self.parent.source).removesuffix(".afcli"),
            "parent_sha256": self.parent.digest,
            "rule": self.rule,
            "folds": len(splits[0]),
            "repeats": len(splits),
            "scores": {way: float(score) for way, score in scores.items()},
            "chosen": chosen,
        }
        notes = [f"{lack[0].upper()}{lack[1:]}, so the model is left as it is."] if lack else []
        if (renamed := model.parts.get("renamed")) is not None:
            notes.append(f"Its labels are renamed: {', '.join(map('{} to {}'.format, self.parent.classes, renamed))}.")
        if np.max(model.parts.get("noise_limits", 0)) > 0.5:
            notes.append(
                f"The parent takes some strips labelled {self.af} for noise, so noise may now be answered {self.af}. "
                f"To prevent that, label the strips that cannot be read {NOISY}."
            )
        return Adapted(dataclasses.replace(model, training={"notes": notes, "adapted": facts}), tried[chosen][0][1])

    def _answered_af(self) -> str | None:
        """A label with a name of its own stands for AF if the parent mostly takes its records for AF."""
        if (own := self.parent.af_label or af_label(self.parent.classes)) is None:
            return None
        said = np.asarray(self.answered.prediction.labels) == own
        shares = {
            label: said[self.labels == label].mean()
            for label in self.classes
            if standard_label(label) not in CHALLENGE_LABELS
        }
        return max((label for label, share in shares.items() if share > 0.5), key=shares.__getitem__, default=None)

    def _lack(self, rows: Ints) -> str:
        """Each fold needs a patient of each label. Noise is exempt, since the parent goes on finding it."""
        rows = rows[self.answered.readable[rows]]
        for label in self.classes:
            count = len(set(self.groups[rows[self.labels[rows] == label]].tolist()))
            if count < FOLDS and standard_label(label) != NOISY:
                return f"too few patients have a readable record labelled {label!r} ({count} of the {FOLDS} needed)"
        return ""

    def _splits(self, names: Iterable[str], repeats: int) -> list[list[Ints]]:
        truth = {name: self.records.truth[name] for name in names}
        folds = min(FOLDS, len({self.records.groups[name] for name in truth}))
        if folds < 2:
            raise AfcliError("all the records are one patient's, and adapting needs those of several")
        seeds = range(self.seed, self.seed + repeats)
        return [list(map(self.records.rows, split_records(truth, self.records.groups, folds, seed))) for seed in seeds]

    def _out_of_fold(self, way: str, rows: Ints, tests: list[Ints]) -> tuple[Labels, Floats]:
        labels, chances = np.full(len(self.labels), NOISY, object), np.full(len(self.labels), np.nan)
        for test in tests:
            model = self._fit(way, np.setdiff1d(rows, test))
            prediction = model.from_parents_answers(self.answered.take(test))
            labels[test] = prediction.labels
            if self.af:
                chances[test] = prediction.probabilities[:, model.classes.index(self.af)]
        return np.where(labels == "", NOISY, labels).astype(np.str_), chances

    def _score(self, answers: Labels, rows: Ints) -> float:
        if self.rule == "af_f1":
            said, truth = answers == self.af, self.labels[rows] == self.af
            return 2 * np.sum(said & truth) / max(said.sum() + truth.sum(), 1)
        return challenge_score(self.labels[rows], answers)

    def _fit(self, way: str, rows: Ints) -> Model:
        parent, name = self.parent, self.parent.config.name.removesuffix(_SUFFIX)
        config = dataclasses.replace(
            parent.config, name=name + _SUFFIX, description=f"Adapted from {name}.", seed=self.seed
        )
        own, ours = set(parent.classes), set(self.classes)
        if way == AS_IT_IS and (ours == own or ours < own <= set(CHALLENGE_LABELS)):
            return Model(config, parent.classes, {}, {}, parent=parent, af_label=self.af)
        parts = _WAYS[way](self.answered.take(rows), self.labels[rows], self.classes, self.af)
        # The timeline knows only the Challenge's labels. And long records that taught the model were scored by windows.
        if not set(SCORED_LABELS) <= ours or len(self.labels) > len(self.records.truth):
            config = dataclasses.replace(config, long_labels="windows")
        return Model(config, self.classes, parts, {}, parent=parent, af_label=self.af)

    def _warn(self, lack: str, chosen: str, model: Model) -> None:
        if lack:
            log.warning("%s: the model is left as it is", lack)
        if never := sorted(set(self.classes) - set(model.parts.get("renamed", self.classes))):
            log.warning("the parent has no label like %s, so the model never answers it", " or ".join(never))
        if self.parent.operating_point and chosen != AS_IT_IS:
            log.warning("the parent's threshold does not carry over to a model that is changed")
