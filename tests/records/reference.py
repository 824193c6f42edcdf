"""The wfdb package, which our readers and writers are held against. It uses calls that pandas 3.1 deprecates."""

import warnings

import pytest

with warnings.catch_warnings(action="ignore"):
    import wfdb

ALLOW_WFDB_WARNINGS = pytest.mark.filterwarnings("ignore:The inplace keyword")

__all__ = ["ALLOW_WFDB_WARNINGS", "wfdb"]
