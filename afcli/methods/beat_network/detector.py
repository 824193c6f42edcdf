"""Run the signal network or the interval network over a record's beats, and decode its outputs."""

import hashlib
from collections.abc import Callable

import numpy as np

from afcli.arrays import Floats
from afcli.learning.detector import UnsuitedRecordError
from afcli.learning.graphs import load_graph
from afcli.learning.method import Parts
from afcli.methods.beat_network import decoding
from afcli.methods.beat_network.erratic_sinus import without_erratic_sinus
from afcli.methods.beat_network.inputs import OUTPUTS, interval_channels, interval_types, preceding_intervals
from afcli.methods.beat_network.reading import EVIDENCE_COLUMN, measure_evidence
from afcli.methods.legacy import beat_decoding
from afcli.records import Record
from afcli.signal.beats import CHUNK_S
from afcli.signal.rr_channels import rr_channels
from afcli.timeline.beats import RecordBeats
from afcli.timeline.intervals import decode, probabilities

_BLOCK_BEATS, _CONTEXT_BEATS = 4096, 192  # the context is more than either network reads
# Where the intervals leave doubt, the rhythm is more likely to be that of the hour around them.
_PRIOR_LOG_ODDS, _PRIOR_REACH_BEATS = 2.0, 2000


class BeatNetworks:
    """Judges by the signal network where the table holds evidence, and by the interval network where it does not."""

    chunk_s: float = CHUNK_S

    def __init__(self, parts: Parts) -> None:
        self.wave_network = load_graph(parts["wave"])
        self.key = f"evidence-2@{hashlib.sha256(parts['wave']).hexdigest()}"
        self.signal_network = load_graph(parts["signal"])
        self._interval_network = load_graph(parts["intervals"]) if "intervals" in parts else None
        self._costs = decoding.SwitchCosts(*parts["switch_costs_s"].tolist())
        self._sure_log_odds = float(parts["sure_log_odds"].item()) if "sure_log_odds" in parts else 0.0

    def measure(self, record: Record, start_s: float, stop_s: float, given: RecordBeats | None) -> RecordBeats:
        return measure_evidence(self.wave_network, record, start_s, stop_s, given)

    def signal_logits(self, evidence: Floats, times_s: Floats) -> Floats:
        """A row of outputs for each beat."""
        rr_s = preceding_intervals(times_s)
        return _in_blocks(lambda at: self.signal_network(evidence[None, at], rr_channels(rr_s[at])[None])[0], len(rr_s))

    def judge(self, beats: RecordBeats) -> RecordBeats:
        has_evidence = EVIDENCE_COLUMN in beats.columns
        if not len(beats.intervals.last_beats):
            judged = beats.judged(np.empty(0), np.empty(0, bool))
            return judged.with_columns(decoding.unknown_columns(len(beats.times_s))) if has_evidence else judged
        if not has_evidence:
            return self._by_intervals(beats)
        logits = self.signal_logits(beats.columns[EVIDENCE_COLUMN], beats.times_s)
        return (decoding if logits.shape[1] >= OUTPUTS else beat_decoding).judged_by_signal(beats, logits, self._costs)

    def _by_intervals(self, beats: RecordBeats) -> RecordBeats:
        if (network := self._interval_network) is None:
            raise UnsuitedRecordError("the model has no network for beats without their signal")
        rr_s, types = beats.intervals.rr_s, interval_types(beats)

        def block(at: slice) -> Floats:
            return network(interval_channels(rr_s[at], types[at])[None])[0, :, 0]

        own_log_odds = _in_blocks(block, len(rr_s))
        log_odds = own_log_odds + _PRIOR_LOG_ODDS * _mean_around(np.tanh(own_log_odds / 2), _PRIOR_REACH_BEATS)
        is_af = decode(log_odds, rr_s, self._costs.intervals_s)
        is_af = without_erratic_sinus(is_af, own_log_odds, rr_s, self._sure_log_odds)
        return beats.judged(probabilities(log_odds), is_af)


def _mean_around(values: Floats, reach: int) -> Floats:
    """The ends are mirrored."""
    sums = np.cumsum(np.pad(values, (reach + 1, reach), mode="symmetric"), dtype=np.float64)
    return (sums[2 * reach + 1 :] - sums[: -2 * reach - 1]) / (2 * reach + 1)


def _in_blocks(network: Callable[[slice], Floats], count: int) -> Floats:
    """The outputs for `count` beats, in the memory of one block."""
    outputs = np.empty(0, np.float32)
    for start in range(0, count, _BLOCK_BEATS):
        first = max(start - _CONTEXT_BEATS, 0)
        block = network(slice(first, start + _BLOCK_BEATS + _CONTEXT_BEATS))[start - first :][:_BLOCK_BEATS]
        outputs = outputs if start else np.empty((count, *block.shape[1:]), block.dtype)
        outputs[start : start + _BLOCK_BEATS] = block
    return outputs
