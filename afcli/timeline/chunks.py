"""Walk through a lead of any length, beside beats that are already known."""

from collections.abc import Iterator

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.records import Lead, Record
from afcli.signal.beats import CHUNK_S
from afcli.signal.filters import BLOCK_S, ECG_BAND, FS, Band, band_pass
from afcli.signal.gaps import bridge_gaps
from afcli.signal.p_waves import WINDOWS, p_wave_presence

_P_WAVE_LEADS = 2


def beat_chunks(lead: Lead, beats_s: Floats, band: Band) -> Iterator[tuple[Floats, Ints, slice, slice]]:
    """For each chunk that holds beats: its filtered signal and the beats' samples in it, both with a filter block of
    context on either side; then which of these beats are the chunk's own, and which they are in `beats_s`."""
    for start_s in range(0, int(np.ceil(lead.duration_s)), CHUNK_S):
        bounds_s = max(start_s - BLOCK_S, 0), start_s, start_s + CHUNK_S, start_s + CHUNK_S + BLOCK_S
        first, start, stop, last = np.searchsorted(beats_s, bounds_s).tolist()
        if start < stop:
            samples_mv = lead.read_seconds(bounds_s[0], bounds_s[-1])
            ecg = band_pass(bridge_gaps(samples_mv, lead.fs)[0], lead.fs, band)
            peaks = np.rint(beats_s[first:last] * FS).astype(np.intp) - bounds_s[0] * FS
            yield ecg, peaks, slice(start - first, stop - first), slice(start, stop)


def p_waves_at(record: Record, beats_s: Floats) -> Floats:
    """`p_wave_presence` at each beat, in the lead that shows P waves best."""
    p_waves = np.zeros((len(beats_s), len(WINDOWS)), np.float32)
    for lead in record.leads[:_P_WAVE_LEADS]:
        for ecg, peaks, own, among_all in beat_chunks(lead, beats_s, ECG_BAND):
            p_waves[among_all] = np.maximum(p_waves[among_all], p_wave_presence(ecg, peaks)[own])
    return p_waves
