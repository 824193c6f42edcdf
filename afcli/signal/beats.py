"""From a lead's samples to its beats: bridge the gaps, filter, detect. Long leads go block by block."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats
from afcli.signal.detector import Beats, detect_qrs, detect_qrs_in_steps
from afcli.signal.filters import BLOCK_S, band_pass, band_pass_in_steps
from afcli.signal.gaps import bridge_gaps
from afcli.signal.length_transform import length_transform
from afcli.signal.pan_tompkins import pan_tompkins
from afcli.signal.steps import Steps, finish
from afcli.stretches import inside, union

DETECTORS: dict[str, Callable[[Floats], Beats]] = {
    "default": detect_qrs,
    "pan-tompkins": pan_tompkins,
    "length-transform": length_transform,
}
CHUNK_S = 16 * BLOCK_S
_GAP_MARGIN_S = 0.05  # a complex cut by a gap cannot be timed


@dataclass(frozen=True)
class Chunk:
    """A part of a long lead, with context. `ecg` starts at `offset_s`; `beats` are in the lead's time, and only those
    from `start_s` to `stop_s`."""

    start_s: float
    stop_s: float
    offset_s: float
    ecg: Floats
    beats: Beats


def filter_and_detect(samples_mv: Floats, fs: float, detector: str = "default") -> tuple[Floats, Beats]:
    """The band-passed signal at the analysis rate, and its beats. Gaps count as unreadable and hold no beat."""
    return finish(filter_and_detect_in_steps(samples_mv, fs, detector))


def filter_and_detect_in_steps(samples_mv: Floats, fs: float, detector: str) -> Steps[tuple[Floats, Beats]]:
    bridged, gaps_s = bridge_gaps(samples_mv, fs)
    ecg = yield from band_pass_in_steps(bridged, fs)
    beats = (yield from detect_qrs_in_steps(ecg)) if detector == "default" else DETECTORS[detector](ecg)
    return ecg, outside_gaps(beats, gaps_s)


def filter_over_gaps(samples_mv: Floats, fs: float) -> tuple[Floats, Floats]:
    """The band-passed signal at the analysis rate, and its gaps as rows of seconds."""
    bridged, gaps_s = bridge_gaps(samples_mv, fs)
    return band_pass(bridged, fs), gaps_s


def outside_gaps(beats: Beats, gaps_s: Floats) -> Beats:
    if len(gaps_s):
        cut = inside(beats.times_s, union(gaps_s + np.array([-_GAP_MARGIN_S, _GAP_MARGIN_S])))
        beats = Beats(beats.times_s[~cut], union(gaps_s, beats.unreadable_s))
    return beats


def chunks(
    read: Callable[[int, int], Floats], length: int, fs: float, detector: str = "default", chunk_s: int = CHUNK_S
) -> Iterator[Chunk]:
    """Walk through a lead in flat memory. `chunk_s` is rounded down to whole filter blocks.

    Each chunk is analysed with one filter block of context on either side, which is more than the default detector
    looks at, so its beats do not depend on `chunk_s`.
    """
    duration_s, chunk_s = length / fs, max(chunk_s // BLOCK_S, 1) * BLOCK_S
    for start_s in range(0, int(np.ceil(duration_s)), chunk_s):
        stop_s, offset_s = min(start_s + chunk_s, duration_s), max(start_s - BLOCK_S, 0)
        samples_mv = read(round(offset_s * fs), min(round((stop_s + BLOCK_S) * fs), length))
        ecg, beats = filter_and_detect(samples_mv, fs, detector)
        times_s = beats.times_s + offset_s
        unreadable_s = np.clip(beats.unreadable_s + offset_s, start_s, stop_s)
        own = Beats(
            times_s[(times_s >= start_s) & (times_s < stop_s)], unreadable_s[unreadable_s[:, 1] > unreadable_s[:, 0]]
        )
        yield Chunk(start_s, stop_s, offset_s, ecg, own)


def find_beats(read: Callable[[int, int], Floats], length: int, fs: float, detector: str = "default") -> Beats:
    """All the beats of a lead of any length, given the function that reads its samples."""
    parts = [chunk.beats for chunk in chunks(read, length, fs, detector)]
    return Beats(
        np.concatenate([np.empty(0), *(part.times_s for part in parts)]),
        union(*(part.unreadable_s for part in parts)),
    )
