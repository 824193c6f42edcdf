"""Measure afcli and its peers in one run, on real records. Run it on an idle machine."""

import argparse
import compileall
import json
import os
import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import afcli
from afcli.cli.text import aligned
from afcli.output import write_text
from afcli.records import find_records
from afcli.records.readable import readable_records
from afcli.tables.shards import cache_size
from benchmarks.process import Cost, cost_of

_COPIES = 10
_REPEATS = 5
_COHORT_RECORDS, _TWELVE_LEAD_RECORDS, _PEER_RECORDS = 1500, 500, 50
# Today's figures, less their noise
_AT_LEAST = {"cohort, default, times NeuroKit2's speed": 75}
_AT_MOST = {"cohort, details over default": 1.35, "twelve leads, details over default": 1.25}


class Bench:
    """Each part yields its ratios, by name, and leaves the cost of its processes in `costs`."""

    def __init__(self, data: Path, scratch: Path) -> None:
        self.costs: dict[str, Cost] = {}
        self._data, self._scratch = data, scratch
        self._challenge = data / "cinc2017"
        self._sources = find_records([self._challenge])

    def classify(self) -> Iterator[tuple[str, float]]:
        for model in ("fast", "default"):
            cold = self._classify(f"{model}, cold, 1 job", self._challenge, model, 1, f"{model}-1")
            two = self._classify(f"{model}, cold, 2 jobs", self._challenge, model, 2, f"{model}-2")
            warm = self._classify(f"{model}, warm, 2 jobs", self._challenge, model, 2, f"{model}-2")
            yield f"{model}, 2 jobs over 1", cold.wall_s / two.wall_s
            yield f"{model}, warm over cold, CPU", warm.cpu_s / cold.cpu_s
            yield f"{model}, warm over cold, wall, 2 jobs", warm.wall_s / two.wall_s

    def cohort(self) -> Iterator[tuple[str, float]]:
        """A study of ordinary size, in which start-up still counts."""
        (folder := self._scratch / "cohort").mkdir()
        for source in (sources := self._sources[:_COHORT_RECORDS]):
            for suffix in (".hea", ".mat"):
                shutil.copy(Path(source.path).with_suffix(suffix), folder)
        details = ("--details", self._scratch / "details.csv")
        rounds = []
        for number in range(_REPEATS):
            ms = {"NeuroKit2": self._peer("neurokit2", folder, _PEER_RECORDS)}
            for title, model, more in (
                ("fast", "fast", ()),
                ("default", "default", ()),
                ("details", "default", details),
            ):
                cost = self._classify(f"cohort, {title}", folder, model, 1, f"{title}-round-{number}", *more)
                ms[title] = 1000 * cost.cpu_s / len(sources)
            ratios = {f"{title}, CPU ms per record": each for title, each in ms.items()}
            ratios |= {f"{title}, times NeuroKit2's speed": ms["NeuroKit2"] / ms[title] for title in list(ms)[1:]}
            rounds.append(ratios | {"details over default": ms["details"] / ms["default"]})
        yield from _medians("cohort", rounds)

    def leads(self) -> Iterator[tuple[str, float]]:
        """Twelve-lead records of 10 s."""
        paths = [source.path for source in readable_records(self._data / "chapman")[:_TWELVE_LEAD_RECORDS]]
        options = {"one lead": ("--lead", "II"), "all": (), "details": ("--details", self._scratch / "details.csv")}
        rounds = []
        for number in range(_REPEATS):
            peer_ms, ms = self._peer("openecg", Path(paths[0]).parent, _PEER_RECORDS), {}
            for title, more in options.items():
                cost = self._classify(f"leads, {title}", paths[0], "default", 1, f"{title}-{number}", *paths[1:], *more)
                ms[title] = 1000 * cost.cpu_s / len(paths)
            rounds.append(
                {
                    "CPU ms per record": ms["all"],
                    "over one lead's time": ms["all"] / ms["one lead"],
                    "details over default": ms["details"] / ms["all"],
                    "times openecg's speed on lead II": peer_ms / ms["all"],
                }
            )
        yield from _medians("twelve leads", rounds)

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

    def _classify(self, title: str, records: Path | str, model: str, jobs: int, cache: str, *more: object) -> Cost:
        options = ["-m", model, "-j", jobs, "--cache", self._scratch / f"{cache}-cache", "-q", *more]
        self.costs[title] = cost_of("-m", "afcli", "classify", records, *options)
        return self.costs[title]

    def _peer(self, work: str, records: Path, count: int) -> float:
        output = self._scratch / "peer.json"
        self.costs[f"{work}, up to {count} records"] = cost_of("-m", "benchmarks.peers", work, records, count, output)
        return json.loads(output.read_text())


def _medians(part: str, rounds: list[dict[str, float]]) -> Iterator[tuple[str, float]]:
    """One round can swing by a fifth, so each ratio is taken within a round, and then its median."""
    return ((f"{part}, {name}", statistics.median(each[name] for each in rounds)) for name in rounds[0])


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
        figures = {name: value for part in arguments.parts for name, value in getattr(bench, part)()}
    ratios = [[name, f"{value:.2f}"] for name, value in figures.items()]
    costs = [[title, *(f"{value:.2f}" for value in cost)] for title, cost in bench.costs.items()]
    write_text(arguments.output, text := f"{aligned([['process', *Cost._fields], *costs])}\n{aligned(ratios)}")
    print(text)
    if missed := [
        name for name, value in figures.items() if not _AT_LEAST.get(name, 0) <= value <= _AT_MOST.get(name, value)
    ]:
        parser.exit(1, f"out of bounds: {'; '.join(missed)}\n")


if __name__ == "__main__":
    main()
