"""Score AF episodes against reference rhythm annotations, by the rules of ANSI/AAMI EC57."""

import math
import os
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from afcli.arrays import Floats
from afcli.checks import check_number, check_path
from afcli.errors import AfcliError
from afcli.records.labels import match_labels
from afcli.records.labels.annotations import Annotations, read_annotations, record_beside
from afcli.records.labels.columns import patients_beside
from afcli.records.labels.rhythms import AF, FLUTTER, UNKNOWN, rhythm_stretches
from afcli.records.timing import true_duration_s
from afcli.scoring.comparison import Comparison, check_same_records, compare
from afcli.scoring.folders import leftovers, pair_files
from afcli.scoring.intervals import Cohort, patient_numbers
from afcli.stretches import clip_stretches, durations, overlaps, total_s

if TYPE_CHECKING:
    import pandas as pd

LEARNING_PERIOD_S = 300.0  # EC57 gives a detector the first five minutes to settle
_ROUNDING_S = 1e-6  # stretches that only touch do not overlap


@dataclass(frozen=True)
class EpisodeCounts:
    """What one record, or several together, contribute. A ratio is None where it has nothing to count."""

    reference_episodes: int = 0
    found_episodes: int = 0
    test_episodes: int = 0
    true_episodes: int = 0
    reference_s: float = 0.0
    found_s: float = 0.0
    test_s: float = 0.0
    true_s: float = 0.0
    unanalysed_reference_s: float = 0.0
    """Reference AF in time that the test file marks as not analysed. It counts as missed."""

    def __add__(self, other: "EpisodeCounts") -> "EpisodeCounts":
        return EpisodeCounts(*(own + added for own, added in zip(astuple(self), astuple(other), strict=True)))

    @property
    def ratios(self) -> dict[str, float | None]:
        return {
            "episode_sensitivity": _share(self.found_episodes, self.reference_episodes),
            "episode_ppv": _share(self.true_episodes, self.test_episodes),
            "duration_sensitivity": _share(self.found_s, self.reference_s),
            "duration_ppv": _share(self.true_s, self.test_s),
            "analysed_duration_sensitivity": _share(self.found_s, self.reference_s - self.unanalysed_reference_s),
        }

    @property
    def durations_s(self) -> tuple[float, float, float, float]:
        return self.found_s, self.reference_s, self.true_s, self.test_s

    def as_json(self) -> dict[str, Any]:
        return {**self.ratios, **vars(self)}


@dataclass(frozen=True)
class RecordScore:
    """Burdens are shares of the time compared; the test's leaves out what it did not analyse."""

    counts: EpisodeCounts
    reference_burden: float | None
    test_burden: float | None
    found: tuple[bool, ...] = ()
    """Whether each reference episode was found."""

    @property
    def burden_error(self) -> float | None:
        if self.reference_burden is None or self.test_burden is None:
            return None
        return self.test_burden - self.reference_burden

    def as_json(self) -> dict[str, Any]:
        burdens = {"reference_burden": self.reference_burden, "test_burden": self.test_burden}
        return {**self.counts.as_json(), **burdens, "burden_error": self.burden_error}


@dataclass(frozen=True)
class EpisodeScore:
    """What `score_episodes` gives: each record's counts and burdens, and warnings about those that were left out."""

    records: dict[str, RecordScore]
    warnings: tuple[str, ...] = ()
    unanswered: tuple[str, ...] = ()
    comparison: Comparison | None = None

    def __repr__(self) -> str:
        return f"EpisodeScore(score={self.score:.4f}, {len(self.records)} records)"

    def to_pandas(self) -> "pd.DataFrame":
        """A row of counts, ratios and burdens for each record, with its name as the index."""
        import pandas as pd

        return pd.DataFrame.from_dict(self.as_json()["records"], orient="index", dtype=float).rename_axis("record")

    @property
    def gross(self) -> EpisodeCounts:
        """The counts of all the records together, with their `ratios`."""
        return sum((record.counts for record in self.records.values()), EpisodeCounts())

    @property
    def score(self) -> float:
        """The F1 of gross duration sensitivity and PPV; 1 if neither side has any AF."""
        return float(_duration_f1(np.array(self.gross.durations_s)))

    @property
    def burden_errors(self) -> dict[str, float | None]:
        errors = [abs(record.burden_error) for record in self.records.values() if record.burden_error is not None]
        return {"mean_burden_error": _share(sum(errors), len(errors)), "max_burden_error": max(errors, default=None)}

    def as_json(self) -> dict[str, Any]:
        return {
            "score": self.score,
            **self.gross.as_json(),
            **self.burden_errors,
            "records": {name: record.as_json() for name, record in self.records.items()},
            "warnings": list(self.warnings),
            **(self.comparison.as_json() if self.comparison else {}),
        }


def compare_episodes(
    test: Annotations,
    reference: Annotations,
    end_s: float,
    *,
    min_duration_s: float = 0,
    skip_s: float = LEARNING_PERIOD_S,
    exclude_flutter: bool = False,
) -> RecordScore:
    """Compare one record from `skip_s` to `end_s`.

    Any overlap is a match, many to many. An episode under `min_duration_s` is not counted, but can still be the match
    of one on the other side. With `exclude_flutter`, detections in reference flutter count neither for nor against.
    Time that the reference marks as unknown, as a review does where nobody has looked, is not compared.
    """

    def stretches(annotations: Annotations, rhythm: str) -> Floats:
        return clip_stretches(rhythm_stretches(annotations, rhythm, end_s), skip_s, math.inf)

    reference_af, test_af, unanalysed = stretches(reference, AF), stretches(test, AF), stretches(test, UNKNOWN)
    sought, claimed = (af[durations(af) >= min_duration_s - _ROUNDING_S] for af in (reference_af, test_af))
    unreviewed = stretches(reference, UNKNOWN)
    claimed_s = durations(claimed)
    for unscored in (unreviewed, *([stretches(reference, FLUTTER)] if exclude_flutter else [])):
        claimed_s = claimed_s - overlaps(claimed, unscored)
        claimed, claimed_s = claimed[claimed_s > _ROUNDING_S], claimed_s[claimed_s > _ROUNDING_S]
    found_s, true_s = overlaps(sought, test_af), overlaps(claimed, reference_af)
    counts = EpisodeCounts(
        reference_episodes=len(sought),
        found_episodes=int(np.sum(found_s > _ROUNDING_S)),
        test_episodes=len(claimed),
        true_episodes=int(np.sum(true_s > _ROUNDING_S)),
        reference_s=total_s(sought),
        found_s=float(found_s.sum()),
        test_s=float(claimed_s.sum()),
        true_s=float(true_s.sum()),
        unanalysed_reference_s=float(overlaps(sought, unanalysed).sum()),
    )
    compared_s = end_s - skip_s - total_s(unreviewed)
    test_af_s, unanalysed_s = ((durations(each) - overlaps(each, unreviewed)).sum() for each in (test_af, unanalysed))
    return RecordScore(
        counts,
        reference_burden=_share(total_s(reference_af), compared_s),
        test_burden=_share(test_af_s, compared_s - unanalysed_s),
        found=tuple((found_s > _ROUNDING_S).tolist()),
    )


def score_episodes(
    test_dir: str | os.PathLike[str],
    reference_dir: str | os.PathLike[str],
    *,
    min_duration_s: float = 0,
    skip_s: float = LEARNING_PERIOD_S,
    exclude_flutter: bool = False,
    against: str | os.PathLike[str] | None = None,
) -> EpisodeScore:
    """Score each NAME.af below `test_dir` against NAME.atr below `reference_dir`.

    A record that only one side has, or that ends within `skip_s`, is left out with a warning.

    Parameters
    ----------
    test_dir
        The folder that `write_episodes` wrote.
    reference_dir
        The folder of the reference annotations.
    min_duration_s
        Shorter episodes are not counted, but can still be the match of one on the other side.
    skip_s
        The time at each record's start that is not scored.
    exclude_flutter
        Whether detections in reference flutter count neither for nor against.
    against
        Another detector's folder, of the same records. It adds the result's `comparison`, by the patients of a
        `PATIENTS.csv` in `reference_dir` if there is one.

    Returns
    -------
    EpisodeScore
        Its `score` is the F1 of the gross duration sensitivity and PPV.

    Examples
    --------
    >>> written = afcli.write_episodes("records/sim0002", "one-record", afcli.EpisodeSettings(min_duration_s=0))
    >>> afcli.score_episodes("one-record", "records", skip_s=0).score > 0.9
    True
    """
    if against is not None:
        check_path("against", against)
    check_number("min_duration_s", min_duration_s, 0)
    check_number("skip_s", skip_s, 0)
    files = pair_files(test_dir, "af", reference_dir, "atr")
    records, too_short = {}, set()
    for name, (test_file, reference_file) in files.pairs.items():
        reference = read_annotations(reference_file)
        test = read_annotations(test_file, reference.fs)
        end_s = _stated_duration_s(reference_file) or max(_last_s(reference), _last_s(test))
        if end_s <= skip_s:
            too_short.add(name)
            continue
        records[name] = compare_episodes(
            test, reference, end_s, min_duration_s=min_duration_s, skip_s=skip_s, exclude_flutter=exclude_flutter
        )
    if not records:
        raise AfcliError(f"every record ends within the first {skip_s:g} s, which are skipped; see --skip")
    warnings = files.warnings + leftovers(Path(test_dir), files)
    warnings += files.left_out(f"for ending within the first {skip_s:g} s", too_short)
    comparison = None
    if against is not None:
        other = score_episodes(
            against, reference_dir, min_duration_s=min_duration_s, skip_s=skip_s, exclude_flutter=exclude_flutter
        )
        comparison = _compare_scores(records, other.records, patients_beside(reference_dir))
    return EpisodeScore(records, warnings, files.unanswered, comparison)


def _compare_scores(
    ours: Mapping[str, RecordScore], theirs: Mapping[str, RecordScore], patients: Mapping[str, str]
) -> Comparison:
    """The difference is of the duration F1. McNemar's test is of the reference episodes that one side alone finds."""
    check_same_records(ours, theirs)
    owners = patient_numbers(list(ours), match_labels(ours, patients))
    durations_s = np.zeros((owners.max() + 1, 2, 4))
    np.add.at(durations_s, owners, [(ours[name].counts.durations_s, theirs[name].counts.durations_s) for name in ours])
    return compare(
        Cohort(durations_s, np.ones(len(durations_s), int)),
        lambda drawn: np.array([_duration_f1(drawn[:, 0]), _duration_f1(drawn[:, 1])]),
        np.array([found for name in ours for found in ours[name].found], bool),
        np.array([found for name in ours for found in theirs[name].found], bool),
        np.repeat(owners, [len(record.found) for record in ours.values()]),
    )


def _duration_f1(durations_s: Floats) -> Floats:
    """From the seconds found, in the reference, true and claimed, or rows of them. 1 if neither side has any AF."""
    found, reference, true, claimed = durations_s.T
    with np.errstate(divide="ignore", invalid="ignore"):
        sensitivity, ppv = np.minimum(found / reference, 1), np.minimum(true / claimed, 1)
        return np.where(reference + claimed > 0, np.nan_to_num(2 * sensitivity * ppv / (sensitivity + ppv)), 1.0)


def _stated_duration_s(annotation_path: Path) -> float | None:
    record = record_beside(annotation_path)
    return true_duration_s(record) if record else None


def _last_s(annotations: Annotations) -> float:
    return int(annotations.samples.max(initial=0)) / annotations.fs


def _share(part: float, whole: float) -> float | None:
    return min(float(part / whole), 1.0) if whole > _ROUNDING_S else None
