import csv

import numpy as np
import pytest

import afcli
from afcli.methods.cantini2004.patients import find_partners
from afcli.simulation import simulate_ecg, write_wfdb

FS = 128
STRIP_S = 20


def patient(seed, hz, strips=1, slowing=False, leads=2):
    """Consecutive strips of AF. If `slowing`, the f-waves fall to 4 Hz for the last two seconds of the last one."""
    ecg = simulate_ecg("af", seed=seed, duration_s=strips * STRIP_S, fs=FS, leads=leads, f_wave_mv=0.001)
    frequencies_hz = np.full(ecg.leads_mv.shape[1], float(hz))
    if slowing:
        frequencies_hz[-2 * FS :] = 4
    phases = 2 * np.pi * np.cumsum(frequencies_hz) / FS + 2 * np.arange(leads)[:, None]
    return np.split(ecg.leads_mv + 0.06 * np.sin(phases), strips, axis=1)


def write(folder, strips):
    folder.mkdir(exist_ok=True)
    for name, leads_mv in strips.items():
        write_wfdb(folder, name, leads_mv, FS)
    return folder


def details(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return {row["record"]: row for row in csv.DictReader(stream)}


@pytest.fixture(scope="module")
def learning_set(tmp_path_factory):
    strips = {}
    for index in range(3):
        (strips[f"n{index}"],) = patient(10 + index, 7 + 0.2 * index)
        strips[f"s{index}"], strips[f"t{index}"] = patient(index, 5 + 0.2 * index, strips=2, slowing=True)
    folder = write(tmp_path_factory.mktemp("learning"), strips)
    (folder / "REFERENCE.csv").write_text("".join(f"{name},{name[0].upper()}\n" for name in strips))
    return folder


@pytest.mark.parametrize("config", ["cantini2004", "cantini2004-rls", "termination"])
def test_event_1_goes_through_the_four_commands(run, learning_set, tmp_path, config):
    table, model, answers, key = (tmp_path / name for name in ("table.parquet", "m.afcli", "answers.txt", "key.txt"))
    assert run("features", learning_set, "-c", config, "-o", table).exit_code == 0
    trained = run("train", table, "-c", config, "--labels", learning_set / "REFERENCE.csv", "-o", model)
    assert "left out the 3 records labelled S" in trained.stderr
    unseen = write(tmp_path / "unseen", {"a1": patient(20, 4.8)[0], "a2": patient(21, 7.5)[0]})
    assert run("classify", unseen, "-m", model, "-o", answers).exit_code == 0
    key.write_text("a1\tT\na2\tN\n")
    assert "2/2" in run("score", answers, key).stdout


@pytest.mark.parametrize("config", ["cantini2004-pairs", "termination-pairs"])
def test_event_2_pairs_by_shape_whatever_the_names(learning_set, tmp_path, config):
    trained = afcli.train(learning_set, config, folds=3)
    assert trained.cross_validated.by_patient
    assert trained.cross_validated.score.correct == 6
    names = {"s0": "e", "t0": "b", "s1": "a", "t1": "d", "s2": "f", "t2": "c"}
    for source in afcli.find_records([learning_set]):
        if source.name in names:
            leads = afcli.open_record(source, afcli.ReadOptions()).leads
            write(tmp_path / "renamed", {names[source.name]: np.array([lead.read_all() for lead in leads])})
    labels = afcli.classify(tmp_path / "renamed", trained.model).labels
    assert labels == {new: old[0].upper() for old, new in names.items()}


def test_records_that_cannot_be_paired_or_told_apart_are_reported_and_not_guessed(run, tmp_path):
    strips = dict(zip(["before", "last"], patient(0, 5.5, strips=2, slowing=True), strict=True))
    strips["twin1"] = strips["twin2"] = patient(1, 5.5)[0]
    strips["whole"], strips["cut"] = patient(2, 5.5, strips=2)
    strips["cut"][:, -FS // 2 :] = np.nan
    strips |= {"alone": patient(10, 6)[0], "one_lead": strips["before"][:1], "flat": np.zeros((2, STRIP_S * FS))}
    result = run("classify", write(tmp_path / "in", strips), "-m", "termination-pairs", "--details", tmp_path / "d.csv")
    assert sorted(result.stdout.split()) == ["before,S", "flat,~", "last,T"]
    assert "alone: no answer: no convincing partner" in result.stderr
    notes = {name: row["note"] for name, row in details(tmp_path / "d.csv").items()}
    assert notes["last"] == "paired with before"
    assert "as many leads" in notes["one_lead"]
    assert "do not differ" in notes["twin1"]
    assert "could not be measured" in notes["whole"]


@pytest.mark.parametrize(
    ("ab", "ac", "bc", "partners", "reason"),
    [
        (0.1, 0.3, 0.32, [1, 0, -1], "matches another one better"),
        (0.1, 0.6, 0.12, [-1, -1, -1], "a third record"),
        (0.4, 0.9, 0.95, [-1, -1, -1], "over the limit"),
    ],
)
def test_a_partner_is_near_mutual_and_unrivalled(ab, ac, bc, partners, reason):
    found, reasons = find_partners(np.array([[np.inf, ab, ac], [ab, np.inf, bc], [ac, bc, np.inf]]), 0.35, 1.5)
    assert found.tolist() == partners
    assert reason in " ".join(reasons)


def test_a_long_record_is_judged_on_its_last_minute(tmp_path):
    leads = np.hstack([*patient(0, 7.5, strips=6), *patient(0, 4.6, strips=3)])
    (answer,) = afcli.classify(write(tmp_path / "in", {"long": leads}), "termination").answers
    assert answer.label == "T"
    assert "judged from 120 s on" in answer.note


def test_one_lead_does_for_templates_and_is_refused_by_rls(learning_set, tmp_path):
    folder = write(tmp_path / "in", {"n": patient(0, 7.5, leads=1)[0], "t": patient(1, 4.6, leads=1)[0]})
    assert afcli.classify(folder, "termination").labels == {"n": "N", "t": "T"}
    result = afcli.classify(folder, afcli.train(learning_set, "cantini2004-rls").model)
    assert not result.labels
    assert "needs two leads" in result.answers[0].note
    with pytest.raises(afcli.AfcliError, match="needs two leads"):
        afcli.train(folder, "cantini2004-rls", {"n": "N", "t": "T"})


def test_pairs_cannot_be_learned_from_strangers(learning_set):
    with pytest.raises(afcli.AfcliError, match="an S and a T record of the same patient"):
        afcli.train([learning_set / "s0", learning_set / "t1"], "cantini2004-pairs", {"s0": "S", "t1": "T"})


@pytest.mark.parametrize("setting", ['rule = "papers"', "max_distance = 0", "min_margin = 0.5"])
def test_a_wrong_setting_is_named(tmp_path, setting):
    (tmp_path / "own.toml").write_text(f'method = "cantini2004-pairs"\n[settings]\n{setting}\n')
    with pytest.raises(afcli.AfcliError, match=f"settings.{setting.split()[0]}"):
        afcli.load_config(tmp_path / "own.toml")


@pytest.mark.parametrize("name", ["termination", "termination-pairs"])
def test_the_bundled_models_have_the_papers_configs(name):
    papers = afcli.load_config(name.replace("termination", "cantini2004"))
    for config in (afcli.load_config(name), afcli.load_model(name).config):
        assert (config.method, config.settings, config.recipe) == (papers.method, papers.settings, papers.recipe)


@pytest.mark.parametrize(("name", "letters"), [("termination", "nt"), ("termination-pairs", "st")])
def test_the_bundled_models_are_what_their_configs_train(real_data, name, letters):
    labels = {f"{letter}{number:02}": letter.upper() for letter in letters for number in range(1, 11)}
    learned = afcli.train(
        [real_data / "aftdb" / "learning-set" / record for record in labels], name, labels
    ).model.parts
    bundled = afcli.load_model(name).parts
    assert set(bundled) == set(learned)
    for part, values in learned.items():
        assert bundled[part] == pytest.approx(values, rel=0.02)


def test_a_table_of_the_fitted_variant_stands_in_with_a_note_for_the_papers_templates_only(learning_set, tmp_path):
    settings = 'cancellation = "fitted-templates"\nband_hz = "4-9"'
    (tmp_path / "own.toml").write_text(
        f'method = "cantini2004"\nlong_records = "last-minute"\n[group.atrial]\n{settings}'
    )
    table = afcli.extract_features([learning_set / "n0", learning_set / "t0"], tmp_path / "own.toml").table
    result = afcli.classify(table, "termination")
    assert result.labels == {"n0": "N", "t0": "T"}
    assert all("by fitted templates" in answer.note for answer in result.answers)
    with pytest.raises(afcli.AfcliError, match="has other settings"):
        afcli.train(table, "cantini2004-rls", result.labels)
