import dataclasses
import functools

import pytest

import afcli
from afcli.tables.recipe import Recipe

NAMES = ("christov2017", "ghiasi2017", "templates2017")
QUICK = {"ghiasi2017": {"epochs": 8, "batch_size": 8}, "templates2017": {"models": 5, "per_class": 12, "rounds": 20}}
OPTIONS = afcli.RunOptions(jobs=1, cache=None)


def every_group(folder):
    """One table for the three methods."""
    configs = list(map(afcli.load_config, NAMES))
    groups = {group.name: group for config in configs for group in config.recipe.groups}
    joined = dataclasses.replace(configs[0], recipe=Recipe(tuple(groups.values()), "pan-tompkins"))
    return afcli.extract_features(folder, joined, OPTIONS).table


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


@pytest.fixture(scope="session")
def table(records):
    return every_group(records)


@pytest.fixture(scope="session")
def truth(records):
    return afcli.read_labels(records / "REFERENCE.csv")


@pytest.fixture(scope="session")
def unseen(tmp_path_factory):
    """A table of other records, and their labels."""
    folder = tmp_path_factory.mktemp("unseen")
    afcli.simulate(folder, 32, seed=2)
    return every_group(folder), afcli.read_labels(folder / "REFERENCE.csv")


@pytest.fixture(scope="session")
def train(table, truth):
    """Train a bundled config, with its slow settings turned down."""

    def train(name, labels=truth, *, seed=0, folds=None, patients=None, **settings):
        if name == "ghiasi2017":
            pytest.importorskip("torch")
        config = afcli.load_config(name)
        settings = dataclasses.replace(config.settings, **QUICK.get(name, {}) | settings)
        config = dataclasses.replace(config, settings=settings, seed=seed)
        return afcli.train(table, config, labels, folds=folds, patients=patients, options=OPTIONS)

    return train


@pytest.fixture(scope="session")
def model(train):
    return functools.cache(lambda name: train(name).model)
