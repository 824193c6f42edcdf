"""The settings that `episodes`, `report` and `review` share."""

import dataclasses
import os
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

from afcli.checks import check_number, check_path, check_type
from afcli.errors import ArgumentError
from afcli.learning.episode_model import EpisodeModel, load_episode_model
from afcli.methods.ladavich2014.settings import Ladavich2014
from afcli.records import ReadOptions
from afcli.stages.beat_job import BeatJob
from afcli.timeline.clock import find_zone
from afcli.timeline.events import EventRules
from afcli.timeline.intervals import CLINICAL_MIN_DURATION_S


@dataclass(frozen=True)
class EpisodeSettings:
    """How episodes are found, and whose the records are.

    Parameters
    ----------
    min_duration_s
        Shorter episodes are dropped.
    beats
        The extension of beat annotations beside each record. The default detector then reads no signal.
    method
        None for the model's own method, or a `Ladavich2014`, which takes beats and sinus rhythm from the model.
    model
        A bundled model's name, a model file, or a model from `train_episodes`.
    keep_beat_scores
        Whether to keep each beat's time and score in the result.
    patients
        A file of `record,patient` lines, which may have a `start` column. By default, any `PATIENTS.csv` beside the
        records.
    patient_folders
        Whether each folder below the one given is a patient.
    timezone
        A name such as `"Europe/Berlin"`, or an offset such as `"+02:00"`. It places start times that have no offset.
    relative_dates
        Whether to number the days and give no date, so that results can be shared.
    corrections
        A file of readers' verdicts, to apply.
    rules
        The limits of the other events, as `EventRules`.

    Examples
    --------
    >>> afcli.find_episodes("records/sim0002", afcli.EpisodeSettings(min_duration_s=10)).af_burden > 0.9
    True
    """

    min_duration_s: float = CLINICAL_MIN_DURATION_S
    beats: str | None = None
    method: Ladavich2014 | None = None
    model: str | os.PathLike[str] | EpisodeModel = "episodes"
    keep_beat_scores: bool = False
    patients: str | os.PathLike[str] | None = None
    patient_folders: bool = False
    timezone: str | None = None
    relative_dates: bool = False
    corrections: str | os.PathLike[str] | None = None
    rules: EventRules | None = None

    def __post_init__(self) -> None:
        check_number("min_duration_s", self.min_duration_s, 0)
        check_type("beats", self.beats, str, optional=True)
        check_type("method", self.method, Ladavich2014, optional=True)
        if not isinstance(self.model, EpisodeModel):
            check_path("model", self.model, "a bundled model's name, a model file or a model from train_episodes")
        for name in ("patients", "corrections"):
            if getattr(self, name) is not None:
                check_path(name, getattr(self, name))
        if self.patients is not None and self.patient_folders:
            raise ArgumentError("patients come from a file or from folders: give one of patients and patient_folders")
        check_type("timezone", self.timezone, str, optional=True)
        check_type("rules", self.rules, EventRules, optional=True)
        _ = self.zone  # an unknown one is refused before any work

    @cached_property
    def zone(self) -> tzinfo | None:
        return None if self.timezone is None else find_zone(self.timezone)

    @property
    def event_rules(self) -> EventRules:
        """The shortest episode is that of `rules`, unless `min_duration_s` was set."""
        if self.rules and self.min_duration_s == CLINICAL_MIN_DURATION_S:
            return self.rules
        return dataclasses.replace(self.rules or EventRules(), min_duration_s=self.min_duration_s)

    def job(self, read: ReadOptions) -> BeatJob:
        model = load_episode_model(self.model)
        if self.method is None:
            return BeatJob(read, model, self.beats)
        config = dataclasses.replace(model.config, method="ladavich2014", settings=self.method.as_settings())
        return BeatJob(read, dataclasses.replace(model, config=config), self.beats, sinus=self.method.sinus)


def episode_settings(given: EpisodeSettings | None) -> EpisodeSettings:
    """The `settings` argument of a stage, checked, or the defaults."""
    check_type("settings", given, EpisodeSettings, optional=True)
    return given or EpisodeSettings()
