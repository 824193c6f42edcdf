"""Read a record of any length, a chunk at a time, for its beats and for what the signal says about each."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.episodes.atrial import WINDOWS, p_wave_presence
from afcli.episodes.timeline import Intervals
from afcli.learning.model import Model, load_model
from afcli.records import Lead, Record
from afcli.records.labels import NOISY
from afcli.signal.beats import CHUNK_S, chunks, merge_stretches
from afcli.signal.filters import BLOCK_S, ECG_BAND, FS, Band, band_pass
from afcli.signal.gaps import bridge_gaps
from afcli.tables.measure import measure_record, table_of

STRIP_MODEL = "fast"
P_WAVE_LEADS = 2
_SURELY_NOISY = 0.65  # AF with ventricular beats of many shapes often passes 0.5; at 0.8, movement passes for AF
_STRIPS_AT_ONCE = 256
_SUREST = 1e-3  # a probability nearer than this to 0 or 1 says no more


@dataclass(frozen=True)
class Evidence:
    """One row for each interval."""

    intervals: Intervals
    p_waves: Floats
    """How surely P waves are there, over each of the `atrial.WINDOWS`, in the lead that shows them best."""
    strip_log_odds: Floats
    """The strip model's log odds of AF, for the strip that holds the interval."""


def gather_evidence(record: Record, beats_s: Floats | None = None, chunk_s: int = CHUNK_S) -> Evidence:
    """Strips, and beats unless they are given, come from the first lead. `chunk_s` does not change the result."""
    strips_s, af_probability, noisy = _judge_strips(record)
    intervals = _intervals(record.lead, strips_s[noisy], beats_s, chunk_s)
    p_waves = np.zeros((len(intervals.beats_s), len(WINDOWS)), np.float32)
    for lead in record.leads[:P_WAVE_LEADS]:
        for ecg, peaks, own, among_all in beat_chunks(lead, intervals.beats_s, ECG_BAND, chunk_s):
            p_waves[among_all] = np.maximum(p_waves[among_all], p_wave_presence(ecg, peaks)[own])
    af_probability = af_probability.clip(_SUREST, 1 - _SUREST)
    strip = np.searchsorted(strips_s[:, 0], intervals.stops_s, "right") - 1
    return Evidence(intervals, p_waves[intervals.last_beats], np.log(af_probability / (1 - af_probability))[strip])


def readable_intervals(record: Record, beats_s: Floats | None = None) -> Intervals:
    """The intervals that `gather_evidence` gives, for less work."""
    strips_s, _, noisy = _judge_strips(record)
    return _intervals(record.lead, strips_s[noisy], beats_s, CHUNK_S)


def beat_chunks(
    lead: Lead, beats_s: Floats, band: Band, chunk_s: int = CHUNK_S
) -> Iterator[tuple[Floats, Ints, slice, slice]]:
    """For each chunk that holds beats: its filtered signal and the beats' samples in it, both with a filter block of
    context on either side; then which of these beats are the chunk's own, and which they are in `beats_s`."""
    chunk_s = max(chunk_s // BLOCK_S, 1) * BLOCK_S
    for start_s in range(0, int(np.ceil(lead.duration_s)), chunk_s):
        bounds_s = max(start_s - BLOCK_S, 0), start_s, start_s + chunk_s, start_s + chunk_s + BLOCK_S
        first, start, stop, last = np.searchsorted(beats_s, bounds_s).tolist()
        if start < stop:
            samples_mv = lead.read(round(bounds_s[0] * lead.fs), min(round(bounds_s[-1] * lead.fs), lead.length))
            ecg = band_pass(bridge_gaps(samples_mv, lead.fs)[0], lead.fs, band)
            peaks = np.rint(beats_s[first:last] * FS).astype(np.intp) - bounds_s[0] * FS
            yield ecg, peaks, slice(start - first, stop - first), slice(start, stop)


def _intervals(lead: Lead, noisy_s: Floats, beats_s: Floats | None, chunk_s: int) -> Intervals:
    found = [chunk.beats for chunk in chunks(lead.read, lead.length, lead.fs, chunk_s=chunk_s)]
    if beats_s is None:
        beats_s = np.concatenate([np.empty(0), *(beats.times_s for beats in found)])
    unreadable_s = merge_stretches(np.concatenate([noisy_s, *(beats.unreadable_s for beats in found)]))
    return Intervals.between(np.rint(beats_s * lead.fs) / lead.fs, unreadable_s)  # on samples, as annotations are


@functools.cache
def _strip_model() -> Model:
    return load_model(STRIP_MODEL)


def _judge_strips(record: Record) -> tuple[Floats, Floats, Mask]:
    """Each strip's start and stop, its probability of AF if it can be read, and whether it cannot."""
    model = _strip_model()
    recipe, af, noise = model.config.recipe, model.classes.index("A"), model.classes.index(NOISY)
    rows, parts = measure_record(record, recipe), []
    while batch := list(itertools.islice(rows, _STRIPS_AT_ONCE)):
        parts.append(model.predict(table_of(recipe, batch)).probabilities)
    probabilities = np.concatenate(parts)
    af_if_readable = probabilities[:, af] / (1 - probabilities[:, noise] + 1e-6)
    return np.array(recipe.strips_s(record.lead.duration_s)), af_if_readable, probabilities[:, noise] > _SURELY_NOISY
