import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afcli.errors import AfcliError
from afcli.features import find_group
from afcli.signal.analysis import Analysis, Samples
from afcli.simulation import simulate_ecg

TEMPLATES = ["templates", "fitted-templates"]


def af_leads(seed=0, **options):
    return simulate_ecg("af", seed=seed, **{"duration_s": 60, "fs": 128, "leads": 2, **options}).leads_mv


def measure(leads_mv, cancellation="templates"):
    group = find_group("atrial", settings={"cancellation": cancellation})
    values = group.measure(Analysis(*(Samples(lead, 128) for lead in leads_mv)))
    return dict(zip((column.name for column in group.columns), values.tolist(), strict=True))


@pytest.mark.parametrize("cancellation", TEMPLATES)
@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("ectopy", [None, "pvc", "bigeminy"])
@pytest.mark.parametrize(("seed", "hz"), [(0, 4.5), (1, 6.0), (2, 8.0)])
def test_templates_recover_the_frequency(cancellation, leads, ectopy, seed, hz):
    values = measure(af_leads(seed, f_wave_hz=hz, ectopy=ectopy, leads=leads), cancellation)
    assert values["atrial_frequency_hz"] == pytest.approx(hz, abs=0.2)


@pytest.mark.parametrize("cancellation", ["rls", "posterior-rls"])
@pytest.mark.parametrize(("seed", "hz"), [(0, 4.5), (1, 6.0), (2, 8.0)])
def test_rls_recovers_the_frequency(cancellation, seed, hz):
    values = measure(af_leads(seed, f_wave_hz=hz, f_wave_mv=0.05), cancellation)
    assert values["atrial_frequency_hz"] == pytest.approx(hz, abs=0.2)


@pytest.mark.parametrize("cancellation", TEMPLATES)
def test_gain_sign_and_lead_order_change_only_the_amplitude(cancellation):
    leads = af_leads()
    plain, changed = measure(leads, cancellation), measure(-2 * leads[::-1], cancellation)
    assert changed == pytest.approx({**plain, "atrial_rms_mv": 2 * plain["atrial_rms_mv"]}, rel=1e-3)


def test_the_closing_windows_follow_a_change_of_frequency():
    times_s = np.arange(60 * 128) / 128
    hz = np.select([times_s < 56, times_s < 58], [7.0, 6.0], 4.0)
    values = measure(af_leads(f_wave_mv=0.001) + 0.08 * np.sin(2 * np.pi * np.cumsum(hz) / 128), "fitted-templates")
    names = ["atrial_frequency_hz", "atrial_penultimate_2s_hz", "atrial_last_2s_hz", "atrial_last_second_hz"]
    assert [values[name] for name in names] == pytest.approx([7, 6, 4, 4], abs=0.2)


def test_gaps_spoil_neither_frequency_nor_rr_and_a_missing_end_is_not_measured():
    leads = af_leads(f_wave_hz=6)
    whole = measure(leads)
    leads[0, 1000:2500] = leads[1, -100:] = np.nan
    values = measure(leads)
    assert values["atrial_frequency_hz"] == pytest.approx(6, abs=0.2)
    assert values["ventricular_rr_s"] == pytest.approx(whole["ventricular_rr_s"], rel=0.05)
    assert np.isnan([values["atrial_last_2s_hz"], values["atrial_last_second_hz"]]).all()
    assert np.isfinite(values["atrial_penultimate_2s_hz"])


@pytest.mark.parametrize("dead", [0.0, np.nan])
def test_a_dead_second_lead_is_ignored_and_leaves_rls_nothing_to_measure(dead):
    leads = af_leads()
    leads[1] = dead
    assert measure(leads) == measure(leads[:1])
    assert np.isnan(list(measure(leads, "rls").values())).all()


def test_an_unknown_cancellation_is_refused():
    with pytest.raises(AfcliError, match="did you mean 'templates'"):
        find_group("atrial", settings={"cancellation": "template"})


@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    rhythm=st.sampled_from(["af", "sinus", "noise"]),
    duration_s=st.floats(5, 9),
    gain=st.sampled_from([0, 1e-6, 1, 1e6]),
    cancellation=st.sampled_from([*TEMPLATES, "rls", "posterior-rls"]),
)
def test_any_strip_gives_a_frequency_in_the_band_or_none(seed, rhythm, duration_s, gain, cancellation):
    leads = simulate_ecg(rhythm, seed=seed, duration_s=duration_s, fs=128, leads=2).leads_mv * [[1], [gain]]
    hz = measure(leads, cancellation)["atrial_frequency_hz"]
    assert np.isnan(hz) or 3 <= hz <= 10
