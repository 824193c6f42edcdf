"""Join the measured figures into one table, and hold them to `benchmarks/expected.toml`."""

import argparse
import json
import math
import sys
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from afcli.output import write_text
from afcli.records.labels import CHALLENGE_LABELS

EXPECTED = Path(__file__).parents[1] / "expected.toml"


def shortfalls(parts: Mapping[str, Mapping[str, float]], expected: Mapping[str, Any]) -> list[str]:
    """A line for each expected figure of these parts that is missing or out of bounds."""
    lines = []
    for part, figures in parts.items():
        for name, bounds in expected["parts"][part].items():
            if name not in figures and bounds.get("optional"):
                continue
            if not bounds.get("min", -math.inf) <= figures.get(name, math.nan) <= bounds.get("max", math.inf):
                lines.append(f"{name} is {_cell(figures.get(name))}; expected {_bounds_text(bounds)}")
    return lines


def results_text(parts: Mapping[str, Mapping[str, float]], expected: Mapping[str, Any]) -> str:
    figures = {name: value for part in parts.values() for name, value in part.items()}
    bounds = {name: limits for part in expected["parts"].values() for name, limits in part.items()}
    methods = [
        [
            method,
            paper.get("figure", "-"),
            paper.get("protocol", "-"),
            *(_cell(figures.get(f"{method}.{name}")) for name in ("paper_protocol", "v3_cv")),
            *(_cell(figures.get(f"{method}.v3_f1_{label}")) for label in CHALLENGE_LABELS),
        ]
        for method, paper in expected["challenge"].items()
        if method in parts
    ]
    header = ["Method", "Paper", "Its protocol", "Ours, same protocol, v2", "Ours, 5-fold on v3"]
    every = [[name, _cell(value), _bounds_text(bounds.get(name, {}))] for name, value in figures.items()]
    return (
        f"# The 2017 Challenge\n\n{_markdown([*header, *(f'F1 {label}' for label in CHALLENGE_LABELS)], methods)}\n"
        f"# Every figure\n\n{_markdown(['Figure', 'Measured', 'Expected'], every)}"
    )


def _cell(value: float | None) -> str:
    return "-" if value is None else f"{value:.0f}" if value > 1 and value.is_integer() else f"{value:.4f}"


def _bounds_text(bounds: Mapping[str, float]) -> str:
    return " and ".join(
        f"{words} {bounds[key]}" for key, words in (("min", "at least"), ("max", "at most")) if key in bounds
    )


def _markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the Markdown file to write")
    parser.add_argument("parts", type=Path, nargs="+", help="the JSON file of each part")
    arguments = parser.parse_args()
    parts = {path.stem: json.loads(path.read_text()) for path in arguments.parts}
    expected = tomllib.loads(EXPECTED.read_text())
    write_text(arguments.output, text := results_text(parts, expected))
    print(text)
    if failed := shortfalls(parts, expected):
        sys.exit("\n".join(failed))


if __name__ == "__main__":
    main()
