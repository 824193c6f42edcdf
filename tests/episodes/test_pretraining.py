import shutil

import numpy as np
import pytest

from afcli import AfcliError, simulate_ecg
from afcli.episodes.pretraining.__main__ import make_examples, write_pretrained
from afcli.episodes.pretraining.chance import Chance
from afcli.episodes.pretraining.invented import invented_script
from afcli.episodes.pretraining.recorded import RecordedRhythms
from afcli.episodes.pretraining.script import VENTRICULAR_FOCI
from afcli.episodes.pretraining.strips import is_pretraining_patient
from afcli.learning.archive import read_archive
from afcli.methods.beat_network.detector import BeatNetworks
from afcli.methods.beat_network.inputs import EVIDENCE, OUTPUTS, N, S, V
from afcli.methods.beat_network.targets import AF, TYPE
from afcli.signal.beats import inside
from afcli.simulation import Stretch, simulate_stretches, write_wfdb


@pytest.fixture(scope="module")
def long_record():
    return simulate_stretches(
        [Stretch("ectopy", 200, ectopy=kind) for kind in ("pac", "pvc")] + [Stretch("af", 200)], seed=0
    )


@pytest.fixture(scope="module")
def data(tmp_path_factory, long_record):
    folder = tmp_path_factory.mktemp("sets")
    names = [name for name in (f"r{number}" for number in range(20)) if is_pretraining_patient(name)][:3]
    kinds = {"426783006": "sinus", "164889003": "af", "10370003": "sinus"}  # the last is the code for pacing
    for seed, (name, (code, rhythm)) in enumerate(zip(names, kinds.items(), strict=True)):
        header = write_wfdb(folder / "chapman", name, ecg := simulate_ecg(rhythm, seed=seed, duration_s=10, leads=2))
        header.write_text(f"{header.read_text()}#Dx: {code}\n")
        write_wfdb(folder / "cinc2017", name, ecg)
    (folder / "cinc2017/REFERENCE.csv").write_text(
        "".join(f"{name},{label}\n" for name, label in zip(names, "NAN", strict=True))
    )
    shutil.copytree(folder / "chapman", folder / "ptbxl")
    for name in ("bw", "em", "ma"):
        write_wfdb(folder / "nstdb", name, simulate_ecg("noise", seed=0, duration_s=200))
    for name in ("ltafdb", "vitaldb", "incartdb"):
        write_wfdb(folder / name, "a", long_record)
    return folder


@pytest.mark.parametrize("recorded", [True, False])
def test_a_scripts_labels_agree_with_what_its_atria_do(long_record, recorded):
    rhythms, seen = RecordedRhythms([long_record.annotations]), set()
    for seed in range(60):
        script = rhythms.script(40, Chance(seed)) if recorded else invented_script(40, rhythms, Chance(seed))
        assert np.all(np.diff(script.beats_s) > 0.15)
        in_af = script.beats_s[(script.is_af == 1) & (script.types == N)]
        assert inside(in_af, script.f_waves_s + np.array([-0.01, 0.3])).sum() >= len(in_af) - len(script.f_waves_s)
        assert inside(script.p_waves_s, script.f_waves_s + np.array([2, -0.5])).sum() == 0  # a blocked one may lead in
        assert np.array_equal(script.types == V, np.isin(script.complexes, VENTRICULAR_FOCI))
        seen |= set(zip(script.types.tolist(), script.is_af.tolist(), strict=True))
    assert {(N, 0), (N, 1), (S, 0), (V, 0)} <= seen and (S, 1) not in seen


def test_the_detector_finds_most_beats_of_the_examples(data):
    targets = np.concatenate([each.targets for each in make_examples(data, 20)])
    assert np.isin(targets[:, TYPE], (N, S, V)).mean() > 0.7 and {0, 1} <= set(targets[:, AF].tolist())


def test_pretraining_writes_networks_that_run(data, tmp_path):
    pytest.importorskip("torch")
    with pytest.raises(AfcliError, match="afcli fetch cinc2017"):
        write_pretrained(tmp_path, tmp_path / "networks.afcli", 4, 2)
    write_pretrained(data, tmp_path / "networks.afcli", 4, 2)
    networks = BeatNetworks({**read_archive(tmp_path / "networks.afcli").parts, "switch_costs_s": np.ones(2)})
    logits = networks.signal_logits(np.zeros((50, EVIDENCE)), np.arange(50.0))
    assert len(logits) == 50 and np.isfinite(logits[:, : len(OUTPUTS)]).all()
