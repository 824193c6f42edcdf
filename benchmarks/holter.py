"""Time `afcli episodes` on simulated two-lead, 250 Hz Holter records: `python -m benchmarks.holter OUT.json`."""

import argparse
import csv
import json
import tempfile
from pathlib import Path

from afcli.output import write_text
from afcli.simulation import Stretch, simulate_stretches, write_wfdb
from benchmarks.process import cost_of

FS = 250
HOUR = (Stretch("sinus", 1500), Stretch("af", 1200), Stretch("ectopy", 840), Stretch("noise", 60))


def write_holter(folder: Path, hours: int) -> Path:
    """One simulated hour, over and over. A day takes 86 MB of disk."""
    header = write_wfdb(folder, "holter", simulate_stretches(HOUR, seed=0, fs=FS, leads=2))
    signal = header.with_suffix(".dat")
    hour = signal.read_bytes()
    with signal.open("ab") as stream:
        for _ in range(hours - 1):
            stream.write(hour)
    header.write_text(f"holter 2 {FS} {hours * 3600 * FS}\n" + "holter.dat 16 1000/mV\n" * 2)
    return header


def measure(days: int, method: str) -> dict[str, float]:
    """The whole process, start-up included, and the burden that it found: a third, if it worked."""
    with tempfile.TemporaryDirectory() as folder:
        header = write_holter(Path(folder), 24 * days)
        cost = cost_of("-m", "afcli", "episodes", header, "-o", folder, "-q", "--method", method)
        with Path(folder, "summary.csv").open() as stream:
            burden = float(next(csv.DictReader(stream))["af_burden"])
    figures = {**cost._asdict(), "af_burden": burden}
    return {f"holter.{method}.{days}d.{name}": value for name, value in figures.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the JSON file to write")
    parser.add_argument("--days", type=int, nargs="+", default=[1, 10], help="the records' lengths")
    parser.add_argument("--method", choices=["default", "ladavich2014"], default="default")
    arguments = parser.parse_args()
    figures = {name: value for days in arguments.days for name, value in measure(days, arguments.method).items()}
    write_text(arguments.output, json.dumps(figures, indent=1) + "\n")


if __name__ == "__main__":
    main()
