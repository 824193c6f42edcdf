"""Each finding's rule. docs/findings.md gives them in words, with their accuracy."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.findings.flutter import ATRIAL_RATES
from afcli.timeline.events import PAUSE_S

if TYPE_CHECKING:
    from afcli.findings.beats import TypedBeats

GROUP_NAME = "findings"
RATE, IS_AF = "heart_rate_bpm", "is_af"
# The usual clinical limits
_SLOW_BPM, _FAST_BPM, _WIDE_QRS_MS = 60, 100, 120
_LONG_PQ_MS = 160  # from the P wave's peak; a PR interval of about 210 ms, which fitted the hospitals' codes best
_ATRIAL_PROBABILITY = 0.5
_VENTRICULAR_PROBABILITY = 0.8  # under this, most in hand-held strips are artefacts
WINDOWS_SHARE = 0.1  # among the thousands of windows of a day, a few always show a finding by mistake


@dataclass(frozen=True)
class Finding:
    """It holds in a strip whose `measure` passes `test`, and rests on the beats whose value in `of_beats` does."""

    word: str
    mark: str
    rule: str
    measure: str
    test: Callable[[Any], Any]
    """Of one number, or of an array."""
    of_beats: Callable[["TypedBeats"], Floats]
    outside_af: bool = False
    windows_share: float = WINDOWS_SHARE

    def holds(self, strips: Sequence[Mapping[str, float]]) -> bool:
        """For a record, from the measures of its readable strips. The rate is the whole record's."""
        shown = [self.test(strip[self.measure]) for strip in strips if not (self.outside_af and strip[IS_AF])]
        return sum(shown) >= max(self.windows_share * len(shown), 1)

    def beats(self, typed: "TypedBeats") -> Mask:
        return self.test(self.of_beats(typed))


def _of_usual_beats(typed: "TypedBeats", value: float) -> Floats:
    """A measure of the average beat rests on the beats that are not ectopic."""
    is_ectopic = (typed.atrial > _ATRIAL_PROBABILITY) | (typed.ventricular > _VENTRICULAR_PROBABILITY)
    return np.where(is_ectopic, np.nan, value)


FINDINGS = (
    Finding(
        "bradycardia",
        "B",
        f"The mean rate is under {_SLOW_BPM} bpm.",
        RATE,
        lambda bpm: bpm < _SLOW_BPM,
        lambda typed: 60 / typed.rr_s,
    ),
    Finding(
        "tachycardia",
        "T",
        f"The mean rate is over {_FAST_BPM} bpm.",
        RATE,
        lambda bpm: bpm > _FAST_BPM,
        lambda typed: 60 / typed.rr_s,
    ),
    Finding(
        "atrial-beats",
        "S",
        "A beat is typed as supraventricular ectopic.",
        "atrial_probability",
        lambda probability: probability > _ATRIAL_PROBABILITY,
        lambda typed: typed.atrial,
        outside_af=True,
    ),
    Finding(
        "ventricular-beats",
        "V",
        "A beat in clean signal is typed as ventricular.",
        "ventricular_probability",
        lambda probability: probability > _VENTRICULAR_PROBABILITY,
        lambda typed: typed.ventricular,
    ),
    Finding(
        "pause",
        "P",
        f"An RR interval lasts {PAUSE_S:g} s or more.",
        "longest_rr_s",
        lambda rr_s: rr_s >= PAUSE_S,
        lambda typed: typed.rr_s,
        windows_share=0,
    ),
    Finding(
        "wide-qrs",
        "W",
        f"The average QRS complex lasts {_WIDE_QRS_MS} ms or more.",
        "mean_qrs_ms",
        lambda ms: ms >= _WIDE_QRS_MS,
        lambda typed: _of_usual_beats(typed, typed.qrs_ms),
    ),
    Finding(
        "long-pr",
        "L",
        f"The P wave peaks {_LONG_PQ_MS} ms or more before the QRS complex starts.",
        "median_pq_ms",
        lambda ms: ms >= _LONG_PQ_MS,
        lambda typed: _of_usual_beats(typed, typed.pq_ms),
        outside_af=True,
    ),
    Finding(
        "flutter",
        "F",
        "Between the QRS complexes, some lead shows a steady wave of {} to {} a minute.".format(*ATRIAL_RATES),
        "flutter_score",
        lambda score: score >= 1,
        lambda typed: np.full(len(typed.times_s), typed.flutter_score),
    ),
)


def named(words: Collection[str] | None) -> list[Finding]:
    return [finding for finding in FINDINGS if finding.word in (words or ())]
