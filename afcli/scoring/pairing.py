"""Check what is to be scored, and find each reference record's answer."""

import dataclasses
import itertools
import numbers
import os
from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from afcli.checks import wrong_argument
from afcli.errors import AfcliError, counted
from afcli.records.labels import RecordLabels, match_labels, match_names, read_labels
from afcli.records.labels.columns import NoColumnError, read_column
from afcli.records.labels.diagnoses import FLUTTER
from afcli.records.text.cells import cell_number

Value = TypeVar("Value")
Given: TypeAlias = Mapping[str, Value] | Collection[Value]
"""Values by record name, or in the order of the records."""
Labelled: TypeAlias = Given[str] | str | os.PathLike[str]


@dataclass(frozen=True)
class Pairs:
    """`answers` go by the reference's names, and `af_probabilities` by its order. `extra` are answers that it lacks."""

    reference: dict[str, str]
    answers: dict[str, str]
    af_probabilities: list[float] | None
    extra: list[str]
    remarks: list[str]

    def without_flutter(self, reference: RecordLabels) -> "Pairs":
        """Without the records whose diagnostic codes include flutter."""
        if not reference.codes:
            remark = "--exclude-flutter does nothing: the reference has no diagnostic codes"
            return dataclasses.replace(self, remarks=[*self.remarks, remark])
        kept = [not reference.codes.get(name, frozenset()) & FLUTTER for name in self.reference]
        if not (truth := dict(itertools.compress(self.reference.items(), kept))):
            raise AfcliError("every record is coded as flutter")
        answers = {name: label for name, label in self.answers.items() if name in truth}
        chances = self.af_probabilities and list(itertools.compress(self.af_probabilities, kept))
        return dataclasses.replace(self, reference=truth, answers=answers, af_probabilities=chances)

    def with_probabilities_of(self, label: str, details: str | os.PathLike[str]) -> "Pairs":
        """With a details file's column for a label that stands for AF, if it has one."""
        try:
            chances = {name: cell_number(cell) for name, cell in read_column(details, f"p_{label}").items()}
        except NoColumnError:
            return self
        return dataclasses.replace(self, af_probabilities=_probabilities(self.reference, chances, f"p_{label}"))

    def warnings(self, missing_as: str) -> list[str]:
        warnings = list(self.remarks)
        if missing := [name for name in self.reference if name not in self.answers]:
            warnings.append(f"no answer for {_some(missing)}: counted as {missing_as}")
        if self.extra:
            warnings.append(f"no reference label for {_some(self.extra)}: left out")
        return warnings


def pair_up(
    answers: Labelled, reference: Labelled, af_probabilities: Given[float] | None, title: str = "answers"
) -> Pairs:
    """`title` is what errors call the answers."""
    if isinstance(answers, os.PathLike | str):
        answers = read_labels(answers)
    if isinstance(reference, os.PathLike | str):
        reference = read_labels(reference)
    if _has_names(answers) and _has_names(reference):
        answers, reference, af_probabilities = map(_series_as_dict, (answers, reference, af_probabilities))
    given, truth = _labels(title, answers, reference), _labels("reference", reference, reference)
    if not truth:
        raise AfcliError("the reference holds no labels")
    keys = match_names(truth, given)
    if given and not keys:
        example = f"{next(iter(given))!r} against {next(iter(truth))!r}"
        raise AfcliError(f"no answer names a record of the reference ({example})")
    remarks = []
    if isinstance(reference, RecordLabels) and reference.catalogue and keys:
        remarks.append(f"the reference lists a whole database: scored only the {len(keys)} records that have an answer")
        truth = {name: truth[name] for name in keys}

    chances = None
    if af_probabilities is not None:
        named = _by_name("af_probabilities", af_probabilities, reference)
        chances = _probabilities(truth, named, "af_probabilities")
    elif isinstance(answers, RecordLabels) and answers.af_probabilities:
        chances = _probabilities(truth, answers.af_probabilities, "the answers' p_A")
    used = {key for found in keys.values() for key in found}
    return Pairs(truth, match_labels(truth, given), chances, [name for name in given if name not in used], remarks)


def values_by_name(argument: str, values: Given[Any], pairs: Pairs) -> dict[str, str]:
    """As text, for each reference record that has one. They are given by name, or in the reference's order."""
    if _has_names(values):
        given = {str(name): value for name, value in _series_as_dict(values).items()}
    else:
        given = dict(zip(pairs.reference, _by_name(argument, values, list(pairs.reference)).values(), strict=True))
    present = {name: str(value) for name, value in given.items() if str(value) not in ("None", "nan", "<NA>", "")}
    if present and not (matched := match_labels(pairs.reference, present)):
        raise AfcliError(f"{argument} names none of the records ({min(present)!r} against {min(pairs.reference)!r})")
    return matched if present else {}


def _has_names(values: Any) -> bool:
    """A pandas series with names for its index must be paired by them, and not by its order."""
    is_series = hasattr(values, "to_dict") and getattr(values, "ndim", 0) == 1
    return values.index.inferred_type == "string" if is_series else isinstance(values, Mapping)


def _series_as_dict(values: Any) -> Any:
    if not (hasattr(values, "to_dict") and _has_names(values)):
        return values
    if not values.index.is_unique:
        raise AfcliError(f"a series names {values.index[values.index.duplicated()][0]!r} twice")
    return values.to_dict()


def _by_name(argument: str, values: Any, reference: Any) -> dict[str, Any]:
    for name, each in ((argument, values), ("reference", reference)):
        if isinstance(each, str | bytes | Set) or not isinstance(each, Collection) or getattr(each, "ndim", 1) != 1:
            raise wrong_argument(name, "a mapping from record names or a list", each)
    if isinstance(values, Mapping) != isinstance(reference, Mapping):
        raise AfcliError(f"{argument} and reference must both be mappings from record names, or both be lists")
    if isinstance(values, Mapping):
        return {str(name): value for name, value in values.items()}
    if len(values) != len(reference):
        raise AfcliError(f"{argument} has {len(values)} items, and reference has {len(reference)}")
    return {f"item {index}": value for index, value in enumerate(values)}


def _labels(argument: str, values: Any, reference: Any) -> dict[str, str]:
    labels = _by_name(argument, values, reference)
    for name, label in labels.items():
        is_flag = getattr(label, "dtype", None) == "bool"
        if not isinstance(label, str | numbers.Integral) and not is_flag:
            raise AfcliError(f"{argument} must hold labels, but has {label!r:.40} for {name!r}")
    return {name: str(label) for name, label in labels.items()}


def _probabilities(truth: Mapping[str, str], given: Mapping[str, Any], source: str) -> list[float]:
    """A record with none ranks last, as one that is too noisy to judge does."""
    for name, value in given.items():
        if not (isinstance(value, numbers.Real) and 0 <= float(value) <= 1):
            raise AfcliError(f"{source} for {name!r} is not a probability from 0 to 1")
    keys = match_names(truth, given)
    return [float(given[keys[name][0]]) if name in keys else 0.0 for name in truth]


def _some(names: list[str]) -> str:
    listing = ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")
    return f"{counted(len(names), 'record')} ({listing})"
