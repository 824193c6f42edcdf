"""Rebuild the bundled usual ranges: `python -m tools.usual_ranges FOLDER`, with the 2017 Challenge's records."""

import json
from typing import Any

import click
import numpy as np

from afcli.errors import AfcliError, FileError
from afcli.options import RunOptions
from afcli.output import write_text
from afcli.parallel import map_records
from afcli.records import ReadOptions, RecordSource, open_record
from afcli.report.measurements import RANGES_FILE, measure
from afcli.signal.analysis import Analysis, Samples
from afcli.stages.inputs import find_sources
from afcli.stages.reference import find_reference

FORMAT_VERSION = 1
PERCENTILES = (5, 95)


def measure_ranges(folder: str, options: RunOptions) -> dict[str, Any]:
    """The percentiles of each measurement over the records that the folder's REFERENCE.csv labels N."""
    sources = find_sources(folder)
    labels, _ = find_reference(folder, [source.name for source in sources], None)
    normal = [source for source in sources if labels.get(source.name) == "N"]
    rows = [row for _, row in map_records(_measure, normal, options, "records") if not isinstance(row, FileError)]
    if not rows:
        raise AfcliError(f"{folder}: no readable record is labelled N")
    ranges = {name: np.nanpercentile([row[name] for row in rows], PERCENTILES).round(4).tolist() for name in rows[0]}
    return {"format": FORMAT_VERSION, "records": len(rows), "percentiles": PERCENTILES, "ranges": ranges}


def _measure(source: RecordSource) -> dict[str, float]:
    lead = open_record(source, ReadOptions()).lead
    return measure(Analysis(Samples(lead.read_all(), lead.fs)))


@click.command(help=__doc__)
@click.argument("folder")
def main(folder: str) -> None:
    try:
        write_text(RANGES_FILE, json.dumps(measure_ranges(folder, RunOptions(progress=True)), indent=1) + "\n")
    except AfcliError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
