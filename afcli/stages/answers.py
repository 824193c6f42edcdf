"""From a prediction for each strip to an answer for each record, or for each of its windows."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from afcli.errors import AfcliError
from afcli.findings import rules
from afcli.learning.method import Prediction
from afcli.records.labels import NOISY, TERMINATION_LABELS, standard_label
from afcli.records.starts import parse_start, start_text
from afcli.tables.table import FeatureTable, Strip

AF = "A"
AF_SHARE = 0.1
"""A long record is AF if this share of its readable windows is."""
NOISY_SHARE = 0.5


class _AnswerItems(NamedTuple):
    record: str
    label: str
    probabilities: dict[str, float]
    heart_rate_bpm: float
    duration_s: float
    lead: str
    note: str
    shares: dict[str, float]


class Answer(_AnswerItems):
    """What a model makes of one record. It unpacks as the first eight of these, like a named tuple.

    Attributes
    ----------
    record, label
        The label is empty if the method withholds it.
    probabilities
        By label.
    heart_rate_bpm, duration_s
        The rate is NaN if it could not be measured.
    lead
        The first lead that the answer rests on.
    note
        Why a record cannot be answered, and anything assumed or left out.
    shares
        Each label's part of a long record's windows.
    leads
        All the leads that the answer rests on.
    findings
        Words such as `"bradycardia"` and `"ventricular-beats"`; None if they were not looked for.
    start_time
        When the record began, in ISO 8601: a time of day alone if the file gives no date, and empty with no clock.

    Examples
    --------
    >>> answer = afcli.classify("records/sim0002").answers[0]
    >>> answer.label, answer.probabilities["A"] > 0.5, answer.duration_s
    ('A', True, 30.0)
    """

    leads: tuple[str, ...] = ()
    findings: tuple[str, ...] | None = None
    start_time: str = ""

    def _replace(self, **changes: Any) -> "Answer":
        values = self._asdict() | changes
        answer = Answer(*(values.pop(name) for name in self._fields))
        vars(answer).update(values)
        return answer

    def _asdict(self) -> dict[str, Any]:
        added = {name: getattr(self, name) for name in ("leads", "findings", "start_time")}
        return dict(zip(self._fields, self, strict=True)) | added

    def __repr__(self) -> str:
        return f"Answer({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"


class Window(NamedTuple):
    """A record of up to 65 s is one window. `start_time` is empty if the file has no clock."""

    record: str
    start_s: float
    end_s: float
    label: str
    probabilities: dict[str, float]
    heart_rate_bpm: float
    lead: str
    note: str
    start_time: str


def answers_of(table: FeatureTable, prediction: Prediction, classes: Sequence[str]) -> Iterator[Answer]:
    labels, chances = np.asarray(prediction.labels).tolist(), prediction.probabilities.tolist()
    strips, uses = answered_strips(table, prediction), prediction.lead_uses
    all_af = set(classes) <= set(TERMINATION_LABELS)
    is_af = [all_af or label == prediction.af_label or standard_label(label) == AF for label in labels]
    measures = _findings_measures(table, is_af)
    for record, rows in table.rows_by_record().items():
        if len(rows) > 1:
            windows = [strips[row] for row in rows]
            answer = _answer_by_windows(
                windows,
                [labels[row] for row in rows],
                [chances[row] for row in rows],
                classes,
                prediction.af_label or AF,
            )
        else:
            strip, label = strips[rows[0]], labels[rows[0]]
            part = f"judged from {strip.start_s:.0f} s on" if strip.start_s else ""
            note = _joined(strip.unusable, prediction.notes[rows[0]] if prediction.notes else "", part, strip.note)
            by_label, end_s = dict(zip(classes, chances[rows[0]], strict=True)), strip.start_s + strip.duration_s
            answer = Answer(record, label, by_label, strip.heart_rate_bpm, end_s, strip.lead, note, {label: 1.0})
        used = (lead for row in rows if (use := uses[row]) for lead in use.used)
        answer.leads = tuple(dict.fromkeys([answer.lead, *used]))
        answer.start_time = _record_start(strips[rows[0]])
        if measures is not None:
            answer.findings = _findings(answer, [measures[row] for row in rows if labels[row] != NOISY])
        yield answer


def windows_of(table: FeatureTable, prediction: Prediction, classes: Sequence[str]) -> Iterator[Window]:
    labels, chances = np.asarray(prediction.labels).tolist(), prediction.probabilities.tolist()
    for strip, label, row in zip(answered_strips(table, prediction), labels, chances, strict=True):
        bounds_s, by_label = (strip.start_s, strip.start_s + strip.duration_s), dict(zip(classes, row, strict=True))
        note = _joined(strip.unusable, strip.note)
        yield Window(strip.record, *bounds_s, label, by_label, strip.heart_rate_bpm, strip.lead, note, strip.start_time)


def answered_strips(table: FeatureTable, prediction: Prediction) -> Sequence[Strip]:
    """The table's strips, each with the lead and the rate that its answer rests on, and what was passed over."""
    strips = list(table.strips)
    for row, use in enumerate(prediction.leads or ()):
        if use and use.used:
            note = _joined(strips[row].note, *(f"passed over lead {lead}: {cause}" for lead, cause in use.passed_over))
            strips[row] = strips[row]._replace(
                lead=use.used[0], heart_rate_bpm=use.heart_rate_bpm, unusable="", note=note
            )
    return strips


def at_af_threshold(
    table: FeatureTable, prediction: Prediction, classes: Sequence[str], threshold: float
) -> Prediction:
    """A strip is AF exactly if its probability of AF reaches the threshold. If it no longer is, the next label wins."""
    af, labels = af_position(classes, prediction.af_label), np.asarray(prediction.labels)
    chances = np.nan_to_num(prediction.probabilities)
    runner_up = np.array(classes)[np.where(np.arange(len(classes)) == af, -1, chances).argmax(axis=1)]
    moved = np.where(chances[:, af] >= threshold, classes[af], np.where(labels == classes[af], runner_up, labels))
    usable = np.array([not strip.unusable for strip in answered_strips(table, prediction)], bool)
    return dataclasses.replace(prediction, labels=np.where(usable & (labels != ""), moved, labels))


def af_position(classes: Sequence[str], af_label: str | None = None) -> int:
    spelled = [AF if label == af_label else standard_label(label) for label in classes]
    if AF not in spelled:
        raise AfcliError(f"an AF threshold needs a model that answers {AF}; this one answers {', '.join(classes)}")
    return spelled.index(AF)


def record_label(labels: Sequence[str], af: str = AF) -> str:
    """The label of a record from those of its windows."""
    readable = Counter(label for label in labels if label != NOISY)
    if readable.total() < (1 - NOISY_SHARE) * len(labels):
        return NOISY
    if readable[af] >= AF_SHARE * readable.total():
        return af
    return max(sorted(readable, reverse=True), key=readable.__getitem__)


def _record_start(first: Strip) -> str:
    """A record may be judged from later on than its start."""
    start = parse_start(first.start_time) if first.start_s else None
    return start_text(start - timedelta(seconds=first.start_s)) if start else first.start_time


def _findings_measures(table: FeatureTable, is_af: list[bool]) -> list[dict[str, float]] | None:
    """Each strip's values by name, or None if the findings were not asked for."""
    for group in table.recipe.groups:
        if group.name == rules.GROUP_NAME:
            names = [*group.names, rules.IS_AF]
            rows = np.column_stack((table.values[group.key], is_af)).tolist()
            return [dict(zip(names, row, strict=True)) for row in rows]
    return None


def _findings(answer: Answer, readable: list[dict[str, float]]) -> tuple[str, ...]:
    """The rate is rounded as in the details, so that the two cannot seem to disagree."""
    if answer.label == NOISY:
        return ()
    rate = {rules.RATE: round(answer.heart_rate_bpm, 1)}
    strips = [strip | rate for strip in readable]
    return tuple(finding.word for finding in rules.FINDINGS if finding.holds(strips))


def _answer_by_windows(
    strips: list[Strip], labels: list[str], chances: list[list[float]], classes: Sequence[str], af: str
) -> Answer:
    label = record_label(labels, af)
    means = dict(zip(classes, map(_mean_of_known, zip(*chances, strict=True)), strict=True))
    shares = {each: count / len(labels) for each, count in Counter(labels).items()}
    reasons = Counter(strip.unusable for strip in strips if strip.unusable)
    reason = reasons.most_common(1)[0][0] if reasons and label == NOISY else ""
    note = _joined(reason, f"judged in {len(strips)} windows", max((strip.note for strip in strips), key=len))
    rate_bpm = _mean_of_known([strip.heart_rate_bpm for strip in strips])
    duration_s = sum(strip.duration_s for strip in strips)
    lead = Counter(strip.lead for strip in strips).most_common(1)[0][0]
    return Answer(strips[0].record, label, means, rate_bpm, duration_s, lead, note, shares)


def _mean_of_known(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan


def _joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))
