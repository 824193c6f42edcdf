from typing import TYPE_CHECKING, Any

import click

from afcli.cli.ending import emit, finish
from afcli.cli.options import (
    af_threshold_option,
    episode_model_option,
    min_duration_option,
    model_option,
    output_folder_option,
    prevalence_option,
    reads_records,
)
from afcli.cli.study_options import study_options
from afcli.cli.text import skipped_text
from afcli.errors import counted
from afcli.progress import log
from afcli.report import DEFAULT_LIMIT

if TYPE_CHECKING:
    from afcli.options import RunOptions


@click.command()
@output_folder_option("Write DIR/index.html.")
@model_option()
@click.option(
    "--labels",
    metavar="FILE",
    type=click.Path(),
    help="Compare the answers with these labels.  [default: those beside the records, or in their headers]",
)
@click.option(
    "--limit",
    metavar="N",
    type=click.IntRange(0),
    default=DEFAULT_LIMIT,
    show_default=True,
    help="Draw this many records, the most doubtful first, and as many patients. The index lists them all.",
)
@af_threshold_option("A for a strip")
@prevalence_option
@min_duration_option
@click.option("--beats", metavar="EXT", help="Take beats and types from NAME.EXT. No record then gets a label.")
@episode_model_option("--episode-model")
@study_options
@reads_records
def report(
    records: tuple[str, ...],
    output: str,
    model: str,
    labels: str | None,
    limit: int,
    af_threshold: float | None,
    prevalence: float | None,
    min_duration: float,
    beats: str | None,
    episode_model: str,
    study: dict[str, Any],
    options: "RunOptions",
) -> None:
    """Write a report for each patient, and pages that show the evidence behind each answer.

    The pages need no network. The path of the index is printed.

    \b
    Examples:
      afcli report study/ -o report/ --patient-folders --timezone Europe/Berlin
      afcli report records/ -o report/ --labels REFERENCE.csv
    """
    from afcli.report.build import write_report
    from afcli.scoring.curves import SCREENING_PREVALENCE
    from afcli.stages.episode_settings import EpisodeSettings

    written = write_report(
        records,
        output,
        model,
        labels,
        limit=limit,
        options=options,
        settings=EpisodeSettings(min_duration, beats, model=episode_model, **study),
        af_threshold=af_threshold,
        prevalence=prevalence or SCREENING_PREVALENCE,
    )
    drawn = counted(len({*written.pages.values(), *written.patients.values()}), "page")
    log.info("Listed %s and drew %s%s", counted(written.listed, "record"), drawn, skipped_text(len(written.errors)))
    emit(f"{written.index}\n")
    finish(written.errors)
