import dataclasses
import functools
import io
import json
import os
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from onnx import TensorProto, helper, numpy_helper

from afcli.bundled import resolve
from afcli.errors import FileError
from afcli.learning.archive import MAX_PARTS, read_archive, write_archive
from afcli.learning.model import load_model
from afcli.options import RunOptions
from afcli.stages.features import extract_features
from afcli.tables import batch
from tests.runs.harness import assert_refused

MANIFEST, PARTS, _ = read_archive(resolve("model", "fast"))
FEATURES = len(PARTS["tree_features"])


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(whole := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return whole.getvalue()


def manifest(**changes):
    return {"manifest.json": json.dumps({"format": "afcli-model", "format_version": 1, **MANIFEST, **changes})}


def npy(descr, shape):
    np.lib.format.write_array_header_1_0(
        stream := io.BytesIO(), {"descr": descr, "fortran_order": False, "shape": shape}
    )
    return stream.getvalue() + bytes(8)


def product_graph(weights):
    """A graph that multiplies the features by a tensor."""
    ends = [[helper.make_tensor_value_info(name, TensorProto.FLOAT, None)] for name in "xy"]
    graph = helper.make_graph([helper.make_node("MatMul", ["x", "w"], ["y"])], "graph", *ends, [weights])
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8).SerializeToString()


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("model") / "model.afcli"


REFUSED = {
    "empty": (b"", "not an afcli model file"),
    "pickle": (b"\x80\x04K\x01.", "not an afcli model file"),
    "other zip": (zipped({"sheet.xml": "<a/>"}), "not an afcli model file"),
    "other manifest": (zipped({"manifest.json": "[1]"}), "not an afcli model file"),
    "truncated": (zipped(manifest())[:-30], "damaged model file"),
    "newer": (zipped(manifest(format_version=2)), "format 2 needs a newer afcli"),
    "no version": (zipped(manifest(format_version="1")), "states no format version"),
    "new method": (zipped(manifest(config=MANIFEST["config"] | {"method": "oracle"})), "may need a newer afcli"),
    "no config": (zipped(manifest(config={})), "damaged manifest: lacks 'method'"),
    "doubled class": (zipped(manifest(classes=["N", "N"])), "damaged manifest"),
    "deep manifest": (zipped({"manifest.json": "[" * 100_000}), "damaged model file"),
    "long manifest": (zipped({"manifest.json": " " * 2**21}), "beyond the limit"),
    "many parts": (zipped(manifest() | {f"{n}.onnx": "" for n in range(3 * MAX_PARTS)}), "beyond the limit"),
    "bzip2": (zipped(manifest(), zipfile.ZIP_BZIP2), "unknown compression"),
    "huge array": (zipped(manifest() | {"a.npy": npy("<f8", (10**12,))}), "not of its stated size"),
    "object array": (zipped(manifest() | {"a.npy": npy("|O", (1,))}), "not plain"),
    "no graph": (zipped(manifest()), "damaged model: lacks 'trees'"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_bad_model_file_is_refused_in_one_line(run, few, file, kind):
    content, cause = REFUSED[kind]
    file.write_bytes(content)
    assert_refused(run("classify", few, "-m", file), file, cause)


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (b"no graph", "damaged model"),
        (product_graph(numpy_helper.from_array(np.ones((FEATURES, 1), np.float32), "w")), "does not fit its 4 classes"),
    ],
    ids=["garbage", "one output"],
)
def test_a_bad_graph_is_not_blamed_on_a_record(run, mixed, file, graph, cause, monkeypatch):
    monkeypatch.setattr(batch, "_STRIPS_AT_ONCE", 2)
    write_archive(file, MANIFEST, {**PARTS, "trees": graph})
    assert_refused(run("classify", mixed, "-m", file), file, cause)


def test_a_graph_may_not_read_another_file(run, few, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.ones((FEATURES, 4), np.float32).tofile("outside.bin")
    weights = TensorProto(name="w", dims=[FEATURES, 4], data_type=TensorProto.FLOAT, data_location=TensorProto.EXTERNAL)
    weights.external_data.add(key="location", value="outside.bin")
    write_archive(file, MANIFEST, {**PARTS, "trees": product_graph(weights)})
    assert_refused(run("classify", few, "-m", file), file, "outside the model file")


def test_a_model_that_gives_nan_gives_no_label(run, few, file):
    graph = product_graph(numpy_helper.from_array(np.full((FEATURES, 4), np.nan, np.float32), "w"))
    write_archive(file, MANIFEST, {**PARTS, "trees": graph})
    for _ in ("cold", "warm"):
        result = run("classify", few / "sim0001", "-m", file)
        assert result.stdout == ""
        assert "sim0001: no answer: the model gave no probabilities" in result.stderr


def test_a_changed_model_does_not_share_cached_answers():
    model = load_model("fast")
    assert dataclasses.replace(model, classes=model.classes[::-1]).key != model.key


def test_a_model_too_large_to_load_is_not_saved(tmp_path):
    with pytest.raises(FileError, match="beyond the limit"):
        write_archive(tmp_path / "model.afcli", {"notes": "x" * 2**20}, {})
    assert not os.listdir(tmp_path)


def test_no_flipped_bit_changes_what_is_loaded(file):
    write_archive(file, {"fact": 1}, {"graph": b"graph", "array": np.arange(3.0)})
    whole, refused = file.read_bytes(), 0
    for position in range(0, 8 * len(whole), 3):
        damaged = bytearray(whole)
        damaged[position // 8] ^= 1 << position % 8
        file.write_bytes(damaged)
        try:
            facts, parts, _ = read_archive(file)
        except FileError:
            refused += 1
        else:
            assert (facts, parts["graph"], parts["array"].tolist()) == ({"fact": 1}, b"graph", [0, 1, 2])
    assert refused > len(whole)


@given(st.binary(max_size=100), st.sampled_from(["file", "manifest", "array", "array header"]))
def test_any_bytes_are_refused_by_our_error(file, content, place):
    array = b"\x93NUMPY\x01\x00" + len(content).to_bytes(2, "little") + content if place == "array header" else content
    files = {"manifest.json": content} if place == "manifest" else manifest() | {"a.npy": array}
    file.write_bytes(b"PK" + content if place == "file" else zipped(files))
    with pytest.raises(FileError):
        load_model(file)


def places(value):
    """Each container in a manifest, with each of its keys."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


SCALARS = st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | st.text(max_size=5)


@given(st.data(), SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(st.text(max_size=3), SCALARS, max_size=2))
def test_any_manifest_gives_answers_or_one_line(run, records, file, data, value):
    changed = json.loads(json.dumps(MANIFEST))
    choices = list(places(changed))
    container, key = choices[data.draw(st.integers(0, len(choices) - 1))]
    container[key] = value
    file.write_bytes(zipped(manifest(**changed)))
    with pytest.raises(FileError):  # it has no graph, if nothing else is wrong
        load_model(file).predict(one_strip(records))
    assert run("info", file).exit_code in (0, 2)


@functools.cache
def one_strip(records):
    return extract_features(records / "sim0001", "fast", RunOptions(1, None)).table
