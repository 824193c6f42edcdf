import json
import os
from typing import Any

import click

from afcli.cli.ending import SOME_FAILED, emit
from afcli.cli.episodes import episode_score_text
from afcli.cli.text import aligned, class_figures_text, score_text
from afcli.errors import FileError
from afcli.progress import log


@click.command()
@click.argument("answers", type=click.Path(readable=False))
@click.argument("reference", type=click.Path(readable=False))
@click.option("--beats", is_flag=True, help="Score a folder of NAME.qrs against one of NAME.atr.")
@click.option("--episodes", is_flag=True, help="Score a folder of NAME.af against one of NAME.atr, by EC57.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--min-score", type=float, metavar="X", help="Exit with status 1 if the score is under X.")
@click.option("--keep-flutter", is_flag=True, help="With --beats: count detections in ventricular flutter as false.")
@click.option(
    "--min-duration", type=float, default=0, metavar="SECONDS", help="With --episodes: count no shorter episode."
)
@click.option(
    "--skip", type=float, metavar="SECONDS", help="Start here.  [default: 300 with --episodes, 0 with --beats]"
)
@click.option(
    "--exclude-flutter", is_flag=True, help="Leave out records coded as flutter; with --episodes, flutter from PPV."
)
def score(
    answers: str,
    reference: str,
    beats: bool,
    episodes: bool,
    as_json: bool,
    min_score: float | None,
    keep_flutter: bool,
    min_duration: float,
    skip: float | None,
    exclude_flutter: bool,
) -> None:
    """Score labels, beats or episodes against a reference.

    Labels N, A, O and ~ are scored by the 2017 Challenge's rule, N, S and T by accuracy, AF and one other label by
    the F1 of AF, and any others by mean F1. REFERENCE may be ptbxl_database.csv, or a folder of headers with Dx lines.
    Give a --details file as ANSWERS to get AUROC and AUPRC too.

    \b
    Examples:
      afcli score answers.txt records/REFERENCE.csv --min-score 0.8
      afcli score details.csv ptbxl/ptbxl_database.csv --exclude-flutter
      afcli score beats/ mitdb/ --beats
      afcli score episodes/ afdb/ --episodes --min-duration 30
    """
    result: Any
    if beats and episodes:
        raise click.UsageError("give --beats or --episodes, not both")
    if episodes:
        from afcli.scoring.episodes import LEARNING_PERIOD_S, score_episodes

        skip = LEARNING_PERIOD_S if skip is None else skip
        result = score_episodes(
            answers, reference, min_duration_s=min_duration, skip_s=skip, exclude_flutter=exclude_flutter
        )
        text = episode_score_text(result)
    elif beats:
        from afcli.scoring.beats import score_beats

        result = score_beats(answers, reference, skip_flutter=not keep_flutter, skip_s=skip or 0)
        text = _beat_text(result)
    else:
        result = _label_score(answers, reference, exclude_flutter=exclude_flutter)
        text = f"{score_text(result.as_json())}\n{class_figures_text(result.as_json())}"
    for warning in result.warnings:
        log.warning("%s", warning)
    emit(json.dumps(result.as_json(), indent=1) + "\n" if as_json else text)
    if min_score is not None and not result.score >= min_score:
        log.error("the score %.4f is under %g", result.score, min_score)
        click.get_current_context().exit(SOME_FAILED)


def _label_score(answers: str, reference: str, *, exclude_flutter: bool) -> Any:
    from afcli.records.labels import match_names, read_labels
    from afcli.records.labels.diagnoses import FLUTTER
    from afcli.scoring.challenge import score_labels

    if os.path.isdir(answers):  # its labels would be read, and agree with themselves
        raise FileError(answers, "is a folder; give a file of answers, or --beats or --episodes")
    given, truth = read_labels(answers), read_labels(reference)
    if exclude_flutter:
        if not truth.codes:
            log.warning("--exclude-flutter does nothing: %s has no diagnostic codes", reference)
        flutter = [name for name, codes in truth.codes.items() if codes & FLUTTER]
        for name in match_names(given, flutter):
            del given[name]
        for name in flutter:
            del truth[name]
    return score_labels(given, truth)


def _beat_text(result: Any) -> str:
    header, rows = ["record", "matched", "false", "missed", "Se", "PPV", "F1"], []
    kinds = {"V": "V", "S": "S", "S_outside_af": "S-not-AF"} if result.has_types else {}
    header += [f"{title}-{measure}" for title in kinds.values() for measure in ("Se", "PPV")]
    every = zip(result.records.items(), result.record_types.values(), strict=True)
    for (name, c), types in [*every, (("gross", result.gross), result.types)]:
        rows.append([name, c.true_positives, c.false_positives, c.false_negatives, c.sensitivity, c.ppv, c.f1])
        rows[-1] += [value for kind in kinds for value in (types[kind].sensitivity, types[kind].ppv)]
    return aligned([header, *rows])
