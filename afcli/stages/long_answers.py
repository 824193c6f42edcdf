"""One answer for a long record: with the bundled default, it is `A` exactly if it has an episode."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from afcli.bundled import bundled
from afcli.findings.rules import named
from afcli.learning.model import Model
from afcli.options import RunOptions
from afcli.records import RecordSource
from afcli.records.labels import NOISY
from afcli.stages.answers import AF, NOISY_SHARE, Answer
from afcli.tables.extract import Tally
from afcli.tables.recipe import LONGEST_STRIP_S

if TYPE_CHECKING:
    from afcli.timeline.episodes import Episodes

_OTHER, _PAUSE = "O", "pause"
WINDOWS_ONLY_NOTE = "a feature table holds no signal to find episodes in, so the windows decide"


def goes_by_episodes(model: Model) -> bool:
    """A saved model must keep its answers, so it cannot lean on whichever episode detector is bundled."""
    return bool(model.file_digest) and model.source == str(bundled("model")["default"])


def is_long(answer: Answer) -> bool:
    return answer.duration_s > LONGEST_STRIP_S


def long_records_episodes(
    answers: Sequence[Answer], sources: Sequence[RecordSource], options: RunOptions, tally: Tally
) -> dict[str, "Episodes"]:
    """Of the long records among the answers, as `afcli episodes` finds them. Errors go to `tally`."""
    long = {answer.record for answer in answers if is_long(answer)}
    if not (chosen := [source for source in sources if source.name in long]):
        return {}
    from afcli.stages.episodes import EpisodeSettings, each_records_episodes

    found = each_records_episodes(chosen, EpisodeSettings(), options, Tally(errors=tally.errors), warn=False)
    return {episodes.record: episodes for episodes in found}


def with_episodes(answer: Answer, episodes: "Episodes") -> Answer:
    """Without an episode, the windows decide among the other labels, and those that looked like AF count as `O`."""
    count = len(episodes.af_stretches_s)
    if answer.findings is not None and episodes.summary:  # a window's pause may be a beat lost in one lead, or in noise
        words = set(answer.findings) - {_PAUSE} | ({_PAUSE} if episodes.summary.pauses else set())
        answer = answer._replace(findings=tuple(each.word for each in named(words)))
    if count:
        told = f"{count} AF episode{'s' * (count > 1)} with a burden of {100 * (episodes.af_burden or 0):.1f} %"
        return answer._replace(label=AF, note=f"{answer.note}; {told}")
    shares = {label: share for label, share in answer.shares.items() if label not in (AF, NOISY)}
    shares[_OTHER] = shares.get(_OTHER, 0) + answer.shares.get(AF, 0)
    commonest = max(sorted(shares, reverse=True), key=shares.__getitem__)
    label = NOISY if answer.shares.get(NOISY, 0) > NOISY_SHARE else commonest
    return answer._replace(label=label, note=f"{answer.note}; no AF episode")
