"""The classes into which WFDB's `bxb` sorts beat symbols, after ANSI/AAMI EC57."""

import numpy as np

from afcli.arrays import Labels

_SYMBOLS = {"N": "NLRB", "S": "AaJSjen", "V": "VEr", "F": "F"}


def beat_types(symbols: Labels) -> Labels:
    """N for a normal or bundle-branch-block beat, S supraventricular, V ventricular, F fusion, and Q for the rest."""
    return np.select([np.isin(symbols, list(each)) for each in _SYMBOLS.values()], list(_SYMBOLS), "Q")
