"""What the functions on arrays accept."""

import numpy as np
import pytest
import wfdb

import afcli


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Lead II comes last, after a pulse wave, and is in microvolts."""
    folder, ecg = tmp_path_factory.mktemp("wfdb"), afcli.simulate_ecg("af", seed=1, fs=250, leads=2)
    pulse = np.sin(np.arange(len(ecg.signal_mv)) / 40)
    columns = np.column_stack([pulse, ecg.leads_mv[1], 1000 * ecg.leads_mv[0]]).astype(float)
    wfdb.wrsamp("r", 250, ["NU", "mV", "uV"], ["PLETH", "V1", "II"], columns, fmt=["16"] * 3, write_dir=str(folder))
    return folder / "r"


@pytest.mark.parametrize("physical", [True, False])
@pytest.mark.parametrize("smooth_frames", [True, False])
def test_a_wfdb_record_gives_the_answer_of_its_file(path, physical, smooth_frames):
    record = wfdb.rdrecord(str(path), physical=physical, smooth_frames=smooth_frames)
    answer, expected = afcli.classify_signal(record, model="fast"), afcli.classify(path, "fast").answers[0]
    assert (answer.record, answer.label, answer.lead) == ("r", "A", "II")
    assert answer.probabilities == pytest.approx(expected.probabilities, abs=1e-3)
    in_mv = afcli.extract_features(path, "fast").table.matrix()
    np.testing.assert_allclose(afcli.signal_features(record, 250, "fast").matrix(), in_mv, rtol=1e-2, atol=1e-3)


def test_beats_and_episodes_of_a_wfdb_record(path):
    record = wfdb.rdrecord(str(path))
    assert afcli.detect_beats(record, 250).tolist() == afcli.detect_beats(record.p_signal[:, 2] / 1000, 250).tolist()
    assert afcli.find_signal_episodes(record, 250, afcli.EpisodeSettings(min_duration_s=0)).af_s > 25


def test_a_record_that_cannot_be_used(path):
    with pytest.raises(afcli.ArgumentError, match="fs is 300 Hz, but the record states 250 Hz"):
        afcli.classify_signal(wfdb.rdrecord(str(path)), 300)
    with pytest.raises(afcli.ArgumentError, match="holds no samples"):
        afcli.classify_signal(wfdb.rdheader(str(path)))
    with pytest.raises(afcli.AfcliError, match="no ECG"):
        afcli.classify_signal(wfdb.rdrecord(str(path), channels=[0]))


def test_masked_samples_are_missing_and_a_rate_may_be_an_array():
    signal = afcli.simulate_ecg("sinus", seed=0).signal_mv
    hidden = np.arange(len(signal)) > 6000
    beats = afcli.detect_beats(np.ma.array(signal, mask=hidden), np.array(300))
    assert beats.tolist() == afcli.detect_beats(np.where(hidden, np.nan, signal), 300).tolist()


@pytest.mark.parametrize("signal", [None, "records/a", [[1, 2], [3]], np.ones(9, complex), 3.0, np.ones((2, 3000))])
def test_what_is_no_signal_is_named(signal):
    with pytest.raises(afcli.ArgumentError, match="signal_mv must"):
        afcli.classify_signal(signal, 300, "fast")
