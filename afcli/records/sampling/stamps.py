"""Fit a rate, and the places where samples were lost, to one stretch of time stamps.

The samples are taken to be evenly spaced and in order. Their stamps need not be: a host stamps whole packets when they
arrive, late by a changing amount, and its clock may be set back. A stamp's lateness is its time less that of its sample
on an even grid. A delay raises the lateness for a moment, and a loss raises it for good.
"""

from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.records.limits import MIN_FS

SAME_RATE = 0.01

_EVIDENCE_S = 10.0  # a backlog of packets is cleared within this time
_FEWEST_IN_EVIDENCE = 8
_SURE_GAP_S = 0.05
_SURE_GAP_IF_SET_BACK_S = 0.25  # a lost Polar packet is 0.56 s
_ROUNDING_S = 0.0015  # stamps are often rounded to milliseconds
_SHORTEST_GAP_S = 0.0019
_MOST_SHORT_GAPS_PER_S = 3
_BUNCHED = 0.45  # of the mean step: stamps that are closer than this were written in one go
_LONGEST_PACKET_S = 2.5
_LONGEST_LAG = 2048  # stamps over which bunches even out
_ROUNDS = 3


class StampFit(NamedTuple):
    """`gaps_s` maps a row to the time that was lost just before it."""

    period_s: float
    gaps_s: dict[int, float]
    jitter_s: float
    """Nine stamps in ten are no later than this."""
    resets: tuple[int, ...] = ()
    """The rows at which the clock was set back."""
    wanders: bool = False
    """No one rate fits the stamps between the gaps."""
    is_bunched: bool = False

    @property
    def is_even(self) -> bool:
        """As a sensor's own clock is, and no host's."""
        return self.jitter_s < max(self.period_s, _ROUNDING_S) and not (self.wanders or self.is_bunched)


def stamped_rows(ticks: Floats) -> Ints:
    """The rows with a new stamp: the first of each packet, where a packet has one stamp."""
    rows = np.flatnonzero(np.abs(ticks) < 1e30)
    return rows[np.diff(ticks[rows], prepend=np.nan) != 0]


def mean_period(times: Floats, positions: Ints | Floats) -> float:
    """The time per sample over many packets, which a few long gaps do not change."""
    lag = int(np.clip(len(times) // 4, 1, _LONGEST_LAG))
    step = max(lag // 64, 1)
    return float(np.median((times[lag::step] - times[:-lag:step]) / (positions[lag::step] - positions[:-lag:step])))


def fit_stamps(times_s: Floats, positions: Ints, expected_fs: float | None) -> StampFit | None:
    """`positions` number the rows on the even grid. None if the stamps do not advance."""
    rows = stamped_rows(times_s)
    if len(rows) < 3 or not (mean_s := mean_period(times_s[rows], positions[rows])) > 0:
        return None
    steps_s, counts = np.diff(times_s[rows]), np.diff(positions[rows])
    close_s = float(np.quantile(_sample(steps_s / counts), 0.25))
    starts = rows[np.append(True, np.abs(steps_s - counts * close_s) > 0.75 * mean_s)]
    if close_s > 0.8 * mean_s or len(starts) < 3:
        return _fit_packets(times_s, positions, rows)
    # Close stamps with breaks between them are packets as they arrived, or an even clock that lost much.
    singly, bunched = _fit_packets(times_s, positions, rows), _fit_packets(times_s, positions, starts)
    bunched = bunched and bunched._replace(is_bunched=True)
    for fit in (singly, bunched):
        if fit and expected_fs and abs(fit.period_s * expected_fs - 1) <= SAME_RATE:
            return fit
    may_be_packets = mean_s < 1.1 / MIN_FS and np.median(np.diff(times_s[starts])) <= _LONGEST_PACKET_S
    return bunched if not singly or (close_s < _BUNCHED * mean_s and may_be_packets) else singly


def _sample(values: Floats) -> Floats:
    """Enough for a quantile. The stride is a prime, so that it keeps in step with no packet."""
    return values[::37] if len(values) > 200_000 else values


def _fit_packets(times_s: Floats, positions: Ints, starts: Ints) -> StampFit | None:
    """A packet's stamp is the time of its first sample, or else of its arrival, which follows its last."""
    if len(starts) > 0.99 * len(times_s):
        return _fit_lateness(times_s[starts], positions[starts], starts, 1)
    sizes = np.diff(starts, append=len(times_s))
    size, ends = int(np.median(sizes)), starts + sizes - 1
    arrivals_s = np.where(np.isfinite(times_s[ends]), times_s[ends], times_s[starts])
    # The packets at the ends of a file may be cut short.
    whole = slice(int(sizes[0] < size and len(starts) > 4), -1 if sizes[-1] < size and len(starts) > 4 else None)
    readings = [(times_s[starts][whole], positions[starts][whole]), (arrivals_s[whole], positions[ends][whole])]
    stamps_s, places = min(readings, key=lambda reading: _roughness_s(*reading))
    return _fit_lateness(stamps_s, places, starts[whole], size if np.mean(sizes == size) > 0.8 else 1)


def _roughness_s(times_s: Floats, positions: Ints) -> float:
    steps_s, counts = np.diff(times_s), np.diff(positions)
    return round(float(np.mean(np.abs(steps_s - counts * np.median(steps_s / counts)))), 6)


def _fit_lateness(times_s: Floats, positions: Ints, rows: Ints, packet: int) -> StampFit | None:
    """Gaps are found with a rate, and the rate is fitted between the gaps, in turn. Packets have `packet` samples."""
    times_s, places = times_s - times_s[0], (positions - positions[0]).astype(np.float64)
    counts = np.diff(places)
    if not (period_s := _first_period_s(times_s, places, packet)) > 0:
        return None
    lateness_s = times_s - places * period_s
    if (spread_s := float(np.ptp(lateness_s))) < _ROUNDING_S:
        return StampFit(period_s, {}, spread_s)
    width = max(
        round(min(_EVIDENCE_S / period_s / float(np.median(_sample(counts))), len(places))), _FEWEST_IN_EVIDENCE
    )
    for _ in range(_ROUNDS):
        lateness_s = times_s - places * period_s
        lasting_s = _without_blips(lateness_s, width)
        jitter_s = float(np.quantile(np.abs(_sample(lateness_s - lasting_s)), 0.9))
        least_s = max(min(max(0.6 * period_s, _SHORTEST_GAP_S, 4 * jitter_s), _SURE_GAP_S), 1.25 * jitter_s)
        if packet == 1 and np.diff(lateness_s).min() < -_SURE_GAP_S and np.median(counts) == 1:
            least_s = max(least_s, _SURE_GAP_IF_SET_BACK_S)
        resets = np.flatnonzero(np.diff(lasting_s) < -max(least_s, _SURE_GAP_S)) + 1
        at, gaps_s = _rises(lasting_s, max(least_s, 0.5 * packet * period_s), width, jitter_s)
        is_short = gaps_s < _SURE_GAP_S
        if _are_of_the_clock(times_s[at[is_short]], gaps_s[is_short] / period_s, times_s[-1]):
            at, gaps_s = at[~is_short], gaps_s[~is_short]
        breaks, is_usual = np.union1d(at, resets), np.abs(lateness_s - lasting_s) <= max(least_s, _SURE_GAP_S)
        earlier_s, period_s = period_s, _common_slope(places, times_s, breaks, is_usual) or period_s
        if abs(period_s - earlier_s) * places[-1] < least_s / 10:
            break
    packet_s = packet * period_s
    rounded_s = np.maximum(np.round(gaps_s / packet_s), 1) * packet_s
    gaps_s = np.where(np.abs(rounded_s - gaps_s) <= 2 * jitter_s, rounded_s, gaps_s)
    stray_s = np.ptp(_centred(lasting_s + places * (earlier_s - period_s), _runs(len(places), breaks)))
    wanders = bool(stray_s > max(2 * least_s, SAME_RATE / 4 * places[-1] * period_s))
    found = dict(zip(rows[at].tolist(), gaps_s.tolist(), strict=True))
    return StampFit(period_s, found, jitter_s, tuple(rows[resets].tolist()), wanders) if period_s > 0 else None


def _first_period_s(times_s: Floats, places: Floats, packet: int) -> float:
    """The slope between the steps that stand out."""
    steps_s, counts = np.diff(times_s), np.diff(places)
    low_s, usual_s = np.quantile(_sample(steps_s / counts), [0.05, 0.4])
    if low_s < usual_s / 2:
        return mean_period(times_s, places)  # so uneven that only a long run of steps tells anything
    excess_s = np.abs(steps_s - counts * usual_s)
    limit_s = max(_ROUNDING_S, 5 * np.median(_sample(excess_s)))
    if packet > 1:
        limit_s = min(limit_s, 0.6 * packet * usual_s)
    return _common_slope(places, times_s, np.flatnonzero(excess_s > limit_s) + 1)


def _without_blips(lateness_s: Floats, width: int) -> Floats:
    """A morphological opening and closing: rises, then dips, that last under `width` stamps go, and steps stay."""

    def lowest(values: Floats) -> Floats:
        reach = 1
        while reach < width:
            step = min(reach, width - reach)
            values, reach = np.minimum(values[:-step], values[step:]), reach + step
        return values

    for _ in range(2):
        lateness_s = lowest(-lowest(np.pad(lateness_s, width - 1, "edge")))
    return lateness_s


def _rises(lasting_s: Floats, least_s: float, width: int, jitter_s: float) -> tuple[Ints, Floats]:
    """Where the lateness rises by `least_s`, and by how much. Each level is that of the promptest stamp near by."""
    at = np.flatnonzero(np.diff(lasting_s) > least_s / 2) + 1
    # A packet that is late at the very end has no time to catch up.
    at = at[(at < len(lasting_s) - 3) | (lasting_s[at] - lasting_s[at - 1] > 4 * jitter_s)]
    while True:
        before = np.maximum(np.append(0, at[:-1]), at - width)
        sizes_s = lasting_s[at] - np.minimum(lasting_s[before], lasting_s[at - 1])
        if (sizes_s > least_s).all():
            return at, sizes_s
        at = at[sizes_s > least_s]


def _are_of_the_clock(jumps_at_s: Floats, samples: Floats, duration_s: float) -> bool:
    """Whether short jumps are rounding, or breaks between packets. Those of a loss are random, and whole samples."""
    if len(spacings_s := np.diff(jumps_at_s)) < 4:
        return False
    is_dense = len(spacings_s) > _MOST_SHORT_GAPS_PER_S * duration_s
    is_regular = spacings_s.std() < 0.1 * spacings_s.mean()
    is_whole, is_single = np.mean(np.abs(samples - np.round(samples))) < 0.2, np.median(samples) < 1.5
    return bool(is_dense + is_regular + (is_single or not is_whole) >= 2)


def _runs(count: int, breaks: Ints) -> Ints:
    return np.repeat(np.arange(len(breaks) + 1), np.diff(breaks, prepend=0, append=count))


def _centred(values: Floats, runs: Ints) -> Floats:
    if not runs[-1]:
        return values - values.mean()
    return values - (np.bincount(runs, values) / np.maximum(np.bincount(runs), 1))[runs]


def _common_slope(places: Floats, times_s: Floats, breaks: Ints, used: Mask | slice = slice(None)) -> float:
    """Least squares with one slope, and a new intercept at every break."""
    if not len(runs := _runs(len(places), breaks)[used]):
        return 0.0
    x, y = _centred(places[used], runs), _centred(times_s[used], runs)
    return float(x @ y / spread) if (spread := x @ x) else 0.0
