"""Records to labels."""

import numbers
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from afcli.errors import AfcliError
from afcli.features.group import FeatureGroup
from afcli.features.waveform import WAVEFORM
from afcli.learning.method import Prediction
from afcli.learning.model import Model, load_model
from afcli.options import RunOptions, run_options
from afcli.progress import log
from afcli.records import ReadOptions, RecordSource, stored_bytes
from afcli.stages.answer_tables import answers_frame
from afcli.stages.answers import Answer, Window, af_position, answers_of, at_af_threshold, windows_of
from afcli.stages.arrays import Signal, record_of
from afcli.stages.inputs import Found, Inputs, find_inputs
from afcli.stages.long_answers import WINDOWS_ONLY_NOTE, goes_by_timeline, is_long, long_answer
from afcli.tables.extract import Tally, extract
from afcli.tables.measure import measure_record, table_of
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable, concatenate
from afcli.timeline.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

    from afcli.stages.beat_job import BeatJob

_LARGE_BYTES = 300_000  # under an hour of one lead, even if compressed


@dataclass(frozen=True)
class Classification:
    """What `classify` gives.

    Attributes
    ----------
    answers
        One for each record that could be read, in the order of the inputs.
    classes
        The model's labels.
    tally
        How many records were computed and cached, and the `errors` of those that could not be read.
    windows
        If they were asked for, the strip model's answer for every window of those records, in order.
    """

    answers: list[Answer]
    classes: tuple[str, ...]
    tally: Tally
    windows: Sequence[Window] = ()

    def __repr__(self) -> str:
        return f"Classification({len(self.answers)} answers, {len(self.tally.errors)} errors)"

    def to_pandas(self) -> "pd.DataFrame":
        """The columns of `--details`, unrounded, with a row for each record and its name as the index."""
        return answers_frame(self.answers, self.classes)

    @property
    def labels(self) -> dict[str, str]:
        """The label of each record that has one, as `score_labels` takes them."""
        return {answer.record: answer.label for answer in self.answers if answer.label}


def classify(
    inputs: Inputs,
    model: str | os.PathLike[str] | Model = "default",
    options: RunOptions | None = None,
    *,
    af_threshold: float | None = None,
    findings: bool = True,
    windows: bool = False,
) -> Classification:
    """Label records. One that cannot be read raises nothing: its error is in the result's `tally.errors`.

    With the bundled models, a long record is `A` exactly if `find_episodes` finds an episode in it.

    Parameters
    ----------
    inputs
        Folders, record files or feature tables: one, or a list.
    model
        A bundled model's name, a model file or a `Model`.
    options
        Jobs, cache and how records are read.
    af_threshold
        If given, a record is `A` exactly if its probability of AF reaches it. Otherwise the likeliest label wins.
    findings
        Whether to look for ectopic beats, pauses and the other findings, which takes more time.
    windows
        Whether to give the answer for each window too. That changes no record's answer.

    Returns
    -------
    Classification
        An `Answer` for each record.

    Examples
    --------
    >>> result = afcli.classify(["records/sim0001", "records/sim0002"])
    >>> result.labels
    {'sim0001': 'N', 'sim0002': 'A'}
    """
    model, options = load_model(model), run_options(options)
    check_threshold(af_threshold, model)
    found, tally = find_inputs(inputs, model.config.recipe, options.read), Tally()
    answers: dict[str, Answer] = {}
    listed: list[Window] = []
    for table, prediction in predictions(found, model, options, tally, findings=findings):
        prediction = _at_threshold(table, prediction, model, af_threshold)
        answers |= {answer.record: answer for answer in answers_of(table, prediction, model.classes)}
        if windows and table.recipe.long_records == model.config.recipe.long_records:
            listed += windows_of(table, prediction, model.classes)
    if goes_by_timeline(model):
        answers = _by_timelines(answers, found, options, tally, af_threshold)
    if windows:  # of the records whose answer needed only a sample of them
        lacking = answers.keys() - {window.record for window in listed}
        sampled = [source for source in found.sources if source.name in lacking]
        for table in extract(sampled, model.config.recipe, options, Tally(errors=tally.errors), model):
            prediction = _at_threshold(table, model.unpack(table.values[model.key]), model, af_threshold)
            listed += windows_of(table, prediction, model.classes)
    order = {name: at for at, name in enumerate(found.names) if name in answers}
    listed = sorted(
        (each for each in listed if each.record in order), key=lambda each: (order[each.record], each.start_s)
    )
    return Classification([answers[name] for name in order], model.classes, tally, listed)


def _by_timelines(
    answers: dict[str, Answer], found: Found, options: RunOptions, tally: Tally, af_threshold: float | None
) -> dict[str, Answer]:
    """A long record whose timeline cannot be made has an error, and no answer."""
    long = {name: answer for name, answer in answers.items() if is_long(answer)}
    sources = [source for source in found.sources if source.name in long]
    settled = {name: answer for name, answer in answers.items() if name not in long}
    for name in long.keys() - {source.name for source in sources}:
        settled[name] = long[name]._replace(note=f"{long[name].note}; {WINDOWS_ONLY_NOTE}")
    if sources:
        from afcli.stages.beat_tables import beat_tables

        job = _episode_job(options.read)
        for source, beats in beat_tables(job, sources, options, Tally(errors=tally.errors), "episodes", warn=False):
            settled[source.name] = long_answer(long[source.name], Timeline(source.name, beats), af_threshold)
    return settled


def _episode_job(read: ReadOptions) -> "BeatJob":
    from afcli.stages.episode_settings import EpisodeSettings  # strips need none of what this imports

    return EpisodeSettings().job(read)


def window_recipes(sources: Sequence[RecordSource], model: Model) -> list[tuple[Recipe, list[RecordSource]]]:
    """Where the timeline decides, some windows of a very long record are enough to tell `N` from `O`.

    Small files keep the model's own recipe, and so share their cached features with the other commands.
    """
    recipe = model.config.recipe
    if not goes_by_timeline(model):
        return [(recipe, list(sources))]
    large = {source for source in sources if stored_bytes(source) > _LARGE_BYTES}
    return [
        (recipe, [source for source in sources if source not in large]),
        (recipe.sampled(), [source for source in sources if source in large]),
    ]


def predictions(
    found: Found,
    model: Model,
    options: RunOptions,
    tally: Tally,
    *,
    findings: bool = False,
    also: Sequence[FeatureGroup] = (),
) -> Iterator[tuple[FeatureTable, Prediction]]:
    """The strips of all the inputs with their predictions, a part at a time and in no set order.

    Records are measured for the groups in `also` too.
    """
    recipe = model.config.recipe
    also = [*also, *_findings_groups(recipe, findings)]
    tables = [_with_findings(table, also[-1]) for table in found.tables] if findings else found.tables
    if model.joint:
        measured = extract(found.sources, recipe, options, tally, also=also)
        table = concatenate(recipe.plus(*also), [*measured, *tables]).records(found.names)
        yield table, _predict(model, table)
        return
    for own_recipe, sources in window_recipes(found.sources, model):
        for table in extract(sources, own_recipe, options, tally, model, also):
            yield table, model.unpack(table.values[model.key])
    for table in tables:
        yield table, _predict(model, table)


def classify_signal(
    signal_mv: Signal,
    fs: float | None = None,
    model: str | os.PathLike[str] | Model = "default",
    *,
    af_threshold: float | None = None,
    findings: bool = True,
) -> Answer:
    """Label one signal.

    Parameters
    ----------
    signal_mv
        One lead, or a column for each lead, in mV with NaN where it is missing; or a `wfdb.Record`, or a record from
        `open_record`.
    fs
        The sampling rate in Hz. A record needs none.
    model
        A bundled model's name, a model file or a `Model`. For many signals, call `load_model` once.
    af_threshold, findings
        As in `classify`.

    Returns
    -------
    Answer
        The label, with its probabilities and what was read.

    Examples
    --------
    >>> ecg = afcli.simulate_ecg("af", seed=1)
    >>> afcli.classify_signal(ecg.signal_mv, ecg.fs).label
    'A'
    """
    model = load_model(model)
    check_threshold(af_threshold, model)
    recipe = model.config.recipe
    recipe, record = recipe.plus(*_findings_groups(recipe, findings)), record_of(signal_mv, fs)
    table = table_of(recipe, list(measure_record(record, recipe.sampled() if goes_by_timeline(model) else recipe)))
    answer = next(answers_of(table, _at_threshold(table, _predict(model, table), model, af_threshold), model.classes))
    if is_long(answer) and goes_by_timeline(model):
        beats = _episode_job(ReadOptions()).table_of(record)
        return long_answer(answer, Timeline(record.name, beats), af_threshold)
    return answer


def _findings_groups(recipe: Recipe, wanted: bool) -> list[FeatureGroup]:
    if not wanted:
        return []
    from afcli.findings.group import findings_group

    return [findings_group(recipe)]


def _with_findings(table: FeatureTable, group: FeatureGroup) -> FeatureTable:
    from afcli.findings.group import measured_from_waveforms

    if WAVEFORM.key in table.values:
        values = measured_from_waveforms(table, group)
    else:
        log.warning("a table without the `waveform` group gives only the findings of rate")
        values = group.stack([group.blank()] * len(table))
    return table.with_values({**table.values, group.key: values}, table.recipe.plus(group))


def _predict(model: Model, table: FeatureTable) -> Prediction:
    """The model sees its own groups, and not that of the findings."""
    return model.predict(table.with_values(table.values, model.config.recipe))


def _at_threshold(table: FeatureTable, prediction: Prediction, model: Model, af_threshold: float | None) -> Prediction:
    return prediction if af_threshold is None else at_af_threshold(table, prediction, model.classes, af_threshold)


def check_threshold(af_threshold: float | None, model: Model) -> None:
    if af_threshold is None:
        return
    if not (isinstance(af_threshold, numbers.Real) and 0 <= af_threshold <= 1):
        raise AfcliError(f"af_threshold must be a probability from 0 to 1, not {af_threshold!r}")
    af_position(model.classes, model.af_label)
