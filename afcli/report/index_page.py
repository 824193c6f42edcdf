"""The index: every answer as data for the page's script, and their agreement with the reference."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from afcli.errors import AfcliError, FileError
from afcli.progress import log
from afcli.report.entries import Entry
from afcli.report.pages import ModelFacts, render
from afcli.scoring.challenge import LabelScore, score_labels
from afcli.scoring.rules import RULES

WITHHELD = "(none)"
"""Stands for an empty label in the filters, where empty means any."""


@dataclass(frozen=True)
class Agreement:
    """`counts` are by reference and answer. `score` is None if the two sets of labels do not fit, as `remark` says."""

    counts: Counter[tuple[str, str]]
    score: LabelScore | None
    remark: str = ""


def index_page(
    entries: Sequence[Entry], pages: Mapping[str, str], errors: Sequence[FileError], model: ModelFacts
) -> str:
    """`pages` has the page of each record that was drawn."""
    answers = Counter(entry.answer.label for entry in entries)
    labels = list(dict.fromkeys([*model.classes, *sorted(answers, reverse=True)]))
    given = {entry.reference for entry in entries} - {""}
    styles = {label or WITHHELD: [model.meaning(label), model.colour(label)] for label in [*labels, *sorted(given)]}
    return render(
        "index.html",
        model=model,
        answers={label: answers[label] for label in labels},
        references=[label for label in labels if label in given] + sorted(given.difference(labels)),
        agreement=_agreement([entry for entry in entries if entry.reference]) if given else None,
        rules=RULES,
        withheld=WITHHELD,
        pages=pages,
        errors=errors,
        data={"labels": list(styles.items()), "rows": [_row(entry, pages) for entry in entries]},
    )


def _agreement(labelled: Sequence[Entry]) -> Agreement:
    counts = Counter((entry.reference, entry.answer.label) for entry in labelled)
    answers = {entry.source.name: entry.answer.label for entry in labelled if entry.answer.label}
    try:
        return Agreement(counts, score_labels(answers, {entry.source.name: entry.reference for entry in labelled}))
    except AfcliError as error:
        log.warning("the report has no score: %s", error)
        return Agreement(counts, None, str(error))


def _row(entry: Entry, pages: Mapping[str, str]) -> list[Any]:
    """In the order of `FIELDS` in index.js."""
    answer = entry.answer
    numbers = ((100 * entry.confidence, 1), (answer.heart_rate_bpm, 0), (entry.quality, 2), (answer.duration_s, 0))
    return [
        answer.record,
        answer.label or WITHHELD,
        entry.reference,
        *(round(value, digits or None) if math.isfinite(value) else None for value, digits in numbers),
        answer.note,
        pages.get(answer.record, ""),
        ", ".join(answer.findings or ()),
    ]
