"""The networks as `pretraining` left them."""

import functools
from collections.abc import Sequence

import numpy as np

from afcli.arrays import Floats
from afcli.bundled import model_part
from afcli.learning.archive import read_archive
from afcli.learning.method import Parts
from afcli.methods.beat_network.detector import BeatNetworks
from afcli.methods.beat_network.inputs import EVIDENCE, TYPE_LOGITS, TYPES, pool_leads, preceding_intervals
from afcli.methods.beat_network.settings import Settings
from afcli.signal.beat_views import beat_views
from afcli.signal.numeric import softmax
from afcli.signal.rr_channels import rr_channels
from afcli.signal.steps import Steps


@functools.cache
def pretrained_file() -> Parts:
    """The graphs `wave` and `signal`, and the latter's `weights`, from which training goes on."""
    return read_archive(model_part("beat-networks")).parts


def pretrained_parts(settings: Settings) -> Parts:
    """Those of a detector for signals."""
    costs_s = np.array([settings.signal_switch_cost_s, settings.interval_switch_cost_s, settings.flutter_switch_cost_s])
    return {"wave": pretrained_file()["wave"], "signal": pretrained_file()["signal"], "switch_costs_s": costs_s}


@functools.cache
def pretrained_networks() -> BeatNetworks:
    return BeatNetworks(pretrained_parts(Settings()))


def strip_type_probabilities(ecgs: Sequence[Floats], times_s: Floats) -> Steps[Floats]:
    """For each beat of a strip, a probability for each of `TYPES`. The leads are band-passed, at the analysis rate."""
    if not len(times_s):
        return np.empty((0, len(TYPES)), np.float32)
    networks, views = pretrained_networks(), [beat_views(ecg, times_s) for ecg in ecgs]
    yield
    read = np.array([networks.wave_network(*each) for each in views]).swapaxes(0, 1)
    yield
    evidence = read[:, 0, :EVIDENCE] if len(ecgs) == 1 else pool_leads(read, np.ones(read.shape[:2], bool))
    intervals = rr_channels(preceding_intervals(times_s))
    yield
    logits = networks.signal_network(evidence[None], intervals[None])[0]
    yield
    return np.add.reduceat(softmax(logits[:, TYPE_LOGITS]), range(len(TYPES)), axis=1)
