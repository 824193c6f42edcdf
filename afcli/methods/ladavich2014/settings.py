"""The settings of ladavich2014, as a config holds them and as the library takes them."""

import math
from collections.abc import Sequence, Sized
from dataclasses import dataclass

from afcli.checks import check_number, wrong_argument
from afcli.errors import AfcliError
from afcli.methods.ladavich2014.p_wave_model import PWindow


@dataclass(frozen=True)
class Settings:
    """As a config and a model file hold them. An empty window, and a threshold of 0, are found from each record."""

    p_window_ms: tuple[float, ...] = ()
    threshold: float = 0.0
    vote: int = 7
    skip_ectopic: bool = False

    def __post_init__(self) -> None:
        if self.vote < 1 or self.vote % 2 == 0:
            raise AfcliError(f"a majority vote needs an odd number of beats, not {self.vote}")
        if not 0 <= self.threshold < 1:
            raise AfcliError(f"a threshold lies between 0 and 1, not at {self.threshold:g}")
        if len(self.p_window_ms) not in (0, 2) or not all(isinstance(ms, int | float) for ms in self.p_window_ms):
            raise AfcliError("a P window is two numbers: its onset and its offset")
        if self.p_window_ms:
            PWindow(*self.p_window_ms)


@dataclass(frozen=True)
class Ladavich2014:
    """The settings of the P-wave method, for `EpisodeSettings`. What is left as None is found from the record.

    Parameters
    ----------
    sinus
        What to learn from: ranges in seconds, or the extension or path of an annotation file with "(N" notes.
    p_window_ms
        The P wave's onset and offset, before the R marker.
    threshold
        A beat with a lower pScore has no P wave.
    vote
        The odd number of beats that vote.
    skip_ectopic
        Leave S and V beats out of the vote. The paper does not.

    Examples
    --------
    >>> afcli.EpisodeSettings(method=afcli.Ladavich2014(sinus=[(0, 600)])).method.vote
    7
    """

    sinus: Sequence[tuple[float, float]] | str | None = None
    p_window_ms: tuple[float, float] | None = None
    threshold: float | None = None
    vote: int = Settings.vote
    skip_ectopic: bool = False

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold, 0, 1, optional=True)
        check_number("vote", self.vote, -math.inf, whole=True)
        for name, given in (("sinus", self.sinus), ("p_window_ms", self.p_window_ms)):
            if not isinstance(given, Sized | None):
                raise wrong_argument(name, "a sequence", given)
        if self.threshold == 0:
            raise AfcliError("a threshold lies between 0 and 1, not at 0")
        if not isinstance(self.sinus, str | None) and not all(0 <= start < stop for start, stop in self.sinus):
            raise AfcliError("a sinus range must start at 0 or later, and end after it starts")
        self.as_settings()

    def as_settings(self) -> Settings:
        window_ms = () if self.p_window_ms is None else tuple(map(float, self.p_window_ms))
        return Settings(window_ms, self.threshold or 0.0, self.vote, self.skip_ectopic)
