"""Records to beat annotations."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from afcli.arrays import Ints
from afcli.checks import check_path, check_type
from afcli.errors import AfcliError, FileError, unknown
from afcli.learning.episode_model import load_episode_model
from afcli.options import RunOptions, run_options
from afcli.output import check_writable
from afcli.overwrite import guarded, replace_annotations
from afcli.records.labels.annotations import Annotations, write_annotations
from afcli.signal.beats import DETECTORS
from afcli.stages.arrays import Signal, record_of
from afcli.stages.beat_job import BeatJob
from afcli.stages.beat_tables import beat_tables
from afcli.stages.inputs import Inputs, find_sources
from afcli.tables.extract import Tally
from afcli.timeline.beats import IS_PACED, TYPE, RecordBeats
from afcli.timeline.detection import detect_in_first_lead

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class BeatFiles:
    """The number of beats in each record that was read, and the errors of the others."""

    counts: dict[str, int]
    errors: list[FileError]

    def __repr__(self) -> str:
        return f"BeatFiles({len(self.counts)} records, {len(self.errors)} errors)"

    def to_pandas(self) -> "pd.DataFrame":
        """The number of beats in each record, with its name as the index."""
        import pandas as pd

        return pd.DataFrame({"beats": pd.Series(self.counts, dtype=int)}).rename_axis("record")


def detect_beats(signal_mv: Signal, fs: float | None = None, detector: str = "default") -> Ints:
    """Find the beats of one signal.

    Parameters
    ----------
    signal_mv
        One lead in mV, with NaN where it is missing; or a `wfdb.Record`. Of several leads, the first is used.
    fs
        The sampling rate in Hz. A record needs none.
    detector
        `"default"`, `"pan-tompkins"` or `"length-transform"`.

    Returns
    -------
    numpy.ndarray
        The sample number of each beat.

    Examples
    --------
    >>> ecg = afcli.simulate_ecg("sinus", seed=1)
    >>> len(afcli.detect_beats(ecg.signal_mv, ecg.fs)) == len(ecg.beat_samples)
    True
    """
    return _samples(detect_in_first_lead(record_of(signal_mv, fs), _checked(detector)))


@guarded()
def write_beats(
    inputs: Inputs,
    folder: str | os.PathLike[str],
    detector: str = "default",
    options: RunOptions | None = None,
    *,
    types: bool = False,
    force: bool = False,
) -> BeatFiles:
    """Write each record's beats to `folder/NAME.qrs`, as WFDB annotations.

    Parameters
    ----------
    inputs
        Folders or record files: one, or a list.
    folder
        Where to write.
    detector
        As in `detect_beats`. The default reads up to three leads, and finds the beats that `episodes` does.
    options
        Jobs, cache and how records are read.
    types
        Whether to mark each beat N, S, V or Q. Otherwise all are N.
    force
        Whether to replace an annotation file beside a record that afcli did not write.

    Returns
    -------
    BeatFiles
        The number of beats in each record, and the errors of those that could not be read.

    Examples
    --------
    >>> list(afcli.write_beats("records/sim0001", "beats", types=True).counts)
    ['sim0001']
    """
    check_path("folder", folder)
    options, tally, counts = run_options(options), Tally(), {}
    one_lead = None if _checked(detector) == "default" else detector
    job = BeatJob(options.read, load_episode_model() if types else None, qrs_detector=one_lead)
    files = {source: Path(folder, f"{source.name}.qrs") for source in find_sources(inputs, options.read)}
    replace_annotations(force)
    check_writable(*files.values())
    for source, beats in beat_tables(job, list(files), options, tally, "beats"):
        write_annotations(files[source], beat_annotations(beats), is_answer=True)
        counts[source.name] = len(beats.times_s)
    return BeatFiles(counts, tally.errors)


def beat_annotations(beats: RecordBeats) -> Annotations:
    """Q is the class of paced beats and of false ones, so a paced beat also gets a note."""
    notes = np.where(beats.columns[IS_PACED], "paced", "").tolist() if IS_PACED in beats.columns else None
    return Annotations(_samples(beats), beats.columns.get(TYPE, np.full(len(beats.times_s), "N")), notes, beats.fs)


def _samples(beats: RecordBeats) -> Ints:
    last = max(round((beats.duration_s or 0) * beats.fs) - 1, 0)
    return np.rint(beats.times_s * beats.fs).astype(np.int64).clip(0, last)


def _checked(detector: str) -> str:
    check_type("detector", detector, str)
    if detector not in DETECTORS:
        raise AfcliError(unknown("detector", detector, list(DETECTORS)))
    return detector
