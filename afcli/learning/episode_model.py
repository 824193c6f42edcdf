"""A trained episode detector, and its file."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from afcli import plugins
from afcli.bundled import resolve
from afcli.errors import FileError
from afcli.learning.archive import read_archive, write_archive
from afcli.learning.config import Config
from afcli.learning.detector import Detector, EpisodeMethod
from afcli.learning.loading import blaming_manifest, blaming_model, loaded_once
from afcli.learning.method import Parts
from afcli.learning.registry import find_episode_method
from afcli.tables.recipe import Recipe

VERSION = 2
_FUSION_VERSION = 1  # release 0.1.0 had one detector, so its files name no method


@dataclass(frozen=True, repr=False)
class EpisodeModel:
    """`training` tells what the model was trained on, and how it scored. `source` names it in errors."""

    config: Config
    parts: Parts
    training: Mapping[str, Any] = field(default_factory=dict)
    source: str = "the model"

    def __repr__(self) -> str:
        return f"EpisodeModel(config={self.config.name!r}, method={self.config.method!r})"

    @property
    def method(self) -> EpisodeMethod[Any]:
        return find_episode_method(self.config.method)

    @cached_property
    def key(self) -> str:
        """Changes with all that decides its answers."""
        digest = hashlib.sha256(repr((self.config.method, self.config.settings)).encode())
        for name, part in sorted(self.parts.items()):
            digest.update(name.encode() + (part if isinstance(part, bytes) else part.tobytes()))
        return digest.hexdigest()

    @property
    def detector(self) -> Detector:
        with blaming_model(self.source):
            return loaded_once(self.key, lambda: self.method.load(self.parts, self.config.settings))

    def save(self, path: str | os.PathLike[str]) -> None:
        config = {**self.config.as_json(), "version": VERSION}
        write_archive(path, {"config": config, "training": self.training}, self.parts)


def load_episode_model(given: str | os.PathLike[str] | EpisodeModel = "episodes") -> EpisodeModel:
    """The bundled model by name, or a model file."""
    if isinstance(given, EpisodeModel):
        return given
    path = resolve("model", given)
    manifest, parts, _ = read_archive(path)
    saved = manifest.get("config")
    if "classes" in manifest or not isinstance(saved, dict) or "version" not in saved:
        raise FileError(path, "not a model for `afcli episodes`")
    if saved["version"] not in (_FUSION_VERSION, VERSION):
        raise FileError(path, f"episode model {saved['version']!r} needs another afcli; this one reads up to {VERSION}")
    if saved["version"] == _FUSION_VERSION:
        saved = {**saved, "method": "fusion", "settings": {}, "recipe": Recipe(()).as_json(), "seed": 0}
    with blaming_manifest(path):
        plugins.check_installed(saved)
        find_episode_method(saved["method"])
        return EpisodeModel(Config.from_json(saved), parts, dict(manifest.get("training", {})), os.fspath(path))
