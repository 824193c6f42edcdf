"""Score detected beats against reference annotations, as ANSI/AAMI EC57 matches them."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from afcli.arrays import Floats, Ints, Labels, Mask
from afcli.checks import check_number, check_type
from afcli.records.labels.annotations import Annotations, beat_samples, read_annotations
from afcli.records.labels.beat_types import beat_types
from afcli.records.labels.rhythms import AF, rhythm_stretches
from afcli.scoring.folders import pair_files
from afcli.stretches import inside

if TYPE_CHECKING:
    import pandas as pd

MATCH_WINDOW_S = 0.15
ALL_BEATS = "all"
TYPE_SCORES = ("V", "S", "S_outside_af")
# As in `bxb`, these reference beats count neither for nor against a call of V or of S.
_NOT_FALSE = {"V": ("V", "F", "Q"), "S": ("S", "Q")}
_ROUNDING_S = 1e-9  # a beat exactly one window away matches


@dataclass(frozen=True)
class BeatCounts:
    """A ratio is None where it has nothing to count."""

    true_positives: int = 0
    false_positives: int = 0
    false_negatives: int = 0

    @classmethod
    def of(cls, matched: Mask, false: Mask, missed: Mask) -> "BeatCounts":
        return cls(int(matched.sum()), int(false.sum()), int(missed.sum()))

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
    record_types: dict[str, dict[str, BeatCounts]] = field(default_factory=dict)
    """For each record, the counts of each of `TYPE_SCORES`."""
    has_types: bool = False
    """Whether the test files call any beat something other than N."""
    unanswered: tuple[str, ...] = ()

    @property
    def types(self) -> dict[str, BeatCounts]:
        """The gross counts of each of `TYPE_SCORES`."""
        return {kind: sum((each[kind] for each in self.record_types.values()), BeatCounts()) for kind in TYPE_SCORES}

    def __repr__(self) -> str:
        return f"BeatScore(score={self.score:.4f}, {len(self.records)} records)"

    @property
    def gross(self) -> BeatCounts:
        """The counts of all the records together, with their `sensitivity`, `ppv` and `f1`."""
        return sum(self.records.values(), BeatCounts())

    @property
    def score(self) -> float:
        """The gross F1."""
        return self.gross.f1 or 0.0

    def as_json(self) -> dict[str, Any]:
        def typed(counts: BeatCounts, types: dict[str, BeatCounts]) -> dict[str, Any]:
            return {**counts.as_json(), "types": {kind: each.as_json() for kind, each in types.items()}}

        records = {name: typed(counts, self.record_types.get(name, {})) for name, counts in self.records.items()}
        return {
            "score": self.score,
            **typed(self.gross, self.types),
            "records": records,
            "warnings": list(self.warnings),
        }

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each record, with columns such as `sensitivity` and `types.V.ppv`."""
        import pandas as pd

        records = self.as_json()["records"]
        return pd.json_normalize(list(records.values())).set_index(pd.Index(list(records), name="record"))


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


def compare_beats(
    test: Annotations, reference: Annotations, *, skip_flutter: bool = True, skip_s: float = 0
) -> dict[str, BeatCounts]:
    """One record's counts of `ALL_BEATS`, and of each of `TYPE_SCORES`.

    A missed V or S beat counts against Se, and a false one against PPV. Ventricular flutter, from `[` to `]`, has no
    beats to find.
    """
    times_s, called, truth = _paired(test, reference, skip_flutter, skip_s)

    def counts(kind: str, counted: Mask | bool = True) -> BeatCounts:
        is_called, is_true = (called == kind) & counted, (truth == kind) & counted
        false = is_called & ~np.isin(truth, _NOT_FALSE[kind])
        return BeatCounts.of(is_called & is_true, false, is_true & ~is_called)

    outside_af = ~inside(times_s, rhythm_stretches(reference, AF, np.inf))
    return {
        ALL_BEATS: BeatCounts.of((called != "") & (truth != ""), truth == "", called == ""),
        "V": counts("V"),
        "S": counts("S"),
        "S_outside_af": counts("S", outside_af),
    }


def _paired(
    test: Annotations, reference: Annotations, skip_flutter: bool, skip_s: float
) -> tuple[Floats, Labels, Labels]:
    """For each reference beat and each false one: its time, and its type on either side, which is empty if none."""
    test_s, test_types = beat_samples(test) / test.fs, beat_types(test.symbols[test.is_beat])
    reference_s, types = beat_samples(reference) / reference.fs, beat_types(reference.symbols[reference.is_beat])
    if skip_flutter:
        kept = ~_in_flutter(reference_s, reference)
        reference_s, types = reference_s[kept], types[kept]
    matched, partners = match_beats(test_s, reference_s)
    called, false = np.full(len(types), "", types.dtype), np.ones(len(test_s), bool)
    called[partners], false[matched] = test_types[matched], False
    if skip_flutter:
        false &= ~_in_flutter(test_s, reference)
    times_s = np.concatenate((reference_s, test_s[false]))
    kept = (times_s >= skip_s) | (skip_s == 0)
    return times_s[kept], np.append(called, test_types[false])[kept], np.append(types, np.full(false.sum(), ""))[kept]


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
    skip_s: float = 0,
) -> BeatScore:
    """Score each NAME.qrs against NAME.atr.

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
    skip_s
        The time at each record's start that is not scored. EC57 allows 300 s.

    Returns
    -------
    BeatScore
        Its `score` is the gross F1 of beats that match within 150 ms. Its `types` count V and S beats as `bxb` does.

    Examples
    --------
    >>> written = afcli.write_beats("records/sim0001", "one-record")
    >>> afcli.score_beats("one-record", "records")
    BeatScore(score=1.0000, 1 records)
    """
    check_type("test_extension", test_extension, str)
    check_type("reference_extension", reference_extension, str)
    check_number("skip_s", skip_s, 0)
    files = pair_files(test_dir, test_extension, reference_dir, reference_extension)
    records, types, has_types = {}, {}, False
    for name, (test_file, reference_file) in files.pairs.items():
        reference = read_annotations(reference_file)
        test = read_annotations(test_file, reference.fs)
        types[name] = compare_beats(test, reference, skip_flutter=skip_flutter, skip_s=skip_s)
        records[name] = types[name].pop(ALL_BEATS)
        has_types |= bool((test.symbols[test.is_beat] != "N").any())
    return BeatScore(records, files.warnings, types, has_types, files.unanswered)
