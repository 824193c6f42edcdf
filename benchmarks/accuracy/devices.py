"""The bundled models on other devices and patients than they were trained on."""

from pathlib import Path

import afcli
from benchmarks.accuracy.figures import run
from benchmarks.accuracy.stress import af_figures
from benchmarks.accuracy.strips import SHORT_S, aftdb_strips, ludb_strips, mitdb_strips


def measure(data: Path, work: Path) -> dict[str, float]:
    databases = {
        "ludb": list(ludb_strips(data)),
        "mitdb": list(mitdb_strips(data)),
        "mitdb_short": list(mitdb_strips(data, SHORT_S)),
        "aftdb": list(aftdb_strips(data)),
    }
    figures: dict[str, float] = {}
    for name in ("default", "fast"):
        model = afcli.load_model(name)
        for database, strips in databases.items():
            measured = af_figures(strips, lambda _, model=model: model)  # type: ignore[misc]
            figures |= {f"devices.{database}.{count}": measured.pop(count) for count in ("af_strips", "other_strips")}
            figures |= {f"devices.{database}.{name}.{figure}": value for figure, value in measured.items()}
    return figures


if __name__ == "__main__":
    run(measure)
