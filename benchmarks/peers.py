"""The work that afcli's speed is compared with, run as a process of its own. Start-up is left out of its figure."""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import afcli
from afcli.arrays import Floats
from afcli.output import write_text


def _neurokit(signal_mv: Floats, fs: float) -> object:
    import neurokit2

    _, peaks = neurokit2.ecg_process(signal_mv, sampling_rate=fs)
    return neurokit2.hrv_time(peaks, sampling_rate=fs)


def _sleepecg(signal_mv: Floats, fs: float) -> object:
    import sleepecg

    return sleepecg.detect_heartbeats(signal_mv, fs)


WORK: dict[str, Callable[[Floats, float], object]] = {
    "neurokit2": _neurokit,
    "sleepecg": _sleepecg,
    "afcli-beats": afcli.detect_beats,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", choices=WORK)
    parser.add_argument("records", type=Path)
    parser.add_argument("count", type=int, help="how many of the records, evenly spread")
    parser.add_argument("output", type=Path, help="gets the CPU milliseconds per record")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    sources, times_ms = afcli.find_records([arguments.records]), []
    # The first record is done twice, the first time for the imports.
    for source in [sources[0], *sources[:: max(len(sources) // arguments.count, 1)]]:
        lead = afcli.open_record(source).lead
        signal_mv = lead.read_all().astype(float)
        started = time.process_time()
        WORK[arguments.work](signal_mv, lead.fs)
        times_ms.append(1000 * (time.process_time() - started))
    write_text(arguments.output, json.dumps(sum(times_ms[1:]) / len(times_ms[1:])))


if __name__ == "__main__":
    main()
