"""How a result was made: the contents of run.json."""

import dataclasses
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from afcli import __version__
from afcli.bundled import resolve
from afcli.errors import FileError
from afcli.learning.episode_model import EpisodeModel
from afcli.records import ReadOptions, RecordSource, find_records
from afcli.records.files import exists, file_sha256, split_extension
from afcli.records.formats import WFDB_SIGNALS, files_of
from afcli.records.labels import PATIENTS_FILE
from afcli.records.labels.beats import annotation_path
from afcli.stages.episode_settings import EpisodeSettings
from afcli.stages.patients import Study
from afcli.stages.reference import label_files
from afcli.tables.files import is_table
from afcli.timeline.dates import without_dates

RUN_FILE = "run.json"


def run_description(
    command: str, model: dict[str, Any] | None, options: Mapping[str, Any], inputs: Iterable[dict[str, Any]]
) -> dict[str, Any]:
    """It holds no time of its own, so the same run gives the same file."""
    return {
        "afcli_version": __version__,
        "command": command,
        "model": model,
        "options": dict(options),
        "inputs": list(inputs),
    }


def study_description(command: str, study: Study, settings: EpisodeSettings, read: ReadOptions) -> dict[str, Any]:
    """Of a run of `episodes`, `report` or `review`. Give the settings as the user did, with the model by its name."""
    rules = dataclasses.asdict(settings.event_rules)
    options = {each.name: getattr(settings, each.name) for each in dataclasses.fields(settings) if each.name != "model"}
    options |= {"min_duration_s": rules.pop("min_duration_s"), "rules": rules, **dataclasses.asdict(read)}
    options["method"] = settings.method and {"name": "ladavich2014", **dataclasses.asdict(settings.method)}
    lists = [*study.patients_files, *([] if settings.corrections is None else [os.fspath(settings.corrections)])]
    inputs = [record_input(source, settings.beats) for source in study.sources] + [file_input(path) for path in lists]
    if settings.relative_dates:  # paths are often named by their dates
        paths = {name: os.path.basename(options[name]) for name in ("patients", "corrections") if options[name]}
        options |= {name: without_dates(path) for name, path in paths.items()}
        inputs = [each | {"name": without_dates(each["name"])} for each in inputs]
    return run_description(command, model_description(settings.model), options, inputs)


def model_description(given: str | os.PathLike[str] | EpisodeModel) -> dict[str, Any]:
    """The hash is that of its file or, for a model that has none, of its weights and settings."""
    if isinstance(given, EpisodeModel):
        return {"name": given.config.name, "sha256": given.key}
    return {"name": os.path.basename(given), "sha256": _sha256(os.fspath(resolve("model", given)))}


def config_description(given: str) -> dict[str, Any]:
    return {"name": os.path.basename(given), "sha256": _sha256(os.fspath(resolve("config", given)))}


def command_inputs(
    records: Sequence[str], others: Sequence[str], read: ReadOptions, beats: str | None, learns: bool
) -> list[dict[str, Any]]:
    """The records and tables that a command was given, and its other files. A folder of those stands for all in it.

    One that `learns` also reads the labels, patients and annotations beside its records.
    """
    paths = [path for path in records if not is_table(path)]
    sources = find_records(paths, read, rr_lists=learns, quiet=True)
    inputs = [record_input(source, beats) for source in sources]
    files = [*(path for path in records if path not in paths), *others]
    if learns:
        beside = [Path(path if os.path.isdir(path) else os.path.dirname(path), PATIENTS_FILE) for path in paths]
        files += [str(file) for file in dict.fromkeys([*label_files(paths).values(), *beside]) if file.is_file()]
        references = ((source.name, annotation_path(source, "atr")) for source in sources if not source.is_rr_list)
        inputs += [file_input(path) | {"name": f"{name}.atr"} for name, path in references if exists(path)]
    for path in dict.fromkeys(files):
        if not os.path.isdir(path):
            inputs.append(file_input(path))
            continue
        held = (file for file in sorted(Path(path).rglob("*")) if file.is_file() and file.suffix not in WFDB_SIGNALS)
        inputs += [file_input(str(file)) | {"name": file.as_posix()} for file in held]
    return inputs


def record_input(source: RecordSource, beats: str | None = None) -> dict[str, Any]:
    """`sha256` is that of the samples' file. A record of several files also has each one's, by extension."""
    try:
        paths = files_of(source)
    except FileError:
        paths = [source.path]
    if beats and not source.is_rr_list:
        paths = [*paths, annotation_path(source, beats)]
    hashes = [(split_extension(path)[1], _sha256(path)) for path in paths if exists(path)]
    files = {"files": [{"extension": extension, "sha256": each} for extension, each in hashes]} if paths[1:] else {}
    return {"name": source.name, "sha256": hashes[-1][1] if hashes else None, **files}


def file_input(path: str) -> dict[str, Any]:
    return {"name": os.path.basename(path), "sha256": _sha256(path)}


def description_text(description: Mapping[str, Any]) -> str:
    return json.dumps(description, indent=1, default=_plain) + "\n"


def _plain(value: Any) -> Any:
    """NumPy's values and paths, which json does not know."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _sha256(path: str) -> str | None:
    try:
        return file_sha256(path).hex()
    except FileError:
        return None
