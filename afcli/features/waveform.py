"""The strip itself and its beats, as the default model's network sees them."""

import numpy as np

from afcli.arrays import Floats
from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.filters import FS

WAVEFORM_FS = FS // 2


def _waveform(analysis: Analysis) -> Floats:
    return np.column_stack((analysis.ecg[::2], analysis.residual[::2])) / analysis.qrs_amplitude_mv


WAVEFORM = FeatureGroup(
    "waveform",
    1,
    "The upright strip at 100 Hz. A table with this group holds patient waveforms.",
    columns("waveform | ratio | rows of the signal and its residual, over the QRS amplitude"),
    _waveform,
    width=2,
)


def _beat_series(analysis: Analysis) -> Floats:
    return np.column_stack((analysis.times_s, analysis.table.qrs_correlation, analysis.table.p_correlation))


BEAT_SERIES = FeatureGroup(
    "beat_series",
    1,
    "One row for each beat.",
    columns("beat_series | s, r, r | its time, and the correlations of its QRS complex and P wave with the average"),
    _beat_series,
    width=3,
)
