"""Inputs that claim more than they hold, given to a process that could not allocate it."""

import os
import sys
import zipfile

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
CAPS = [("RLIMIT_DATA", 400 * 2**20), ("RLIMIT_CPU", 30)]


def test_lying_headers_and_link_loops_are_skipped(start, few):
    (few / "huge.hea").write_text("huge 1 300 1000000000000\nsim0001.dat 16 1000/mV 16 0 0 0 0 ECG\n")
    (few / "wide.hea").write_text("wide 1000000000 300 9000\n")
    (few / "gaps.hea").write_text("gaps/2 1 300 1000000000\n~ 500000000\n~ 500000000\n")
    (few / "sparse.hea").touch()
    os.truncate(few / "sparse.hea", 2**34)
    (few / "inner").mkdir()
    for name, target in {"self": few / "self", "inner/up": few, "inner/here": few / "inner"}.items():
        (few / name).symlink_to(target)
    status, answers, messages = start("classify", few, "-m", "fast", "-j", 1, "-q", limits=CAPS).end()
    assert (status, len(answers.splitlines())) == (1, 4)
    assert [line[:7] for line in messages.splitlines()] == ["error: "] * 4
    assert "memory" not in messages.replace(str(few), "")


@pytest.mark.parametrize(("stated_bytes", "cause"), [(None, "beyond the limit"), (1000, "damaged model file")])
def test_a_zip_that_expands_without_bound_is_refused(start, few, tmp_path, stated_bytes, cause):
    with zipfile.ZipFile(file := tmp_path / "bomb.afcli", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("manifest.json", '{"format": "afcli-model", "format_version": 1}')
        with archive.open("trees.onnx", "w") as stream:
            for _ in range(420):
                stream.write(bytes(2**20))
        if stated_bytes:
            archive.getinfo("trees.onnx").file_size = stated_bytes
    status, _, messages = start("classify", few, "-m", file, limits=CAPS).end()
    [line] = messages.splitlines()
    assert (status, cause in line) == (2, True)
