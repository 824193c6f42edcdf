"""The command line that every accuracy measurement shares: a data folder in, a JSON file of figures out."""

import argparse
import json
from collections.abc import Callable, Mapping
from pathlib import Path

from afcli.errors import AfcliError
from afcli.output import write_text


def run(measure: Callable[[Path, Path], Mapping[str, float]]) -> None:
    """Call `measure(data, work)` and save its figures. `work` is the output's folder, for any other files."""
    parser = argparse.ArgumentParser(description=measure.__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds cinc2017, mitdb and the other sets")
    parser.add_argument("output", type=Path, help="the JSON file to write")
    arguments = parser.parse_args()
    try:
        figures = measure(arguments.data, arguments.output.parent)
    except AfcliError as error:
        parser.exit(2, f"{error}\n")
    write_text(arguments.output, json.dumps({name: float(value) for name, value in figures.items()}, indent=1) + "\n")
