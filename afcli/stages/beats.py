"""Records to beat annotations."""

import functools
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from afcli.arrays import Ints
from afcli.errors import AfcliError, FileError, unknown
from afcli.options import RunOptions
from afcli.parallel import map_records
from afcli.records import Lead, ReadOptions, RecordSource, open_record
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.signal.beats import DETECTORS, find_beats
from afcli.stages.arrays import record_of
from afcli.stages.inputs import Inputs, find_sources


@dataclass(frozen=True)
class BeatFiles:
    """The number of beats in each record that was read, and the errors of the others."""

    counts: dict[str, int]
    errors: list[FileError]


def detect_beats(signal_mv: ArrayLike, fs: float, detector: str = "default") -> Ints:
    """The sample number of each beat of one signal."""
    return _beat_samples(record_of(signal_mv, fs).lead, _checked(detector))


def write_beats(
    inputs: Inputs, folder: str | os.PathLike[str], detector: str = "default", options: RunOptions | None = None
) -> BeatFiles:
    """Write each record's beats to `folder/NAME.qrs`, as WFDB annotations."""
    options = options or RunOptions()
    detect = functools.partial(_record_beats, read=options.read, detector=_checked(detector))
    files = BeatFiles({}, [])
    for source, result in map_records(detect, find_sources(inputs), options, "beats"):
        if isinstance(result, FileError):
            files.errors.append(result)
        else:
            samples, fs = result
            write_annotations(Path(folder, f"{source.name}.qrs"), Annotations(samples, ["N"] * len(samples), None, fs))
            files.counts[source.name] = len(samples)
    return files


def _record_beats(source: RecordSource, read: ReadOptions, detector: str) -> tuple[Ints, float]:
    lead = open_record(source, read).lead
    return _beat_samples(lead, detector), lead.fs


def _beat_samples(lead: Lead, detector: str) -> Ints:
    times_s = find_beats(lead.read, lead.length, lead.fs, detector).times_s
    return np.clip(np.rint(times_s * lead.fs).astype(np.int64), 0, max(lead.length - 1, 0))


def _checked(detector: str) -> str:
    if detector not in DETECTORS:
        raise AfcliError(unknown("detector", detector, list(DETECTORS)))
    return detector
