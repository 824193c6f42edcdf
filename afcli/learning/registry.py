"""The methods, by name. To add one, define a `Method` in a module of `afcli.methods` and list it here."""

import importlib
from typing import Any

from afcli.errors import AfcliError, unknown
from afcli.learning.method import Method

# Each module holds a `METHOD`, and is imported only when used.
_MODULES = {
    "blend": "blend.method",
    "boosted": "boosted",
    "cantini2004": "cantini2004",
    "cantini2004-pairs": "cantini2004.pairs",
    "christov2017": "christov2017",
    "ghiasi2017": "ghiasi2017",
    "templates2017": "templates2017",
}


def find_method(name: str) -> Method[Any]:
    if name not in _MODULES:
        raise AfcliError(unknown("method", name, list(_MODULES)))
    return importlib.import_module(f"afcli.methods.{_MODULES[name]}").METHOD
