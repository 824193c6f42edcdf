"""`p_T` on simulated cohorts, in which the chance of each answer being right can be counted."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import log_loss

import afcli
from afcli.learning.method import Training
from afcli.methods.cantini2004 import METHOD, PLANE
from afcli.tables.table import FeatureTable, Strip

CONFIG = afcli.load_config("cantini2004")
CLASSES = ("N", "T")


def cohort(count, rng, wrong_peaks=0.1):
    """RR and frequency spread as in the 2004 learning set, where a peak is sometimes not the f-waves'."""
    is_t = np.arange(count) % 2 == 1
    points = np.where(is_t[:, None], *(rng.normal(centre, (0.2, 0.6), (count, 2)) for centre in ((0.6, 5), (0.8, 6.7))))
    wrong = rng.random(count) < wrong_peaks
    points[wrong, 1] = rng.uniform(3, 8, wrong.sum())
    return points, is_t


def table_of(points):
    atrial = CONFIG.recipe.groups[0]
    values = np.zeros((len(points), len(atrial.columns)), np.float32)
    values[:, [[column.name for column in atrial.columns].index(name) for name in PLANE]] = points
    strips = [Strip(str(row), 0, 60, "", 80, "", "") for row in range(len(points))]
    return FeatureTable(CONFIG.recipe.only(frozenset([atrial.key])), strips, {atrial.key: values})


def p_t(points, is_t, unseen, patients=None):
    patients = np.arange(len(points)) if patients is None else patients
    fitted = METHOD.fit(Training(table_of(points), np.where(is_t, "T", "N"), CLASSES, patients, CONFIG.settings))
    return METHOD.load(fitted.parts, CONFIG.settings, CLASSES)(table_of(unseen)).probabilities[:, 1]


def test_from_twenty_records_it_is_as_sure_as_it_is_right_where_the_plain_discriminant_is_too_sure():
    rng = np.random.default_rng(0)
    unseen, truth = cohort(2000, rng)
    learning_sets = [cohort(20, rng) for _ in range(25)]
    ours = np.concatenate([p_t(*each, unseen) for each in learning_sets])
    plain = np.concatenate(
        [LinearDiscriminantAnalysis().fit(*each).predict_proba(unseen)[:, 1] for each in learning_sets]
    )
    truth = np.tile(truth, len(learning_sets))

    def excess_confidence(chances):
        return np.maximum(chances, 1 - chances).mean() - np.mean((chances > 0.5) == truth)

    assert abs(excess_confidence(ours)) < 0.04
    assert log_loss(truth, ours) < 0.9 * log_loss(truth, plain)


@pytest.mark.parametrize(("patients", "surest"), [(4, 5 / 6), (20, 21 / 22), (200, 201 / 202)])
def test_only_more_patients_allow_surer_answers(patients, surest):
    points, is_t = cohort(200, np.random.default_rng(0), wrong_peaks=0)
    far = np.array([[0.3, -20], [1.5, 30]])
    assert p_t(points, is_t, far, np.arange(200) % patients) == pytest.approx([surest, 1 - surest], abs=1e-4)


def test_one_record_of_each_label_is_enough_for_a_line():
    points = np.array([[0.8, 7], [0.6, 5]])
    lasting, stopping = p_t(points, np.array([False, True]), points)
    assert (lasting, stopping) == pytest.approx((0.25, 0.75))
