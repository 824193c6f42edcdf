"""Configs: a method, its settings and the features that it is given, from TOML."""

import dataclasses
import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from afcli import plugins
from afcli.bundled import resolve
from afcli.checks import check_type
from afcli.errors import AfcliError, FileError, describe, unknown
from afcli.features import find_group
from afcli.features.group import FeatureGroup
from afcli.learning.registry import find_any_method, find_method
from afcli.records.files import read_whole
from afcli.records.text.decoding import decode
from afcli.tables.recipe import Recipe
from afcli.tables.table import Strip

MAX_SEED = 2**31 - 1
LONG_LABEL_RULES = ("windows", "timeline")
_MAX_BYTES = 2**20
_DEFAULTS: dict[str, Any] = {
    "description": "",
    "method": "boosted",
    "seed": 0,
    "detector": "default",
    "long_records": "windows",
    "long_labels": "windows",
    "groups": [],
    "group": {},
    "settings": {},
}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", list: "a list", dict: "a table"}


@dataclass(frozen=True)
class Config:
    """A method, its settings and its features. `load_config` makes one.

    Parameters
    ----------
    name
        The config file's name, without its extension.
    description
        A line for `afcli info`.
    method
        The method's name.
    settings
        The method's settings, as a frozen dataclass.
    recipe
        The feature groups, the beat detector and the rule for long records.
    seed
        Fixes all that is random.
    long_labels
        What decides a long record's label: its `"windows"`, or its `"timeline"` of episodes and events.

    Examples
    --------
    >>> afcli.load_config("fast").with_settings({"rounds": 20}).settings.rounds
    20
    """

    name: str
    description: str
    method: str
    settings: Any
    recipe: Recipe
    seed: int
    long_labels: str = "windows"

    def __post_init__(self) -> None:
        if self.long_labels not in LONG_LABEL_RULES:
            raise AfcliError(unknown("rule for long labels", str(self.long_labels), list(LONG_LABEL_RULES)))

    def __repr__(self) -> str:
        return f"Config(name={self.name!r}, method={self.method!r}, seed={self.seed})"

    def with_settings(self, settings: Mapping[str, Any]) -> "Config":
        """A copy with some of the method's settings changed. They are checked as those of a config file are."""
        check_type("settings", settings, Mapping)
        as_in_toml = {name: _plain(value) for name, value in {**vars(self.settings), **settings}.items()}
        return dataclasses.replace(self, settings=_settings(self.method, as_in_toml))

    def as_json(self) -> dict[str, Any]:
        needs = plugins.needs((group.name for group in self.recipe.groups), self.method)
        return {**vars(self), "settings": dataclasses.asdict(self.settings), "recipe": self.recipe.as_json(), **needs}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Config":
        plugins.check_installed(saved)
        settings, recipe = _settings(saved["method"], saved["settings"]), Recipe.from_json(saved["recipe"])
        named = str(saved["name"]), str(saved["description"]), saved["method"]
        return cls(*named, settings, recipe, saved["seed"], saved.get("long_labels", "windows"))


def load_config(given: "str | os.PathLike[str] | Config") -> Config:
    """Load a config.

    Parameters
    ----------
    given
        A bundled config's name, such as `"fast"`, or a TOML file. A `Config` is passed through.

    Returns
    -------
    Config
        With every key that the file leaves out at its default.

    Examples
    --------
    >>> afcli.load_config("fast")
    Config(name='fast', method='boosted', seed=0)
    """
    if isinstance(given, Config):
        return given
    path = resolve("config", given)
    try:
        return _parse(path.stem, tomllib.loads(decode(read_whole(os.fspath(path), _MAX_BYTES))))
    except FileError:
        raise
    except (AfcliError, ValueError, RecursionError) as error:
        raise FileError(path, describe(error)) from error


def strip_recipe(given: "str | os.PathLike[str] | Config") -> Recipe:
    """The features of a config, which must be one that labels strips."""
    config = load_config(given)
    find_method(config.method)
    return config.recipe


def _parse(name: str, given: Mapping[str, Any]) -> Config:
    values = _checked(given, _DEFAULTS, "")
    names = values["groups"] or find_any_method(values["method"]).groups
    for group, settings in values["group"].items():
        if group not in names:
            raise AfcliError(unknown("key", f"group.{group}", [f"group.{known}" for known in names]))
        _checked({group: settings}, {group: {}}, "group.")
    groups = tuple(find_group(str(group), settings=values["group"].get(str(group))) for group in names)
    _check_columns(groups)
    recipe = Recipe(groups, values["detector"], values["long_records"])
    settings = _settings(values["method"], values["settings"])
    if not 0 <= values["seed"] <= MAX_SEED:
        raise AfcliError(f"seed must be from 0 to {MAX_SEED}")
    return Config(
        name, values["description"], values["method"], settings, recipe, values["seed"], values["long_labels"]
    )


def _check_columns(groups: tuple[FeatureGroup, ...]) -> None:
    """A table finds a column by its name, and a plug-in may have chosen one that is taken."""
    owners = dict.fromkeys(Strip._fields, "every table")
    for group in groups:
        for column in group.columns:
            if (owner := owners.setdefault(column.name, group.name)) != group.name:
                raise AfcliError(f"the column '{column.name}' of the group {group.name} is also one of {owner}")


def _settings(method: str, given: Mapping[str, Any]) -> Any:
    kind = find_any_method(method).settings
    # TOML and JSON have lists where the frozen settings have tuples.
    defaults = {name: _plain(value) for name, value in vars(kind()).items()}
    values = _checked(given, defaults, "settings.")
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in values.items()})


def _plain(value: Any) -> Any:
    """A parameter grid holds NumPy's numbers, and the frozen settings hold tuples."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def _checked(given: Mapping[str, Any], defaults: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """The defaults, overridden by given values of the same type."""
    values = dict(defaults)
    for name, value in given.items():
        if name not in defaults:
            raise AfcliError(unknown("key", prefix + name, [prefix + known for known in defaults]))
        expected = type(defaults[name])
        values[name] = float(value) if (expected, type(value)) == (float, int) else value
        if type(values[name]) is not expected or (expected is float and not math.isfinite(value)):
            raise AfcliError(f"{prefix}{name} must be {_KINDS[expected]}, not {value!r}")
    return values
