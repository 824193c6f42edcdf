"""Find atrial fibrillation in ECG records. A research tool, not a medical device.

Every stage of the command line is a function here. Each is imported on first use, so that `afcli --help` is quick.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from afcli.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name.startswith("_") and name != "__all__":
        raise AttributeError(name)
    # `from afcli import output` asks here before it looks for the module.
    if name != "__all__" and importlib.util.find_spec(f"{__name__}.{name}"):
        raise AttributeError(name)
    return getattr(importlib.import_module(f"{__name__}.api"), name)
