import json
from typing import Any

import click

from afcli.bundled import bundled, resolve
from afcli.cli.ending import emit
from afcli.cli.options import complete_bundled
from afcli.cli.text import aligned, counted, training_text
from afcli.errors import FileError, describe


@click.command()
@click.argument("model", required=False, shell_complete=complete_bundled("model"))
@click.option("--json", "as_json", is_flag=True, help="Print the model's whole manifest.")
def info(model: str | None, as_json: bool) -> None:
    """Describe a model; with none, list the bundled models and configs.

    \b
    Example:
      afcli info default
    """
    from afcli.learning.archive import read_archive

    if model is None:
        emit(_listing())
        return
    manifest = read_archive(resolve("model", model)).manifest
    try:
        emit(json.dumps(manifest, indent=1) + "\n" if as_json else _model_text(manifest))
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise FileError(model, f"damaged manifest: {describe(error)}") from error


def _listing() -> str:
    from afcli.learning.archive import read_archive
    from afcli.learning.config import load_config

    models = [
        [f"  {name}", read_archive(path).manifest["config"]["description"]] for name, path in bundled("model").items()
    ]
    configs = [[f"  {name}", load_config(path).description] for name, path in bundled("config").items()]
    return aligned([["Models (-m)", ""], *models, ["", ""], ["Configs (-c)", ""], *configs], numbers=False)


def _model_text(manifest: dict[str, Any]) -> str:
    config, training = manifest["config"], manifest["training"]
    rows = [["Config", f"{config['name']}: {config['description']}".rstrip(": ")]]
    if "classes" not in manifest:  # a detector of episodes
        return aligned(rows + [[name.capitalize(), str(fact)] for name, fact in training.items()], numbers=False)
    labels = ", ".join(f"{count} {label}" for label, count in training["labels"].items())
    rows += [
        ["Method", f"{config['method']}, seed {config['seed']}"],
        [
            "Settings",
            ", ".join(f"{name} = {json.dumps(value)}" for name, value in config["settings"].items()) or "none",
        ],
        ["Classes", " ".join(manifest["classes"])],
        ["Features", ", ".join(f"{name} v{version}" for name, version, _ in config["recipe"]["groups"])],
        ["Trained on", f"{counted(training['records'], 'record')} ({labels}), by afcli {training['afcli']}"],
        ["Data digest", training["digest"]],
    ]
    return f"{aligned(rows, numbers=False)}\n{training_text(training)}\nFor research; not a medical device.\n"
