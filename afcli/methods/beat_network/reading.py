"""From the samples of a few leads to a row of evidence for each beat."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from afcli.arrays import Floats
from afcli.methods.beat_network.inputs import EVIDENCE, pool_leads
from afcli.records import Record
from afcli.signal.beat_views import BeatViews, beat_views
from afcli.signal.filters import BLOCK_S, FS
from afcli.timeline.beats import READABLE, RecordBeats
from afcli.timeline.detection import context_start_s, detect_in_stretch

EVIDENCE_COLUMN = "evidence"
_CONTEXT_S = 10


def measure_evidence(
    wave_network: Callable[..., Floats], record: Record, start_s: float, stop_s: float, given: RecordBeats | None
) -> RecordBeats:
    """Find the beats of a stretch in the record's best leads, and run the wave network on each."""
    beats, leads, times_s = detect_in_stretch(record, start_s, stop_s, given)
    usable = (beats.columns[READABLE][:, None] >> np.arange(len(leads)) & 1).astype(bool)
    origin_s = context_start_s(start_s)
    read = [
        np.stack([wave_network(*each) for each in views], axis=1)
        for views in _block_views([lead.ecg for lead in leads], times_s, start_s - origin_s, stop_s - origin_s)
    ]
    evidence = pool_leads(np.concatenate(read), usable) if read else np.empty((0, EVIDENCE))
    return beats.with_columns({EVIDENCE_COLUMN: evidence.astype(np.float16)})


def _block_views(ecgs: Sequence[Floats], times_s: Floats, start_s: float, stop_s: float) -> Iterator[list[BeatViews]]:
    """For each block from `start_s` to `stop_s` that holds beats, their views in each lead."""
    for block_s in np.arange(start_s, stop_s, BLOCK_S).tolist():
        end_s = min(block_s + BLOCK_S, stop_s)
        first, start, stop, last = np.searchsorted(times_s, (block_s - _CONTEXT_S, block_s, end_s, end_s + _CONTEXT_S))
        if start < stop:
            from_s, to_s = max(int(block_s) - _CONTEXT_S - 1, 0), int(end_s) + _CONTEXT_S + 2
            views = [beat_views(ecg[from_s * FS : to_s * FS], times_s[first:last] - from_s) for ecg in ecgs]
            own = slice(start - first, stop - first)
            yield [BeatViews(each.waves[own], each.measures[own]) for each in views]
