"""A strip on ECG paper, true to scale. Every length here is in millimetres."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from afcli.arrays import Floats
from afcli.records.labels.rhythms import clip_stretches
from afcli.report.beat_marks import BeatMarks, beat_marks
from afcli.report.svg import clock, element, picture, rules
from afcli.signal.analysis import Analysis
from afcli.signal.filters import FS
from afcli.signal.gaps import MAX_AMPLITUDE_MV
from afcli.signal.numeric import runs, windows

MM_PER_S = 25
MM_PER_MV = 10
ROW_S = 10
_SQUARE = 5
_PULSE_ROOM = 10
_WIDTH = _PULSE_ROOM + ROW_S * MM_PER_S
_BEAT_LANE, _TIME_LANE = 5.5, 4.5  # above and below the grid
_ABOVE, _BELOW = (15, 40), (10, 40)  # the least and the most paper on each side of the baseline
_TAG_OFFSET, _TAG_HEIGHT = 2.2, 3.4
_PEN_STEP = 0.02
_SHORTEST_LABELLED_RR_MS = 300  # a figure needs this much room between two marks
_SYMBOLS = {
    "usual": "m0 -1v2.4",
    "early": "m0 -1.1l1.3 2.3h-2.6z",
    "odd": "m0 -1.5l1.5 1.5l-1.5 1.5l-1.5 -1.5z",
    "unsure": "m-0.9 0.2a0.9 0.9 0 1 0 1.8 0a0.9 0.9 0 1 0 -1.8 0",
}


def beat_symbol(kind: str) -> Markup:
    """A beat's mark alone, for the legend."""
    return picture("paper", kind, 4, 4, [_symbol(kind, 2, 2)], "mm")


class Tag(NamedTuple):
    """A finding's letter, to stand at a beat that it rests on. The time is the strip's."""

    time_s: float
    letter: str
    finding: str


@dataclass(frozen=True)
class Paper:
    """A strip, filtered but neither turned over nor cut. `offset_s` is its start in the record.

    Times given to the methods are the record's.
    """

    analysis: Analysis
    offset_s: float
    by_clock: bool
    """Whether times are written as h:mm:ss, and not in seconds."""
    tags: Sequence[Tag] = ()

    def rows(self) -> list[Markup]:
        # A sliver of under a tenth of a second gets no row of its own.
        count = max(math.ceil((len(self._trace) / FS - 0.1) / ROW_S), 1)
        return [self.row(self.offset_s + index * ROW_S) for index in range(count)]

    def row(self, start_s: float, af_s: tuple[float, float] | None = None) -> Markup:
        """Ten seconds, after a calibration pulse of 1 mV and 0.2 s. A bar marks the episode `af_s`."""
        above, below = self._room
        baseline, bottom = _BEAT_LANE + above, _BEAT_LANE + above + below
        box = (0, _BEAT_LANE, _WIDTH, bottom)
        parts = [element("rect", "sheet", y=_BEAT_LANE, width=_WIDTH, height=above + below)]
        for style, step in (("fine", 1), ("bold", _SQUARE)):
            parts.append(rules(style, range(0, _WIDTH + 1, step), np.arange(_BEAT_LANE, bottom + 0.5, step), box))
        for first_s, last_s in clip_stretches(self.analysis.beats.unreadable_s + self.offset_s - start_s, 0, ROW_S):
            width = (last_s - first_s) * MM_PER_S
            parts.append(element("rect", "unreadable", x=_x(first_s), y=_BEAT_LANE, width=width, height=above + below))
        for first_s, last_s in clip_stretches(np.reshape(af_s or [], (-1, 2)) - start_s, 0, ROW_S):
            parts.append(rules("in-af", [], [bottom - 0.6], (_x(first_s), 0, _x(last_s), 0)))
            parts.append(element("text", "af-name", "AF", x=_x(first_s), y=bottom - 2))
        parts.append(element("path", "pulse", d=f"M0.5 {baseline}h2v{-MM_PER_MV}h{0.2 * MM_PER_S:g}v{MM_PER_MV}h1.5"))
        parts.append(element("text", "", "1 mV", x=_SQUARE, y=baseline + 3.6))
        parts += [
            self._pen(start_s, baseline),
            *self._beats(start_s),
            *self._tags(start_s),
            *self._times(start_s, bottom),
        ]
        return picture("paper", f"ECG from {clock(start_s)}", _WIDTH, bottom + _TIME_LANE, parts, "mm")

    @property
    def clipped(self) -> bool:
        """Whether the trace runs off the paper."""
        return bool(((self._trace > self._room[0]) | (self._trace < -self._room[1])).any())

    @cached_property
    def marks(self) -> BeatMarks:
        return beat_marks(self.analysis)

    @cached_property
    def _trace(self) -> Floats:
        """Heights over the baseline, with NaN where the filter was given a line in place of missing samples."""
        lead, filtered = self.analysis.leads[0], self.analysis.filtered
        at = (np.arange(len(filtered)) * (lead.fs / FS)).astype(np.intp)
        return np.where(np.abs(lead.values_mv.take(at, mode="clip")) < MAX_AMPLITUDE_MV, filtered * MM_PER_MV, np.nan)

    @cached_property
    def _room(self) -> tuple[int, int]:
        """The paper above and below the baseline: enough for every clean beat, whatever the artefacts do."""
        trace = np.nan_to_num(self._trace)
        peaks = np.rint(self.marks.times_s[self.marks.kinds != "unsure"] * FS).astype(np.intp)
        heights = windows(trace, peaks, FS // 10, FS // 3) if len(peaks) else trace
        above, below = (
            min(max(_SQUARE * math.ceil(float(height) / _SQUARE), least), most)
            for height, (least, most) in ((heights.max(initial=0), _ABOVE), (-heights.min(initial=0), _BELOW))
        )
        return above, below

    def _pen(self, start_s: float, baseline: float) -> Markup:
        """The path goes in whole samples and pen steps, which takes a third of the bytes."""
        first = round((start_s - self.offset_s) * FS)
        heights = np.clip(self._trace[first : first + ROW_S * FS + 1], -self._room[1], self._room[0])
        pieces = []
        for start, stop in runs(np.isfinite(heights)):
            steps = np.rint(heights[start:stop] / _PEN_STEP).astype(np.intp)
            pieces.append(f"M{start} {steps[0]}l0 0" + "".join(f" 1 {rise}" for rise in np.diff(steps).tolist()))
        scale = f"matrix({MM_PER_S / FS} 0 0 {-_PEN_STEP} {_PULSE_ROOM} {baseline})"
        return element("path", "trace", d="".join(pieces), transform=scale)

    def _beats(self, start_s: float) -> list[Markup]:
        parts = []
        times_s = self.marks.times_s + self.offset_s - start_s
        for time_s, kind, rr_ms in zip(times_s, self.marks.kinds.tolist(), self.marks.rr_ms, strict=True):
            if 0 <= time_s < ROW_S:
                parts.append(_symbol(kind, _x(time_s), 3.4))
            if rr_ms >= _SHORTEST_LABELLED_RR_MS and 0 <= (middle_s := time_s - rr_ms / 2000) < ROW_S:
                parts.append(element("text", "rr", f"{rr_ms:.0f}", x=_x(middle_s), y=4.4))
        return parts

    def _tags(self, start_s: float) -> list[Markup]:
        """Just right of the beat, clear of its R wave. Those of one beat stand below one another."""
        parts, taken = [], Counter[float]()
        for tag in self.tags:
            if 0 <= (time_s := tag.time_s + self.offset_s - start_s) < ROW_S:
                taken[time_s] += 1
                x, y = _x(time_s) + _TAG_OFFSET, _BEAT_LANE + _TAG_HEIGHT * taken[time_s]
                parts.append(element("text", f"tag {tag.finding}", tag.letter, x=x, y=y))
        return parts

    def _times(self, start_s: float, bottom: float) -> list[Markup]:
        seconds = range(math.ceil(start_s), math.ceil(start_s + ROW_S - 0.2))
        text = clock if self.by_clock else "{} s".format
        return [element("text", "", text(at), x=_x(at - start_s), y=bottom + 3.2) for at in seconds]


def _x(time_s: float) -> float:
    return _PULSE_ROOM + time_s * MM_PER_S


def _symbol(kind: str, x: float, y: float) -> Markup:
    return element("path", f"beat {kind}", d=f"M{x:.2f} {y}{_SYMBOLS[kind]}")
