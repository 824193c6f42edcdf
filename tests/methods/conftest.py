import numpy as np
import pytest

import afcli


@pytest.fixture(scope="session")
def strips(records):
    table = afcli.extract_features(records, options=afcli.RunOptions(cache=None)).table
    table, truth = table.take(table.usable), afcli.read_labels(records / "REFERENCE.csv")
    return table, np.array([truth[strip.record] for strip in table.strips])
