import numpy as np
import pytest

from afcli import AfcliError, EpisodeSettings, find_signal_episodes
from afcli.episodes.augment import disturb, splice_episodes
from afcli.episodes.training import train_episode_model
from afcli.records.labels.annotations import write_annotations
from afcli.simulation import Stretch, simulate_stretches, write_wfdb


def test_disturbed_intervals_stay_positive_and_keep_their_labels():
    rng = np.random.default_rng(0)
    is_af = np.arange(300) >= 150
    rr_s = np.where(is_af, rng.uniform(0.4, 1.0, 300), 0.8)
    for _ in range(100):
        changed_s, labels = disturb(rr_s, is_af, rng)
        assert changed_s.min() > 0 and len(changed_s) == len(labels)
        assert np.count_nonzero(np.diff(labels)) == 1 and labels.mean() == pytest.approx(0.5, abs=0.05)


def test_spliced_intervals_bring_their_labels():
    is_af = np.repeat(np.arange(40)[:, None] % 2 == 1, 256, axis=1)
    rr_s, labels = splice_episodes(np.where(is_af, 0.5, 1.0), is_af, np.random.default_rng(0))
    assert np.array_equal(labels, rr_s == 0.5) and (labels != is_af).any()


def test_a_model_trained_from_folders_finds_af_in_another_patient(tmp_path, paroxysmal):
    pytest.importorskip("torch")
    mixed = [Stretch("sinus", 200), Stretch("af", 200), Stretch("ectopy", 100)]
    for seed, (name, stretches) in enumerate((("afdb", mixed), ("nsrdb", [Stretch("sinus", 400)]), ("mitdb", mixed))):
        ecg = simulate_stretches(stretches, seed=10 + seed, fs=128)
        write_annotations(write_wfdb(tmp_path / name, "a", ecg).with_suffix(".qrs"), ecg.annotations)
    train_episode_model(tmp_path, steps=40).save(tmp_path / "own.afcli")
    found = find_signal_episodes(paroxysmal.signal_mv, paroxysmal.fs, EpisodeSettings(model=tmp_path / "own.afcli"))
    assert found.af_stretches_s.tolist() == [pytest.approx([150, 300], abs=10)]


def test_a_missing_data_set_is_named(tmp_path):
    with pytest.raises(AfcliError, match="afdb: no records"):
        train_episode_model(tmp_path)
