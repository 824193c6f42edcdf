"""Check what is to be scored, and find each reference record's answer."""

import numbers
import os
from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from afcli.checks import wrong_argument
from afcli.errors import AfcliError
from afcli.records.labels import RecordLabels, match_labels, match_names, read_labels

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

    def warnings(self, missing_as: str) -> list[str]:
        warnings = list(self.remarks)
        if missing := [name for name in self.reference if name not in self.answers]:
            warnings.append(f"no answer for {_some(missing)}: counted as {missing_as}")
        if self.extra:
            warnings.append(f"no reference label for {_some(self.extra)}: left out")
        return warnings


def pair_up(answers: Labelled, reference: Labelled, af_probabilities: Given[float] | None) -> Pairs:
    if isinstance(answers, os.PathLike | str):
        answers = read_labels(answers)
    if isinstance(reference, os.PathLike | str):
        reference = read_labels(reference)
    if _has_names(answers) and _has_names(reference):
        answers, reference, af_probabilities = map(_series_as_dict, (answers, reference, af_probabilities))
    given, truth = _labels("answers", answers, reference), _labels("reference", reference, reference)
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
    return f"{len(names)} record{'s' * (len(names) > 1)} ({listing})"
