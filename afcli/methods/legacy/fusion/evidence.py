"""What the fusion detector reads from a record: the first lead's beats, P waves, and a strip model's answers."""

import dataclasses
import functools
import itertools

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.bundled import model_part
from afcli.learning.model import Model, load_model
from afcli.records import Record
from afcli.records.labels import NOISY
from afcli.signal.beats import find_beats
from afcli.stretches import union
from afcli.tables.measure import measure_record, table_of
from afcli.timeline.beats import RecordBeats
from afcli.timeline.chunks import p_waves_at

P_WAVES, STRIP_LOG_ODDS = "p_waves", "strip_log_odds"
_SURELY_NOISY = 0.65  # AF with ventricular beats of many shapes often passes 0.5; at 0.8, movement passes for AF
_STRIPS_AT_ONCE = 256
_PROBABILITY_MARGIN = 1e-3  # a probability nearer than this to 0 or 1 says no more


def gather_evidence(record: Record, given: RecordBeats | None) -> RecordBeats:
    lead = record.lead
    strips_s, af_probability, noisy = _strip_answers(record)
    found = find_beats(lead.read, lead.length, lead.fs)
    unreadable_s = union(strips_s[noisy], found.unreadable_s)
    beats = RecordBeats.of(record, (found if given is None else given).times_s, unreadable_s, given is None)
    af_probability = af_probability.clip(_PROBABILITY_MARGIN, 1 - _PROBABILITY_MARGIN)
    strip = np.searchsorted(strips_s[:, 0], beats.times_s, "right") - 1
    log_odds = np.log(af_probability / (1 - af_probability))[strip]
    return beats.with_columns({P_WAVES: p_waves_at(record, beats.times_s), STRIP_LOG_ODDS: log_odds})


@functools.cache
def _strip_model() -> Model:
    """The `fast` of release 0.1.0, which these models were trained with and do not hold."""
    return load_model(model_part("fusion-strips"))


def _strip_answers(record: Record) -> tuple[Floats, Floats, Mask]:
    """Each strip's start and stop, its probability of AF if it can be read, and whether it cannot."""
    model = _strip_model()
    recipe, af, noise = model.config.recipe, model.classes.index("A"), model.classes.index(NOISY)
    rows, parts = measure_record(dataclasses.replace(record, gaps_s=()), recipe), []  # in every window
    while batch := list(itertools.islice(rows, _STRIPS_AT_ONCE)):
        parts.append(model.predict(table_of(recipe, batch)).probabilities)
    probabilities = np.concatenate(parts)
    af_if_readable = probabilities[:, af] / (1 - probabilities[:, noise] + 1e-6)
    return np.array(recipe.strips_s(record.lead.duration_s)), af_if_readable, probabilities[:, noise] > _SURELY_NOISY
