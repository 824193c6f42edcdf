"""The arguments and options that commands share."""

import functools
import logging
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from afcli.bundled import bundled
from afcli.cli.paths import Output
from afcli.progress import log

if TYPE_CHECKING:
    from afcli.records import ReadOptions

Command: TypeAlias = Callable[..., None]
Option: TypeAlias = Callable[[Command], Command]

cache_option = click.option(
    "--cache",
    metavar="DIR",
    type=click.Path(),
    envvar="AFCLI_CACHE",
    default=".afcli-cache",
    help="The cache folder.  [default: $AFCLI_CACHE or .afcli-cache]",
)
prevalence_option = click.option(
    "--prevalence",
    metavar="SHARE",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    help="Give the PPV where this share of the records are AF.  [default: 0.01]",
)
min_duration_option = click.option(
    "--min-duration", type=float, default=30, show_default=True, metavar="SECONDS", help="The shortest episode."
)
_FILE_OPTIONS = (
    click.option("--lead", metavar="NAME|INDEX", help="Read this lead alone.  [default: the best ECG leads]"),
    click.option(
        "--fs", type=float, metavar="HZ", help="The sampling rate of plain tables, and of files that state none."
    ),
    click.option("--unit", metavar="UNIT", help="The unit of files that state none: V, mV or uV."),
    click.option("--axes", metavar="NAMES", help="The axes of array files, such as records,samples or samples,leads."),
)
_RUN_OPTIONS = (
    click.option("-j", "--jobs", type=click.IntRange(1), metavar="N", help="Worker processes.  [default: all cores]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, over a shared file system."),
    cache_option,
    click.option("--no-cache", is_flag=True, help="Neither read nor write the cache."),
    click.option("-q", "--quiet", is_flag=True, help="Print only results, warnings and errors."),
)


def reads_files(command: Command) -> Command:
    """Give a command `read`, a `ReadOptions`."""

    @functools.wraps(command)
    def run(lead: str | None, fs: float | None, unit: str | None, axes: str | None, **own: Any) -> None:
        from afcli.records import ReadOptions

        command(read=ReadOptions(lead, fs, unit, axes), **own)

    return with_options(run, _FILE_OPTIONS)


def reads_records(command: Command) -> Command:
    """Give a command its `records`, and `options`, a `RunOptions` made of the options that every reader takes."""

    @functools.wraps(command)
    def run(
        read: "ReadOptions",
        jobs: int | None,
        scheduler: str | None,
        cache: str,
        no_cache: bool,
        quiet: bool,
        **own: Any,
    ) -> None:
        from afcli.options import RunOptions

        if quiet:
            log.setLevel(logging.WARNING)
        command(options=RunOptions(jobs, None if no_cache else cache, read, scheduler, not quiet), **own)

    records = click.argument("records", nargs=-1, required=True, type=click.Path(readable=False))
    return records(reads_files(with_options(run, _RUN_OPTIONS)))


def with_options(command: Command, options: Sequence[Option]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def output_folder_option(help_text: str) -> Option:
    return click.option("-o", "--output", metavar="DIR", type=Output(folder=True), required=True, help=help_text)


def af_threshold_option(answer: str) -> Option:
    help_text = f"Answer {answer} exactly when its probability is at least P.  [default: when it is the likeliest]"
    return click.option("--af-threshold", metavar="P", type=click.FloatRange(0, 1), help=help_text)


def config_option(default: str) -> Option:
    return _bundled_option("-c", "config", "A TOML file", default)


def model_option() -> Option:
    return _bundled_option("-m", "model", "A model file", "default")


def episode_model_option(*flags: str) -> Option:
    help_text = "A model from `afcli train -c episodes`.  [default: the bundled one]"
    return click.option(
        *flags, metavar="MODEL", default="episodes", shell_complete=complete_bundled("model"), help=help_text
    )


def complete_bundled(kind: str) -> Callable[[click.Context, click.Parameter, str], list[Any]]:
    """Shell completion: the bundled names that fit, or else files."""

    def complete(context: click.Context, parameter: click.Parameter, typed: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        return [name for name in bundled(kind) if name.startswith(typed)] or [CompletionItem(typed, type="file")]

    return complete


def _bundled_option(flag: str, kind: str, file: str, default: str) -> Option:
    return click.option(
        flag,
        f"--{kind}",
        metavar=kind.upper(),
        default=default,
        show_default=True,
        shell_complete=complete_bundled(kind),
        help=f"{file}, or a name from `afcli info`.",
    )
