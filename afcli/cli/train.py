from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from afcli.cli.ending import emit, finish
from afcli.cli.options import complete_bundled, config_option, prevalence_option, reads_records
from afcli.cli.paths import Output
from afcli.cli.score_text import episodes_text
from afcli.cli.text import tally_text
from afcli.cli.training_text import detector_training_text, training_text
from afcli.errors import counted
from afcli.progress import log

if TYPE_CHECKING:
    from afcli.learning.config import Config
    from afcli.options import RunOptions
    from afcli.tables.extract import Tally


_SHARE = click.FloatRange(0, 1, min_open=True)


@click.command()
@config_option("fast")
@click.option(
    "--from",
    "parent",
    metavar="MODEL",
    shell_complete=complete_bundled("model"),
    help="Adapt this model, such as default.",
)
@click.option("--labels", metavar="FILE", type=click.Path(), help="[default: REFERENCE.csv beside the records]")
@click.option("--cv", "folds", metavar="K", type=click.IntRange(2), help="Also cross-validate in K folds.")
@click.option("--details", metavar="FILE.csv", type=Output(), help="With --cv, write the out-of-fold answers.")
@click.option("--beats", metavar="EXT", help="For episodes: learn from the beats in NAME.EXT, and read no signal.")
@click.option(
    "--annotations",
    metavar="DIR",
    type=click.Path(),
    help="For episodes: take each NAME.atr from here, such as the reviewed/ of a review.  [default: beside the record]",
)
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), metavar="S", help="[default: the config's]")
@click.option("--min-specificity", metavar="X", type=_SHARE, help="Fix the threshold of AF to keep this specificity.")
@click.option("--min-sensitivity", metavar="X", type=_SHARE, help="Fix the threshold of AF to keep this sensitivity.")
@prevalence_option
@click.option("--positive", metavar="LABEL", help="The label that stands for AF, if it has a name of its own.")
@click.option("-o", "--output", metavar="MODEL", type=Output(), help="Save the model, fitted on all the records.")
@reads_records
def train(
    records: tuple[str, ...],
    config: str,
    labels: str | None,
    folds: int | None,
    details: str | None,
    beats: str | None,
    annotations: str | None,
    seed: int | None,
    output: str | None,
    options: "RunOptions",
    **for_strips: Any,
) -> None:
    """Fit a method to labelled records, or adapt a model to them, and print its scores.

    With --from, a few hundred records will do. The model is left as it is, recalibrated or given a new head, whichever
    scores best in cross-validation.

    The configs fast and default learn any set of labels; the papers' methods learn their Challenge's. A patient's
    records stay in one fold, if the label file has a `patient` column, and so do copies of a record.

    The config episodes learns from each record's NAME.atr, and takes patients from PATIENTS.csv or --labels.

    \b
    Examples:
      afcli train records/ -c fast --cv 5 -o mine.afcli
      afcli train records/ --from default --min-specificity 0.95 -o mine.afcli
      afcli train holters/ -c episodes --cv 5 -o detector.afcli
    """
    import dataclasses

    from afcli.learning.config import load_config
    from afcli.learning.detector import EpisodeMethod
    from afcli.learning.registry import find_any_method
    from afcli.stages import answer_tables, training

    if details and not folds:
        raise click.UsageError("--details needs --cv")
    asked = {name: value for name, value in for_strips.items() if value is not None}
    if "parent" in asked and click.get_current_context().get_parameter_source("config") is not ParameterSource.DEFAULT:
        raise click.UsageError("give --from or --config, not both: an adapted model has its parent's features")
    if "prevalence" in asked and not {"min_specificity", "min_sensitivity"} & set(asked):
        raise click.UsageError("--prevalence needs --min-specificity or --min-sensitivity")
    chosen = load_config(config)
    if seed is not None:
        chosen = dataclasses.replace(chosen, seed=seed)
    if isinstance(find_any_method(chosen.method), EpisodeMethod):
        if asked:
            raise click.UsageError(f"--{min(asked).replace('_', '-')} needs a config that labels strips")
        _train_detector(records, chosen, labels, folds, details, beats, annotations, output, options)
        return
    for flag, given in {"--beats": beats, "--annotations": annotations}.items():
        if given is not None:
            raise click.UsageError(f"{flag} needs a config that finds episodes, such as -c episodes")
    result = training.train(
        records, None if "parent" in asked else chosen, labels, folds=folds, options=options, seed=seed, **asked
    )
    model = result.model
    if output:
        model.save(output)
    if details and result.cross_validated:
        emit(answer_tables.details_csv(result.cross_validated.answers, model.classes), details)
    emit(training_text(model.training))
    _conclude(model.training["records"], result.tally, output)


def _train_detector(
    records: tuple[str, ...],
    config: "Config",
    patient_file: str | None,
    folds: int | None,
    details: str | None,
    beats: str | None,
    annotations: str | None,
    output: str | None,
    options: "RunOptions",
) -> None:
    from afcli.output import csv_text
    from afcli.records.labels import read_patient_list
    from afcli.stages.episode_training import train_episodes

    patients = read_patient_list(patient_file) if patient_file else None
    result = train_episodes(
        records, config, beats=beats, folds=folds, patients=patients, options=options, annotations=annotations
    )
    if output:
        result.model.save(output)
    validated = result.cross_validated
    for warning in (validated or result.fitted).warnings:
        log.warning("%s", warning)
    if details and validated:
        rows = [{"record": name, **each.as_json()} for name, each in validated.records.items()]
        emit(csv_text([list(rows[0]), *(list(row.values()) for row in rows)] if rows else []), details)
    emit(detector_training_text(result.model.training) + (episodes_text(validated.as_json()) if validated else ""))
    _conclude(result.model.training["records"], result.tally, output)


def _conclude(count: int, tally: "Tally", output: str | None) -> None:
    fate = f"saved as {output}" if output else "not saved, as there was no -o"
    log.info("Trained on %s (%s); %s", counted(count, "record"), tally_text(tally), fate)
    finish(tally.errors)
