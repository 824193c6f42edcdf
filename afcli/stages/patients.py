"""Sort a study's records by patient, before any is analysed."""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from afcli.errors import AfcliError, FileError
from afcli.parallel import attempt
from afcli.progress import log
from afcli.records import ReadOptions, RecordSource, content_digest
from afcli.records.files import exists, split_extension
from afcli.records.formats import READERS
from afcli.records.labels import PATIENTS_FILE, match_names
from afcli.stages.corrections import StudyCorrections
from afcli.stages.episode_settings import EpisodeSettings
from afcli.stages.inputs import Inputs, find_sources, listed
from afcli.timeline.dates import without_dates
from afcli.timeline.patients_file import PatientsFile, read_patients_file

Value = TypeVar("Value")


@dataclass(frozen=True)
class Patient:
    """A patient's records, or one record that has no patient, and then no `name`."""

    name: str
    sources: tuple[RecordSource, ...]
    starts: Mapping[str, datetime] = field(default_factory=dict)
    """By record, from the patients file."""
    absent: tuple[str, ...] = ()
    """Records that the patients file lists, and that do not exist."""
    corrections: StudyCorrections | None = None


@dataclass(frozen=True)
class Study:
    sources: list[RecordSource]
    patients: list[Patient]
    """In the order of their first records."""
    patients_files: list[str]
    real_names: Mapping[str, str]
    """Of the records that were renamed to hide a date."""


def find_study(inputs: Inputs, settings: EpisodeSettings, read: ReadOptions | None = None) -> Study:
    """The folders, if asked for, decide the patients; a patients file still gives the starts."""
    sources, of_folders = _in_folders(inputs, read) if settings.patient_folders else (None, None)
    sources = sources or find_sources(inputs, read, rr_lists=True)
    lists = {os.path.abspath(path) for path in (settings.patients, settings.corrections) if path is not None}
    sources = [each for each in sources if os.path.abspath(each.path) not in lists]
    if not sources:
        raise AfcliError(f"no ECG records, only the list {min(lists)}")
    whose: dict[str, str] = {}
    starts: dict[str, datetime] = {}
    absent: dict[str, str] = {}
    files = _patients_files(inputs, sources, settings)
    for path, held in files.items():
        file = read_patients_file(path)
        keys, not_found = _match(file, held)
        if not keys:
            example = next((f" ({key!r} against {held[0].name!r})" for key in file.patients | file.starts), "")
            cause = f"names none of the records{example}"
            if settings.patients is not None:
                raise FileError(path, cause)
            log.warning("%s", FileError(path, cause))
        _add(whose, path, "patients", keys, file.patients)
        _add(starts, path, "starts", keys, file.starts)
        absent |= not_found
    whose = whose if of_folders is None else of_folders
    if whose and (alone := [source.name for source in sources if source.name not in whose]):
        log.warning("no patient for %d of the records, such as %s: each counts as its own", len(alone), alone[0])
    if absent := {name: patient for name, patient in absent.items() if patient in whose.values()}:
        log.warning("%d of the patients' records were not found, such as %s", len(absent), next(iter(absent)))

    shown = {
        source.name: _dateless(source, at) if settings.relative_dates else source for at, source in enumerate(sources)
    }
    hide = without_dates if settings.relative_dates else lambda text, _: text
    groups: dict[tuple[str, str], list[str]] = {}
    for name in shown:
        groups.setdefault((whose[name], "") if name in whose else ("", name), []).append(name)
    real_names = {each.name: name for name, each in shown.items() if each.name != name}
    corrections = None
    if settings.corrections is not None:
        corrections = StudyCorrections(settings.corrections, list(shown.values()), real_names)
    patients = [
        Patient(
            hide(patient, f"no{at + 1}"),
            tuple(shown[name] for name in names),
            {shown[name].name: starts[name] for name in names if name in starts},
            tuple(hide(name, "[date]") for name, owner in absent.items() if owner == patient),
            corrections,
        )
        for at, ((patient, _), names) in enumerate(groups.items())
    ]
    return Study(list(shown.values()), patients, list(files), real_names)


def _in_folders(inputs: Inputs, read: ReadOptions | None) -> tuple[list[RecordSource], dict[str, str]]:
    """The patient is the first folder below the one given or, where there is none, the folder of the record."""
    given = [each for each in listed(inputs) if os.path.basename(str(each)) != PATIENTS_FILE]
    sources: dict[str, RecordSource] = {}
    whose: dict[str, str] = {}
    for each in given:
        found = find_sources(each, read, rr_lists=True)
        folders = [source.name.removesuffix(f"/{source.part}").split("/")[:-1] for source in found]
        for source, above in zip(found, folders, strict=True):
            if not any(folders):
                above = [Path(source.path).absolute().parent.name]
                source = dataclasses.replace(source, name=f"{above[0]}/" * (len(given) > 1) + source.name)
            if (first := sources.setdefault(source.name, source)).path != source.path:
                raise AfcliError(f"two records are named {source.name!r}: {first.path} and {source.path}")
            whose |= {source.name: above[0]} if above else {}
    return list(sources.values()), whose


def _patients_files(
    inputs: Inputs, sources: list[RecordSource], settings: EpisodeSettings
) -> dict[str, list[RecordSource]]:
    """Each with the records that it may speak of: it lies in their folder, or above it within a folder given."""
    if settings.patients is not None:
        return {os.fspath(settings.patients): sources}
    roots = {Path(each) for each in listed(inputs) if isinstance(each, str | os.PathLike)}
    by_folder: dict[Path, list[RecordSource]] = {}
    for source in sources:
        above = list(Path(source.path).parents)
        for folder in above[: max((at for at, each in enumerate(above) if each in roots), default=0) + 1]:
            by_folder.setdefault(folder, []).append(source)
    return {file: held for folder, held in by_folder.items() if (file := _patients_file_in(folder))}


def _patients_file_in(folder: Path) -> str | None:
    spellings = (PATIENTS_FILE, PATIENTS_FILE.lower(), PATIENTS_FILE.capitalize(), PATIENTS_FILE.upper())
    return next((str(folder / name) for name in spellings if exists(str(folder / name))), None)


def _match(file: PatientsFile, sources: Sequence[RecordSource]) -> tuple[dict[str, list[str]], dict[str, str]]:
    """How the file spells each record: by its name, as a path from the file's own folder, or as any label file may.

    Then the patient of each other record that it lists, unless that exists, and so was left out on purpose.
    """
    stems_in = functools.cache(_stems_in)

    def is_on_disk(key: str) -> bool:
        folder, name = os.path.split(_stem(_path(file, key)))
        return name in stems_in(folder)

    names = {source.name for source in sources}
    by_path = {_stem(os.path.abspath(each.path)): each.name for each in sources if not each.part}
    by_path |= {os.path.abspath(each.path): each.name for each in sources if not each.part}
    keys: dict[str, list[str]] = {}
    loose: dict[str, list[str]] = {}
    for key in file.patients | file.starts:
        if name := key if key in names else by_path.get(_path(file, key)):
            keys.setdefault(name, []).append(key)
        elif "/" not in key or not is_on_disk(key):  # else it is another record, whose name may end the same
            loose.setdefault(_stem(key), []).append(key)
    for name, stems in match_names((source.name for source in sources), loose).items():
        own = [stem for stem in stems if name not in keys or stem.casefold() == name.casefold()]
        keys.setdefault(name, []).extend(key for stem in own for key in loose[stem])
    matched = {key for spellings in keys.values() for key in spellings}
    return keys, {key: patient for key, patient in file.patients.items() if key not in matched and not is_on_disk(key)}


def _add(known: dict[str, Value], path: str, meaning: str, keys: dict[str, list[str]], given: dict[str, Value]) -> None:
    for name, spellings in keys.items():
        for value in (given[key] for key in spellings if key in given):
            if (first := known.setdefault(name, value)) != value:
                raise FileError(path, f"record {name!r} has two {meaning}: '{first}' and '{value}'")


def _stems_in(folder: str) -> set[str]:
    try:
        return {split_extension(name)[0] for name in os.listdir(folder)}
    except (OSError, ValueError):
        return set()


def _path(file: PatientsFile, key: str) -> str:
    return os.path.abspath(os.path.join(os.path.dirname(file.path), key.replace("\\", "/")))


def _stem(path: str) -> str:
    stem, extension = split_extension(path)
    return stem if extension in READERS else path


def _dateless(source: RecordSource, number: int) -> RecordSource:
    """A date in a name gives way to the start of the record's hash, which stays the same from run to run."""
    if without_dates(source.name) == source.name:
        return source
    digest = attempt(content_digest, source)
    stand_in = digest.hex()[:10] if isinstance(digest, bytes) else f"no{number + 1}"
    return dataclasses.replace(source, name=without_dates(source.name, f"x{stand_in}"))
