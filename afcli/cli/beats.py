from typing import TYPE_CHECKING

import click

from afcli.cli.ending import finish
from afcli.cli.options import output_folder_option, reads_records
from afcli.cli.paths import force_option
from afcli.cli.text import skipped_text
from afcli.errors import counted
from afcli.progress import log

if TYPE_CHECKING:
    from afcli.options import RunOptions


@click.command()
@output_folder_option("Write DIR/NAME.qrs.")
@click.option("--detector", metavar="NAME", default="default", help="default, pan-tompkins or length-transform.")
@click.option("--types", is_flag=True, help="Mark each beat N, S, V or Q. Otherwise all are N.")
@force_option
@reads_records
def beats(
    records: tuple[str, ...], output: str, detector: str, types: bool, force: bool, options: "RunOptions"
) -> None:
    """Detect heartbeats, and write them as WFDB annotations.

    \b
    Example:
      afcli beats mitdb/ -o beats/ --types
    """
    from afcli.stages.beats import write_beats

    files = write_beats(records, output, detector, options, types=types, force=force)
    found = f"{counted(sum(files.counts.values()), 'beat')} in {counted(len(files.counts), 'record')}"
    log.info("Found %s%s", found, skipped_text(len(files.errors)))
    finish(files.errors)
