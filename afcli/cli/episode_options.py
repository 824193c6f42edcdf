"""The options that say how episodes are found, which `episodes` and `review` share."""

import functools
import re
from typing import Any

import click

from afcli.cli.options import Command, episode_model_option, min_duration_option, with_options
from afcli.cli.study_options import study_options

_TIME = r"[0-9]+(?::[0-9]+){0,2}(?:\.[0-9]*)?"
_RANGE = re.compile(rf"\s*({_TIME})\s*-\s*({_TIME})\s*")


def _range(text: str) -> tuple[float, float]:
    """Two numbers, each of which may be written as M:S or H:M:S."""
    if not (match := _RANGE.fullmatch(text)):
        raise click.BadParameter(f"{text!r} is not two numbers joined by '-'")
    first, second = (
        sum(float(part) * 60**power for power, part in enumerate(reversed(bound.split(":"))))
        for bound in match.groups()
    )
    return first, second


def _sinus(_: click.Context, __: click.Parameter, text: str | None) -> list[tuple[float, float]] | str | None:
    if text is None or re.search(r"[^\W\d]", text):  # an extension or a file has a letter in it
        return text
    return [_range(part) for part in text.split(",")]


def _p_window(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    return None if text is None else _range(text)


_OPTIONS = (
    click.option(
        "--beats", metavar="EXT", help="Take beats and types from NAME.EXT. The default method then reads no signal."
    ),
    min_duration_option,
    click.option(
        "--method",
        type=click.Choice(["default", "ladavich2014"]),
        default="default",
        help="ladavich2014 learns a patient's own P wave, and finds AF at any heart rate.",
    ),
    episode_model_option("-m", "--model"),
    click.option(
        "--sinus",
        metavar="RANGES|EXT|FILE",
        callback=_sinus,
        help="ladavich2014: the sinus rhythm to learn from, as 0-300,20:00-25:00 or as rhythm annotations.  "
        "[default: chosen by the default method]",
    ),
    click.option(
        "--p-window",
        metavar="MS-MS",
        callback=_p_window,
        help="ladavich2014: the P wave's onset and offset before the R marker, as 250-70.  [default: found]",
    ),
    click.option(
        "--threshold", type=float, metavar="X", help="ladavich2014: a lower pScore means no P wave.  [default: found]"
    ),
    click.option(
        "--vote", type=int, metavar="N", help="ladavich2014: the odd number of beats that vote.  [default: 7]"
    ),
    click.option("--skip-ectopic", is_flag=True, help="ladavich2014: leave S and V beats out of the vote."),
)


def episode_options(command: Command) -> Command:
    """Give a command `settings`, an `EpisodeSettings`."""

    @functools.wraps(command)
    def run(
        beats: str | None,
        min_duration: float,
        method: str,
        model: str,
        sinus: list[tuple[float, float]] | str | None,
        p_window: tuple[float, float] | None,
        threshold: float | None,
        vote: int | None,
        skip_ectopic: bool,
        study: dict[str, Any],
        **own: Any,
    ) -> None:
        from afcli.methods.ladavich2014.settings import Ladavich2014
        from afcli.stages.episode_settings import EpisodeSettings

        p_wave_method = None
        if method == "ladavich2014":
            p_wave_method = Ladavich2014(
                sinus, p_window, threshold, Ladavich2014.vote if vote is None else vote, skip_ectopic
            )
        elif skip_ectopic or any(option is not None for option in (sinus, p_window, threshold, vote)):
            flags = "--sinus, --p-window, --threshold, --vote and --skip-ectopic"
            raise click.UsageError(f"{flags} need --method ladavich2014")
        command(settings=EpisodeSettings(min_duration, beats, p_wave_method, model, **study), **own)

    return with_options(study_options(run), _OPTIONS)
