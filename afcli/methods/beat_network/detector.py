"""From the networks' outputs to beat types, unreadable time and a decision on each interval."""

import dataclasses
from collections.abc import Callable

import numpy as np

from afcli.arrays import Floats, Labels, Mask
from afcli.learning.detector import UnsuitedRecordError
from afcli.learning.graphs import load_graph
from afcli.learning.method import Parts
from afcli.methods.beat_network.doubt import without_doubtful_runs
from afcli.methods.beat_network.inputs import TYPE_LOGITS, TYPES, interval_channels, interval_types, preceding_intervals
from afcli.methods.beat_network.reading import EVIDENCE_COLUMN, EvidenceReader
from afcli.methods.beat_network.targets import AF, NOISE
from afcli.signal.beats import merge_stretches
from afcli.signal.filters import moving_average
from afcli.signal.numeric import running_quantile, runs
from afcli.signal.rr_channels import rr_channels
from afcli.timeline.beats import IS_AF, TYPE, RecordBeats
from afcli.timeline.intervals import decode, probabilities

_BLOCK_BEATS, _CONTEXT_BEATS = 4096, 192  # the context is more than either network reads
_MOST_LOG_ODDS = 6.0  # or a few sure beats would outweigh a minute of likely ones
_NOISE_REACH_BEATS = 9
# Where the intervals leave doubt, the rhythm is more likely to be that of the hour around them.
_HABIT_LOG_ODDS, _HABIT_REACH_BEATS = 2.0, 2000
_REACH_BEATS = 3  # to each side, over which a rhythm is irregular or fast
_IRREGULAR_STEP, _LEAST_IRREGULAR_S = 0.04, 10.0  # the step is between the logarithms of successive intervals
_FAST_RR_S = 0.55
_FLUTTER_LOG_ODDS = 6.0  # the network gives 2:1 flutter about -3, and sinus tachycardia about -9


class BeatNetworks(EvidenceReader):
    """Judges by the signal network where the table holds evidence, and by the interval network where it does not."""

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts["wave"])
        self._signal_network = load_graph(parts["signal"])
        self._interval_network = load_graph(parts["intervals"]) if "intervals" in parts else None
        self._signal_switch_cost_s, self._interval_switch_cost_s = parts["switch_costs_s"].tolist()
        self._sure_log_odds = float(parts["sure_log_odds"].item()) if "sure_log_odds" in parts else 0.0

    def signal_logits(self, evidence: Floats, times_s: Floats) -> Floats:
        """A row of `OUTPUTS` for each beat."""
        rr_s = preceding_intervals(times_s)
        return _in_blocks(
            lambda at: self._signal_network(evidence[None, at], rr_channels(rr_s[at])[None])[0], len(rr_s)
        )

    def judge(self, beats: RecordBeats) -> RecordBeats:
        has_evidence = EVIDENCE_COLUMN in beats.columns
        if not len(beats.intervals.last_beats):
            untyped = {TYPE: np.full(len(beats.times_s), "Q")} if has_evidence else {}
            return beats.with_columns(untyped).judged(np.empty(0), np.empty(0, bool))
        return self._by_signal(beats) if has_evidence else self._by_intervals(beats)

    def _by_intervals(self, beats: RecordBeats) -> RecordBeats:
        if (network := self._interval_network) is None:
            raise UnsuitedRecordError("the model has no network for beats without their signal")
        rr_s, types = beats.intervals.rr_s, interval_types(beats)

        def block(at: slice) -> Floats:
            return network(interval_channels(rr_s[at], types[at])[None])[0, :, 0]

        own_log_odds = _in_blocks(block, len(rr_s))
        log_odds = own_log_odds + _HABIT_LOG_ODDS * _mean_around(np.tanh(own_log_odds / 2), _HABIT_REACH_BEATS)
        is_af = decode(log_odds, rr_s, self._interval_switch_cost_s)
        is_af = without_doubtful_runs(is_af, own_log_odds, rr_s, self._sure_log_odds)
        return beats.judged(probabilities(log_odds), is_af)

    def _by_signal(self, beats: RecordBeats) -> RecordBeats:
        logits = self.signal_logits(beats.columns[EVIDENCE_COLUMN], beats.times_s)
        noisy = runs(moving_average(probabilities(logits[:, NOISE]), _NOISE_REACH_BEATS) > 0.5)
        noisy_s = np.column_stack((beats.times_s[noisy[:, 0]], beats.times_s[noisy[:, 1] - 1]))
        unreadable_s = merge_stretches(np.concatenate((beats.unreadable_s, noisy_s)))
        beats = dataclasses.replace(beats, unreadable_s=unreadable_s)
        log_odds, rr_s = logits[beats.intervals.last_beats, AF], beats.intervals.rr_s
        judged = beats.judged(probabilities(log_odds), decide(log_odds, rr_s, self._signal_switch_cost_s))
        if TYPE in judged.columns:
            return judged
        return judged.with_columns({TYPE: likeliest_types(logits, judged.columns[IS_AF])})


def likeliest_types(logits: Floats, in_af: Mask) -> Labels:
    """In AF no beat is early, so none is S."""
    types = np.array(TYPES)[logits[:, TYPE_LOGITS].argmax(axis=1)]
    return np.where(in_af & (types == "S"), "N", types)


def decide(log_odds: Floats, rr_s: Floats, switch_cost_s: float) -> Mask:
    """Flutter with a fixed ratio carries an episode on, but is none by itself.

    At 2:1 it looks much like sinus tachycardia, which AF does not give way to without a pause. So a fast, steady rhythm
    gets the benefit of the doubt, and a run must hold irregular AF for a while, or for half its length.
    """
    steps = np.abs(np.diff(np.log(rr_s), prepend=np.log(rr_s[:1])))
    irregular = running_quantile(steps, _REACH_BEATS) > _IRREGULAR_STEP
    fast = running_quantile(rr_s, _REACH_BEATS) < _FAST_RR_S
    leaning = log_odds + _FLUTTER_LOG_ODDS * (fast & ~irregular)
    is_af = decode(leaning.clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS), rr_s, switch_cost_s)
    fibrillation_s = rr_s * (irregular & (log_odds > 0))
    for start, stop in runs(is_af).tolist():
        is_af[start:stop] = fibrillation_s[start:stop].sum() >= min(_LEAST_IRREGULAR_S, rr_s[start:stop].sum() / 2)
    return is_af


def _mean_around(values: Floats, reach: int) -> Floats:
    """The ends are mirrored."""
    sums = np.cumsum(np.pad(values, (reach + 1, reach), mode="symmetric"), dtype=np.float64)
    return (sums[2 * reach + 1 :] - sums[: -2 * reach - 1]) / (2 * reach + 1)


def _in_blocks(network: Callable[[slice], Floats], count: int) -> Floats:
    """The outputs for `count` beats, in the memory of one block."""
    parts = []
    for start in range(0, count, _BLOCK_BEATS):
        first = max(start - _CONTEXT_BEATS, 0)
        parts.append(network(slice(first, start + _BLOCK_BEATS + _CONTEXT_BEATS))[start - first :][:_BLOCK_BEATS])
    return np.concatenate(parts)
