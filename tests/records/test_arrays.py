import tracemalloc
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

from afcli.errors import AfcliError, FileError
from afcli.records import ReadOptions, find_records, open_record
from afcli.simulation import simulate_ecg
from tests.records import writers
from tests.records.samples import assert_signal, open_path
from tests.records.writers import needs_extra, pulse_wave

FS = 100
STACK = np.array([simulate_ecg("af", seed=seed, fs=FS, duration_s=10).signal_mv for seed in range(3)], float)
SIGNAL_MV = STACK[0]
LEADS = np.array([SIGNAL_MV, -0.5 * SIGNAL_MV, 0.7 * SIGNAL_MV])
PULSE = pulse_wave(len(SIGNAL_MV), FS)


def save_hdf5(path, variables):
    import h5py

    with h5py.File(path, "w") as file:
        file.update(variables)


SAVERS = {
    "r.npz": lambda path, variables: np.savez(path, **variables),
    "r.mat": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "r.h5": save_hdf5,
}


@pytest.fixture(params=["r.npz", "r.mat", pytest.param("r.h5", marks=needs_extra)])
def save(request, tmp_path):
    def write(**variables):
        SAVERS[request.param](tmp_path / request.param, variables)
        return tmp_path / request.param

    return write


def signals(path, **options):
    read = ReadOptions(**options)
    return np.array([open_record(source, read).lead.read_all() for source in find_records(path, read)])


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<i2", ">i4"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(-1,), (1, -1), (-1, 1), (1, -1, 1)])
def test_one_lead(tmp_path, dtype, order, shape):
    np.save(tmp_path / "r.npy", np.round(SIGNAL_MV * 1000).reshape(shape).astype(dtype, order=order))
    assert_signal(open_path(tmp_path / "r.npy", fs=FS, unit="uV"), SIGNAL_MV, FS, tolerance_mv=1e-3)
    with pytest.raises(FileError, match="states no sampling rate; give the rate with --fs"):
        open_path(tmp_path / "r.npy")


@pytest.mark.parametrize("is_transposed", [False, True])
def test_rows_that_beat_together_are_leads_and_others_are_records(save, is_transposed):
    path = save(x=LEADS.T if is_transposed else LEADS, fs=FS)
    np.testing.assert_allclose([lead.read_all() for lead in open_record(path).leads], LEADS, atol=1e-6)
    np.testing.assert_allclose(
        signals(path, axes="samples,records" if is_transposed else "records,samples"), LEADS, atol=1e-6
    )
    path = save(x=STACK.T if is_transposed else STACK, fs=FS)
    np.testing.assert_allclose(signals(path), STACK, atol=1e-6)
    assert "one of 3 signals in its file" in open_record(find_records(path)[1]).notes[0]
    assert len(open_path(path, axes="samples,leads" if is_transposed else "leads,samples").leads) == 3


def test_variables_as_leads_or_as_records(save):
    assert_signal(open_path(save(a=PULSE, b=SIGNAL_MV, peaks=np.arange(60), srate=FS)), SIGNAL_MV, FS)
    assert open_path(save(I=LEADS[0], II=LEADS[1], ppg=PULSE, sampling_rate=FS)).lead.name == "II"
    np.testing.assert_allclose(signals(save(A001=STACK[0], A002=STACK[1], fs=FS)), STACK[:2], atol=1e-6)


def test_lead_names_units_and_times(save):
    path = save(data=LEADS.T * 1000, leads=np.array([b"V1", b"PPG", b"II"]), units=b"uV", t=np.arange(1000) / FS)
    record = open_path(path)
    assert ([lead.name for lead in record.leads], record.notes) == (["II", "V1"], ())
    assert_signal(record, LEADS[2], FS)


@pytest.mark.parametrize("copies", [15, 400])
@pytest.mark.parametrize("is_transposed", [False, True])
def test_a_large_stack_in_either_order(tmp_path, copies, is_transposed):
    stack = np.tile(STACK, (copies, 1)).astype(np.float32)
    np.save(tmp_path / "r.npy", stack.T if is_transposed else stack)
    sources = find_records(tmp_path, ReadOptions(fs=FS))
    assert [source.name for source in sources] == [f"r/{index}" for index in range(len(stack))]
    assert_signal(open_record(sources[-2], ReadOptions(fs=FS)), STACK[1], FS)


def test_three_axes(save):
    cube = STACK[:, None, :] * np.array([1, -0.5])[:, None]
    for array in (cube, cube.transpose(0, 2, 1)):
        np.testing.assert_allclose(signals(save(X=array, y=np.arange(3), fs=FS)), STACK, atol=1e-6)
    path = save(X=cube.T, fs=FS)
    with pytest.raises(FileError, match="1000 by 2 by 3 needs --axes"):
        open_path(path)
    np.testing.assert_allclose(signals(path, axes="samples,leads,records"), STACK, atol=1e-6)
    with pytest.raises(FileError, match="does not fit --axes records,samples"):
        open_path(path, axes="records,samples")


@pytest.mark.parametrize("axes", ["rows", "records,leads", "samples,samples", ""])
def test_wrong_axes(axes):
    with pytest.raises(AfcliError, match="axes must be"):
        ReadOptions(axes=axes)


def test_the_command_takes_axes(run, tmp_path):
    np.save(tmp_path / "r.npy", np.tile(simulate_ecg("af", seed=1, fs=250).signal_mv, (2, 1)))
    assert run("classify", tmp_path / "r.npy", "--fs", 250, "--axes", "records,samples").stdout == "r/0,A\nr/1,A\n"


def test_matlab_cells_and_struct_arrays(tmp_path):
    cells = np.empty(2, object)
    cells[:] = STACK[0], STACK[1][:900]
    structs = np.array([(STACK[0], FS), (STACK[1][:900], 2 * FS)], [("ecg", object), ("fs", object)])
    for variables, last_fs in (({"signals": cells, "info": {"fs": FS}}, FS), ({"study": structs}, 2 * FS)):
        scipy.io.savemat(tmp_path / "r.mat", variables)
        first, last = map(open_record, find_records(tmp_path))
        assert_signal(first, STACK[0], FS)
        assert_signal(last, STACK[1][:900], last_fs)


def test_biopac_and_labchart_matlab_exports(tmp_path):
    described = {"labels": ["PPG100C", "ECG100C"], "units": ["Volts", "mV"], "isi": 10, "isi_units": "ms"}
    scipy.io.savemat(tmp_path / "r.mat", {"data": np.column_stack([PULSE, SIGNAL_MV]), **described})
    assert_signal(open_path(tmp_path), SIGNAL_MV, FS)
    scipy.io.savemat(
        tmp_path / "r.mat", {"data": np.append(PULSE, SIGNAL_MV), "datastart": [1, 1001], "samplerate": FS}
    )
    with pytest.raises(FileError, match="export it as text"):
        open_path(tmp_path)


@needs_extra
def test_matlab_7_3_has_the_axes_that_matlab_shows(tmp_path):
    writers.matlab_7_3(tmp_path / "r.mat", STACK, FS)
    np.testing.assert_allclose(signals(tmp_path, axes="records,samples"), STACK, atol=1e-6)


def test_parquet_with_many_records(tmp_path):
    by_row = pa.table({"id": ["a", "b", "c"], "ecg": STACK.tolist(), "fs": [FS] * 3})
    by_run = pa.table({"record_id": np.repeat(list("abc"), 1000), "ecg": STACK.ravel()}, metadata={"fs": str(FS)})
    for table in (by_row, by_run):
        pq.write_table(table, tmp_path / "r.parquet", row_group_size=700)
        np.testing.assert_allclose(signals(tmp_path), STACK, atol=1e-6)


def test_parquet_signals_and_feature_tables_by_path(run, tmp_path):
    path = writers.write_format(tmp_path, "parquet.parquet", simulate_ecg("af", seed=1, fs=250).signal_mv)
    assert run("features", path, "-c", "fast", "-o", tmp_path / "table.parquet").exit_code == 0
    for given in (tmp_path / "table.parquet", tmp_path):
        result = run("classify", given, "-m", "fast", "-q")
        assert (result.stdout, result.stderr) == ("parquet,A\n", "")


def test_structured_array(tmp_path):
    np.save(tmp_path / "r.npy", np.rec.fromarrays([np.arange(1000) * 10, PULSE, SIGNAL_MV], names="time_ms,ppg,ecg"))
    assert_signal(open_path(tmp_path), SIGNAL_MV, FS)


def test_intervals_in_an_array_get_no_label(tmp_path):
    np.save(tmp_path / "r.npy", np.random.default_rng(0).uniform(0.4, 1.2, 3000))
    with pytest.raises(FileError, match="RR intervals"):
        open_path(tmp_path, fs=FS)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_no_pickle_is_loaded(tmp_path):
    trap = np.array([Trap(tmp_path / "loaded")] * 60)
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", ecg=SIGNAL_MV, fs=FS, extra=trap)
    with pytest.raises(FileError, match="no pickle is ever loaded"):
        open_path(tmp_path / "a.npy", fs=FS)
    assert_signal(open_path(tmp_path / "b.npz"), SIGNAL_MV, FS)
    assert not (tmp_path / "loaded").exists()


@needs_extra
def test_hdf5_reaches_no_other_file_and_no_loop(tmp_path):
    import h5py

    save_hdf5(tmp_path / "other.h5", {"ecg": SIGNAL_MV})
    SIGNAL_MV.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file["linked"], file["loop"] = h5py.ExternalLink(tmp_path / "other.h5", "ecg"), file["/"]
        file.create_dataset("ecg", SIGNAL_MV.shape, float, external=[(tmp_path / "raw", 0, SIGNAL_MV.nbytes)])
    with pytest.raises(FileError, match="lies in other files"):
        open_path(tmp_path / "r.h5", fs=FS)


@pytest.mark.parametrize("name", ["r.npy", "ishne.ecg", pytest.param("r.h5", marks=needs_extra)])
def test_a_stretch_of_two_days_takes_little_memory(tmp_path, name):
    length, path = 2 * 86_400 * FS, tmp_path / name
    if name == "r.npy":
        np.lib.format.open_memmap(path, "w+", "<i2", (length, 1))
    elif name == "r.h5":
        import h5py

        with h5py.File(path, "w") as file:
            file.create_dataset("ecg", (length,), "<i2", fill_time="never")[-1] = 0
    else:
        with open(writers.write_format(tmp_path, name, SIGNAL_MV, FS), "ab") as sparse:
            sparse.truncate(527 + 4 * length)
    open_path(path, fs=FS)  # so that imports are not counted
    tracemalloc.start()
    lead = open_path(path, fs=FS, unit="uV").lead
    values = lead.read(length - 30_000, length)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (lead.length, len(values)) == (length, 30_000)
    assert peak < 3e6
