"""Score the events of `afcli episodes` against those that the same rules give on a reference's beats and rhythms."""

import json
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.checks import check_number
from afcli.errors import AfcliError, FileError, describe
from afcli.records.files import read_whole
from afcli.records.labels.annotations import read_annotations
from afcli.scoring.folders import SUMMARY_FILE, pair_files, read_rows
from afcli.stretches import overlaps, union
from afcli.timeline.events import KINDS, MARKER, UNREADABLE, EventRules
from afcli.timeline.reference import reference_timeline
from afcli.timeline.summary import COUNT_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

SCORED_KINDS = tuple(kind for kind in KINDS if kind not in (UNREADABLE, MARKER))


class EventMatches(NamedTuple):
    """Of one kind. An event is found, or true, if any event of its kind on the other side overlaps it."""

    reference: int = 0
    found: int = 0
    test: int = 0
    true: int = 0

    def as_json(self) -> dict[str, Any]:
        sensitivity = self.found / self.reference if self.reference else None
        ppv = self.true / self.test if self.test else None
        f1 = 2 * sensitivity * ppv / (sensitivity + ppv) if sensitivity and ppv else 0.0
        return {**self._asdict(), "sensitivity": sensitivity, "ppv": ppv, "f1": f1 if any(self) else None}


@dataclass(frozen=True)
class EventScore:
    """What `score_events` gives: each record's matches by kind, and warnings about what was left out."""

    records: dict[str, dict[str, EventMatches]]
    warnings: tuple[str, ...] = ()
    unanswered: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"EventScore(score={self.score:.4f}, {len(self.records)} records)"

    @property
    def kinds(self) -> dict[str, EventMatches]:
        """The counts of all the records together."""
        told = {kind: [each[kind] for each in self.records.values() if kind in each] for kind in SCORED_KINDS}
        return {kind: EventMatches(*map(sum, zip(*matches, strict=True))) for kind, matches in told.items() if matches}

    @property
    def score(self) -> float:
        """The mean F1 of the kinds that either side has; 1 if there are none."""
        f1s = [matches.as_json()["f1"] for matches in self.kinds.values() if any(matches)]
        return sum(f1s) / len(f1s) if f1s else 1.0

    def to_pandas(self) -> "pd.DataFrame":
        """A row of counts, sensitivity, PPV and F1 for each kind."""
        import pandas as pd

        return pd.DataFrame.from_dict(self.as_json()["kinds"], orient="index").rename_axis("kind")

    def as_json(self) -> dict[str, Any]:
        def of(kinds: Mapping[str, EventMatches]) -> dict[str, Any]:
            return {kind: matches.as_json() for kind, matches in kinds.items()}

        records = {name: of(kinds) for name, kinds in self.records.items()}
        return {"score": self.score, "kinds": of(self.kinds), "records": records, "warnings": list(self.warnings)}


def overlapped(stretches_s: Floats, others_s: Floats) -> Mask:
    """Two pauses in a row share a beat, and that is no overlap."""
    return overlaps(stretches_s, union(others_s)) > 0.001


def match_events(test_s: Floats, reference_s: Floats) -> EventMatches:
    found, true = (int(overlapped(*each).sum()) for each in ((reference_s, test_s), (test_s, reference_s)))
    return EventMatches(len(reference_s), found, len(test_s), true)


def score_events(
    test_dir: str | os.PathLike[str], reference_dir: str | os.PathLike[str], *, skip_s: float = 0
) -> EventScore:
    """Score `test_dir/events.csv` against the beats and rhythm notes of each NAME.atr below `reference_dir`.

    The reference's events are made by the limits that the run's `run.json` gives. A kind is left out for a record if
    either side cannot tell it: AF and flutter where the reference has no rhythm note, or runs from untyped beats.

    Parameters
    ----------
    test_dir
        A folder that `afcli episodes` wrote.
    reference_dir
        The folder of the reference annotations.
    skip_s
        Events that end before this are not counted.

    Returns
    -------
    EventScore
        Its `score` is the mean F1 over the kinds of event.

    Examples
    --------
    >>> files = afcli.write_episodes("records/sim0002", "found", afcli.EpisodeSettings(min_duration_s=10))
    >>> afcli.score_events("found", "records").kinds["af"]
    EventMatches(reference=1, found=1, test=1, true=1)
    """
    check_number("skip_s", skip_s, 0)
    files, folder = pair_files(test_dir, "af", reference_dir, "atr"), Path(test_dir)
    rules, found_s = _rules(folder / "run.json"), _event_stretches(folder / "events.csv")
    summaries = {row["record"]: row for row in read_rows(folder / SUMMARY_FILE)}
    records: dict[str, dict[str, EventMatches]] = {}
    for name in filter(summaries.__contains__, files.pairs):
        reference = reference_timeline(name, read_annotations(files.pairs[name][1]), rules)
        kinds = [kind for kind in SCORED_KINDS if kind in reference.kinds and summaries[name].get(COUNT_COLUMNS[kind])]
        records[name] = {}
        for kind in kinds:
            test_s = np.reshape(found_s[name, kind], (-1, 2))
            test_s = test_s[overlapped(test_s, reference.analysed_s)]  # elsewhere the reference says nothing
            sides_s = (each[each[:, 1] > skip_s] for each in (test_s, reference.stretches_s(kind)))
            records[name][kind] = match_events(*sides_s)
    if not records:
        raise AfcliError(f"no record of {folder / SUMMARY_FILE} has a .atr file in {reference_dir}")
    earlier = sorted(files.pairs.keys() - records.keys())
    warnings = files.warnings + files.left_out("as the last run did not analyse them", earlier)
    return EventScore(records, warnings, (*files.unanswered, *earlier))


def _event_stretches(path: Path) -> defaultdict[tuple[str, str], list[tuple[float, float]]]:
    stretches_s = defaultdict(list)
    for line, row in enumerate(read_rows(path, "kind", "start_s", "end_s"), 2):
        try:
            start_s, end_s = float(row["start_s"]), float(row["end_s"])
        except (TypeError, ValueError):
            start_s = end_s = np.nan
        if not 0 <= start_s <= end_s < np.inf:
            raise FileError(path, f"line {line}: start_s and end_s are not two times in order")
        stretches_s[row["record"], row["kind"]].append((start_s, end_s))
    return stretches_s


def _rules(path: Path) -> EventRules:
    if not path.exists():
        return EventRules()
    try:
        options = json.loads(read_whole(os.fspath(path)))["options"]
        return EventRules(options["min_duration_s"], **options["rules"])
    except (ValueError, LookupError, TypeError) as error:
        raise FileError(path, f"does not give the limits of the events: {describe(error)}") from error
