"""From records to a running viewer."""

import contextlib
import dataclasses
import getpass
import importlib.util
import os
from pathlib import Path
from typing import TYPE_CHECKING

from afcli.checks import check_number, check_path, check_type
from afcli.errors import AfcliError, FileError, describe
from afcli.learning.model import Model, load_model
from afcli.options import RunOptions, run_options
from afcli.output import check_writable
from afcli.overwrite import allow_update, guarded
from afcli.parallel import attempt
from afcli.records import open_record
from afcli.review.server import ReviewServer, listening_socket
from afcli.stages.episode_settings import EpisodeSettings, episode_settings
from afcli.stages.inputs import Inputs
from afcli.stages.patients import Study, find_study
from afcli.tables.recipe import LONGEST_STRIP_S
from afcli.timeline.corrections import FILE_NAME

if TYPE_CHECKING:
    from afcli.review.session import Session

_EXTRA = ("filelock", "flask", "waitress")


@guarded()
def start_review(
    inputs: Inputs,
    folder: str | os.PathLike[str],
    settings: EpisodeSettings | None = None,
    options: RunOptions | None = None,
    *,
    reviewer: str | None = None,
    port: int = 0,
) -> ReviewServer:
    """Analyse records, or take their analysis from the cache, and serve the viewer on 127.0.0.1.

    It needs the extra `review`. The server runs in a thread of its own, and no browser is opened.

    Parameters
    ----------
    inputs
        Folders, record files or RR lists: one, or a list. If all are strips, they are given labels.
    folder
        Verdicts are added to `corrections.csv` there, or to the file that `settings.corrections` names.
    settings
        As for `write_episodes`. For strips, its `model` may be one that `classify` takes.
    options
        Jobs, cache and how records are read.
    reviewer
        The name to sign verdicts with. By default, that of the user's account.
    port
        0 picks a free one.

    Returns
    -------
    ReviewServer
        With the `url` to open. `wait()` serves until Ctrl+C, and `close()` stops it.

    Examples
    --------
    >>> with afcli.start_review(["records/sim0001", "records/sim0002"], "checked", reviewer="Ada") as server:
    ...     server.url.startswith("http://127.0.0.1:"), server.corrections.name
    (True, 'corrections.csv')
    """
    check_path("folder", folder)
    check_type("reviewer", reviewer, str, optional=True)
    check_number("port", port, 0, 65535, whole=True)
    settings, options = episode_settings(settings), run_options(options)
    if not all(map(importlib.util.find_spec, _EXTRA)):
        raise AfcliError("the viewer needs more libraries: pip install 'afcli[review]'")
    from afcli.review.log_file import LogFile, one_line
    from afcli.review.long_session import LongSession
    from afcli.review.strip_session import StripSession

    file, name = LogFile(Path(settings.corrections or Path(folder, FILE_NAME))), one_line(reviewer or _account())
    with contextlib.ExitStack() as unless_started:
        listener = unless_started.enter_context(listening_socket(port))
        settings = dataclasses.replace(settings, corrections=None)  # the session applies them, as they come
        study = find_study(inputs, settings, options.read)
        allow_update(file.path)
        check_writable(str(file.path))
        _make_folder(file.path.parent)
        file.read()  # a file that is no table of corrections is refused before the analysis
        session: Session
        if model := _strip_model(study, settings, options):
            session = StripSession(study, model, options, file, name, Path(folder))
        else:
            session = LongSession(study, settings, options, file, name)
        session.catch_up()
        server = ReviewServer(session, listener, session.labels_path)
        unless_started.pop_all()
    return server


def _strip_model(study: Study, settings: EpisodeSettings, options: RunOptions) -> Model | None:
    """The model that labels the records, if they are to be reviewed as strips."""
    if settings.model != EpisodeSettings.model:
        with contextlib.suppress(AfcliError):  # as an episode model, it gets the error that it needs
            return load_model(settings.model)  # type: ignore[arg-type]
        return None
    asks_for_episodes = settings.beats or settings.method or settings.patients or settings.patient_folders
    if asks_for_episodes or any(source.is_rr_list for source in study.sources):
        return None
    lengths_s = (attempt(lambda each: open_record(each, options.read).lead.duration_s, each) for each in study.sources)
    has_long = any(isinstance(length_s, float) and length_s > LONGEST_STRIP_S for length_s in lengths_s)
    return None if has_long else load_model("default")


def _account() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container may run under a number with no name
        return ""


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(folder, f"cannot write: {describe(error)}") from error
