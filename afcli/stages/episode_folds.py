"""Split long records into folds, fit an episode detector to each, and score it."""

import contextlib
import functools
import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from afcli import __version__
from afcli.learning.config import Config
from afcli.learning.detector import EpisodeTraining, LabelledBeats, UnsuitedRecordError
from afcli.learning.episode_model import EpisodeModel
from afcli.learning.registry import find_episode_method
from afcli.options import RunOptions
from afcli.records.labels.rhythms import AF, rhythm_stretches
from afcli.scoring.episodes import EpisodeScore, compare_episodes
from afcli.stages.copies import join_copies, numbered_patients
from afcli.stages.cross_validation import split_records
from afcli.stages.fitting import one_thread, run_fits
from afcli.timeline.beats import RecordBeats
from afcli.timeline.episodes import episodes_of
from afcli.timeline.timeline import Timeline

_COMPARED_INTERVALS, _SAME_INTERVAL_S, _SAME_SHARE = 200, 0.003, 0.95
_STEADY_RR_S = 0.01  # pacemakers keep the same time in different patients


@dataclass(frozen=True)
class Fold:
    """A model, and the beats of the records that it was tested on, as it judged them."""

    model: EpisodeModel
    judged: dict[str, RecordBeats]


def split_by_patient(
    records: Mapping[str, LabelledBeats], patients: Mapping[str, Hashable], folds: int, seed: int
) -> list[list[str]]:
    """The test records of each fold. Patients with AF are spread over the folds, and copies share one."""
    has_af = {name: str(len(rhythm_stretches(each.reference, AF, np.inf)) > 0) for name, each in records.items()}
    owners = numbered_patients(records, patients)
    return split_records(has_af, join_copies(_copies(records, owners), owners, has_af), folds, seed)


def fit_folds(
    records: Mapping[str, LabelledBeats], config: Config, tests: Sequence[Sequence[str] | None], options: RunOptions
) -> list[Fold]:
    """For each list of test records, a model of the others. With None, all records are both learned and tested."""
    return run_fits(functools.partial(_fold, records, config), tests, options)


def fit_detector(records: Sequence[LabelledBeats], config: Config) -> EpisodeModel:
    fit = find_episode_method(config.method).fit
    assert fit, "`labelled_beats` refuses a method that cannot be trained"
    with one_thread():
        fitted = fit(EpisodeTraining(records, config.settings, config.seed))
    digest = hashlib.sha256(
        b"".join(each.beats.times_s.tobytes() + each.reference.samples.tobytes() for each in records)
    )
    facts = {"afcli": __version__, "records": len(records), "digest": digest.hexdigest(), "notes": list(fitted.notes)}
    return EpisodeModel(config, fitted.parts, facts)


def score_folds(records: Mapping[str, LabelledBeats], folds: Sequence[Fold]) -> EpisodeScore:
    judged, scores = {name: beats for fold in folds for name, beats in fold.judged.items()}, {}
    for name in filter(judged.__contains__, records):
        found, end_s = episodes_of(Timeline(name, judged[name])), judged[name].end_s
        scores[name] = compare_episodes(
            found.annotations, records[name].reference, end_s, skip_s=0, exclude_flutter=True
        )
    left_out = [name for name in records if name not in judged]
    warnings = [f"{len(left_out)} of the records could not be judged, such as {name}" for name in left_out[:1]]
    return EpisodeScore(scores, tuple(warnings))


def _fold(records: Mapping[str, LabelledBeats], config: Config, test: Sequence[str] | None) -> Fold:
    model, judged = fit_detector([each for name, each in records.items() if name not in (test or ())], config), {}
    for name in test or records:
        with contextlib.suppress(UnsuitedRecordError):
            judged[name] = model.detector.judge(records[name].beats)
    return Fold(model, judged)


def _copies(records: Mapping[str, LabelledBeats], owners: Mapping[str, int]) -> list[tuple[str, str]]:
    """Pairs of records, not known to share a patient, that begin with the same intervals."""
    starts = {name: np.diff(each.beats.times_s[: _COMPARED_INTERVALS + 1]) for name, each in records.items()}
    names = [name for name, rr_s in starts.items() if len(rr_s) > 1 and rr_s.std() > _STEADY_RR_S]
    rows = np.array([np.resize(starts[name], _COMPARED_INTERVALS) for name in names])
    return [
        (first, names[other])
        for at, first in enumerate(names)
        for other in np.flatnonzero((np.abs(rows - rows[at]) < _SAME_INTERVAL_S).mean(axis=1) > _SAME_SHARE).tolist()
        if other > at and owners[first] != owners[names[other]]
    ]
