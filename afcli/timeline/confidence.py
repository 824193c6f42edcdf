"""How sure each event is: a logistic regression for each kind, on what the detector made of its beats.

`make models MODELS=confidence` fits it, on patients that the bundled networks did not learn from.
"""

import functools
import json
from importlib import resources

import numpy as np

from afcli.arrays import Floats
from afcli.stretches import durations, overlaps, union
from afcli.timeline import events
from afcli.timeline.beats import FLUTTER_SCORE, QUALITY, SCORE, TYPE_PROBABILITY, RecordBeats
from afcli.timeline.intervals import probabilities

WEIGHTS_FILE = "confidence.json"
EVIDENCE = {
    events.AF: SCORE,
    events.FLUTTER: FLUTTER_SCORE,
    **dict.fromkeys((events.PAUSE, events.SLOW_RATE, events.FAST_RATE), QUALITY),
    **dict.fromkeys((events.ATRIAL_RUN, events.VENTRICULAR_RUN, events.PACED), TYPE_PROBABILITY),
    **dict.fromkeys((events.BIGEMINY, events.TRIGEMINY), TYPE_PROBABILITY),
}
"""The column whose mean over an event's beats speaks for it."""
UNCALIBRATED = (1.0, 0.0, 0.0, 0.0)
"""The weights of `inputs` that give that mean back."""
_USUAL, _SUREST = 0.9, 0.995  # the first stands in for a column that an older detector does not give
_MAY_BE_A_PAUSE, _UNREADABLE = 0.25, 0.9
FILE_ROUNDING_S = 0.001  # files give milliseconds


def beat_rows(stretches_s: Floats, beats: RecordBeats) -> list[list[int]]:
    """The first beat of each stretch, and the one after its last."""
    return np.searchsorted(beats.times_s, stretches_s + np.array([-FILE_ROUNDING_S, FILE_ROUNDING_S])).tolist()


def confidences(kind: str, stretches_s: Floats, beats: RecordBeats) -> Floats:
    """A file of beats is taken at its word, but for the AF that the detector finds in it."""
    if kind == events.UNREADABLE:
        return np.where(overlaps(stretches_s, union(beats.doubtful_s, beats.quiet_s)) > 0, _MAY_BE_A_PAUSE, _UNREADABLE)
    if kind == events.AF and not beats.has_probabilities:
        return np.full(len(stretches_s), 0.5)
    if not beats.detected and kind != events.AF:
        return np.ones(len(stretches_s))
    return probabilities(inputs(kind, stretches_s, beats) @ (_weights()[kind] if beats.detected else UNCALIBRATED))


def inputs(kind: str, stretches_s: Floats, beats: RecordBeats) -> Floats:
    """A row for each event: the log odds of its evidence and of its beats being real, its log duration, and 1."""
    rows = beat_rows(stretches_s, beats)
    in_fibrillation = overlaps(stretches_s, beats.fibrillation_s) > 0  # which has no beats to judge by

    def log_odds(column: str) -> Floats:
        values = beats.columns.get(column, np.empty(0))
        means = [own.mean(dtype=float) if len(own := values[first:stop]) else _USUAL for first, stop in rows]
        chances = np.where(in_fibrillation, _USUAL, means).clip(1 - _SUREST, _SUREST)
        return np.log(chances / (1 - chances))

    lengths = np.log(durations(stretches_s).clip(0.5, 600))
    return np.column_stack((log_odds(EVIDENCE[kind]), log_odds(QUALITY), lengths, np.ones(len(rows))))


@functools.cache
def _weights() -> dict[str, list[float]]:
    return json.loads(resources.files(__package__).joinpath(WEIGHTS_FILE).read_text())
