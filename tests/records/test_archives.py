"""Archives are read in place. They, XML and the other compressed formats are refused past their limits."""

import gzip
import json
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

from afcli.errors import FileError
from afcli.records import content_digest, find_records, open_record
from afcli.records.files import read_whole
from afcli.records.limits import MIB
from tests.records.samples import assert_signal, ecg_mv, open_path, write, write_every_format
from tests.records.writers import HAS_EXTRA, WRITERS, needs_extra, write_bytes, write_format, write_zip

FS = 250
SIGNAL_MV = ecg_mv(FS, 4)


def contents(folder, prefix=""):
    return {prefix + path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED])
def test_a_zip_reads_as_the_folder_that_it_holds(tmp_path, method):
    write_every_format(folder := tmp_path / "set", SIGNAL_MV, FS)
    for name in WRITERS.keys() - {"export.zip"}:
        write_format(folder, name, SIGNAL_MV)
    path = write_zip(tmp_path / "all.zip", contents(folder, "set/") | {"__MACOSX/set/._edf.edf": b"\0"}, method)
    sources = find_records(path)
    assert [source.name for source in sources] == [source.name for source in find_records(folder)]
    assert len(set(map(content_digest, sources))) == len(sources)
    for source in sources:
        assert_signal(open_record(source), SIGNAL_MV, FS, tolerance_mv=1e-4)
    assert sorted(tmp_path.iterdir()) == [path, folder]


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED])
def test_members_equal_zipfiles(tmp_path, method):
    members = {
        f"é{size}": np.random.default_rng(0).integers(0, 9, size, np.uint8).tobytes() for size in (0, 9, 5 * MIB)
    }
    path = write_zip(tmp_path / "a.zip", members, method)
    with zipfile.ZipFile(path) as archive:
        assert [read_whole(f"{path}/{name}", 9 * MIB) == archive.read(name) for name in members] == [True] * 3


def test_classify_and_its_cache_follow_a_zip(run, records, tmp_path):
    members = {name: data for name, data in contents(records).items() if name[:7] in ("sim0001", "sim0002")}
    path = write_zip(tmp_path / "set.zip", members)
    assert run("classify", path, "-m", "fast").stdout == "sim0001,N\nsim0002,A\n"
    assert "2 from the cache" in run("classify", path, "-m", "fast").stderr
    write_zip(path, members | {f"sim0001.{kind}": members[f"sim0002.{kind}"] for kind in ("hea", "dat")})
    assert run("classify", path, "-m", "fast").stdout == "sim0001,A\nsim0002,A\n"
    assert run("classify", path / "sim0002", "-m", "fast").stdout == "sim0002,A\n"


def test_a_zip_in_a_folder_is_read_unless_it_is_unpacked_there(tmp_path, caplog):
    path = write_format(tmp_path, "export.zip", SIGNAL_MV)
    assert [source.name for source in find_records(tmp_path)] == ["export/electrocardiograms/ecg_2024-05-08"]
    with zipfile.ZipFile(path) as archive:
        archive.extractall(tmp_path)
    assert [source.name[:20] for source in find_records(tmp_path)] == ["apple_health_export/"]
    assert "1 .zip already unpacked" in caplog.text


def test_names_that_lead_out_and_inner_zips_are_left_alone(tmp_path, caplog):
    data = write_format(tmp_path, "kardia.atc", SIGNAL_MV).read_bytes()
    inner = write_zip(tmp_path / "inner.zip", {"a.atc": data}).read_bytes()
    members = dict.fromkeys(["../out.atc", f"{tmp_path}/absolute.atc", "a/../../up.atc", "good.atc"], data)
    path = write_zip(tmp_path / "a.zip", members | {"inner.zip": inner})
    assert open_path(path).name == "good"
    assert "1 .zip within an archive" in caplog.text
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.zip", "inner.zip", "kardia.atc"]
    with pytest.raises(FileError, match="archive within an archive"):
        read_whole(f"{path}/inner.zip/a.atc", MIB)


def test_damaged_archives_and_members(tmp_path):
    member = {"a.atc": write_format(tmp_path, "kardia.atc", SIGNAL_MV).read_bytes()}
    data = write_zip(path := tmp_path / "a.zip", member, zipfile.ZIP_STORED).read_bytes()
    flags = data.rindex(b"PK\1\2") + 8
    cases = {
        "cut short": data[:-30],
        "checksum is wrong": data[:500] + b"x" + data[501:],
        "is encrypted": data[:flags] + b"\1" + data[flags + 1 :],
        "another method": write_zip(path, member, zipfile.ZIP_BZIP2).read_bytes(),
    }
    for index, (cause, damaged) in enumerate(cases.items()):
        with pytest.raises(FileError, match=cause):
            open_path(write_bytes(tmp_path / f"{index}.zip", damaged))


def muse_with(text, doctype=""):
    return f"{doctype}<RestingECG>{text}</RestingECG>"


def write_oversized(folder):
    """Small files that would expand beyond a limit, each with the words that must refuse it."""
    zeros = b"0\n" * (16 * MIB)
    packed = gzip.compress(zeros, 6)
    write_bytes(folder / "long.csv.gz", packed * 64)
    data = write_zip(folder / "member.zip", {"a.csv": zeros}).read_bytes()
    size_at = data.rindex(b"PK\1\2") + 24
    write_bytes(folder / "understated.zip", data[:size_at] + struct.pack("<I", 1000) + data[size_at + 4 :])
    write_zip(folder / "layered.zip", {"a.csv.gz": packed * 64})
    with zipfile.ZipFile(folder / "overlapping.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", zeros[: 8 * MIB])
        archive.filelist *= 500
        archive.filelist = [copy_named(entry, f"{index}.csv") for index, entry in enumerate(archive.filelist)]
    np.savez_compressed(folder / "zeros.npz", ecg=np.zeros(4 * MIB), fs=FS)
    scipy.io.savemat(folder / "zeros.mat", {"ecg": np.zeros(4 * MIB)}, do_compression=True)
    pq.write_table(pa.table({"ecg": np.zeros(4 * MIB, np.int8)}), folder / "zeros.parquet")
    causes = dict.fromkeys((path.name for path in folder.iterdir()), "beyond the limit")
    causes["understated.zip"] = "size or checksum is wrong"
    if HAS_EXTRA:
        import h5py

        with h5py.File(folder / "unwritten.h5", "w") as file:
            file.create_dataset("ecg", (10**9,), "f8", chunks=True)
        laughs = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
        write(folder / "entities.xml", muse_with("&e9;", f'<!DOCTYPE RestingECG [<!ENTITY e0 "ha">{laughs}]>'))
        defaults = f'<!DOCTYPE RestingECG [<!ATTLIST a b CDATA "{"x" * 50_000}">]>'
        write(folder / "defaults.xml", muse_with("<a/>" * 100_000, defaults))
        write(folder / "deep.xml", muse_with("<a>" * 100_000))
        write(folder / "wide.xml", muse_with("<a/>" * 600_000))
        with open(write(folder / "large.xml", muse_with("")), "ab") as sparse:
            sparse.truncate(1024 * MIB)
        causes |= {"unwritten.h5": "beyond the limit", "entities.xml": "never resolved", "deep.xml": "nested deeper"}
        causes |= {"defaults.xml": "beyond the limit", "wide.xml": "beyond the limit", "large.xml": "limit of 32 MiB"}
    return causes


def copy_named(entry, name):
    twin = zipfile.ZipInfo(name)
    for field in ("compress_type", "compress_size", "file_size", "CRC", "header_offset"):
        setattr(twin, field, getattr(entry, field))
    return twin


UNDER_A_CAP = """
import importlib, json, resource, sys
import pyarrow.parquet, scipy.io
from afcli.errors import FileError
from afcli.records import ReadOptions, open_record

if importlib.util.find_spec("h5py"):
    import h5py
used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (used + (200 << 20),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
causes = []
for path in sys.argv[1:]:
    try:
        open_record(path, ReadOptions(fs=250)).lead.read_all()
    except FileError as error:
        causes.append(error.cause)
print(json.dumps(causes))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_files_past_a_limit_are_refused_under_a_cap_on_memory(tmp_path):
    expected = write_oversized(tmp_path)
    command = [sys.executable, "-c", UNDER_A_CAP, *(tmp_path / name for name in expected)]
    causes = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    assert {name: cause for name, cause in zip(expected, causes, strict=True) if expected[name] not in cause} == {}


def test_an_oversized_member_does_not_stop_the_others(run, tmp_path):
    good = write_format(tmp_path, "kardia.atc", ecg_mv(FS, 20, "af")).read_bytes()
    path = write_zip(
        tmp_path / "a.zip", {"big.csv": b"0\n" * (9 * MIB), "export.xml": b" " * (18 * MIB), "good.atc": good}
    )
    result = run("classify", path, "-m", "fast")
    assert (result.exit_code, result.stdout, result.stderr.count("error:")) == (1, "good,A\n", 1)


@needs_extra
def test_no_outside_entity_or_dtd_is_read(tmp_path):
    write(tmp_path / "rate.txt", str(FS))
    write(tmp_path / "restecg.dtd", "not a DTD: reading it would fail")
    text = (path := write_format(tmp_path, "muse.xml", SIGNAL_MV)).read_text("latin-1")
    assert_signal(open_path(path), SIGNAL_MV, FS)
    text = text.replace('SYSTEM "restecg.dtd"', f'[<!ENTITY rate SYSTEM "{tmp_path / "rate.txt"}">]')
    with pytest.raises(FileError, match="entities, which are never resolved"):
        open_path(write(path, text.replace(f">{FS}<", ">&rate;<")))
