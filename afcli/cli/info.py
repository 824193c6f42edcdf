import json
import os
from typing import TYPE_CHECKING, Any

import click

from afcli import plugins
from afcli.bundled import bundled, resolve
from afcli.cli.ending import emit, finish
from afcli.cli.options import complete_bundled, reads_files
from afcli.cli.text import aligned
from afcli.cli.training_text import detector_training_text, training_text
from afcli.errors import AfcliError, FileError, counted, describe
from afcli.progress import log

if TYPE_CHECKING:
    from afcli.records import ReadOptions

_MOST_RECORDS_SHOWN = 10
_LIMIT = "For research; not a medical device.\n"


@click.command()
@click.argument("subject", metavar="[RECORD|MODEL]", required=False, shell_complete=complete_bundled("model"))
@click.option("--json", "as_json", is_flag=True, help="Print a list of every record, or a model's whole manifest.")
@reads_files
def info(subject: str | None, as_json: bool, read: "ReadOptions") -> None:
    """Describe a record or a model; with neither, list the bundled models and configs.

    Of a record it shows the format, channels, rates, units, length, start, gaps and markers, and which lead would be
    read and why.

    \b
    Examples:
      afcli info holter.edf
      afcli info default
    """
    from afcli.records.description import is_record_path

    if subject is None:
        emit(_listing())
    elif subject not in bundled("model") and is_record_path(subject):
        _show_records(subject, as_json, read)
    elif subject.endswith(".afcli") or os.path.exists(subject) or not {".", os.sep} & set(subject):
        _show_model(subject, as_json)
    else:
        raise FileError(subject, "no such record or model file")


def _show_records(path: str, as_json: bool, read: "ReadOptions") -> None:
    from afcli.cli.record_text import record_text
    from afcli.records import find_records
    from afcli.records.description import describe_record

    if not (sources := find_records(path, read, rr_lists=True)):
        raise AfcliError(f"no ECG records in {path}")
    shown, found, failed = sources if as_json else sources[:_MOST_RECORDS_SHOWN], [], []
    for source in shown:
        try:
            found.append(describe_record(source, read))
            failed += [] if found[-1]["lead"] or source.is_rr_list else [source]
        except FileError as error:
            log.error("%s", error)
            failed.append(source)
    emit(json.dumps(found, indent=1) + "\n" if as_json else "\n".join(map(record_text, found)))
    if len(shown) < len(sources):
        log.info("Shown: the first %d of %d records. --json gives them all.", len(shown), len(sources))
    finish(failed)


def _show_model(model: str, as_json: bool) -> None:
    from afcli.learning.archive import read_archive

    manifest = read_archive(resolve("model", model)).manifest
    try:
        emit(json.dumps(manifest, indent=1) + "\n" if as_json else _model_text(manifest))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise FileError(model, f"damaged manifest: {describe(error)}") from error


def _listing() -> str:
    from afcli.learning.archive import read_archive
    from afcli.learning.config import load_config

    models = [
        [f"  {name}", read_archive(path).manifest["config"]["description"]] for name, path in bundled("model").items()
    ]
    configs = [[f"  {name}", load_config(path).description] for name, path in bundled("config").items()]
    rows = [["Models (-m)", ""], *models, ["", ""], ["Configs (-c)", ""], *configs]
    added = [
        [f"  {name}", f"A {kind} of the package {package}."]
        for kind in (plugins.METHOD, plugins.GROUP)
        for name, package in plugins.installed(kind).items()
    ]
    return aligned([*rows, ["", ""], ["Plug-ins", ""], *added] if added else rows, numbers=False)


def _model_text(manifest: dict[str, Any]) -> str:
    config, training = manifest["config"], manifest["training"]
    rows = [["Config", f"{config['name']}: {config['description']}".rstrip(": ")]]
    if "method" not in config:  # the episode detector of release 0.1.0
        return aligned(rows + [[name.capitalize(), str(fact)] for name, fact in training.items()], numbers=False)
    rows += [
        ["Method", f"{config['method']}, seed {config['seed']}"],
        [
            "Settings",
            ", ".join(f"{name} = {json.dumps(value)}" for name, value in config["settings"].items()) or "none",
        ],
    ]
    if labels_strips := "classes" in manifest:
        rows += [
            ["Classes", " ".join(manifest["classes"])],
            ["Features", ", ".join(f"{name} v{version}" for name, version, _ in config["recipe"]["groups"])],
        ]
    if config["method"] == "pipeline":
        return f"{aligned(rows, numbers=False)}\n{' '.join(training['notes'])}\n\n{_LIMIT}"
    trained_on = counted(training["records"], "record")
    if labels_strips:
        trained_on += f" ({', '.join(f'{count} {label}' for label, count in training['labels'].items())})"
    rows += [["Trained on", f"{trained_on}, by afcli {training['afcli']}"], ["Data digest", training["digest"]]]
    scores = training_text(training) if labels_strips else detector_training_text(training)
    return f"{aligned(rows, numbers=False)}\n{scores}\n{_LIMIT}"
