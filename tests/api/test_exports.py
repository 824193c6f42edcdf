"""Every name in `afcli.__all__` is documented, checks its arguments and shows itself briefly."""

import doctest
import inspect
import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier

import afcli
from afcli.stages.answer_tables import details_csv

CHECKOUT = Path(__file__).parents[2]
EXPORTS = {name: getattr(afcli, name) for name in afcli.__all__}
FUNCTIONS = [name for name, export in EXPORTS.items() if inspect.isfunction(export)]
SETTINGS = ["EpisodeSettings", "Ladavich2014", "ReadOptions", "RunOptions"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, records):
    shutil.copytree(records, (folder := tmp_path_factory.mktemp("examples")) / "records")
    return folder


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("AFCLI_CACHE", str(folder / "cache"))


def parameters(export):
    if isinstance(export, type) and issubclass(export, Exception) and "__init__" not in vars(export):
        return []
    return list(inspect.signature(export).parameters.values())


@pytest.mark.parametrize("name", EXPORTS)
def test_a_docstring_gives_the_parameters_the_result_and_an_example_that_runs(name):
    export = EXPORTS[name]
    text = inspect.getdoc(export)
    listed = {word for line in re.findall(r"^\w+(?:, \w+)*(?= :|$)", text, re.MULTILINE) for word in line.split(", ")}
    assert [each.name for each in parameters(export) if each.name not in listed] == []
    assert "Returns" in listed or name not in FUNCTIONS or inspect.signature(export).return_annotation is None
    assert ">>> " in text
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(export, name, globs={"afcli": afcli}):
        assert runner.run(example).failed == 0
    assert f"::: afcli.api.{name}\n" in (CHECKOUT / "docs/reference.md").read_text("utf-8")


@pytest.fixture(scope="module")
def good_arguments():
    """By name, for the parameters that have no default."""
    signal = afcli.simulate_ecg("af", seed=0).signal_mv
    return {
        **dict.fromkeys(["inputs", "record", "source"], "records/sim0001"),
        **dict.fromkeys(["test_dir", "reference_dir"], "records"),
        **dict.fromkeys(["answers", "reference"], "records/REFERENCE.csv"),
        "pipeline": DummyClassifier().fit([[0], [1]], ["A", "N"]),
        "folder": "out",
        "path": "table.csv",
        "given": "fast",
        "rhythm": "af",
        "count": 1,
        "seed": 0,
        "signal_mv": signal,
        "fs": 300,
        "table": afcli.signal_features(signal, 300, "fast"),
    }


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        (name, each.name)
        for name in FUNCTIONS + SETTINGS
        for each in parameters(EXPORTS[name])
        if not isinstance(each.default, bool)  # anything has a truth value
    ],
)
def test_a_wrong_argument_is_named(name, argument, good_arguments):
    if name == "train_episodes":
        pytest.importorskip("torch")
    needed = [each.name for each in parameters(EXPORTS[name]) if each.default is each.empty or each.name == "fs"]
    named = name.removeprefix("load_") if argument == "given" else argument
    with pytest.raises(afcli.AfcliError, match=named):
        EXPORTS[name](**{**{each: good_arguments[each] for each in needed}, argument: object()})


@pytest.mark.parametrize("form", [str, Path, lambda path: [path], lambda path: (Path(path),)])
def test_a_path_in_any_form(form):
    assert len(afcli.find_records(form("records"))) == len(afcli.read_labels(form("records/REFERENCE.csv"))) == 40
    assert afcli.classify(form("records/sim0002.hea"), "fast").labels == {"sim0002": "A"}


def test_what_find_records_gives_can_be_classified():
    sources = afcli.find_records("records")[:2]
    assert afcli.classify(sources, "fast").labels == {"sim0001": "N", "sim0002": "A"}


def test_labels_are_scored_by_name_from_files_and_series():
    answers = afcli.classify("records", "fast").to_pandas()
    reference = pd.Series(afcli.read_labels("records"))
    for given in ("records/REFERENCE.csv", Path("records"), reference[::-1]):
        score = afcli.score_labels(answers["label"], given, af_probabilities=answers["p_A"])
        assert (score.correct, score.auroc) == ((answers["label"] == reference).sum(), 1)


def test_several_label_files_are_read_as_one():
    for name, text in {"a": "r1,N,p1", "b": "r2,A,p1", "c": "r1,A,p1"}.items():
        Path(f"{name}.csv").write_text(f"record,label,patient\n{text}\n")
    labels = afcli.read_labels(["a.csv", "b.csv"])
    assert (labels, labels.patients) == ({"r1": "N", "r2": "A"}, {"r1": "p1", "r2": "p1"})
    with pytest.raises(afcli.FileError, match=r"c\.csv: disagrees with an earlier label file on 'r1'"):
        afcli.read_labels(["a.csv", "c.csv"])


def test_several_tables_are_read_as_one():
    table = afcli.extract_features(["records/sim0001", "records/sim0002"], "fast").table
    for name in ("sim0001", "sim0002"):
        afcli.write_table(table.records(name), f"{name}.parquet")
    pd.testing.assert_frame_equal(
        afcli.read_table(["sim0001.parquet", "sim0002.parquet"]).to_pandas(), table.to_pandas()
    )
    with pytest.raises(afcli.FileError, match="also holds a record named 'sim0001'"):
        afcli.read_table(["sim0001.parquet"] * 2)
    afcli.write_table(afcli.extract_features("records/sim0003", "christov2017").table, "other.parquet")
    with pytest.raises(afcli.FileError, match="holds other features"):
        afcli.read_table(["sim0001.parquet", "other.parquet"])


@pytest.fixture
def results():
    classified = afcli.classify("records", "fast")
    features = afcli.extract_features("records", "fast")
    trained = afcli.train(features.table, afcli.load_config("fast").with_settings({"rounds": 5}), "records", folds=2)
    return classified, features, trained, afcli.score_labels(classified.labels, afcli.read_labels("records"))


def test_pandas_tables_agree_with_the_files(results):
    classified, features, trained, score = results
    details = pd.read_csv(io.StringIO(details_csv(classified.answers, classified.classes)), index_col="record")
    frame = classified.to_pandas()
    assert (list(frame.columns), frame["label"].to_dict()) == (list(details.columns), classified.labels)
    np.testing.assert_allclose(frame["p_A"], details["p_A"], atol=1e-5)

    afcli.write_table(features.table, "features.csv")
    written = pd.read_csv("features.csv").drop(columns="afcli_table")
    assert list(features.to_pandas().columns) == list(written.columns)
    np.testing.assert_allclose(features.to_pandas()["rmssd_s"], written["rmssd_s"], rtol=1e-6)

    folds = trained.to_pandas()
    assert (folds["label"] == folds["reference"]).sum() == trained.cross_validated.score.correct
    assert set(folds["fold"]) == {1, 2}
    assert score.to_pandas().loc["A", ["records", "f1", "answered_A"]].tolist() == [10, score.f1["A"], 10]


def test_scores_of_beats_and_episodes_as_pandas_tables():
    given = ["records/sim0001", "records/sim0002"]
    counts = afcli.write_beats(given, "two").counts
    afcli.write_episodes(given, "two", afcli.EpisodeSettings(min_duration_s=0))
    assert afcli.score_beats("two", "records").to_pandas()["true_positives"].to_dict() == counts
    burdens = afcli.score_episodes("two", "records", skip_s=0).to_pandas()["test_burden"]
    assert burdens.round().to_dict() == {"sim0001": 0, "sim0002": 1}


def test_a_repr_is_short(results):
    classified, features, trained, _ = results
    shown = [*results, features.table, trained.cross_validated, afcli.simulate_ecg("af", seed=0), classified.answers[0]]
    shown += [afcli.load_model("default"), afcli.load_config("default")]
    assert {type(each).__name__: len(repr(each)) for each in shown if len(repr(each)) > 500} == {}


def test_the_package_lists_its_exports_and_no_others():
    assert [name for name in dir(afcli) if not name.startswith("__")] == sorted(afcli.__all__)
    with pytest.raises(AttributeError, match="module 'afcli' has no attribute 'clasify'"):
        _ = afcli.clasify


def test_the_functions_do_not_wait_for_scikit_learn_or_pandas():
    code = "import afcli, sys; dir(afcli); afcli.classify; print({'sklearn', 'pandas', 'wfdb'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_readme_reaches_cross_validated_probabilities_in_ten_lines():
    _, block = re.findall(
        r"^```python\n(.*?)^```", (CHECKOUT / "README.md").read_text("utf-8"), re.DOTALL | re.MULTILINE
    )
    exec(block, names := {})
    assert len(block.splitlines()) <= 10
    assert np.mean(np.unique(names["y"])[names["probabilities"].argmax(axis=1)] == names["y"]) > 0.9
