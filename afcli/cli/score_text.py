"""Scores as text for a person. Each is written from its JSON form, which is also what a model file keeps."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from afcli.cli.text import aligned, figure, with_interval
from afcli.errors import counted, printable
from afcli.scoring.rules import RULES

Score: TypeAlias = Mapping[str, Any]

_CLASS_FIGURES = {"sensitivity": "Se", "specificity": "Sp", "ppv": "PPV"}
_BEAT_FIGURES = ("true_positives", "false_positives", "false_negatives", "sensitivity", "ppv", "f1")
_BEAT_TYPES = {"V": "V", "S": "S", "S_outside_af": "S-not-AF"}


def score_line(score: Score) -> str:
    interval = f"; 95 % interval {score['interval'][0]:.3f} to {score['interval'][1]:.3f}" if score["interval"] else ""
    interval += f", by {counted(score['patients'], 'patient')}" if interval and score.get("patients") else ""
    return f"score {score['score']:.4f} ({RULES[score['rule']]}{interval}), {score['correct']}/{score['total']} right\n"


def labels_text(score: Score) -> str:
    labels = score["labels"]
    rows = [[label, *row, score["f1"][label]] for label, row in zip(labels, score["confusion"], strict=True)]
    return score_line(score) + aligned([["reference \\ answer", *labels, "F1"], *rows])


def class_figures_text(score: Score) -> str:
    """Each class against the rest, and the areas under the curves for AF if there are any."""
    used = [label for label in score["labels"] if score["f1"][label] is not None]
    rows = [[label, *(_class_figure(score, name, label) for name in _CLASS_FIGURES)] for label in used]
    text = aligned([["class", *(f"{title} (95 %)" for title in _CLASS_FIGURES.values())], *rows], numbers=False)
    return text if score["auroc"] is None else f"{text}AF: AUROC {score['auroc']:.4f}, AUPRC {score['auprc']:.4f}\n"


def groups_text(score: Score, column: str) -> str:
    af, is_compared = score["af_label"], "difference" in score
    header = [column, "records", "score (95 %)", *([af, "Se (95 %)", "Sp (95 %)"] if af else [])]
    rows = [header + (["difference (95 %)"] if is_compared else [])]
    for name, group in score.get("groups", {}).items():
        row = [printable(name), group["total"], with_interval(group["score"], group["interval"])]
        if af:
            row.append(sum(group["confusion"][group["labels"].index(af)]))
            row += [_class_figure(group, "sensitivity", af), _class_figure(group, "specificity", af)]
        if is_compared:
            row.append(with_interval(group.get("difference"), group.get("difference_interval")))
        rows.append(row)
    return aligned(rows, numbers=False)


def _class_figure(score: Score, name: str, label: str) -> str:
    return with_interval(score[name][label], score["intervals"][name][label])


def comparison_text(score: Score, cases: str) -> str:
    low, high = score["difference_interval"]
    return (
        f"The other answers score {score['other_score']:.4f}: "
        f"difference {score['difference']:+.4f} (95 % interval {low:+.3f} to {high:+.3f})\n"
        f"McNemar's test: {cases} only here {score['only_answers_right']}, "
        f"only in the other {score['only_other_right']}, p = {score['mcnemar_p']:.3g}\n"
    )


def beats_text(score: Score, *, has_types: bool) -> str:
    types = _BEAT_TYPES if has_types else {}
    rows = [["record", "matched", "false", "missed", "Se", "PPV", "F1"]]
    rows[0] += [f"{title}-{measure}" for title in types.values() for measure in ("Se", "PPV")]
    for name, counts in _records_and_gross(score):
        by_type = (counts["types"][kind][measure] for kind in types for measure in ("sensitivity", "ppv"))
        rows.append([name, *(counts[each] for each in _BEAT_FIGURES), *by_type])
    return aligned(rows)


def episodes_text(score: Score) -> str:
    ratios = ("episode_sensitivity", "episode_ppv", "duration_sensitivity", "duration_ppv")
    columns = ("reference_episodes", "test_episodes", *ratios, "reference_burden", "test_burden", "burden_error")
    header = [
        ["", "episodes", "episodes", "episode", "episode", "duration", "duration", "burden", "burden", "burden"],
        ["record", "reference", "test", "Se", "PPV", "Se", "PPV", "reference", "test", "error"],
    ]
    text = aligned([*header, *([name, *map(each.get, columns)] for name, each in _records_and_gross(score))])
    text += f"score {score['score']:.4f} (F1 of duration Se and PPV); absolute burden error: "
    text += f"mean {figure(score['mean_burden_error'])}, largest {figure(score['max_burden_error'])}\n"
    if score["unanalysed_reference_s"] >= 1:
        text += f"{score['unanalysed_reference_s']:.0f} s of the missed AF lie in time that was not analysed; "
        text += f"without them, duration Se is {figure(score['analysed_duration_sensitivity'])}\n"
    return text


def _records_and_gross(score: Score) -> list[tuple[str, Score]]:
    return [*score["records"].items(), ("gross", score)]


def events_text(score: Score) -> str:
    header = ["kind", "reference", "found", "test", "true", "Se", "PPV", "F1"]
    table = aligned([header, *([kind, *matches.values()] for kind, matches in score["kinds"].items())])
    return f"{table}score {score['score']:.4f} (mean F1 of the kinds that occur)\n"


def cpsc2021_text(score: Score) -> str:
    header = [
        ["", "class", "class", "episodes", "episodes", "class", "endpoint", ""],
        ["record", "true", "answered", "true", "answered", "reward", "reward", "score"],
    ]
    table = aligned([*header, *([name, *rewards.values()] for name, rewards in score["records"].items())])
    parts = f"{score['class_reward']:.4f} for the class and {score['endpoint_reward']:.4f} for the endpoints"
    return f"{table}score {score['score']:.4f} (CPSC 2021): {parts}\n"
