"""What a network learns from: each strip's input, with all that it is asked to predict."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.methods.blend.channels import network_inputs
from afcli.signal.numeric import quantiles
from afcli.tables.table import FeatureTable


class Example(NamedTuple):
    waveform: Floats
    rhythm: Floats
    features: Floats
    """The measured features, standardised. Predicting them too gives a dense signal that label noise cannot touch."""
    target: int
    p_waves: Floats | None = None
    """From 0 to 1 at each step of `rhythm`, for a strip whose P waves are known."""


def examples_of(table: FeatureTable, targets: Ints, real: FeatureTable, groups: Sequence[str]) -> list[Example]:
    """The features are those of `groups`, centred and scaled by their percentiles in the `real` strips."""
    columns = (column for group in real.recipe.groups if group.name in groups for column in group.columns)
    names = [column.name for column in columns if column.unit != "mV"]
    low, middle, high = np.array(
        [quantiles(column[np.isfinite(column)], (0.1, 0.5, 0.9)) for column in real.matrix(names).T]
    ).T
    # Outliers are squashed, and what could not be measured is put at the centre.
    features = np.nan_to_num(np.arcsinh(2 * (table.matrix(names) - middle) / np.where(high > low, high - low, 1)))
    known = zip(network_inputs(table), features.astype(np.float32), targets.tolist(), strict=True)
    return [Example(*inputs, row, target) for inputs, row, target in known]
