"""Write a simulated monitoring study: a few patients, each with files over a few days."""

import contextlib
import os
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats
from afcli.checks import check_number, check_path
from afcli.errors import FileError, describe
from afcli.output import csv_text, write_text
from afcli.records.files import read_start
from afcli.records.labels import PATIENTS_FILE, read_patient_list
from afcli.records.record import Marker
from afcli.simulation.device_files import SYNTHETIC_MARK, write_edf, write_ishne
from afcli.simulation.ecg import simulate_stretches
from afcli.simulation.folder import NOT_SIMULATED, SYNTHETIC_COMMENT, patient_seed, write_wfdb
from afcli.simulation.rhythm import Stretch

FS = 128
_FIRST_MIDNIGHT = datetime(2024, 5, 7)
_LEAST_MINUTES_A_STRETCH = 10  # sinus rhythm changes its rate no more often than this
_MARK_WITHIN_BYTES = 600


class _Night(NamedTuple):
    """One wearing of the recorder. Places and lengths are shares of it, but the fixed stretches have their seconds."""

    af: tuple[tuple[float, float], ...] = ()
    inserts: tuple[tuple[float, Stretch], ...] = ()
    markers: tuple[tuple[float, str], ...] = ()
    lead_off: tuple[float, float] | None = None
    formats: tuple[str, ...] = ("edf",)
    """It is cut into a file of each."""


_ECTOPY = Stretch("ectopy", 90, ectopy="pvc", ectopic_share=0.1)
_COURSES = (
    (  # paroxysmal AF, with an episode across two files that ends in a pause
        _Night(
            af=((0.1, 0.13), (0.4, 0.62)),
            inserts=((0.62, Stretch("pause", 3.5)), (0.8, Stretch("noise", 60))),
            markers=((0.41, "Palpitations"), (0.621, "Dizzy")),
            formats=("edf", "edf"),
        ),
        _Night(af=((0.7, 0.78),), markers=((0.3, "Button pressed"),), lead_off=(0.65, 0.9)),
    ),
    (  # no AF, but ectopy and a ventricular run
        _Night(inserts=((0.2, _ECTOPY), (0.7, Stretch("ectopy", 30, ectopy="bigeminy"))), formats=("wfdb", "wfdb")),
        _Night(inserts=((0.3, _ECTOPY), (0.6, Stretch("ventricular", 4))), formats=("wfdb",)),
    ),
    (  # persistent AF, on two recorders
        _Night(af=((0, 1),), formats=("ishne",)),
        _Night(af=((0, 1),), inserts=((0.5, Stretch("noise", 45)),), formats=("ishne", "wfdb")),
    ),
)


def simulate_study(
    folder: str | os.PathLike[str], patients: int = 3, days: int = 2, hours: float = 6, seed: int = 0
) -> dict[str, list[str]]:
    """Write synthetic two-lead recordings of some patients and their `PATIENTS.csv`, in place of any earlier study.

    The patients take turns at three courses: paroxysmal AF with a pause, markers and a lead that comes off; ectopy
    with a ventricular run; and persistent AF. The files are EDF+, WFDB and ISHNE.

    Parameters
    ----------
    folder
        Where to write a folder for each patient. Files that afcli did not simulate are never replaced.
    patients
        How many.
    days
        How often each wears the recorder: once a day, across midnight.
    hours
        For how long, from 0.25 to 24. With 24 there are no gaps.
    seed
        Fixes every sample.

    Returns
    -------
    dict
        The names of each patient's records.

    Examples
    --------
    >>> afcli.simulate_study("small-study", patients=1, days=1, hours=0.25)
    {'P01': ['P01/day1a', 'P01/day1b']}
    """
    check_path("folder", folder)
    check_number("patients", patients, 1, whole=True)
    check_number("days", days, 1, whole=True)
    check_number("hours", hours, 0.25, 24)
    check_number("seed", seed, 0, whole=True)
    folder, duration_s = Path(folder), 60 * round(hours * 60)
    names = [f"P{number + 1:02d}" for number in range(patients)]
    _clear(folder, names)
    records: dict[str, list[str]] = {name: [] for name in names}
    for number, name in enumerate(names):
        course = _COURSES[number % len(_COURSES)]
        for day in range(days):
            start = _FIRST_MIDNIGHT + timedelta(days=number + day, seconds=-60 * round(0.4 * duration_s / 60))
            night = course[day % len(course)]
            leads_mv = _signal(night, duration_s, patient_seed(seed, number), day)
            records[name] += _write(folder, f"{name}/day{day + 1}", night, leads_mv, start)
    rows = [(record, name) for name, own in records.items() for record in own]
    write_text(folder / PATIENTS_FILE, csv_text([("record", "patient"), *rows]))
    return records


def _signal(night: _Night, duration_s: int, seed: int, day: int) -> Floats:
    rng = np.random.default_rng([seed, day])
    steps = np.arange(0, duration_s, _LEAST_MINUTES_A_STRETCH * 60) / duration_s
    places = {1.0, *steps.tolist(), *(place for span in night.af for place in span), *dict(night.inserts)}
    stretches, reached_s = [], 0.0
    for place in sorted(places):
        if (length_s := place * duration_s - reached_s) > 0:
            middle = place - length_s / duration_s / 2
            is_af = any(start < middle < stop for start, stop in night.af)
            rate_bpm = (104 if is_af else 72) - 12 * np.sin(np.pi * middle) + rng.normal(0, 2)  # lowest in sleep
            stretches.append(Stretch("af" if is_af else "sinus", length_s, float(rate_bpm)))
            reached_s += length_s
        if insert := dict(night.inserts).get(place):
            stretches.append(insert)
            reached_s += insert.duration_s
    leads_mv = simulate_stretches(stretches, seed=seed, fs=FS, leads=2).leads_mv[:, : duration_s * FS]
    if night.lead_off:
        leads_mv[0, slice(*(round(place * duration_s * FS) for place in night.lead_off))] = 0
    return leads_mv


def _write(folder: Path, stem: str, night: _Night, leads_mv: Floats, start: datetime) -> list[str]:
    names, duration_s = [], leads_mv.shape[1] // FS
    length_s = duration_s // len(night.formats)
    for at, kind in enumerate(night.formats):
        names.append(name := stem + ("abc"[at] if len(night.formats) > 1 else ""))
        start_s = at * length_s
        own_mv, own_start = leads_mv[:, start_s * FS : (start_s + length_s) * FS], start + timedelta(seconds=start_s)
        if kind == "edf":
            markers = [Marker(place * duration_s - start_s, 0, text) for place, text in night.markers]
            write_edf(folder / f"{name}.edf", own_mv, FS, own_start, [m for m in markers if 0 <= m.time_s < length_s])
        elif kind == "ishne":
            write_ishne(folder / f"{name}.ecg", own_mv, FS, own_start)
        else:
            write_wfdb(folder, name, own_mv, FS, start=own_start)
    return names


def _clear(folder: Path, patients: Sequence[str]) -> None:
    """Remove an earlier simulated study. Raises, and removes nothing, if anything else stands in the way."""
    try:
        files = sorted(folder.glob("P[0-9][0-9]*/day[0-9]*"))
        own = [file for file in files if _is_synthetic(file.with_suffix(".hea") if file.suffix == ".dat" else file)]
        foreign = [file for file in files if file not in own and file.parent.name in patients]
        if (listing := folder / PATIENTS_FILE).exists():
            names = {file.relative_to(folder).with_suffix("").as_posix() for file in own}
            foreign += [] if set() < set(read_patient_list(listing)) <= names else [listing]
        if foreign:
            raise FileError(foreign[0], NOT_SIMULATED)
        for file in (listing, *own):
            file.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                if file.parent != folder:
                    file.parent.rmdir()
    except OSError as error:
        raise FileError(folder, describe(error)) from error


def _is_synthetic(path: Path) -> bool:
    try:
        start = read_start(str(path), _MARK_WITHIN_BYTES)
    except FileError:
        return False
    return SYNTHETIC_MARK.encode() in start or SYNTHETIC_COMMENT.encode() in start
