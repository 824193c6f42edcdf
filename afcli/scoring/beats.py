"""Score detected beats against reference annotations, as ANSI/AAMI EC57 matches them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.checks import check_path, check_type
from afcli.errors import AfcliError
from afcli.records.labels.annotations import Annotations, beat_samples, read_annotations

if TYPE_CHECKING:
    import pandas as pd

MATCH_WINDOW_S = 0.15
_ROUNDING_S = 1e-9  # a beat exactly one window away matches


@dataclass(frozen=True)
class BeatCounts:
    """A ratio is None where it has nothing to count."""

    true_positives: int = 0
    false_positives: int = 0
    false_negatives: int = 0

    def __add__(self, other: "BeatCounts") -> "BeatCounts":
        return BeatCounts(
            self.true_positives + other.true_positives,
            self.false_positives + other.false_positives,
            self.false_negatives + other.false_negatives,
        )

    @property
    def sensitivity(self) -> float | None:
        return self._share_against(self.false_negatives)

    @property
    def ppv(self) -> float | None:
        return self._share_against(self.false_positives)

    @property
    def f1(self) -> float | None:
        return self._share_against((self.false_positives + self.false_negatives) / 2)

    def _share_against(self, errors: float) -> float | None:
        return self.true_positives / total if (total := self.true_positives + errors) else None

    def as_json(self) -> dict[str, Any]:
        return {"sensitivity": self.sensitivity, "ppv": self.ppv, "f1": self.f1, **vars(self)}


@dataclass(frozen=True)
class BeatScore:
    """What `score_beats` gives: each record's counts, and warnings about the records that were left out."""

    records: dict[str, BeatCounts]
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"BeatScore(score={self.score:.4f}, {len(self.records)} records)"

    def to_pandas(self) -> "pd.DataFrame":
        """A row of counts and ratios for each record, with its name as the index."""
        import pandas as pd

        return pd.DataFrame.from_dict(self.as_json()["records"], orient="index").rename_axis("record")

    @property
    def gross(self) -> BeatCounts:
        """The counts of all the records together, with their `sensitivity`, `ppv` and `f1`."""
        return sum(self.records.values(), BeatCounts())

    @property
    def score(self) -> float:
        """The gross F1."""
        return self.gross.f1 or 0.0

    def as_json(self) -> dict[str, Any]:
        records = {name: counts.as_json() for name, counts in self.records.items()}
        return {"score": self.score, **self.gross.as_json(), "records": records, "warnings": list(self.warnings)}


def match_beats(test_s: Floats, reference_s: Floats, window_s: float = MATCH_WINDOW_S) -> tuple[Ints, Ints]:
    """Indices of the pairs between two sorted lists of times. No pairing has more pairs; the nearer rival is taken."""
    test, reference, window_s = test_s.tolist(), reference_s.tolist(), window_s + _ROUNDING_S
    pairs: list[tuple[int, int]] = []
    at_test = at_reference = 0
    while at_test < len(test) and at_reference < len(reference):
        lag_s = test[at_test] - reference[at_reference]
        if lag_s < -window_s or _yields_to_next(test, at_test, reference, at_reference, window_s):
            at_test += 1
        elif lag_s > window_s or _yields_to_next(reference, at_reference, test, at_test, window_s):
            at_reference += 1
        else:
            pairs.append((at_test, at_reference))
            at_test, at_reference = at_test + 1, at_reference + 1
    indices = np.array(pairs, np.int64).reshape(-1, 2)
    return indices[:, 0], indices[:, 1]


def _yields_to_next(own: list[float], at: int, other: list[float], at_other: int, window_s: float) -> bool:
    """Whether the next of `own` is nearer to this one of `other`, and has no later partner to wait for."""
    if at + 1 == len(own) or abs(own[at + 1] - other[at_other]) >= abs(own[at] - other[at_other]):
        return False
    return at_other + 1 == len(other) or other[at_other + 1] - own[at + 1] > window_s


def compare_beats(test_s: Floats, reference: Annotations, *, skip_flutter: bool = True) -> BeatCounts:
    """Count one record's detections, given in seconds. Ventricular flutter, from `[` to `]`, has no beats to find."""
    test_s, reference_s = np.sort(test_s), beat_samples(reference) / reference.fs
    if skip_flutter:
        reference_s = reference_s[~_in_flutter(reference_s, reference)]
    matched, _ = match_beats(test_s, reference_s)
    false_s = np.delete(test_s, matched)
    if skip_flutter:
        false_s = false_s[~_in_flutter(false_s, reference)]
    return BeatCounts(len(matched), len(false_s), len(reference_s) - len(matched))


def _in_flutter(times_s: Floats, reference: Annotations) -> Mask:
    is_bound = np.isin(reference.symbols, ("[", "]"))
    opens = np.concatenate([[False], reference.symbols[is_bound] == "["])
    return opens[np.searchsorted(reference.samples[is_bound] / reference.fs, times_s, "right")]


def score_beats(
    test_dir: str | os.PathLike[str],
    reference_dir: str | os.PathLike[str],
    *,
    skip_flutter: bool = True,
    test_extension: str = "qrs",
    reference_extension: str = "atr",
) -> BeatScore:
    """Score each NAME.qrs below `test_dir` against NAME.atr below `reference_dir`, from the record's very start.

    A record that only one side has is left out, with a warning.

    Parameters
    ----------
    test_dir
        The folder of the detected beats.
    reference_dir
        The folder of the reference annotations.
    skip_flutter
        Whether to leave out ventricular flutter, which has no beats to find.
    test_extension
        In place of `qrs`.
    reference_extension
        In place of `atr`.

    Returns
    -------
    BeatScore
        Its `score` is the gross F1 of beats that match within 150 ms.

    Examples
    --------
    >>> written = afcli.write_beats("records/sim0001", "one-record")
    >>> afcli.score_beats("one-record", "records")
    BeatScore(score=1.0000, 1 records)
    """
    check_path("test_dir", test_dir)
    check_path("reference_dir", reference_dir)
    check_type("test_extension", test_extension, str)
    check_type("reference_extension", reference_extension, str)
    tests, references = annotation_files(test_dir, test_extension), annotation_files(reference_dir, reference_extension)
    records = {}
    for name in sorted(tests.keys() & references.keys()):
        reference = read_annotations(references[name])
        test = read_annotations(tests[name], reference.fs)
        records[name] = compare_beats(beat_samples(test) / test.fs, reference, skip_flutter=skip_flutter)
    if not records:
        raise AfcliError(
            f"no .{test_extension} file in {test_dir} has a .{reference_extension} file in {reference_dir}"
        )
    warnings = tuple(
        f"left out for want of a .{extension} file: {len(names)} of {len(tests | references)} records ({min(names)}"
        f"{', ...' * (len(names) > 1)})"
        for extension, names in (
            (test_extension, references.keys() - tests.keys()),
            (reference_extension, tests.keys() - references.keys()),
        )
        if names
    )
    return BeatScore(records, warnings)


def annotation_files(folder: str | os.PathLike[str], extension: str) -> dict[str, Path]:
    """The files of one annotator below a folder, by record name."""
    if not os.path.isdir(folder):
        raise AfcliError(f"{folder}: no such folder")
    files: dict[str, Path] = {}
    for path in Path(folder).rglob("*"):
        relative = path.relative_to(folder)
        if path.suffix.lower() == f".{extension.lower()}" and not any(part[0] == "." for part in relative.parts):
            name = relative.with_suffix("")
            # WFDB keeps the extension in an EDF record's name, as in NAME.edf.atr.
            if name.suffix.lower() in (".edf", ".bdf"):
                files.setdefault(name.with_suffix("").as_posix(), path)
            else:
                files[name.as_posix()] = path
    return files
