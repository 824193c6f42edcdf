from typing import TYPE_CHECKING

import click

from afcli.cli.ending import emit, finish
from afcli.cli.options import config_option, reads_records
from afcli.cli.text import counted, tally_text, training_text
from afcli.progress import log

if TYPE_CHECKING:
    from afcli.options import RunOptions


@click.command()
@config_option("fast")
@click.option("--labels", metavar="FILE", type=click.Path(), help="[default: REFERENCE.csv beside the records]")
@click.option("--cv", "folds", metavar="K", type=click.IntRange(2), help="Also cross-validate in K folds.")
@click.option("--details", metavar="FILE.csv", type=click.Path(), help="With --cv, write the out-of-fold answers.")
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), metavar="S", help="[default: the config's]")
@click.option("-o", "--output", metavar="MODEL", type=click.Path(), help="Save the model, fitted on all the records.")
@reads_records
def train(
    records: tuple[str, ...],
    config: str,
    labels: str | None,
    folds: int | None,
    details: str | None,
    seed: int | None,
    output: str | None,
    options: "RunOptions",
) -> None:
    """Fit a method to labelled records, and print its scores.

    The configs fast and default learn any set of labels; the papers' methods learn their Challenge's. A patient's
    records stay in one fold, if the label file has a `patient` column, and so do copies of a record.

    \b
    Example:
      afcli train records/ -c fast --cv 5 -o mine.afcli
    """
    import dataclasses

    from afcli.learning.config import load_config
    from afcli.output import check_writable
    from afcli.stages import answers, training

    if details and not folds:
        raise click.UsageError("--details needs --cv")
    check_writable(output, details)
    chosen = load_config(config)
    if seed is not None:
        chosen = dataclasses.replace(chosen, seed=seed)
    result = training.train(records, chosen, labels, folds=folds, options=options)
    model = result.model
    if output:
        model.save(output)
    if details and result.cross_validated:
        emit(answers.details_csv(result.cross_validated.answers, model.classes), details)
    emit(training_text(model.training))
    fate = f"saved as {output}" if output else "not saved, as there was no -o"
    log.info("Trained on %s (%s); %s", counted(model.training["records"], "record"), tally_text(result.tally), fate)
    finish(result.tally.errors)
