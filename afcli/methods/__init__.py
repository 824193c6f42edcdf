"""The methods, by name. To add one, define a `Method` in a module of its own and list it here."""

import importlib
from typing import Any

from afcli.errors import AfcliError, unknown
from afcli.methods.method import Method

# Each module holds a `METHOD`, and is imported only when used.
_MODULES = {
    "boosted": "boosted",
    "cantini2004": "cantini2004",
    "cantini2004-pairs": "cantini2004_pairs",
}


def find_method(name: str) -> Method[Any]:
    if name not in _MODULES:
        raise AfcliError(unknown("method", name, list(_MODULES)))
    return importlib.import_module(f"{__name__}.{_MODULES[name]}").METHOD
