"""Records with rhythm annotations to an episode detector, with cross-validation."""

import contextlib
import dataclasses
import functools
import hashlib
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from afcli import __version__
from afcli.checks import check_number, check_type
from afcli.errors import AfcliError, FileError
from afcli.learning.config import Config, load_config
from afcli.learning.detector import EpisodeTraining, LabelledBeats, UnsuitedRecordError
from afcli.learning.episode_model import EpisodeModel
from afcli.learning.registry import find_episode_method
from afcli.options import RunOptions, run_options
from afcli.parallel import map_tasks
from afcli.progress import log, progress_bar
from afcli.records.files import existing_spelling
from afcli.records.labels.annotations import read_annotations
from afcli.records.labels.beats import annotation_path
from afcli.records.labels.rhythms import AF, rhythm_stretches
from afcli.scoring.episodes import EpisodeScore, compare_episodes
from afcli.stages.beat_job import BeatJob
from afcli.stages.beat_tables import beat_tables
from afcli.stages.copies import join_pairs
from afcli.stages.cross_validation import split_records
from afcli.stages.inputs import Inputs, find_sources, listed
from afcli.stages.reference import find_patients, given_patients
from afcli.tables.extract import Tally
from afcli.timeline.beats import RecordBeats
from afcli.timeline.episodes import episodes_of
from afcli.timeline.intervals import CLINICAL_MIN_DURATION_S

if TYPE_CHECKING:
    import pandas as pd

_COMPARED_INTERVALS, _SAME_INTERVAL_S, _SAME_SHARE = 200, 0.003, 0.95
_STEADY_RR_S = 0.01  # pacemakers keep the same time in different patients


@dataclass(frozen=True)
class Fold:
    """A model, and the beats of the records that it was tested on, as it judged them."""

    model: EpisodeModel
    judged: dict[str, RecordBeats]


@dataclass(frozen=True)
class TrainedDetector:
    """What `train_episodes` gives. Scores are of episodes of 30 s or more, with flutter left out and no time skipped.

    Attributes
    ----------
    model
        Fitted on all the records.
    fitted
        The model's score on its own training records, which flatters it.
    cross_validated
        The score of each record by a model that did not see its patient. None, unless `folds` was given.
    tally
        How many records were computed and cached, and the `errors` of those that could not be read.
    """

    model: EpisodeModel
    fitted: EpisodeScore
    cross_validated: EpisodeScore | None
    tally: Tally

    def __repr__(self) -> str:
        return f"TrainedDetector(model={self.model!r}, cross_validated={self.cross_validated!r})"

    def to_pandas(self) -> "pd.DataFrame":
        """The out-of-fold score of each record."""
        if self.cross_validated is None:
            raise AfcliError("there are no out-of-fold scores: give train_episodes a number of folds")
        return self.cross_validated.to_pandas()


def train_episodes(
    inputs: Inputs,
    config: str | os.PathLike[str] | Config = "episodes",
    *,
    beats: str | None = None,
    folds: int | None = None,
    patients: Mapping[str, Any] | None = None,
    options: RunOptions | None = None,
) -> TrainedDetector:
    """Fit an episode detector to the rhythm notes and beat types in each record's `NAME.atr`.

    Parameters
    ----------
    inputs
        Folders or record files: one, or a list. Records without `NAME.atr` are left out.
    config
        A bundled config's name, a TOML file or a `Config`.
    beats
        The extension of beat annotations to learn from, in place of the signals.
    folds
        The number of folds to cross-validate in, if any.
    patients
        A mapping from record names to patients, whose records stay in one fold. It overrides a `PATIENTS.csv`.
    options
        Jobs, cache and how records are read.

    Returns
    -------
    TrainedDetector
        The model, fitted on all the records, and its scores.

    Examples
    --------
    >>> afcli.train_episodes("records", "ladavich2014").model
    EpisodeModel(config='ladavich2014', method='ladavich2014')
    """
    config, options, inputs, tally = load_config(config), run_options(options), listed(inputs), Tally()
    check_type("beats", beats, str, optional=True)
    check_number("folds", folds, 0, whole=True, optional=True)
    if check_installed := find_episode_method(config.method).check_installed:
        check_installed()
    records = labelled_beats(inputs, config, beats, options, tally)
    known = find_patients(inputs, list(records)) | given_patients(list(records), patients)
    tests = split_by_patient(records, known, folds, config.seed) if folds else []
    *validated, whole = fit_folds(records, config, [*tests, None], options)

    fitted = score_folds(records, [whole])
    cross_validated = score_folds(records, validated) if folds else None
    facts = {
        **whole.model.training,
        "fitted": _gross(fitted),
        "cross_validated": cross_validated
        and {"folds": len(tests), "by_patient": bool(known), **_gross(cross_validated)},
    }
    return TrainedDetector(dataclasses.replace(whole.model, training=facts), fitted, cross_validated, tally)


def labelled_beats(
    inputs: Inputs, config: Config, annotator: str | None, options: RunOptions, tally: Tally, labeller: str = "atr"
) -> dict[str, LabelledBeats]:
    """The table and the reference of each record that has both. The reference is in NAME.`labeller`."""
    method, sources = find_episode_method(config.method), find_sources(inputs, options.read, rr_lists=True)
    if method.untrained is None:
        raise AfcliError(f"the method {config.method} only runs the models of earlier releases")
    has_file = {source: bool(existing_spelling(annotation_path(source, labeller))) for source in sources}
    if not (labelled := [source for source in sources if has_file[source]]):
        raise FileError(annotation_path(sources[0], labeller), "no such file; episodes are learned from it")
    if unlabelled := [source.name for source in sources if not has_file[source]]:
        log.warning("no .%s file for %d of the records, such as %s", labeller, len(unlabelled), unlabelled[0])
    job = BeatJob(options.read, EpisodeModel(config, method.untrained(config.settings)), annotator, judges=False)
    records = {}
    for source, beats in beat_tables(job, labelled, options, tally, "beats"):
        try:
            reference = read_annotations(annotation_path(source, labeller), beats.fs)
            records[source.name] = LabelledBeats(beats, reference)
        except FileError as error:
            log.error("%s", error)
            tally.errors.append(error)
    if not records:
        hint = "" if annotator else "; records that have beat annotations and no signal need --beats EXT"
        raise AfcliError(f"no record could be read{hint}")
    return records


def split_by_patient(
    records: Mapping[str, LabelledBeats], patients: Mapping[str, Hashable], folds: int, seed: int
) -> list[list[str]]:
    """The test records of each fold. Patients with AF are spread over the folds, and copies share one."""
    has_af = {name: str(len(rhythm_stretches(each.reference, AF, np.inf)) > 0) for name, each in records.items()}
    numbers: dict[Hashable, int] = {}
    owners = {name: numbers.setdefault(patients.get(name, (name,)), len(numbers)) for name in records}
    return split_records(has_af, join_pairs(_copies(records, owners), owners, has_af), folds, seed)


def fit_folds(
    records: Mapping[str, LabelledBeats], config: Config, tests: Sequence[Sequence[str] | None], options: RunOptions
) -> list[Fold]:
    """For each list of test records, a model of the others. With None, all records are both learned and tested."""
    folds = []
    with progress_bar("fits", len(tests), shown=options.progress) as advance:
        for fold in map_tasks(functools.partial(_fold, records, config), tests, options):
            folds.append(fold)
            advance(1)
    return folds


def fit_detector(records: Sequence[LabelledBeats], config: Config) -> EpisodeModel:
    from threadpoolctl import threadpool_limits

    fit = find_episode_method(config.method).fit
    assert fit, "`labelled_beats` refuses a method that cannot be trained"
    with threadpool_limits(1):  # so that the job count cannot change a model
        fitted = fit(EpisodeTraining(records, config.settings, config.seed))
    digest = hashlib.sha256(
        b"".join(each.beats.times_s.tobytes() + each.reference.samples.tobytes() for each in records)
    )
    facts = {"afcli": __version__, "records": len(records), "digest": digest.hexdigest(), "notes": list(fitted.notes)}
    return EpisodeModel(config, fitted.parts, facts)


def score_folds(records: Mapping[str, LabelledBeats], folds: Sequence[Fold]) -> EpisodeScore:
    judged, scores = {name: beats for fold in folds for name, beats in fold.judged.items()}, {}
    for name in filter(judged.__contains__, records):
        found, end_s = episodes_of(name, judged[name], CLINICAL_MIN_DURATION_S), judged[name].end_s
        scores[name] = compare_episodes(
            found.annotations, records[name].reference, end_s, skip_s=0, exclude_flutter=True
        )
    left_out = [name for name in records if name not in judged]
    return EpisodeScore(
        scores, (f"{len(left_out)} of the records could not be judged, such as {left_out[0]}",) if left_out else ()
    )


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


def _gross(score: EpisodeScore) -> dict[str, Any]:
    """Without the records, whose names do not belong in a model file."""
    return {name: value for name, value in score.as_json().items() if name not in ("records", "warnings")}
