"""Examples for the interval network: runs of intervals, as recorded or disturbed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.learning.detector import LabelledBeats
from afcli.methods.beat_network.augment import Series, disturb, splice_episodes
from afcli.methods.beat_network.inputs import INTERVAL_CHANNELS, interval_channels, interval_types
from afcli.methods.beat_network.targets import rhythm_targets
from afcli.signal.beat_classes import UNLABELLED
from afcli.signal.filters import moving_average

CROP = 256
_MARGIN = 16  # intervals around a crop, so that its own ends are measured like the rest
_LENGTH = CROP + 2 * _MARGIN
_DISTURBED_SHARE = 0.4
_UNTYPED_SHARE = 0.4  # of the crops from typed files are shown without their types
_UNEVEN_STEP, _LARGEST_STEP = 0.04, 0.15  # between the logarithms of successive intervals


@dataclass(frozen=True)
class _Record:
    """An interval's weight is its chance of being the middle of a crop."""

    series: Series
    cumulative_weights: Floats


class IntervalCrops:
    def __init__(self, records: Sequence[LabelledBeats], rng: np.random.Generator) -> None:
        self._records = [_record(each) for each in records if len(each.beats.intervals.last_beats) > 1]
        self._rng, self.intervals = rng, sum(len(each.cumulative_weights) for each in self._records)
        # A day-long recording holds more than a short one, but not in proportion to its length.
        weights = np.sqrt([each.cumulative_weights[-1] for each in self._records])
        self._shares = weights / weights.sum()

    def batch(self, count: int) -> tuple[Floats, Ints]:
        """The network's input, and its target for each interval."""
        crops = [self._crop(self._records[at]) for at in self._rng.choice(len(self._records), count, p=self._shares)]
        rr_s, is_af, types = splice_episodes(Series(*map(np.array, zip(*crops, strict=True))), self._rng)
        channels = interval_channels(rr_s.ravel(), types.ravel()).reshape(count, _LENGTH, INTERVAL_CHANNELS)
        return channels[:, _MARGIN:-_MARGIN], is_af[:, _MARGIN:-_MARGIN]

    def _crop(self, record: _Record) -> Series:
        rng = self._rng
        cumulative = record.cumulative_weights
        middle = int(np.searchsorted(cumulative, rng.random() * cumulative[-1]))
        start = max(min(middle - _LENGTH // 2, len(cumulative) - _LENGTH), 0)
        crop = record.series.changed(lambda each: each[start : start + _LENGTH])
        typed = crop.types[0] != UNLABELLED and rng.random() > _UNTYPED_SHARE
        if rng.random() < _DISTURBED_SHARE and crop.is_af.min() >= 0:
            crop = disturb(crop, rng, reviewed=typed)
        crop = crop.changed(lambda each: np.resize(each, _LENGTH))
        return crop if typed else crop._replace(types=np.full(_LENGTH, UNLABELLED))


def _record(labelled: LabelledBeats) -> _Record:
    """What is hard is drawn most: the ends of episodes, and irregular rhythms that are not AF."""
    intervals = labelled.beats.intervals
    rr_s, is_af = intervals.rr_s, rhythm_targets(labelled.reference, (intervals.starts_s + intervals.stops_s) / 2)
    near_boundary = moving_average((np.diff(is_af, prepend=is_af[0]) != 0).astype(np.float32), CROP // 2 + 1) > 0
    steps = np.minimum(np.abs(np.diff(np.log(rr_s), prepend=0)), _LARGEST_STEP)
    unevenness = np.minimum(moving_average(steps, CROP // 2 + 1) / _UNEVEN_STEP, 2)
    weights = (1 + 3 * near_boundary + (is_af == 0) * unevenness**2) * (is_af >= 0) + 1e-9
    return _Record(Series(rr_s, is_af, interval_types(labelled.beats)), np.cumsum(weights))
