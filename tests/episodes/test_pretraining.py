import shutil

import numpy as np
import pytest

from afcli import AfcliError, simulate_ecg
from afcli.datasets.held_out import is_held_out
from afcli.learning.archive import read_archive
from afcli.learning.torch_support import seeded
from afcli.methods.beat_network.detector import BeatNetworks
from afcli.methods.beat_network.inputs import EVIDENCE, OUTPUTS
from afcli.methods.beat_network.pretraining.command import write_pretrained
from afcli.methods.beat_network.pretraining.corpus import Corpus
from afcli.methods.beat_network.pretraining.recordings import alarm_recordings, annotated_recordings, rhythm_recordings
from afcli.methods.beat_network.pretraining.strips import is_pretraining_patient
from afcli.methods.beat_network.targets import AF, FLUTTER, TYPE, VENTRICULAR_RUN
from afcli.signal.beat_classes import PACED, UNLABELLED, N, S, V
from afcli.simulation import Stretch, simulate_stretches, write_wfdb
from afcli.simulation.synthesis.draws import Draws
from afcli.simulation.synthesis.invented import invented_script
from afcli.simulation.synthesis.recorded import RecordedRhythms
from afcli.simulation.synthesis.script import VENTRICULAR_FOCI
from afcli.stretches import inside


@pytest.fixture(scope="module")
def long_record():
    return simulate_stretches(
        [Stretch("ectopy", 240, ectopy=kind) for kind in ("pac", "pvc")] + [Stretch("af", 240)], seed=0, fs=128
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
    for path in (
        *("ltafdb/a", "vitaldb/a", "incartdb/a", "mitdb/100", "mitdb/101", "svdb/800", "qtdb/sel800", "qtdb/sel14157"),
        *("holter/104", "afpdb/n01", "afpdb/p02", "aftdb/learning-set/n01", "cinc2015/v102s"),
    ):
        write_wfdb((folder / path).parent, (folder / path).name, long_record)
    (folder / "cinc2015/ALARMS").write_text("v102s,Ventricular_Tachycardia,1\n")
    return folder


@pytest.fixture(scope="module")
def examples(data):
    return Corpus(data).examples(20)


@pytest.mark.parametrize("recorded", [True, False])
def test_a_scripts_labels_agree_with_what_its_atria_do(long_record, recorded):
    rhythms, seen = RecordedRhythms([long_record.annotations]), set()
    for seed in range(90):
        script = rhythms.script(40, Draws(seed)) if recorded else invented_script(40, rhythms.af_runs, Draws(seed))
        assert np.all(np.diff(script.beats_s) > 0.15)
        in_af = script.beats_s[(script.is_af == 1) & (script.types == N)]
        assert inside(in_af, script.f_waves_s + np.array([-0.01, 0.3])).sum() >= len(in_af) - len(script.f_waves_s)
        assert inside(script.p_waves_s, script.f_waves_s + np.array([2, -0.5])).sum() == 0  # a blocked one may lead in
        assert np.array_equal(script.types == V, np.isin(script.complexes, VENTRICULAR_FOCI))
        seen |= set(zip(script.types.tolist(), script.is_af.tolist(), strict=True))
    assert {(N, 0), (N, 1), (S, 0), (V, 0)} <= seen and (S, 1) not in seen
    assert recorded or {(PACED, 0), (PACED, 1)} <= seen


def test_the_detector_finds_most_beats_of_the_examples(examples):
    targets = np.concatenate([each.targets for each in examples])
    assert np.isin(targets[:, TYPE], (N, S, V)).mean() > 0.6
    assert {0, 1} <= set(targets[:, AF].tolist()) and 1 in targets[:, VENTRICULAR_RUN]


def test_what_a_set_does_not_label_is_not_taught(data):
    def taught(recording):
        return set(np.flatnonzero((recording.targets != UNLABELLED).any(axis=0)).tolist())

    assert list(map(taught, annotated_recordings(data))) == [
        *({AF, TYPE, FLUTTER}, {TYPE}, {AF, TYPE}, {AF, TYPE})  # mitdb, svdb, qtdb and holter
    ]
    assert list(map(taught, rhythm_recordings(data, is_af=False))) == [{AF}]
    assert list(map(taught, alarm_recordings(data))) == [{VENTRICULAR_RUN}]


def test_the_tape_fault_and_held_out_patients_are_left_out(data):
    assert is_held_out("mitdb", "100") and (data / "mitdb" / "100.atr").exists()
    assert [each.duration_s for each in annotated_recordings(data)] == [720, 720, 720, 60]


def test_pretraining_writes_networks_that_run(examples, tmp_path):
    pytest.importorskip("torch")
    with pytest.raises(AfcliError, match="afcli fetch cinc2017"):
        Corpus(tmp_path)
    write_pretrained(examples, tmp_path / "networks.afcli", 2)
    networks = BeatNetworks({**read_archive(tmp_path / "networks.afcli").parts, "switch_costs_s": np.ones(3)})
    logits = networks.signal_logits(np.zeros((50, EVIDENCE)), np.arange(50.0))
    assert len(logits) == 50 and np.isfinite(logits[:, :OUTPUTS]).all()


def test_a_longer_pretraining_does_not_resume_from_a_shorter_one(examples, tmp_path):
    pytest.importorskip("torch")
    from afcli.methods.beat_network.pretraining.fitting import pretrain

    for steps in (1, 2):
        with seeded(0):
            pretrain(examples, steps, tmp_path)
    assert len(list(tmp_path.glob("*.checkpoint"))) == 2
