from dataclasses import dataclass

from afcli.errors import AfcliError


@dataclass(frozen=True)
class Settings:
    interval_steps: int = 2500
    """Of the interval network, which learns from nothing. Few beats take fewer."""
    signal_steps: int = 300
    """Of the signal network, which starts as pretrained. With 0 it stays so."""
    signal_switch_cost_s: float = 8.0
    interval_switch_cost_s: float = 30.0
    """What a change of rhythm costs in decoding, in log odds times seconds. More gives fewer, longer episodes."""

    def __post_init__(self) -> None:
        if self.interval_steps < 1 or min(vars(self).values()) < 0:
            raise AfcliError("settings.interval_steps must be 1 or more, and no setting may be negative")
