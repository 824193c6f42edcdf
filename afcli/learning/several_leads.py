"""One answer from several leads: a model answers each alone, and the answers of the readable ones are pooled."""

import dataclasses
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.features.other_leads import OTHER_LEADS, stored_leads
from afcli.learning.method import LeadUse, Prediction, Predictor
from afcli.records.labels import NOISY
from afcli.signal.analysis import Samples
from afcli.tables.measure import measure_leads
from afcli.tables.table import FeatureTable, Strip

CALIBRATION = "lead_calibration"
"""The part of a model with the slope and offset that correct the pooled log odds of AF."""
_WANTED, _ENOUGH = 3, 2  # leads asked at first, and readable ones under which the rest are asked too
_CALIBRATED_S = 14  # the calibration is learned on strips of 10 s, whose probabilities are more timid than others'
_LEAST_PROBABILITY = 1e-4  # so that one lead cannot veto the others


class _Opinion(NamedTuple):
    strip: Strip
    probabilities: Floats
    label: str

    @property
    def is_readable(self) -> bool:
        return self.label not in (NOISY, "")


def with_other_leads(
    table: FeatureTable, first: Prediction, predict: Predictor, classes: tuple[str, ...], calibration: Floats | None
) -> Prediction:
    """Revise `first`, the prediction from each strip's first lead. `predict` answers any table of single leads."""
    waiting = {row: stored_leads(block) for row, block in enumerate(table.arrays(OTHER_LEADS.name)) if len(block)}
    if not waiting:
        return first
    probabilities, labels = first.probabilities.copy(), np.asarray(first.labels).tolist()
    opinions = {row: [_Opinion(table.strips[row], first.probabilities[row], labels[row])] for row in waiting}

    def ask(count: Callable[[int], int | None]) -> None:
        asked = [(row, *lead) for row in waiting for lead in islice(waiting[row], count(len(_readable(opinions[row]))))]
        for (row, _, _), opinion in zip(asked, _opinions(table, asked, predict), strict=True):
            opinions[row].append(opinion)

    ask(lambda readable: _WANTED - readable)
    ask(lambda readable: 0 if readable >= _ENOUGH else None)

    uses: list[LeadUse | None] = [None] * len(table)
    for row, given in opinions.items():
        if len(used := _readable(given)) == 1:
            probabilities[row], labels[row] = used[0].probabilities, used[0].label
        elif used:
            chances = pooled(np.array([opinion.probabilities for opinion in used]), classes)
            if calibration is not None and table.strips[row].duration_s <= _CALIBRATED_S:
                chances = calibrated(chances, classes, calibration)
            probabilities[row], labels[row] = chances, classes[chances.argmax()]
        passed_over = [(each.strip.lead, each.strip.unusable or "too noisy") for each in given if not each.is_readable]
        uses[row] = LeadUse([each.strip.lead for each in used], passed_over, (used or given)[0].strip.heart_rate_bpm)
    return dataclasses.replace(first, probabilities=probabilities, labels=np.array(labels), leads=uses)


def pooled(probabilities: Floats, classes: tuple[str, ...]) -> Floats:
    """The geometric mean of a row for each readable lead. A strip is too noisy only if every lead is."""
    is_noise = np.array(classes) == NOISY
    odds = np.exp(np.log(probabilities.astype(np.float64) + _LEAST_PROBABILITY).mean(axis=0)) * ~is_noise
    noise = probabilities.prod(axis=0) * is_noise
    return noise + (1 - noise.sum()) * odds / odds.sum()


def calibrated(probabilities: Floats, classes: tuple[str, ...], calibration: Floats) -> Floats:
    """With the log odds of AF against the other rhythms scaled and shifted. The probability of `~` stays."""
    is_af, is_rhythm = np.array(classes) == "A", np.array(classes) != NOISY
    (slope, offset), odds = calibration, probabilities * is_rhythm
    rest = odds[~is_af].sum()
    odds[is_af] = rest * np.exp(slope * np.log(odds[is_af] / rest) + offset)
    return np.where(is_rhythm, probabilities[is_rhythm].sum() * odds / odds.sum(), probabilities)


def _readable(opinions: list[_Opinion]) -> list[_Opinion]:
    return [opinion for opinion in opinions if opinion.is_readable]


def _opinions(table: FeatureTable, asked: list[tuple[int, str, Samples]], predict: Predictor) -> Iterator[_Opinion]:
    measured = measure_leads([(table.strips[row]._replace(lead=name), lead) for row, name, lead in asked], table.recipe)
    prediction = predict(measured)
    return map(_Opinion, measured.strips, prediction.probabilities, np.asarray(prediction.labels).tolist())
