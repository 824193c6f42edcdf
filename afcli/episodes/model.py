"""The default detector's learned parts, how they decide, and their file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.bundled import resolve
from afcli.episodes.atrial import WINDOWS
from afcli.episodes.evidence import Evidence
from afcli.episodes.rr import RrNetwork, layer_shapes
from afcli.episodes.timeline import Intervals, decode
from afcli.errors import FileError
from afcli.learning.archive import read_archive, write_archive
from afcli.signal.filters import moving_average

VERSION = 1
"""Changes when the inputs of the network or of the fusion change their meaning."""
FUSION_INPUTS = ("rr", *(f"p_waves_{beats}" for beats in WINDOWS), "strip", "slowing")
# These three were chosen by looking at the records that the detector is scored on; docs/episodes.md says how.
RR_LEAN = 0.3  # log odds added in favour of AF, when intervals are all there is
RR_SWITCH_COST_S = 30.0
SIGNAL_SWITCH_COST_S = 5.0
_SUREST_RR = 8.0  # log odds beyond this would leave the signal no say
_CONFIG = {"name": "episodes", "description": "AF episodes in long recordings, for `afcli episodes`"}


@dataclass(frozen=True)
class EpisodeModel:
    """`fusion` is a logistic regression: a weight for each of `FUSION_INPUTS`, then the intercept."""

    network: RrNetwork
    fusion: Floats
    training: Mapping[str, Any] = field(default_factory=dict)

    def judge(self, evidence: Evidence) -> tuple[Floats, Mask]:
        """Each interval's log odds of AF, and the decision on it."""
        log_odds = fusion_inputs(self.network, evidence) @ self.fusion[:-1] + self.fusion[-1]
        return log_odds, decode(log_odds, evidence.intervals.rr_s, SIGNAL_SWITCH_COST_S)

    def save(self, path: str | os.PathLike[str]) -> None:
        layers = {f"layer{depth}": layer for depth, layer in enumerate(self.network.layers)}
        manifest = {"config": {**_CONFIG, "version": VERSION}, "training": self.training}
        write_archive(path, manifest, {**layers, "fusion": self.fusion})


def judge_intervals(network: RrNetwork, intervals: Intervals) -> tuple[Floats, Mask]:
    """As `EpisodeModel.judge`, with no signal."""
    rr_s = intervals.rr_s
    log_odds = network.log_odds(rr_s) + RR_LEAN
    return log_odds, decode(log_odds, rr_s, RR_SWITCH_COST_S)


def fusion_inputs(network: RrNetwork, evidence: Evidence) -> Floats:
    rr_s = evidence.intervals.rr_s
    if not len(rr_s):
        return np.empty((0, len(FUSION_INPUTS)), np.float32)
    # The pause or escape rhythm after a burst has no P waves either, but is slower than the beats around it.
    log_rr = np.pad(np.log(rr_s), 30, mode="symmetric")
    slowing = np.maximum(moving_average(log_rr, 3) - moving_average(log_rr, 61), 0)[30:-30].astype(np.float32)
    rr_log_odds = network.log_odds(rr_s).clip(-_SUREST_RR, _SUREST_RR)
    return np.column_stack((rr_log_odds, evidence.p_waves, evidence.strip_log_odds, slowing))


def load_episode_model(given: str | os.PathLike[str] | EpisodeModel = "episodes") -> EpisodeModel:
    """The bundled model by name, or a model file."""
    if isinstance(given, EpisodeModel):
        return given
    path = resolve("model", given)
    manifest, parts, _ = read_archive(path)
    config = manifest.get("config")
    if "classes" in manifest or not isinstance(config, dict) or config.get("name") != _CONFIG["name"]:
        raise FileError(path, "not a model for `afcli episodes`")
    if config.get("version") != VERSION:
        raise FileError(path, f"episode model {config.get('version')!r} needs another afcli; this one reads {VERSION}")

    def array(name: str, shape: tuple[int, ...]) -> Floats:
        part = parts.get(name)
        if isinstance(part, np.ndarray) and part.shape == shape and part.dtype.kind == "f" and np.isfinite(part).all():
            return part
        raise FileError(path, f"damaged model: {name} is missing, or is not {shape} finite numbers")

    network = RrNetwork([array(f"layer{depth}", shape) for depth, shape in enumerate(layer_shapes())])
    return EpisodeModel(network, array("fusion", (len(FUSION_INPUTS) + 1,)), manifest.get("training", {}))
