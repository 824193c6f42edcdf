"""The bundled models on other devices and patients than they were trained on."""

from pathlib import Path

import numpy as np

import afcli
from benchmarks.accuracy.figures import run
from benchmarks.accuracy.stress import answers
from benchmarks.accuracy.strips import ludb_strips, mitdb_strips


def measure(data: Path, work: Path) -> dict[str, float]:
    """AF sensitivity and specificity. An AF strip that is answered `~` counts as missed."""
    models = {name: afcli.load_model(name) for name in ("default", "fast")}
    figures: dict[str, float] = {}
    for database, strips in {"ludb": list(ludb_strips(data)), "mitdb": list(mitdb_strips(data))}.items():
        is_af, paced = np.array([(each.label == "A", each.paced) for each in strips]).T
        figures |= {f"devices.{database}.af_strips": is_af.sum(), f"devices.{database}.other_strips": np.sum(~is_af)}
        for name, model in models.items():
            found = answers(strips, lambda _, model=model: model) == "A"  # type: ignore[misc]
            figures[f"devices.{database}.{name}.se"] = found[is_af].mean()
            figures[f"devices.{database}.{name}.sp"] = 1 - found[~is_af].mean()
            if paced.any():
                figures[f"devices.{database}.{name}.se_unpaced"] = found[is_af & ~paced].mean()
    return figures


if __name__ == "__main__":
    run(measure)
