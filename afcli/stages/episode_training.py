"""Records with rhythm annotations to an episode detector, with cross-validation."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from afcli.checks import check_number, check_path, check_type
from afcli.errors import AfcliError, FileError
from afcli.learning.config import Config, load_config
from afcli.learning.detector import LabelledBeats
from afcli.learning.episode_model import EpisodeModel
from afcli.learning.registry import find_episode_method
from afcli.options import RunOptions, run_options
from afcli.progress import log
from afcli.records.files import existing_spelling
from afcli.records.labels.annotations import read_annotations
from afcli.records.labels.beats import annotation_path
from afcli.scoring.episodes import EpisodeScore
from afcli.stages.beat_job import BeatJob
from afcli.stages.beat_tables import beat_tables
from afcli.stages.episode_folds import fit_folds, score_folds, split_by_patient
from afcli.stages.inputs import Inputs, find_sources, listed
from afcli.stages.reference import find_patients, given_patients
from afcli.tables.extract import Tally

if TYPE_CHECKING:
    import pandas as pd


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
    annotations: str | os.PathLike[str] | None = None,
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
    annotations
        A folder to take each `NAME.atr` from, such as the `reviewed` that `write_episodes` makes of corrections.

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
    if annotations is not None:
        check_path("annotations", annotations)
    if check_installed := find_episode_method(config.method).check_installed:
        check_installed()
    records = labelled_beats(inputs, config, beats, options, tally, folder=annotations)
    known = find_patients(inputs, list(records)) | given_patients(list(records), patients)
    tests = split_by_patient(records, known, folds, config.seed) if folds else []
    *validated, whole = fit_folds(records, config, [*tests, None], options)

    fitted = score_folds(records, [whole])
    cross_validated = score_folds(records, validated) if folds else None
    facts = {**whole.model.training, "fitted": _gross(fitted), "cross_validated": None}
    if cross_validated:
        facts["cross_validated"] = {"folds": len(tests), "by_patient": bool(known), **_gross(cross_validated)}
    return TrainedDetector(dataclasses.replace(whole.model, training=facts), fitted, cross_validated, tally)


def labelled_beats(
    inputs: Inputs,
    config: Config,
    annotator: str | None,
    options: RunOptions,
    tally: Tally,
    labeller: str = "atr",
    folder: str | os.PathLike[str] | None = None,
) -> dict[str, LabelledBeats]:
    """The table and the reference of each record that has both: NAME.`labeller`, in `folder` or beside it."""
    method, sources = find_episode_method(config.method), find_sources(inputs, options.read, rr_lists=True)
    if method.untrained is None:
        raise AfcliError(f"the method {config.method} only runs the models of earlier releases")
    paths = {
        each: annotation_path(each, labeller) if folder is None else os.path.join(folder, f"{each.name}.{labeller}")
        for each in sources
    }
    has_file = {source: bool(existing_spelling(path)) for source, path in paths.items()}
    if not (labelled := [source for source in sources if has_file[source]]):
        raise FileError(paths[sources[0]], "no such file; episodes are learned from it")
    if unlabelled := [source.name for source in sources if not has_file[source]]:
        log.warning("no .%s file for %d of the records, such as %s", labeller, len(unlabelled), unlabelled[0])
    job = BeatJob(options.read, EpisodeModel(config, method.untrained(config.settings)), annotator, judges=False)
    records = {}
    for source, beats in beat_tables(job, labelled, options, tally, "beats"):
        try:
            reference = read_annotations(paths[source], beats.fs)
            records[source.name] = LabelledBeats(beats, reference)
        except FileError as error:
            log.error("%s", error)
            tally.errors.append(error)
    if not records:
        hint = "" if annotator else "; records that have beat annotations and no signal need --beats EXT"
        raise AfcliError(f"no record could be read{hint}")
    return records


def _gross(score: EpisodeScore) -> dict[str, Any]:
    """Without the records, whose names do not belong in a model file."""
    return {name: value for name, value in score.as_json().items() if name not in ("records", "warnings")}
