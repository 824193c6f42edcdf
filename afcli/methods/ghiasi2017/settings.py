"""What a ghiasi2017 config can set."""

from dataclasses import dataclass

from afcli.errors import AfcliError


@dataclass(frozen=True)
class Settings:
    epochs: int = 16
    """Of the CNN. Each shows it one random segment of every strip."""
    batch_size: int = 16
    learning_rate: float = 0.001
    """The CNN's first; it falls to 0."""
    keep_probability: float = 0.75
    """The share of the dense units that dropout leaves on."""
    hidden_units: int = 16
    """Of the feature network."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value <= 0:
                raise AfcliError(f"settings.{name} must be over 0")
        if self.keep_probability > 1:
            raise AfcliError("settings.keep_probability must be at most 1")
