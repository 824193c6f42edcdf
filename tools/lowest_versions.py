"""Print pip constraints that hold each dependency to the lowest version that pyproject.toml declares."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def lowest_versions() -> list[str]:
    pins = []
    for requirement in tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]["dependencies"]:
        if not (minimum := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
            raise SystemExit(f"{requirement} declares no minimum")
        pins.append(f"{minimum[1]}=={minimum[2]}")
    return pins


if __name__ == "__main__":
    print("\n".join(lowest_versions()))
