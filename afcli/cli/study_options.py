"""The options that say whose the records are, and how to tell their time."""

import dataclasses
import functools
from typing import Any

import click

from afcli.cli.options import Command, with_options
from afcli.errors import unknown

_OPTIONS = (
    click.option(
        "--patients",
        metavar="FILE",
        type=click.Path(),
        help="Lines of record,patient and perhaps start.  [default: PATIENTS.csv beside the records]",
    ),
    click.option("--patient-folders", is_flag=True, help="Take each folder below RECORDS for a patient."),
    click.option("--timezone", metavar="ZONE", help="The zone of the clock, such as Europe/Berlin or +02:00."),
    click.option("--relative-dates", is_flag=True, help="Number the days and give no date, for sharing."),
    click.option("--corrections", metavar="FILE", type=click.Path(), help="Apply the verdicts in this file."),
    click.option(
        "--event-rule", "limits", metavar="NAME=VALUE", multiple=True, help="Move an event's limit, such as pause_s=3."
    ),
)


def study_options(command: Command) -> Command:
    """Give a command `study`: keyword arguments for `EpisodeSettings`."""

    @functools.wraps(command)
    def run(limits: tuple[str, ...], **own: Any) -> None:
        names = ("patients", "patient_folders", "timezone", "relative_dates", "corrections")
        study = {name: own.pop(name) for name in names}
        if study["patients"] is not None and study["patient_folders"]:
            raise click.UsageError("give --patients or --patient-folders, not both")
        command(study=study | {"rules": _rules(limits) if limits else None}, **own)

    return with_options(run, _OPTIONS)


def _rules(limits: tuple[str, ...]) -> Any:
    from afcli.timeline.events import EventRules

    known = [each.name for each in dataclasses.fields(EventRules)]
    values: dict[str, Any] = {}
    for limit in limits:
        name, _, value = limit.partition("=")
        if (name := name.strip().replace("-", "_")) not in known:
            raise click.BadParameter(unknown("limit", name, known), param_hint="--event-rule")
        kind: Any = click.INT if name.endswith("_beats") else click.FLOAT
        values[name] = kind.convert(value, None, None)
    return EventRules(**values)
