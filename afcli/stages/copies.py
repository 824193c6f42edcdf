"""Find records that hold the same samples. Split between folds, they would let a model be scored on what it learned."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.progress import log
from afcli.tables.table import FeatureTable

# Copies are told by their features, since a table holds no samples. A copy in another format has been rounded, and one
# at another gain differs in the columns in mV, so most features have to agree closely, and not all exactly.
_TOLERANCE = 1e-3
_AGREEING_SHARE = 0.8
_NEIGHBOURS = 8  # in order of length and heart rate, copies are all but next to each other
_ARRAY_PARTS = 8


def find_copies(table: FeatureTable) -> list[tuple[str, str]]:
    """Pairs of records that have a strip in common. Unusable strips are passed over, as no model learns from them."""
    table = table.take(table.usable)
    lengths_s = np.array([strip.duration_s for strip in table.strips])
    rates_bpm = np.array([strip.heart_rate_bpm for strip in table.strips])
    order = np.lexsort((rates_bpm, lengths_s.round(1)))
    features, rates_bpm = _summaries(table)[order], rates_bpm[order]
    pairs: set[tuple[int, int]] = set()
    for step in range(1, _NEIGHBOURS + 1):
        near = np.flatnonzero(np.isclose(rates_bpm[:-step], rates_bpm[step:], rtol=_TOLERANCE, equal_nan=True))
        for at in near[_agree(features[near], features[near + step])]:
            pairs.add((min(order[at], order[at + step]), max(order[at], order[at + step])))
    named = dict.fromkeys((table.strips[first].record, table.strips[second].record) for first, second in sorted(pairs))
    return [(first, second) for first, second in named if first != second]


def numbered_patients(names: Iterable[str], known: Mapping[str, Hashable]) -> dict[str, int]:
    """A number for each record, shared by those of one patient. A record with no patient has its own."""
    numbers: dict[Hashable, int] = {}
    return {name: numbers.setdefault(known.get(name, (name,)), len(numbers)) for name in names}


def join_copies(
    pairs: Sequence[tuple[str, str]], patients: Mapping[str, int], labels: Mapping[str, str]
) -> dict[str, int]:
    """A number for each record, shared by those of one patient and by pairs of copies. Warns of any copies."""
    from scipy.cluster.hierarchy import DisjointSet

    groups = DisjointSet(patients.values())
    for first, second in pairs:
        groups.merge(patients[first], patients[second])
    if pairs:
        clashing = {second for first, second in pairs if labels[first] != labels[second]}
        log.warning(
            "%d of the records repeat the samples of another, as %s does those of %s%s; copies must share a fold",
            len({second for _, second in pairs}),
            *reversed(pairs[0]),
            f" ({len(clashing)} under another label)" if clashing else "",
        )
    return {name: groups[patient] for name, patient in patients.items()}


def _summaries(table: FeatureTable) -> Floats:
    """The single numbers of each strip, and a few that stand for each of its arrays."""
    columns = [table.matrix()]
    for group in table.recipe.groups:
        if group.width:
            sums = [
                np.abs(part).sum()
                for row in table.arrays(group.name)
                for part in np.array_split(row.ravel(), _ARRAY_PARTS)
            ]
            columns.append(np.reshape(sums, (len(table), _ARRAY_PARTS)))
    return np.nan_to_num(np.hstack(columns))


def _agree(first: Floats, second: Floats) -> Mask:
    """For each row. That two strips both lack a feature, or both count none of something, says nothing."""
    telling = (first != 0) | (second != 0)
    agreeing = telling & np.isclose(first, second, rtol=_TOLERANCE, atol=0)
    return telling.any(axis=1) & (agreeing.sum(axis=1) >= _AGREEING_SHARE * telling.sum(axis=1))
