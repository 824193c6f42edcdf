"""Measure afcli and its peers in one run, on real records. Run it on an idle machine."""

import argparse
import compileall
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import afcli
from afcli.cli.text import aligned
from afcli.output import write_text
from afcli.records import find_records
from afcli.tables.shards import cache_size
from benchmarks.process import Cost, cost_of

_COPIES = 10
_REPEATS = 5
_COHORT_RECORDS = 1500


class Bench:
    """Each part yields its ratios, by name, and leaves the cost of its processes in `costs`."""

    def __init__(self, data: Path, scratch: Path) -> None:
        self.costs: dict[str, Cost] = {}
        self._data, self._scratch = data, scratch
        self._challenge = data / "cinc2017"
        self._sources = find_records([self._challenge])

    def classify(self) -> Iterator[tuple[str, float]]:
        peer_ms = self._peer("neurokit2", self._challenge, 50)
        yield "NeuroKit2, CPU ms per record", peer_ms
        for model in ("fast", "default"):
            cold = self._classify(f"{model}, cold, 1 job", self._challenge, model, 1, f"{model}-1")
            two = self._classify(f"{model}, cold, 2 jobs", self._challenge, model, 2, f"{model}-2")
            warm = self._classify(f"{model}, warm, 2 jobs", self._challenge, model, 2, f"{model}-2")
            own_ms = 1000 * cold.cpu_s / len(self._sources)
            yield f"{model}, CPU ms per record", own_ms
            yield f"{model}, times NeuroKit2's speed", peer_ms / own_ms
            yield f"{model}, 2 jobs over 1", cold.wall_s / two.wall_s
            yield f"{model}, warm over cold, CPU", warm.cpu_s / cold.cpu_s
            yield f"{model}, warm over cold, wall, 2 jobs", warm.wall_s / two.wall_s

    def cohort(self) -> Iterator[tuple[str, float]]:
        """A study of ordinary size, in which start-up still counts."""
        (folder := self._scratch / "cohort").mkdir()
        for source in (sources := self._sources[:_COHORT_RECORDS]):
            for suffix in (".hea", ".mat"):
                shutil.copy(Path(source.path).with_suffix(suffix), folder)
        peer_ms = self._peer("neurokit2", folder, 50)
        yield "cohort, NeuroKit2, CPU ms per record", peer_ms
        details = ("--details", self._scratch / "details.csv")
        for title, model, more in (("fast", "fast", ()), ("default", "default", ()), ("details", "default", details)):
            own_ms = 1000 * self._classify(f"cohort, {title}", folder, model, 1, title, *more).cpu_s / len(sources)
            yield f"cohort, {title}, CPU ms per record", own_ms
            yield f"cohort, {title}, times NeuroKit2's speed", peer_ms / own_ms

    def leads(self) -> Iterator[tuple[str, float]]:
        """Twelve-lead records of 10 s."""
        folder = self._data / "chapman"
        count, peer_ms = len(find_records([folder], quiet=True)), self._peer("openecg", folder, 50)
        one = self._classify("twelve leads, --lead II", folder, "default", 1, "one-lead", "--lead", "II")
        several = self._classify("twelve leads", folder, "default", 1, "leads")
        yield "twelve leads, CPU ms per record", 1000 * several.cpu_s / count
        yield "twelve leads, over one lead's time", several.cpu_s / one.cpu_s
        yield "openecg, lead II, CPU ms per record", peer_ms
        yield "twelve leads, times openecg's speed", peer_ms * count / 1000 / several.cpu_s

    def beats(self) -> Iterator[tuple[str, float]]:
        own_ms, peer_ms = (self._peer(work, self._data / "mitdb", 48) for work in ("afcli-beats", "sleepecg"))
        yield "beats, CPU ms per 30 minutes", own_ms
        yield "beats, over SleepECG's time", own_ms / peer_ms

    def start(self) -> Iterator[tuple[str, float]]:
        commands = {"--help": ["--help"], "one record": ["classify", self._sources[0].path, "--no-cache", "-q"]}
        for title, words in commands.items():
            self.costs[title] = sorted(cost_of("-m", "afcli", *words) for _ in range(_REPEATS))[_REPEATS // 2]
            yield f"{title}, wall s", self.costs[title].wall_s

    def scale(self) -> Iterator[tuple[str, float]]:
        many = self._scratch / "many"
        for copy in range(_COPIES):
            (folder := many / str(copy)).mkdir(parents=True)
            for source in self._sources:
                header = Path(source.path)
                signal = bytearray(header.with_suffix(".mat").read_bytes())
                signal[-2] ^= copy  # a few µV in the last sample make each copy a distinct record
                (folder / header.name).write_bytes(header.read_bytes())
                (folder / header.name).with_suffix(".mat").write_bytes(signal)
        os.sync()
        once = self._classify("default, one copy, 2 jobs", many / "0", "default", 2, "once")
        whole = self._classify(f"default, {_COPIES} copies, 2 jobs", many, "default", 2, "many")
        files, size = cache_size(self._scratch / "many-cache")
        yield f"{_COPIES} times the records, wall time per record", whole.wall_s / once.wall_s / _COPIES
        yield f"{_COPIES} times the records, cache files", files
        yield f"{_COPIES} times the records, cache MB", size / 1e6

    def _classify(self, title: str, records: Path, model: str, jobs: int, cache: str, *more: object) -> Cost:
        options = ["-m", model, "-j", jobs, "--cache", self._scratch / f"{cache}-cache", "-q", *more]
        self.costs[title] = cost_of("-m", "afcli", "classify", records, *options)
        return self.costs[title]

    def _peer(self, work: str, records: Path, count: int) -> float:
        output = self._scratch / "peer.json"
        self.costs[f"{work}, up to {count} records"] = cost_of("-m", "benchmarks.peers", work, records, count, output)
        return json.loads(output.read_text())


def main() -> None:
    parts = ["start", "beats", "cohort", "leads", "classify", "scale"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds cinc2017, chapman and mitdb")
    parser.add_argument("output", type=Path, help="the text file to write")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # idle threads would count against the peers
    compileall.compile_dir(Path(afcli.__file__).parent, quiet=1)  # as an installer does
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, Path(scratch))
        ratios = [[name, f"{value:.2f}"] for part in arguments.parts for name, value in getattr(bench, part)()]
    costs = [[title, *(f"{value:.2f}" for value in cost)] for title, cost in bench.costs.items()]
    write_text(arguments.output, text := f"{aligned([['process', *Cost._fields], *costs])}\n{aligned(ratios)}")
    print(text)


if __name__ == "__main__":
    main()
