"""Score the bounds of AF episodes by the rule of the 4th China Physiological Signal Challenge (CPSC 2021)."""

import json
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from afcli.errors import FileError, describe
from afcli.records.files import existing_spelling, read_whole
from afcli.records.labels.annotations import Annotations, read_annotations
from afcli.records.labels.rhythms import AF, FLUTTER, SINUS
from afcli.records.limits import MAX_HEADER_BYTES
from afcli.records.record import RecordSource
from afcli.records.timing import record_timing
from afcli.scoring.folders import leftovers, pair_files

if TYPE_CHECKING:
    import pandas as pd

NON_AF, PERSISTENT, PAROXYSMAL = "non-AF", "persistent", "paroxysmal"
_CLASS_REWARDS = {  # by the true class, then by the answer
    NON_AF: {NON_AF: 1.0, PERSISTENT: -1.0, PAROXYSMAL: -0.5},
    PERSISTENT: {NON_AF: -2.0, PERSISTENT: 1.0, PAROXYSMAL: 0.0},
    PAROXYSMAL: {NON_AF: -1.0, PERSISTENT: 0.0, PAROXYSMAL: 1.0},
}
_CLASS_COMMENT = re.compile(rb"^\s*#\s*(non|persistent|paroxysmal) atrial fibrillation", re.MULTILINE)


class RecordReward(NamedTuple):
    true_class: str
    answered_class: str
    true_episodes: int
    answered_episodes: int
    class_reward: float
    endpoint_reward: float

    @property
    def score(self) -> float:
        return self.class_reward + self.endpoint_reward


@dataclass(frozen=True)
class Cpsc2021Score:
    """What `score_cpsc2021` gives: each record's rewards, and warnings about the records that were left out."""

    records: dict[str, RecordReward]
    warnings: tuple[str, ...] = ()
    unanswered: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Cpsc2021Score(score={self.score:.4f}, {len(self.records)} records)"

    @property
    def score(self) -> float:
        """The mean of the records' scores."""
        return self._mean("score")

    def to_pandas(self) -> "pd.DataFrame":
        """A row of classes, counts and rewards for each record, with its name as the index."""
        import pandas as pd

        return pd.DataFrame.from_dict(self.as_json()["records"], orient="index").rename_axis("record")

    def as_json(self) -> dict[str, Any]:
        return {
            **{figure: self._mean(figure) for figure in ("score", "class_reward", "endpoint_reward")},
            "records": {name: {**each._asdict(), "score": each.score} for name, each in self.records.items()},
            "warnings": list(self.warnings),
        }

    def _mean(self, figure: str) -> float:
        return sum(getattr(each, figure) for each in self.records.values()) / len(self.records)


def compare_endpoints(
    endpoints: Sequence[Sequence[int]], reference: Annotations, length: int, true_class: str | None = None
) -> RecordReward:
    """One record's rewards, for pairs of first and last sample. With no `true_class`, the rhythm notes decide it."""
    samples, last = reference.samples.tolist(), len(reference.samples) - 1
    onsets = [index for index, note in enumerate(reference.notes) if note in (AF, FLUTTER)]
    offsets = [index for index, note in enumerate(reference.notes) if note == SINUS]
    true_class = true_class or _class_of_notes(reference, onsets, offsets)
    is_whole = [list(pair) for pair in endpoints] == [[0, length - 1]]
    answered_class = PERSISTENT if is_whole else PAROXYSMAL if len(endpoints) else NON_AF

    def at(index: int) -> int:
        return 0 if index < 0 else length if index > last else samples[index]

    def starts_in(sample: int, first: int, stop: int) -> bool:
        return (0 if first <= 0 or true_class == PERSISTENT else at(first)) <= sample < at(stop)

    def ends_in(sample: int, first: int, stop: int) -> bool:
        return at(first) <= sample < (length if stop >= last or true_class == PERSISTENT else at(stop))

    # The band of 1 lies within the band of 0.5, so each is worth a half.
    halves = 0
    for start, end in endpoints if true_class != NON_AF else ():
        halves += sum(starts_in(start, i - 1, i + 2) + starts_in(start, i - 2, i + 3) for i in onsets)
        halves += sum(ends_in(end, j - 2, j + 1) + ends_in(end, j - 3, j + 2) for j in offsets)
    endpoint_reward = halves / 2 * len(onsets) / max(len(onsets), len(endpoints), 1)
    class_reward = _CLASS_REWARDS[true_class][answered_class]
    return RecordReward(true_class, answered_class, len(onsets), len(endpoints), class_reward, endpoint_reward)


def score_cpsc2021(test_dir: str | os.PathLike[str], reference_dir: str | os.PathLike[str]) -> Cpsc2021Score:
    """Score each NAME.json below `test_dir` against NAME.atr and NAME.hea below `reference_dir`, as CPSC 2021 did.

    A record that only one side has is left out, with a warning.

    Parameters
    ----------
    test_dir
        The folder of answers, each with `predict_endpoints`: a list of the first and last sample of each episode.
    reference_dir
        The folder of the records. Each header states the record's class in a comment.

    Returns
    -------
    Cpsc2021Score
        Its `score` is the mean over records of a reward for the class and one for the endpoints.

    Examples
    --------
    >>> from pathlib import Path
    >>> Path("answers").mkdir(exist_ok=True)
    >>> size = Path("answers/sim0001.json").write_text('{"predict_endpoints": []}')
    >>> afcli.score_cpsc2021("answers", "records")
    Cpsc2021Score(score=1.0000, 1 records)
    """
    files = pair_files(test_dir, "json", reference_dir, "atr")
    records, unstated, warnings = {}, [], [*files.warnings, *leftovers(Path(test_dir), files)]
    for name, (answer, reference) in files.pairs.items():
        length, true_class = _header_facts(reference)
        endpoints = _read_endpoints(answer)
        if any(end >= length for _, end in endpoints):
            warnings.append(f"{answer}: an episode ends after the last sample, {length - 1}")
        records[name] = compare_endpoints(endpoints, read_annotations(reference), length, true_class)
        unstated += [] if true_class else [name]
    if unstated:
        warnings.append(
            f"{len(unstated)} of the headers, such as {unstated[0]}, state no class: the rhythm notes gave it"
        )
    return Cpsc2021Score(records, tuple(warnings), files.unanswered)


def _class_of_notes(reference: Annotations, onsets: list[int], offsets: list[int]) -> str:
    """For records of other sets: persistent if every beat lies between the first onset and the next sinus rhythm."""
    if not onsets:
        return NON_AF
    stop = next((index for index in offsets if index > onsets[0]), len(reference.notes))
    return PAROXYSMAL if reference.is_beat[: onsets[0]].any() or reference.is_beat[stop:].any() else PERSISTENT


def _header_facts(reference: Path) -> tuple[int, str | None]:
    """The record's length, and its class if that is stated."""
    if not (header := existing_spelling(os.fspath(reference.with_suffix(".hea")))):
        raise FileError(reference, "has no .hea header beside it, to give the record's length and class")
    if not (length := record_timing(RecordSource(reference.stem, header)).length):
        raise FileError(header, "states no length")
    stated = _CLASS_COMMENT.search(read_whole(header, MAX_HEADER_BYTES))
    return length, stated[1].decode().replace("non", NON_AF) if stated else None


def _read_endpoints(path: Path) -> list[tuple[int, int]]:
    try:
        answer = json.loads(read_whole(os.fspath(path)))
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"is not JSON: {describe(error)}") from error
    if not isinstance(pairs := answer.get("predict_endpoints") if isinstance(answer, dict) else None, list):
        raise FileError(path, "has no list named predict_endpoints")
    for pair in pairs:
        is_pair = isinstance(pair, list) and len(pair) == 2 and all(type(each) in (int, float) for each in pair)
        if not (is_pair and 0 <= pair[0] <= pair[1] < math.inf):
            raise FileError(path, f"predict_endpoints holds {pair!r:.40}, which is no first and last sample")
    return [(int(first), int(last)) for first, last in pairs]
