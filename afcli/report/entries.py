"""Answer every record, and put the answers in order of doubt."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from afcli.learning.model import Model
from afcli.options import RunOptions
from afcli.records import RecordSource
from afcli.report.measurements import QUALITY, QUALITY_GROUP
from afcli.signal.numeric import mean
from afcli.stages.answers import Answer, answered_strips, answers_of
from afcli.stages.classification import predictions
from afcli.stages.inputs import Found
from afcli.tables.extract import Tally, extract
from afcli.tables.table import Strip


@dataclass(frozen=True)
class Entry:
    """A record's answer, with the label of each strip that it was judged in."""

    source: RecordSource
    answer: Answer
    reference: str
    strips: Sequence[Strip]
    strip_labels: Sequence[str]
    clearest: Strip
    """The strip that gives the answer its highest probability."""
    confidence: float
    """The answer's mean probability in the strips that have its label. NaN if the model did not give it."""
    quality: float = math.nan

    @property
    def disagrees(self) -> bool:
        return self.reference not in ("", self.answer.label)


def find_entries(
    sources: Sequence[RecordSource], model: Model, reference: Mapping[str, str], options: RunOptions, tally: Tally
) -> list[Entry]:
    """The records that can be read, the most doubtful first."""
    by_name = {source.name: source for source in sources}
    entries = []
    for table, prediction in predictions(Found(list(sources), []), model, options, tally):
        labels, rows_of = np.asarray(prediction.labels).tolist(), table.rows_by_record()
        answered = answered_strips(table, prediction)
        for answer in answers_of(table, prediction, model.classes):
            name, rows = answer.record, rows_of[answer.record]
            chances = {
                row: prediction.probabilities.item(row, model.classes.index(answer.label))
                for row in rows
                if labels[row] == answer.label and answer.label and not answered[row].unusable
            }
            strips, strip_labels = [answered[row] for row in rows], [labels[row] for row in rows]
            first = next((row for row in rows if labels[row] == answer.label), rows[0])
            clearest = answered[max(chances, key=chances.__getitem__, default=first)]
            confidence = mean(np.array(list(chances.values())))
            label = reference.get(name, "")
            entries.append(Entry(by_name[name], answer, label, strips, strip_labels, clearest, confidence))
    quality = _quality([entry.source for entry in entries], model, options)
    rated = (dataclasses.replace(entry, quality=quality.get(entry.source.name, math.nan)) for entry in entries)
    return sorted(rated, key=_certainty)


def _quality(sources: Sequence[RecordSource], model: Model, options: RunOptions) -> dict[str, float]:
    """The mean over each record's strips, in which an unusable one counts as 0. Most models have cached it."""
    quality: dict[str, float] = {}
    for table in extract(sources, dataclasses.replace(model.config.recipe, groups=(QUALITY_GROUP,)), options, Tally()):
        values = np.nan_to_num(table.matrix([QUALITY])[:, 0]).clip(0)
        quality |= {name: mean(values[rows]) for name, rows in table.rows_by_record().items()}
    return quality


def _certainty(entry: Entry) -> tuple[bool, bool, float, str]:
    """Withheld answers, then disagreements, then the rest. A record that is unusable leaves no doubt."""
    confidence = math.inf if math.isnan(entry.confidence) else entry.confidence
    return bool(entry.answer.label), not entry.disagrees, confidence, entry.source.name
