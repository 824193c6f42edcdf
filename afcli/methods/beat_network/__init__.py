"""The default episode detector: networks that mark every beat. docs/methods/beat-network.md describes it."""

from afcli.learning.detector import EpisodeMethod, EpisodeTraining
from afcli.learning.method import Fitted, Parts
from afcli.learning.torch_support import check_installed
from afcli.methods.beat_network.detector import BeatNetworks
from afcli.methods.beat_network.pretrained import pretrained_parts
from afcli.methods.beat_network.settings import Settings


def fit(training: EpisodeTraining[Settings]) -> Fitted:
    from afcli.methods.beat_network.fitting import fit_networks

    return fit_networks(training)


def load(parts: Parts, settings: Settings | None = None) -> BeatNetworks:
    return BeatNetworks(parts)


METHOD = EpisodeMethod(Settings, load, fit, pretrained_parts, check_installed=check_installed)
