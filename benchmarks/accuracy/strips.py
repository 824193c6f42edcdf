"""Labelled strips from the databases, for the measurements that change or cut signals."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import afcli
from afcli.arrays import Floats
from afcli.records import RecordSource
from afcli.records.annotations import read_annotations
from afcli.records.rhythms import AF, FLUTTER, overlaps, rhythm_stretches

LUDB_LEADS = ("i", "ii")
_STRIP_S = 30


class Labelled(NamedTuple):
    record: str
    signal_mv: Floats
    fs: float
    label: str
    """A Challenge label or, from the other databases, `A` or `not A`."""
    paced: bool = False


def lead_of(source: RecordSource, lead: str | None = None) -> tuple[Floats, float]:
    chosen = afcli.open_record(source, afcli.ReadOptions(lead)).lead
    return chosen.read_all(), chosen.fs


def challenge_strips(data: Path, every: int) -> list[Labelled]:
    labels = afcli.read_labels(data / "cinc2017" / "REFERENCE.csv")
    sources = afcli.find_records([data / "cinc2017"])[::every]
    return [Labelled(source.name, *lead_of(source), labels[Path(source.name).name]) for source in sources]


def ludb_strips(data: Path) -> Iterator[Labelled]:
    """Two leads of each record, labelled by the rhythm in its header. Flutter is left out."""
    for source in afcli.find_records([data / "ludb"]):
        diagnoses = Path(source.path).read_text(errors="replace").lower()
        if "atrial flutter" not in diagnoses:
            label = "A" if "atrial fibrillation" in diagnoses else "not A"
            yield from (
                Labelled(source.name, *lead_of(source, lead), label, "pacing" in diagnoses) for lead in LUDB_LEADS
            )


def mitdb_strips(data: Path) -> Iterator[Labelled]:
    """Consecutive 30 s of the first lead that are AF throughout, or hold neither AF nor flutter."""
    for source in afcli.find_records([data / "mitdb"]):
        signal_mv, fs = lead_of(source, "0")
        notes, end_s = read_annotations(Path(source.path).with_suffix(".atr")), len(signal_mv) / fs
        strips_s = np.arange(0, end_s - _STRIP_S, _STRIP_S)[:, None] + np.array([0, _STRIP_S])
        af_s, flutter_s = (overlaps(strips_s, rhythm_stretches(notes, rhythm, end_s)) for rhythm in (AF, FLUTTER))
        for (start, stop), af, flutter in zip((strips_s * fs).astype(int), af_s, flutter_s, strict=True):
            # The first rhythm note stands a moment after the record's start.
            if (is_af := af > _STRIP_S - 0.5) or not af + flutter:
                yield Labelled(source.name, signal_mv[start:stop], fs, "A" if is_af else "not A")
