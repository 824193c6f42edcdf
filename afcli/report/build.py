"""Records to a folder of pages."""

import dataclasses
import itertools
import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from afcli.checks import check_number, check_path
from afcli.errors import AfcliError, FileError
from afcli.learning.model import Model, load_model
from afcli.options import RunOptions, run_options
from afcli.overwrite import guarded
from afcli.parallel import is_small, map_tasks
from afcli.progress import log, progress_bar
from afcli.records.labels import standard_label
from afcli.report import DEFAULT_LIMIT
from afcli.report.agreement import Agreement, agreement_of
from afcli.report.contents import Contents
from afcli.report.entries import Entry, by_doubt
from afcli.report.folder import INDEX, check_free, remove_stale, write_page
from afcli.report.index_page import Index, index_page
from afcli.report.pages import ModelFacts
from afcli.report.record_page import PageBasis, PageTask, page_tasks, pages_by_record, record_page
from afcli.scoring.curves import SCREENING_PREVALENCE
from afcli.scoring.marking import MAX_CLASSES
from afcli.stages.classification import check_threshold
from afcli.stages.corrections import warn_of_unused
from afcli.stages.episode_settings import EpisodeSettings, episode_settings
from afcli.stages.inputs import Inputs, listed
from afcli.stages.patients import Study, find_study
from afcli.stages.provenance import description_text, model_description, study_description
from afcli.stages.reference import NoLabelsError, Reference, find_reference, label_files
from afcli.timeline.dates import without_dates

_WORTH_WORKERS_PAGES = 80


@dataclass(frozen=True)
class Report:
    """How many records the index covers, the page of each one that was drawn, and the errors of unreadable ones.

    `patients` has each patient's page, the most pressing first. That is also the page of their long files.
    """

    index: Path
    listed: int
    pages: dict[str, Path]
    errors: list[FileError]
    patients: dict[str, Path] = field(default_factory=dict)


@guarded()
def write_report(
    inputs: Inputs,
    folder: str | os.PathLike[str],
    model: str | os.PathLike[str] | Model = "default",
    labels: Reference | None = None,
    *,
    limit: int = DEFAULT_LIMIT,
    options: RunOptions | None = None,
    settings: EpisodeSettings | None = None,
    af_threshold: float | None = None,
    prevalence: float = SCREENING_PREVALENCE,
) -> Report:
    """Write `folder/index.html`, which lists every patient and record, and their pages.

    Parameters
    ----------
    inputs
        Folders or record files: one, or a list.
    folder
        Where to write. Files that afcli did not write are never replaced.
    model
        A bundled model's name, a model file or a `Model`.
    labels
        The reference, as `train` takes it. By default a label file beside the records, or the `Dx` lines of their
        headers, if there are any.
    limit
        How many records get a page, the most doubtful first; and how many patients, the most pressing first.
    options
        Jobs, cache and how records are read.
    settings
        Whose the records are, their clock, the episode detector and any corrections, as `write_episodes` takes them.
    af_threshold
        As in `classify`.
    prevalence
        The share of AF at which the index gives the PPV.

    Returns
    -------
    Report
        Where the pages are, and the errors of the records that could not be read.

    Examples
    --------
    >>> report = afcli.write_report("records", "report", "fast", limit=1)
    >>> report.index.name, report.listed, len(report.pages)
    ('index.html', 40, 1)
    """
    check_path("folder", folder)
    check_number("limit", limit, 0, whole=True)
    check_number("prevalence", prevalence, 0, 1)
    inputs, folder, model, options = listed(inputs), Path(folder), load_model(model), run_options(options)
    settings = episode_settings(settings)
    check_threshold(af_threshold, model)
    check_free(folder, [INDEX])
    study = find_study(inputs, settings, options.read)
    warn_of_unused(settings.corrections, folder, inputs)
    reference, owners = _reference(inputs, study, labels, model.classes)
    with tempfile.TemporaryDirectory(prefix="afcli-report-") as spool:
        contents = Contents(model, af_threshold, settings, options, Path(spool))
        contents.gather(study, reference)
        agreement = agreement_of([entry.answer for entry in contents.entries.values()], reference, owners, prevalence)
        entries = by_doubt([_against(entry, reference, agreement) for entry in contents.entries.values()])
        recordings = sorted(contents.recordings, key=lambda recording: recording.rank)
        facts, run = ModelFacts.of(model), _description(study, contents)
        basis = PageBasis(facts, options.read, settings.zone, settings.relative_dates, run)
        tasks = page_tasks(entries, recordings, limit, study, basis)
        check_free(folder, tasks)
        errors = contents.tally.errors + [error for each in recordings for error in each.errors]
        errors += _write_pages(folder, tasks, options)

    pages = pages_by_record(tasks)
    told = [without_dates(str(error)) if settings.relative_dates else str(error) for error in errors]
    index = Index(entries, facts, run, pages, tasks.keys(), recordings, contents.unread, told, agreement)
    write_page(folder / INDEX, index_page(index))
    remove_stale(folder, tasks.keys())
    patients = {each.name: folder / each.page for each in recordings if each.is_patient and each.page in tasks}
    return Report(folder / INDEX, index.listed, {name: folder / page for name, page in pages.items()}, errors, patients)


def _against(entry: Entry, reference: Mapping[str, str], agreement: Agreement | None) -> Entry:
    if agreement is None or not (label := reference.get(entry.source.name)):
        return entry
    return dataclasses.replace(entry, reference=label, disagrees=(label, entry.answer.label) not in agreement.right)


def _description(study: Study, contents: Contents) -> dict[str, Any]:
    """As in run.json, with the strip model beside the episode detector."""
    run, model = study_description("report", study, contents.settings, contents.options.read), contents.model
    run["options"]["af_threshold"] = contents.af_threshold
    saved = model_description(model.source)["sha256"] if model.file_digest else None
    run["strip_model"] = {"name": ModelFacts.of(model).name, "sha256": saved}
    return run | {"options": json.loads(description_text(run["options"]))}  # with its paths as text


def _write_pages(folder: Path, tasks: Mapping[str, PageTask], options: RunOptions) -> list[FileError]:
    """Gives the errors of the records that could not be drawn. A cluster cannot see the recordings' spool."""
    strips = {page: task for page, task in tasks.items() if task.entry and not task.recording}
    small = len(strips) < _WORTH_WORKERS_PAGES and is_small(
        [each.entry.source for each in strips.values() if each.entry]
    )
    drawn = itertools.chain(
        ((page, record_page(task)) for page, task in tasks.items() if task.recording),
        zip(strips, map_tasks(record_page, list(strips.values()), options, small=small), strict=True),
    )
    errors = []
    with progress_bar("pages", len(tasks), shown=options.progress) as advance:
        for page, (html, error) in drawn:
            write_page(folder / page, html)
            if error:
                log.error("%s", error)
                errors.append(error)
            advance(1)
    return errors


def _reference(
    inputs: Inputs,
    study: Study,
    labels: Reference | None,
    classes: Sequence[str],
) -> tuple[dict[str, str], dict[str, str]]:
    """The labels, as the model spells them, and the patients. A label file not asked for cannot stop the report."""
    shown = {study.real_names.get(source.name, source.name): source.name for source in study.sources}
    try:
        found, patients = find_reference(inputs, list(shown), labels)
        if len(set(found.values())) > MAX_CLASSES:
            raise AfcliError(f"there are over {MAX_CLASSES} different labels; are the columns swapped?")
    except NoLabelsError:
        return {}, {}
    except AfcliError as error:
        if labels is not None:
            raise
        source = next((file.name for file in label_files(inputs).values()), "the headers' Dx line")
        log.warning("%s is not used: %s", source, error)
        return {}, {}
    spellings = {standard_label(label): label for label in classes}
    reference = {
        shown[name]: label if label in classes else spellings.get(standard_label(label), label)
        for name, label in found.items()
    }
    owners = {source.name: patient.name for patient in study.patients for source in patient.sources if patient.name}
    return reference, {shown[name]: patient for name, patient in patients.items()} | owners
