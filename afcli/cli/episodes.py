import dataclasses
from typing import TYPE_CHECKING

import click

from afcli.cli.ending import finish
from afcli.cli.episode_options import episode_options
from afcli.cli.options import output_folder_option, reads_records
from afcli.cli.paths import force_option
from afcli.cli.text import skipped_text
from afcli.errors import counted
from afcli.progress import log

if TYPE_CHECKING:
    from afcli.options import RunOptions
    from afcli.stages.episode_settings import EpisodeSettings


@click.command()
@output_folder_option("Write DIR/NAME.af, run.json, and tables of episodes, events, records, patients, days and hours.")
@episode_options
@click.option("--beat-scores", is_flag=True, help="Write each beat's score to DIR/NAME.beats.csv.")
@click.option("--cpsc2021", is_flag=True, help="Write DIR/NAME.json, an answer in the format of CPSC 2021.")
@force_option
@reads_records
def episodes(
    records: tuple[str, ...],
    output: str,
    beat_scores: bool,
    cpsc2021: bool,
    settings: "EpisodeSettings",
    force: bool,
    options: "RunOptions",
) -> None:
    """Find when long recordings are in AF, and for how much of the time.

    RECORDS may be lists of RR intervals.

    \b
    Examples:
      afcli episodes holters/ -o episodes/
      afcli episodes study/ -o results/ --patient-folders --timezone Europe/Berlin
      afcli episodes afdb/ -o episodes/ --beats qrs
      afcli episodes mitdb/202 -o episodes/ --method ladavich2014 --sinus 0-600
    """
    from afcli.stages.episodes import write_episodes

    settings = dataclasses.replace(settings, keep_beat_scores=beat_scores)
    files = write_episodes(records, output, settings, options, force=force, cpsc2021=cpsc2021)

    af_s, analysed_s = sum(found.af_s for found in files.records), sum(found.analysed_s for found in files.records)
    log.info(
        "Found %s in %s: AF for %.1f of the %.1f minutes analysed%s",
        counted(sum(row["episodes"] or 0 for row in files.tables["by_patient"]), "episode"),
        counted(len(files.records), "record"),
        af_s / 60,
        analysed_s / 60,
        skipped_text(sum(error.path != settings.corrections for error in files.errors)),
    )
    if not files.records and settings.beats is None and settings.method is None:
        log.info("Records that have beat annotations and no signal need --beats EXT")
    finish(files.errors)
