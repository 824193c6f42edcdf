"""Set the measured figures beside the papers' (`papers.toml`), and hold them to their bounds (`expected.toml`)."""

import argparse
import json
import math
import sys
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from afcli.output import write_text
from afcli.records.labels import CHALLENGE_LABELS

EXPECTED = Path(__file__).parents[1] / "expected.toml"
PAPERS = EXPECTED.with_name("papers.toml")

Figures: TypeAlias = Mapping[str, float]
Bounds: TypeAlias = Mapping[str, float]


def shortfalls(figures: Figures, expected: Mapping[str, Bounds], *, wide: bool = False) -> list[str]:
    """A line for each expected figure that is missing or out of bounds. `wide` takes the bounds for other records."""
    lines = []
    for name, bounds in expected.items():
        if name not in figures and bounds.get("optional"):
            continue
        if wide:
            bounds = {side: bounds["wide"] for side in ("min", "max") if side in bounds and "wide" in bounds}
        if not bounds.get("min", -math.inf) <= figures.get(name, math.nan) <= bounds.get("max", math.inf):
            lines.append(f"{name} is {_cell(figures.get(name))}; expected {_bounds_text(bounds) or 'a number'}")
    return lines


def on_other_records(uses: Iterable[tuple[str, Path]], counts: Mapping[str, int]) -> set[str]:
    """The parts that use a set with more or fewer records than the bounds were measured on."""
    return {
        part
        for part, folder in uses
        if folder.name in counts and len(list(folder.rglob("*.hea"))) != counts[folder.name]
    }


def papers_table(rows: Sequence[Mapping[str, str]], figures: Figures) -> str:
    cells = [
        [row["method"], row["measure"], row["paper"], *_beside(row["paper"], figures.get(row["figure"], math.nan))]
        for row in rows
    ]
    return _markdown(["Method", "Measure", "Paper", "afcli", "Verdict"], cells)


def challenge_table(figures: Figures) -> str:
    methods = [name.removesuffix(".v3_cv") for name in figures if name.endswith(".v3_cv")]
    names = ["v3_cv", *(f"v3_f1_{label}" for label in CHALLENGE_LABELS)]
    cells = [[method, *(_cell(figures.get(f"{method}.{name}")) for name in names)] for method in methods]
    return _markdown(["Method", "Score", *(f"F1 {label}" for label in CHALLENGE_LABELS)], cells)


def results_text(figures: Figures, bounds: Mapping[str, Bounds]) -> str:
    every = [[name, _cell(value), _bounds_text(bounds.get(name, {}))] for name, value in figures.items()]
    return (
        f"# The five papers\n\n{papers_table(tomllib.loads(PAPERS.read_text())['row'], figures)}\n"
        f"# The 2017 Challenge, 5-fold cross-validated on the v3 labels\n\n{challenge_table(figures)}\n"
        f"# Every figure\n\n{_markdown(['Figure', 'Measured', 'Expected'], every)}"
    )


def _beside(paper: str, ours: float) -> tuple[str, str]:
    """Our figure, as a count or to three places, and the verdict on it."""
    if math.isnan(ours):
        return "-", "not run"
    places = 3 if "." in paper else 0
    lack = round(float(paper) - round(ours, places), places)
    return f"{ours:.{places}f}", f"**short** by {lack:.{places}f}" if lack > 0 else "reached"


def _cell(value: float | None) -> str:
    return "-" if value is None else f"{value:.0f}" if value > 1 and float(value).is_integer() else f"{value:.4f}"


def _bounds_text(bounds: Bounds) -> str:
    return " and ".join(
        f"{words} {bounds[key]}" for key, words in (("min", "at least"), ("max", "at most")) if key in bounds
    )


def _markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the Markdown file to write")
    parser.add_argument("parts", type=Path, nargs="+", help="the JSON file of each part")
    parser.add_argument(
        "--uses", nargs=2, action="append", default=[], metavar=("PART", "FOLDER"), help="a data set that a part read"
    )
    arguments = parser.parse_args()
    expected = tomllib.loads(EXPECTED.read_text())
    elsewhere = on_other_records(((part, Path(folder)) for part, folder in arguments.uses), expected["records"])

    figures: dict[str, float] = {}
    bounds: dict[str, Bounds] = {}
    failures, differences = [], []
    for path in arguments.parts:
        own_figures, own_bounds = json.loads(path.read_text()), expected["parts"][path.stem]
        figures |= own_figures
        bounds |= own_bounds
        failures += shortfalls(own_figures, own_bounds, wide=path.stem in elsewhere)
        if path.stem in elsewhere:
            differences += shortfalls(own_figures, own_bounds)
    text = results_text(figures, bounds)
    if elsewhere:
        text += (
            f"\nThese parts ran on other records than their bounds were measured on, and are held only to the wide "
            f"ones: {', '.join(sorted(elsewhere))}.\n"
        )
        text += "".join(f"\n- {line} on our records" for line in differences) + "\n"
    write_text(arguments.output, text)
    print(text)
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
