"""Write simulated ECGs as WFDB records."""

import contextlib
import os
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from afcli.arrays import Floats
from afcli.checks import check_number, check_path
from afcli.errors import AfcliError, FileError, describe
from afcli.output import atomic_write, csv_text, write_text
from afcli.records.files import read_whole
from afcli.records.labels import read_labels
from afcli.records.labels.annotations import write_annotations
from afcli.records.limits import MAX_HEADER_BYTES
from afcli.simulation.ecg import SimulatedEcg, simulate_ecg

SYNTHETIC_COMMENT = "# Synthetic record made by afcli"
LABEL_FILE = "REFERENCE.csv"
NOT_SIMULATED = "was not made by afcli simulate and would be lost; choose another folder"

_GAIN_PER_MV = 1000
_MISSING = -32768
_RHYTHM_CYCLE = ("sinus", "af", "ectopy", "noise", "sinus", "af", "ectopy", "sinus")
_OWN_FILE = re.compile(r"(sim[0-9]{4,})\.(?:hea|dat|atr)")


def write_wfdb(
    folder: str | os.PathLike[str],
    name: str,
    ecg: SimulatedEcg | Floats,
    fs: float | None = None,
    *,
    lead_names: Sequence[str] | None = None,
    start: datetime | None = None,
) -> Path:
    """Write NAME.hea and NAME.dat, and return the header's path.

    A simulated ECG also gets NAME.atr. An array is in mV, with one row a lead and NaN where missing, and needs `fs`.
    """
    leads_mv, fs = (ecg.leads_mv, ecg.fs) if isinstance(ecg, SimulatedEcg) else (np.atleast_2d(ecg), fs)
    if fs is None:
        raise AfcliError("an array needs its sampling rate")
    if lead_names is None:
        lead_names = ["ECG"] if len(leads_mv) == 1 else [f"ECG{number + 1}" for number in range(len(leads_mv))]
    digital = microvolts(leads_mv)

    # A header has no way to quote a name. Readers find the signal file beside it all the same.
    stem = re.sub(r"[^\w.-]", "_", Path(name).name)
    lines = [f"{stem} {len(digital)} {np.format_float_positional(float(fs), trim='-')} {digital.shape[1]}"]
    if start:
        lines[0] += f" {start.time().isoformat()} {start:%d/%m/%Y}"
    for samples, lead_name in zip(digital, lead_names, strict=True):
        first, checksum = samples[0] if len(samples) else 0, samples.sum(dtype=np.int16)
        lines.append(f"{stem}.dat 16 {_GAIN_PER_MV}/mV 16 0 {first} {checksum} 0 {lead_name}")
    # The header goes first: it marks the other files as ours, should the run be cut short.
    write_text(Path(folder, f"{name}.hea"), "\n".join([*lines, SYNTHETIC_COMMENT, ""]))
    with atomic_write(Path(folder, f"{name}.dat")) as stream:
        stream.write(digital.T.tobytes())
    if isinstance(ecg, SimulatedEcg):
        write_annotations(Path(folder, f"{name}.atr"), ecg.annotations)
    return Path(folder, f"{name}.hea")


def microvolts(leads_mv: Floats) -> NDArray[np.int16]:
    """With the lowest number for a missing sample, as WFDB and ISHNE have it."""
    scaled = np.clip(np.round(leads_mv * _GAIN_PER_MV), _MISSING + 1, -_MISSING - 1)
    return np.nan_to_num(scaled, copy=False, nan=_MISSING).astype("<i2")


def simulate(folder: str | os.PathLike[str], count: int, seed: int) -> list[str]:
    """Write labelled synthetic records and their `REFERENCE.csv`, in place of any earlier simulation.

    Parameters
    ----------
    folder
        Where to write them. Files that afcli did not simulate are never replaced.
    count
        How many. The first four have the four labels.
    seed
        Fixes the records.

    Returns
    -------
    list of str
        The records' names.

    Examples
    --------
    >>> afcli.simulate("synthetic", count=2, seed=0)
    ['sim0001', 'sim0002']
    """
    check_path("folder", folder)
    check_number("count", count, 1, whole=True)
    check_number("seed", seed, 0, whole=True)
    folder = Path(folder)
    names = [f"sim{number + 1:04d}" for number in range(count)]
    earlier = _earlier_simulation(folder, names)
    labels = []
    for index, name in enumerate(names):
        ecg = simulate_ecg(_RHYTHM_CYCLE[index % len(_RHYTHM_CYCLE)], seed=patient_seed(seed, index))
        write_wfdb(folder, name, ecg)
        labels.append((name, ecg.label))
    write_text(folder / LABEL_FILE, csv_text(labels))
    for name in earlier.difference(names):
        for extension in ("atr", "dat", "hea"):
            with contextlib.suppress(OSError):
                (folder / f"{name}.{extension}").unlink()
    return names


def patient_seed(seed: int, number: int) -> int:
    return int(np.random.SeedSequence([seed, number]).generate_state(1, np.uint64)[0])


def _earlier_simulation(folder: Path, names: list[str]) -> set[str]:
    """The simulated records that the folder holds. Raises if anything else stands in the way of `names`."""
    try:
        files = os.listdir(folder) if folder.exists() else []
    except OSError as error:
        raise FileError(folder, describe(error)) from error
    stems = {match[1]: file for file in files if (match := _OWN_FILE.fullmatch(file))}
    earlier = {stem for stem in stems if _is_synthetic(folder / f"{stem}.hea")}
    foreign = [stems[name] for name in names if name in stems and name not in earlier]
    if LABEL_FILE in files and not _labels_only(folder / LABEL_FILE, earlier):
        foreign.append(LABEL_FILE)
    if foreign:
        raise FileError(folder / foreign[0], NOT_SIMULATED)
    return earlier


def _is_synthetic(header: Path) -> bool:
    try:
        return SYNTHETIC_COMMENT.encode() in read_whole(str(header), MAX_HEADER_BYTES)
    except FileError:
        return False


def _labels_only(path: Path, names: set[str]) -> bool:
    try:
        return set() < set(read_labels(path)) <= names
    except FileError:
        return False
