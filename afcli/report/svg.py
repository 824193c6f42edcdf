"""The few parts that the report's pictures are built from. Their colours and strokes are in the style sheet."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from afcli.arrays import Floats
from afcli.signal.numeric import runs

_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 12, 8, 34  # pixels around a plot's frame


def element(name: str, style: str = "", content: str | Iterable[str] = "", **attributes: str | float) -> Markup:
    """An element of the CSS class `style`. Text in it is escaped, and other elements are not."""
    pairs = {"class": style, **attributes} if style else attributes
    shown = ((key, escape(value) if isinstance(value, str) else _short(value)) for key, value in pairs.items())
    listed = "".join(f' {key.replace("_", "-")}="{value}"' for key, value in shown)
    inner = escape(content) if isinstance(content, str) else Markup().join(content)
    return Markup(f"<{name}{listed}>{inner}</{name}>" if inner else f"<{name}{listed}/>")


def picture(style: str, title: str, width: float, height: float, parts: Iterable[str], unit: str = "") -> Markup:
    """With a `unit`, the picture has that size. With none, it takes the width that the page gives it."""
    size = {"width": _short(width) + unit, "height": _short(height) + unit} if unit else {}
    box = f"0 0 {_short(width)} {_short(height)}"
    return element("svg", style, parts, viewBox=box, role="img", aria_label=title, **size)


def rules(style: str, xs: Iterable[float], ys: Iterable[float], box: tuple[float, float, float, float]) -> Markup:
    """Upright lines at `xs` and level ones at `ys`, across a box of left, top, right and bottom."""
    left, top, right, bottom = map(_short, box)
    lines = [f"M{_short(x)} {top}V{bottom}" for x in xs] + [f"M{left} {_short(y)}H{right}" for y in ys]
    return element("path", f"line {style}", d="".join(lines))


def thinned(samples: Floats, step: int) -> Floats:
    """The lowest and the highest of every `step` samples, in their order, so that a drawing loses no peak."""
    groups = samples[: len(samples) // step * step].reshape(-1, step)
    places = np.sort(np.column_stack((groups.argmin(axis=1), groups.argmax(axis=1))), axis=1)
    return np.take_along_axis(groups, places, axis=1).ravel()


def round_ticks(low: float, high: float, most: int = 5) -> Floats:
    """Multiples of 1, 2 or 5 times a power of ten, from `low` to `high`."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= most)
    return np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1) * step


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: Floats | None = None
    text: Callable[[float], str] = "{:g}".format

    @property
    def marks(self) -> Floats:
        return round_ticks(self.low, self.high) if self.ticks is None else self.ticks

    def share(self, values: ArrayLike) -> Floats:
        """How far along the axis each value lies. Those beyond an end are drawn at it."""
        return np.clip((np.asarray(values, np.float64) - self.low) / (self.high - self.low), 0, 1)


@dataclass
class Plot:
    """Two axes and what is drawn between them, in their units."""

    across: Axis
    up: Axis
    width: float = 300
    height: float = 200
    parts: list[Markup] = field(default_factory=list)

    def x(self, values: ArrayLike) -> Floats:
        return _LEFT + self.across.share(values) * (self.width - _LEFT - _RIGHT)

    def y(self, values: ArrayLike) -> Floats:
        return self.height - _BOTTOM - self.up.share(values) * (self.height - _TOP - _BOTTOM)

    def line(self, style: str, xs: ArrayLike, ys: ArrayLike) -> None:
        """Broken where `ys` is NaN."""
        points = np.column_stack((self.x(xs), self.y(ys)))
        pieces = (points[start:stop].ravel().tolist() for start, stop in runs(np.isfinite(points[:, 1])))
        path = "".join("M" + " ".join(f"{value:.1f}" for value in piece) + "h0" for piece in pieces)
        self.parts.append(element("path", f"line {style}", d=path))

    def dots(self, style: str, xs: ArrayLike, ys: ArrayLike) -> None:
        points = np.column_stack((self.x(xs), self.y(ys))).tolist()
        self.parts += [element("circle", style, cx=x, cy=y, r=2.6) for x, y in points]

    def bands(self, style: str, spans: ArrayLike, levels: Sequence[float] = (), least_width: float = 0) -> None:
        """Shade rows of start and stop, between two levels or over the whole height."""
        bottom, top = map(_short, self.y(levels or [self.up.low, self.up.high]))
        boxes = (
            f"M{left:.2f} {top}h{max(right - left, least_width):.2f}V{bottom}H{left:.2f}z"
            for left, right in self.x(spans).tolist()
        )
        self.parts.append(element("path", f"band {style}", d="".join(boxes)))

    def text(self, style: str, words: str, x: float, y: float, down: float = 0) -> None:
        self.parts.append(element("text", style, words, x=float(self.x(x)), y=float(self.y(y)) + down))

    def drawn(self, title: str) -> Markup:
        right, bottom = self.width - _RIGHT, self.height - _BOTTOM
        xs, ys = self.x(self.across.marks).tolist(), self.y(self.up.marks).tolist()
        frame = [rules("grid", xs, ys, (_LEFT, _TOP, right, bottom))]
        frame.append(rules("axis", [_LEFT], [bottom], (_LEFT, _TOP, right, bottom)))
        for x, mark in zip(xs, self.across.marks.tolist(), strict=True):
            frame.append(element("text", "tick", self.across.text(mark), x=x, y=bottom + 14))
        for y, mark in zip(ys, self.up.marks.tolist(), strict=True):
            frame.append(element("text", "tick end", self.up.text(mark), x=_LEFT - 5, y=y + 3.5))
        frame.append(element("text", "tick", self.across.title, x=(_LEFT + right) / 2, y=self.height - 4))
        frame.append(element("text", "tick", self.up.title, x=-(_TOP + bottom) / 2, y=10, transform="rotate(-90)"))
        return picture("plot", title, self.width, self.height, frame + self.parts)


def _short(value: float) -> str:
    return f"{round(float(value), 2):g}"
