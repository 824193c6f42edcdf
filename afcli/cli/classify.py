import time
from collections import Counter
from typing import TYPE_CHECKING

import click

from afcli.cli.ending import emit, finish
from afcli.cli.options import af_threshold_option, model_option, reads_records
from afcli.cli.paths import Output
from afcli.cli.text import tally_text
from afcli.errors import counted
from afcli.progress import log

if TYPE_CHECKING:
    from afcli.options import RunOptions


@click.command()
@model_option()
@click.option("-o", "--output", metavar="FILE", type=Output(), help="Write the answers here.")
@click.option(
    "--details", metavar="FILE.csv", type=Output(), help="Also write probabilities, rates, notes and findings."
)
@click.option("--windows", metavar="FILE.csv", type=Output(), help="Also write the answer for each window of 30 s.")
@af_threshold_option("A")
@reads_records
def classify(
    records: tuple[str, ...],
    model: str,
    output: str | None,
    details: str | None,
    windows: str | None,
    af_threshold: float | None,
    options: "RunOptions",
) -> None:
    """Label records N (normal), A (AF), O (other rhythm) or ~ (too noisy).

    RECORDS are folders, record files or feature tables. The answers are `record,label` lines.

    \b
    Example:
      afcli classify records/ -o answers.txt --details details.csv
    """
    started = time.monotonic()
    from afcli.stages import answer_tables, classification

    result = classification.classify(
        records, model, options, af_threshold=af_threshold, findings=bool(details), windows=bool(windows)
    )
    for answer in result.answers:
        if not answer.label:
            log.warning("%s: no answer: %s", answer.record, answer.note)
    if details:
        emit(answer_tables.details_csv(result.answers, result.classes), details)
    if windows:
        emit(answer_tables.windows_csv(result.windows, result.classes), windows)
    emit(answer_tables.answers_csv(result.answers), output)
    counts = Counter(result.labels.values())
    labels = ", ".join(f"{counts[label]} {label}" for label in dict.fromkeys([*result.classes, *counts]))
    summary = f"Classified {counted(counts.total(), 'record')} in {time.monotonic() - started:.1f} s: {labels}"
    log.info("%s (%s)", summary, tally_text(result.tally))
    finish(result.tally.errors)
