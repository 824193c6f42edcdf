import contextlib
import os
import shlex
import sys
import threading
from typing import TYPE_CHECKING

import click

from afcli.cli.ending import emit, finish
from afcli.cli.episode_options import episode_options
from afcli.cli.options import output_folder_option, reads_records
from afcli.progress import log

if TYPE_CHECKING:
    from afcli.options import RunOptions
    from afcli.review.server import ReviewServer
    from afcli.stages.episode_settings import EpisodeSettings


@click.command()
@output_folder_option("Add verdicts to DIR/corrections.csv.")
@click.option("--reviewer", metavar="NAME", help="Sign the verdicts with this name.  [default: your account's]")
@click.option("--port", metavar="N", type=click.IntRange(0, 65535), default=0, help="[default: 0, a free one]")
@click.option("--no-browser", is_flag=True, help="Print the address, and open no browser.")
@episode_options
@reads_records
def review(
    records: tuple[str, ...],
    output: str,
    reviewer: str | None,
    port: int,
    no_browser: bool,
    settings: "EpisodeSettings",
    options: "RunOptions",
) -> None:
    """Check and correct a study, or label strips, in the browser.

    The viewer's address is printed, and it is served on this machine alone until Ctrl+C. With --corrections, verdicts
    are added to that file. For strips, -m may name a model that `classify` takes.

    \b
    Example:
      afcli review study/ -o results/ --patient-folders --reviewer Ada
    """
    from afcli.review.start import start_review

    server = start_review(records, output, settings, options, reviewer=reviewer, port=port)
    with server, contextlib.suppress(KeyboardInterrupt):  # the usual way to end a review
        _serve(server, no_browser)
    log.info("Stopped the viewer")
    finish(server.errors)


def _serve(server: "ReviewServer", no_browser: bool) -> None:
    emit(f"{server.url}\n")
    log.info("Verdicts go to %s as they are given. Ctrl+C stops the viewer.", server.corrections)
    if server.labels:
        log.info("The labels, for `train --labels` and `score`, go to %s", server.labels)
    else:
        log.info("Then give `episodes` and `report` --corrections %s", shlex.quote(str(server.corrections)))
    if not no_browser:
        threading.Thread(target=_open_browser, args=[server.url], daemon=True).start()
    server.wait()


def _open_browser(url: str) -> None:
    """With no screen, Python would fall back on a text browser, which takes the terminal and runs no script."""
    import webbrowser

    has_screen = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if not (has_screen and webbrowser.open(url)):
        log.info("No browser could be opened here: open the address yourself, if need be through `ssh -L`")
