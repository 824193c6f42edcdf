"""Both events of the 2004 AF Termination Challenge, and the atrial frequency of simulated AF.

The answers for test sets A and B are written to the work folder, and scored against the set `aftdb-answers`, or the
files that the environment variables ANSWERS_A and ANSWERS_B name. Choose no design by those scores: the method's page
counts every design that has been scored on them.
"""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

import afcli
from afcli.arrays import Floats
from afcli.features import find_group
from afcli.learning.registry import find_method
from afcli.methods.cantini2004.patients import patients_by_beat
from afcli.output import write_text
from afcli.signal.analysis import Analysis, Samples
from afcli.simulation import write_wfdb
from afcli.stages.answer_tables import answers_csv
from afcli.stages.answers import Answer
from benchmarks.accuracy.figures import run

TEST_SET_BY_CONFIG = {"cantini2004-rls": "a", "cantini2004": "a", "cantini2004-pairs": "b"}
TEST_SET_BY_BUNDLED_MODEL = {"termination": "a", "termination-pairs": "b"}
CANCELLATIONS = ("templates", "posterior-rls")
SURE = 0.9  # an answer with this probability or more
FS = 128
SIMULATED_HZ = np.linspace(4.2, 8.8, 20)
TOLERANCE_HZ = 0.2

Change = Callable[[Floats, np.random.Generator], Floats]
CHANGES: dict[str, Change] = {
    "renamed": lambda leads, _: leads,
    "noisy": lambda leads, rng: leads + rng.normal(0, 0.02, leads.shape),
    "cut_short": lambda leads, _: leads[:, : -FS // 4],
    "first_lead": lambda leads, _: leads[:1],
}


def measure(data: Path, work: Path) -> dict[str, float]:
    """Count the right answers of each termination config."""
    learning_set = data / "aftdb" / "learning-set"
    # The Challenge published the learning set's labels as the first letters of its names.
    truth = {source.name: source.name[0].upper() for source in afcli.find_records([learning_set])}
    figures = _simulated_frequencies()
    with tempfile.TemporaryDirectory() as scratch:
        options = afcli.RunOptions(jobs=1, cache=Path(scratch, "cache"))
        copies = {name: _copy(learning_set, Path(scratch, name), change) for name, change in CHANGES.items()}
        for config, test_set in TEST_SET_BY_CONFIG.items():
            learnable = find_method(afcli.load_config(config).method).labels or ()
            labels = {name: label for name, label in truth.items() if label in learnable}
            model, own = _learn(config, learning_set, labels, options)
            for change, paths in copies.items():
                if change == "renamed" or config != "cantini2004-rls":
                    answers = afcli.classify([paths[name] for name in labels], model, options).labels
                    own[change] = sum(answers.get(paths[name].stem) == label for name, label in labels.items())
            own |= _answer_test_set(model, data, test_set, work, options)
            figures |= {f"{config}.{name}": value for name, value in own.items()}
        for bundled, test_set in TEST_SET_BY_BUNDLED_MODEL.items():
            own = _answer_test_set(afcli.load_model(bundled), data, test_set, work, options)
            figures |= {f"{bundled}.{name}": value for name, value in own.items()}
    return figures


def _learn(
    config: str, folder: Path, labels: Mapping[str, str], options: afcli.RunOptions
) -> tuple[afcli.Model, dict[str, float]]:
    table = afcli.extract_features([folder / name for name in labels], config, options).table
    patients = len(set(patients_by_beat(table).tolist()))
    trained = afcli.train(table, config, labels, folds=patients, options=options)
    assert trained.cross_validated
    figures: dict[str, float] = {
        "patients": patients,
        "fitted": trained.fitted.correct,
        "leave_one_patient_out": trained.cross_validated.score.correct,
        "leave_one_patient_out_log_loss": -np.log(_chances_of_truth(trained.cross_validated.answers, labels)).mean(),
    }
    if "S" in labels.values():
        notes = {answer.record: answer.note for answer in afcli.classify(table, trained.model, options).answers}
        figures["pairs_joined"] = sum(f"paired with t{name[1:]}" in notes[name] for name in labels if name[0] == "s")
    return trained.model, figures


def _copy(folder: Path, target: Path, change: Change) -> dict[str, Path]:
    """Write the changed records under shuffled numbers, without their start times. Gives each one's new header."""
    rng = np.random.default_rng(2004)
    sources = afcli.find_records([folder])
    target.mkdir()
    paths = {}
    for source, number in zip(sources, rng.permutation(len(sources)), strict=True):
        leads = np.array([lead.read_all() for lead in afcli.open_record(source, afcli.ReadOptions()).leads])
        paths[source.name] = write_wfdb(target, f"r{number:02}", change(leads, rng), FS)
    return paths


def _answer_test_set(
    model: afcli.Model, data: Path, test_set: str, work: Path, options: afcli.RunOptions
) -> dict[str, float]:
    result = afcli.classify(data / "aftdb" / f"test-set-{test_set}", model, options)
    write_text(work / f"{model.config.name}-test-set-{test_set}.txt", answers_csv(result.answers))
    reference = os.environ.get(f"ANSWERS_{test_set.upper()}") or data / "aftdb-answers" / f"test-set-{test_set}.csv"
    truth = afcli.read_labels(reference)
    chances = _chances_of_truth(result.answers, truth)
    confidence = np.maximum(chances, 1 - chances)
    return {
        "test_answered": sum(label in model.classes for label in result.labels.values()),
        "test_right": afcli.score_labels(result.labels, truth).correct,
        "test_expected_right": confidence.sum(),
        "test_sure": np.sum(confidence >= SURE),
        "test_sure_and_wrong": np.sum(chances <= 1 - SURE),
        "test_log_loss": -np.log(chances).mean(),
    }


def _chances_of_truth(answers: Sequence[Answer], truth: Mapping[str, str]) -> Floats:
    """The probability that each answer gave to the right label. A withheld one counts as even odds."""
    return np.nan_to_num([answer.probabilities[truth[answer.record]] for answer in answers], nan=0.5)


def _simulated_frequencies() -> dict[str, float]:
    """How many simulated minutes have their f-wave frequency recovered, with and without ventricular ectopy."""
    figures: dict[str, float] = {}
    for ectopy in (None, "pvc"):
        analyses = []
        for seed, hz in enumerate(SIMULATED_HZ):
            ecg = afcli.simulate_ecg("af", seed=seed, duration_s=60, fs=FS, leads=2, f_wave_hz=hz, ectopy=ectopy)
            analyses.append(Analysis(*(Samples(lead, FS) for lead in ecg.leads_mv)))
        for cancellation in CANCELLATIONS:
            group = find_group("atrial", settings={"cancellation": cancellation})
            found_hz = [group.measure(analysis)[0] for analysis in analyses]
            recovered = np.abs(found_hz - SIMULATED_HZ) <= TOLERANCE_HZ
            figures[f"atrial_frequency.{cancellation}.{ectopy or 'plain'}"] = int(recovered.sum())
    return figures


if __name__ == "__main__":
    run(measure)
