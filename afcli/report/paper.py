"""ECG on paper, true to scale. Every length here is in millimetres."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from afcli.arrays import Floats
from afcli.report.beat_marks import BeatMarks, beat_marks
from afcli.report.svg import element, picture, rules, thinned
from afcli.signal.analysis import Analysis, Samples
from afcli.signal.beats import filter_over_gaps
from afcli.signal.filters import FS
from afcli.signal.gaps import MAX_AMPLITUDE_MV
from afcli.signal.numeric import runs, windows
from afcli.stretches import clip_stretches

MM_PER_S = 25
MM_PER_MV = 10
ROW_S = 10
_SQUARE = 5
_PULSE_ROOM = 10
_BEAT_LANE, _TIME_LANE = 5.5, 4.5  # above and below the grid
_MOST_ROOM = 40  # on each side of a baseline
_OVERVIEW_HEIGHT, _OVERVIEW_STEP = 9, 8  # the step is in samples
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
    """A finding's letter, to stand at a beat that it rests on."""

    time_s: float
    letter: str
    finding: str


class Bar(NamedTuple):
    """An event, to be underlined."""

    start_s: float
    end_s: float
    kind: str


class Trace(NamedTuple):
    """A lead's heights over its baseline, at the analysis rate, and the paper above and below that line."""

    name: str
    heights: Floats
    above: int = 10
    below: int = _SQUARE

    @classmethod
    def of(cls, name: str, samples: Samples) -> "Trace":
        """Filtered, but not turned over. It is NaN where samples are missing."""
        filtered, _ = filter_over_gaps(samples.values_mv, samples.fs)
        at = (np.arange(len(filtered)) * (samples.fs / FS)).astype(np.intp)
        is_known = np.abs(samples.values_mv.take(at, mode="clip")) < MAX_AMPLITUDE_MV
        return cls(name, np.where(is_known, filtered * MM_PER_MV, np.nan))

    def with_room_for(self, heights: Floats, most: int = _MOST_ROOM) -> "Trace":
        above, below = (
            min(max(_SQUARE * math.ceil(np.nanmax(side, initial=0) / _SQUARE), least), most)
            for side, least in ((heights, self.above), (-heights, self.below))
        )
        return self._replace(above=above, below=below)

    def leaves_paper(self, part: slice = slice(None)) -> bool:
        return bool(((self.heights[part] > self.above) | (self.heights[part] < -self.below)).any())


@dataclass(frozen=True)
class Paper:
    """Leads that begin at `offset_s`, one below the other. All times are the recording's."""

    traces: Sequence[Trace]
    offset_s: float
    marks: BeatMarks
    unreadable_s: Floats
    time_text: Callable[[float], str]
    row_s: int = ROW_S
    label_step_s: int = 1
    tags: Sequence[Tag] = ()
    bar: Bar | None = None

    @classmethod
    def of_strip(cls, analysis: Analysis, offset_s: float, tags: Sequence[Tag] = ()) -> "Paper":
        """The analysed lead, with room for every clean beat, whatever the artefacts do."""
        marks, trace = beat_marks(analysis), Trace.of("", analysis.leads[0])._replace(above=15, below=10)
        peaks = np.rint(marks.times_s[marks.kinds != "unsure"] * FS).astype(np.intp)
        trace = trace.with_room_for(windows(trace.heights, peaks, FS // 10, FS // 3) if len(peaks) else trace.heights)
        marks = BeatMarks(marks.times_s + offset_s, marks.kinds, marks.rr_ms)
        return cls([trace], offset_s, marks, analysis.beats.unreadable_s + offset_s, "{:.0f} s".format, tags=tags)

    def rows(self) -> list[Markup]:
        # A sliver of under a tenth of a second gets no row of its own.
        count = max(math.ceil((len(self.traces[0].heights) / FS - 0.1) / self.row_s), 1)
        return [self.row(self.offset_s + index * self.row_s) for index in range(count)]

    def row(self, start_s: float) -> Markup:
        """Each lead follows a calibration pulse of 1 mV and 0.2 s."""
        width, height = round(_x(self.row_s)), sum(trace.above + trace.below for trace in self.traces)
        bottom = _BEAT_LANE + height
        box = (0, _BEAT_LANE, width, bottom)
        parts = [element("rect", "sheet", y=_BEAT_LANE, width=width, height=height)]
        for style, step in (("fine", 1), ("bold", _SQUARE)):
            parts.append(rules(style, range(0, width + 1, step), np.arange(_BEAT_LANE, bottom + 0.5, step), box))
        parts += self._shade("unreadable", self.unreadable_s - start_s, self.row_s, _BEAT_LANE, height)
        baseline = _BEAT_LANE
        for trace in self.traces:
            baseline += trace.above
            pulse = f"M0.5 {baseline}h2v{-MM_PER_MV}h{0.2 * MM_PER_S:g}v{MM_PER_MV}h1.5"
            parts += [element("path", "pulse", d=pulse), self._pen(trace, start_s, baseline)]
            parts.append(element("text", "lead", trace.name or "1 mV", x=0.8, y=baseline + 3.6))
            baseline += trace.below
        parts += [*self._beats(start_s), *self._tags(start_s), *self._times(start_s, bottom)]
        parts += self._underline(start_s, self.row_s, bottom, 0.9)
        return picture("paper", f"ECG from {self.time_text(start_s)}", width, bottom + _TIME_LANE, parts, "mm")

    def overview(self, start_s: float, length_s: int, enlarged_s: Floats) -> Markup:
        """The first lead over a longer time, as wide as a row and to no set gain. `enlarged_s` is shaded."""
        heights, mm_per_s = self.traces[0].heights[self.part(start_s, length_s)], self.row_s * MM_PER_S / length_s
        extremes = thinned(heights, _OVERVIEW_STEP)
        known = extremes[np.isfinite(extremes)]
        low, high = np.percentile(known, (0.3, 99.7)) if len(known) else (0, 0)
        gain = min(_OVERVIEW_HEIGHT / max(high - low, 1e-6), 1)  # a flat line's noise must not look like beats
        parts = self._shade("enlarged", enlarged_s - start_s, length_s, 0, _OVERVIEW_HEIGHT + 1)
        parts += self._underline(start_s, length_s, _OVERVIEW_HEIGHT + 1, 0.7)
        shown = (extremes.clip(low, high) - (low + high) / 2) * gain
        parts.append(_path("small", shown, mm_per_s * _OVERVIEW_STEP / 2 / FS, 0.1, (_OVERVIEW_HEIGHT + 1) / 2))
        parts.append(element("text", "lead", f"{length_s} s", x=0.8, y=_OVERVIEW_HEIGHT / 2 + 1.4))
        return picture("paper", f"The {length_s} s around it", _x(self.row_s), _OVERVIEW_HEIGHT + 2, parts, "mm")

    def part(self, start_s: float, length_s: float) -> slice:
        first = round((start_s - self.offset_s) * FS)
        return slice(first, first + round(length_s * FS) + 1)

    def _shade(self, style: str, spans_s: Floats, length_s: int, y: float, height: float) -> list[Markup]:
        """The spans count from the start of a picture that is as wide as a row, and shows `length_s`."""
        spans = _PULSE_ROOM + self.row_s * MM_PER_S / length_s * clip_stretches(spans_s, 0, length_s)
        return [element("rect", style, x=left, y=y, width=right - left, height=height) for left, right in spans]

    def _underline(self, start_s: float, length_s: int, y: float, height: float) -> list[Markup]:
        if self.bar is None:
            return []
        return self._shade(f"event {self.bar.kind}", np.array([self.bar[:2]]) - start_s, length_s, y, height)

    def _pen(self, trace: Trace, start_s: float, baseline: float) -> Markup:
        heights = trace.heights[self.part(start_s, self.row_s)].clip(-trace.below, trace.above)
        return _path("trace", heights, MM_PER_S / FS, _PEN_STEP, baseline)

    def _beats(self, start_s: float) -> list[Markup]:
        parts = []
        times_s = self.marks.times_s - start_s
        for time_s, kind, rr_ms in zip(times_s, self.marks.kinds.tolist(), self.marks.rr_ms, strict=True):
            if 0 <= time_s < self.row_s:
                parts.append(_symbol(kind, _x(time_s), 3.4))
            if rr_ms >= _SHORTEST_LABELLED_RR_MS and 0 <= (middle_s := time_s - rr_ms / 2000) < self.row_s:
                parts.append(element("text", "rr", f"{rr_ms:.0f}", x=_x(middle_s), y=4.4))
        return parts

    def _tags(self, start_s: float) -> list[Markup]:
        """Just right of the beat, clear of its R wave. Those of one beat stand below one another."""
        parts, taken = [], Counter[float]()
        for tag in self.tags:
            if 0 <= (time_s := tag.time_s - start_s) < self.row_s:
                taken[time_s] += 1
                x, y = _x(time_s) + _TAG_OFFSET, _BEAT_LANE + _TAG_HEIGHT * taken[time_s]
                parts.append(element("text", f"tag {tag.finding}", tag.letter, x=x, y=y))
        return parts

    def _times(self, start_s: float, bottom: float) -> list[Markup]:
        seconds = range(math.ceil(start_s), math.ceil(start_s + self.row_s - 0.2), self.label_step_s)
        return [element("text", "", self.time_text(at), x=_x(at - start_s), y=bottom + 3.6) for at in seconds]


def _x(time_s: float) -> float:
    return _PULSE_ROOM + time_s * MM_PER_S


def _path(style: str, heights: Floats, advance: float, pen_step: float, baseline: float) -> Markup:
    """It goes in whole samples and pen steps, which takes a third of the bytes."""
    pieces = []
    for start, stop in runs(np.isfinite(heights)):
        steps = np.rint(heights[start:stop] / pen_step).astype(np.intp)
        pieces.append(f"M{start} {steps[0]}l0 0" + "".join(f" 1 {rise}" for rise in np.diff(steps).tolist()))
    scale = f"matrix({advance:g} 0 0 {-pen_step} {_PULSE_ROOM} {baseline})"
    return element("path", style, d="".join(pieces), transform=scale)


def _symbol(kind: str, x: float, y: float) -> Markup:
    """A beat's type stands as its letter."""
    if kind not in _SYMBOLS:
        return element("text", f"type {kind}", kind, x=x, y=y + 1)
    return element("path", f"beat {kind}", d=f"M{x:.2f} {y}{_SYMBOLS[kind]}")
