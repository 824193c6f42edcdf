"""Numbers as the pages write them."""

import math

from afcli.timeline.clock import DAY_S, HOUR_S


def figure(value: float | None, digits: int = 0) -> str:
    return "\N{EN DASH}" if value is None or math.isnan(value) else f"{value:z,.{digits}f}"


def percent(probability: float) -> str:
    """Rounding must not turn a likely answer into a certain one."""
    if math.isnan(probability):
        return figure(probability)
    return "> 99 %" if 0.99 < probability < 1 else "< 1 %" if 0 < probability < 0.01 else f"{100 * probability:.0f} %"


def share(part: float | None) -> str:
    """To a tenth of a percent, but some is never rounded to none, nor most to all."""
    if part is None or math.isnan(part):
        return figure(part)
    if 0 < part < 0.001:
        return "< 0.01 %" if part < 0.0001 else f"{100 * part:.2f} %"
    part = round(part, 9)
    return "> 99.9 %" if 0.999 < part < 1 else f"{100 * part:.{0 if part in (0, 1) else 1}f} %"


def lasting(seconds: float | None) -> str:
    """A length of time in its two largest units, so that it cannot be taken for a time of day."""
    if seconds is None or math.isnan(seconds):
        return figure(seconds)
    if seconds < 29.95:
        return f"{seconds:.1f} s" if seconds else "0 s"
    if round(seconds) < 60:
        return f"{seconds:.0f} s"
    if round(seconds) < HOUR_S:
        return "{} min {:02} s".format(*divmod(round(seconds), 60))
    if seconds < 3 * DAY_S:
        return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))
    return "{} d {} h".format(*divmod(round(seconds / HOUR_S), 24))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
