import json
import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import click

from afcli.cli import score_text
from afcli.cli.ending import SOME_FAILED, emit
from afcli.cli.options import prevalence_option
from afcli.cli.paths import Output
from afcli.cli.text import with_interval
from afcli.errors import FileError, counted
from afcli.progress import log
from afcli.scoring.rules import RULES

_FOR_LABELS = ("by", "rule", "positive", "curve", "prevalence")


class _Scored(NamedTuple):
    """A score as JSON and as text. One of labels counts a missing answer as wrong; one of a folder leaves it out."""

    facts: dict[str, Any]
    text: str
    unanswered: Sequence[str] = ()


@click.command()
@click.argument("answers", type=click.Path(readable=False))
@click.argument("reference", type=click.Path(readable=False))
@click.option("--beats", is_flag=True, help="Score a folder of NAME.qrs against one of NAME.atr.")
@click.option("--episodes", is_flag=True, help="Score a folder of NAME.af against one of NAME.atr, by EC57.")
@click.option("--events", is_flag=True, help="Score a folder's events.csv against the events of each NAME.atr.")
@click.option("--cpsc2021", is_flag=True, help="Score a folder of NAME.json by the rule of CPSC 2021.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--min-score", type=float, metavar="X", help="Exit with status 1 if the score is under X.")
@click.option("--answered-only", is_flag=True, help="Let --min-score pass a folder that answers only some records.")
@click.option("--keep-flutter", is_flag=True, help="With --beats: count detections in ventricular flutter as false.")
@click.option(
    "--min-duration", type=float, default=0, metavar="SECONDS", help="With --episodes: count no shorter episode."
)
@click.option("--skip", type=float, metavar="SECONDS", help="Start here.  [default: 300 with --episodes, else 0]")
@click.option(
    "--exclude-flutter", is_flag=True, help="Leave out records coded as flutter; with --episodes, flutter from PPV."
)
@click.option("--against", metavar="OTHER", type=click.Path(readable=False), help="Compare with these other answers.")
@click.option(
    "--by", metavar="COLUMN", help="Also score the subgroups of a reference column, such as sex or age:50,70."
)
@click.option("--rule", type=click.Choice(list(RULES)), help="Score labels by this rule.  [default: by the labels]")
@click.option("--positive", metavar="LABEL", help="Score this label as AF, against the rest.")
@click.option("--curve", metavar="FILE.csv", type=Output(), help="Write the ROC and precision-recall table of AF.")
@prevalence_option
def score(as_json: bool, min_score: float | None, answered_only: bool, **given: Any) -> None:
    """Score labels, beats, episodes or events against a reference.

    Labels N, A, O and ~ are scored by the 2017 Challenge's rule, N, S and T by accuracy, AF and one other label by
    the F1 of AF, and any others by mean F1. REFERENCE may be ptbxl_database.csv, or a folder of headers with Dx lines.
    Give a --details file as ANSWERS to get AUROC and AUPRC too.

    \b
    Examples:
      afcli score answers.txt records/REFERENCE.csv --min-score 0.8
      afcli score details.csv ptbxl/ptbxl_database.csv --exclude-flutter
      afcli score new.csv REFERENCE.csv --against old.csv --by sex --rule af_f1
      afcli score beats/ mitdb/ --beats
      afcli score episodes/ afdb/ --episodes --min-duration 30
    """
    kinds = [kind for kind in _KINDS if given.pop(kind)]
    if len(kinds) > 1:
        raise click.UsageError(f"give --{kinds[0]} or --{kinds[1]}, not both")
    for_labels = _FOR_LABELS if kinds == ["episodes"] else (*_FOR_LABELS, "against")
    if kinds and (unused := [name for name in for_labels if given[name] is not None]):
        raise click.UsageError(f"--{unused[0]} does not go with --{kinds[0]}")
    facts, text, unanswered = (_KINDS[kinds[0]] if kinds else _labels)(**given)
    for warning in facts["warnings"]:
        log.warning("%s", warning)
    emit(json.dumps(facts, indent=1) + "\n" if as_json else text)
    if min_score is not None and (
        failure := _gate_failure(facts["score"], min_score, () if answered_only else unanswered)
    ):
        log.error("%s", failure)
        click.get_current_context().exit(SOME_FAILED)


def _gate_failure(score: float, min_score: float, unanswered: Sequence[str]) -> str | None:
    if not score >= min_score:
        return f"the score {score:.4f} is under {min_score:g}"
    if unanswered:
        missing = f"{counted(len(unanswered), 'reference record')}, such as {unanswered[0]}"
        return f"--min-score fails, as there is no answer for {missing}; give --answered-only if a subset is meant"
    return None


def _labels(answers: str, reference: str, curve: str | None, prevalence: float | None, **given: Any) -> _Scored:
    from afcli.scoring.challenge import score_labels
    from afcli.scoring.curves import SCREENING_PREVALENCE, curve_csv

    for path in filter(None, (answers, given["against"])):
        if os.path.isdir(path):  # its labels would be read, and agree with themselves
            raise FileError(path, "is a folder; give a file of answers, or --beats or --episodes")
    chosen = {name: given[name] for name in ("rule", "positive", "against", "by", "exclude_flutter")}
    result = score_labels(answers, reference, **chosen)
    facts, af_share = result.as_json(), prevalence or SCREENING_PREVALENCE
    text = f"{score_text.labels_text(facts)}\n{score_text.class_figures_text(facts)}"
    if curve:
        if result.curve is None:
            needs = "--curve needs the probabilities of `classify --details`, and records both with AF and without"
            raise FileError(answers, needs)
        emit(curve_csv(result.curve, af_share), curve)
    if curve or prevalence:
        ppv = result.ppv_at(af_share)
        facts |= {"prevalence": af_share, "ppv_at_prevalence": ppv.value, "ppv_at_prevalence_interval": ppv.interval}
        text += f"AF: PPV {with_interval(*ppv)} at a prevalence of {100 * af_share:g} %\n"
    if result.comparison:
        text += f"\n{score_text.comparison_text(facts, 'records right')}"
    if given["by"]:
        text += f"\n{score_text.groups_text(facts, given['by'].partition(':')[0])}"
    return _Scored(facts, text)


def _beats(answers: str, reference: str, keep_flutter: bool, skip: float | None, **_: Any) -> _Scored:
    from afcli.scoring.beats import score_beats

    result = score_beats(answers, reference, skip_flutter=not keep_flutter, skip_s=skip or 0)
    facts = result.as_json()
    return _Scored(facts, score_text.beats_text(facts, has_types=result.has_types), result.unanswered)


def _episodes(answers: str, reference: str, skip: float | None, **given: Any) -> _Scored:
    from afcli.scoring.episodes import LEARNING_PERIOD_S, score_episodes

    result = score_episodes(
        answers,
        reference,
        min_duration_s=given["min_duration"],
        skip_s=LEARNING_PERIOD_S if skip is None else skip,
        exclude_flutter=given["exclude_flutter"],
        against=given["against"],
    )
    facts = result.as_json()
    compared = score_text.comparison_text(facts, "reference episodes found") if result.comparison else ""
    return _Scored(facts, score_text.episodes_text(facts) + compared, result.unanswered)


def _events(answers: str, reference: str, skip: float | None, **_: Any) -> _Scored:
    from afcli.scoring.events import score_events

    result = score_events(answers, reference, skip_s=skip or 0)
    facts = result.as_json()
    return _Scored(facts, score_text.events_text(facts), result.unanswered)


def _cpsc2021(answers: str, reference: str, **_: Any) -> _Scored:
    from afcli.scoring.cpsc2021 import score_cpsc2021

    result = score_cpsc2021(answers, reference)
    facts = result.as_json()
    return _Scored(facts, score_text.cpsc2021_text(facts), result.unanswered)


_KINDS: dict[str, Callable[..., _Scored]] = {
    "beats": _beats,
    "episodes": _episodes,
    "events": _events,
    "cpsc2021": _cpsc2021,
}
"""By the flag that asks for each. With no flag, labels are scored."""
