"""The functions that programs call to get at records."""

from collections.abc import Iterable

import numpy as np

from afcli.checks import check_path, check_type, listed_paths
from afcli.errors import FileError
from afcli.overwrite import PathLike
from afcli.progress import log
from afcli.records.discovery import Search
from afcli.records.formats import open_source
from afcli.records.protection import protect_records
from afcli.records.record import BeatList, ReadOptions, Record, RecordSource

_DEFAULT_OPTIONS = ReadOptions()


def find_records(
    inputs: PathLike | Iterable[PathLike],
    options: ReadOptions | None = None,
    *,
    rr_lists: bool = False,
    quiet: bool = False,
) -> list[RecordSource]:
    """List the records in folders, archives and files.

    Folders and zip archives are searched at any depth. Files that hold no ECG are passed over, and counted in one
    warning on the `afcli` logger. A record that is given twice, as `data/*` gives its header and its signal, is listed
    once.

    Parameters
    ----------
    inputs
        A folder, a zip archive, or a record's path with or without its extension: one, or a list.
    options
        Needed only for array files, whose `fs` and `axes` decide which records they hold.
    rr_lists
        Whether lists of RR intervals in folders count as records.
    quiet
        Leave out the warning.

    Returns
    -------
    list of RecordSource
        One for each record, to give to `open_record`. Its `name` is its path below the folder given, without
        extension. The records of a file that holds several are named `FILE/0`, `FILE/1` and so on.

    Raises
    ------
    AfcliError
        If an input does not exist, or two records have one name.

    Examples
    --------
    >>> [source.name for source in afcli.find_records("records")][:2]
    ['sim0001', 'sim0002']
    """
    paths = [] if isinstance(inputs, list | tuple) and not inputs else listed_paths("inputs", inputs)
    search = Search(_checked(options), rr_lists)
    sources = search.find(paths)
    protect_records(tuple(sources))
    if not quiet and (skipped := search.skipped.summary()):
        log.warning("%s", skipped)
    return sources


def open_record(source: RecordSource | PathLike, options: ReadOptions | None = None) -> Record:
    """Open a record in any format, and choose its ECG lead. Long signals are read only when asked for.

    Parameters
    ----------
    source
        An item from `find_records`, or the path of one record, with or without its extension.
    options
        The lead to use, and the rate and unit of a file that states none.

    Returns
    -------
    Record
        Its `leads` are the ECG leads in order of preference, and `lead` is the first. Each has a `name`, a rate `fs`
        and a `length`, and gives float32 millivolts from `read(start, stop)`, `read_seconds(start_s, stop_s)` or
        `read_all()`, with NaN where samples are missing. Its `notes` say what had to be guessed.

    Raises
    ------
    FileError
        If the file cannot be read, or holds no ECG. Reading a lead raises nothing else either.

    Examples
    --------
    >>> lead = afcli.open_record("records/sim0001").lead
    >>> lead.fs, lead.read_seconds(0, 2).shape
    (300.0, (600,))
    """
    options = _checked(options)
    if isinstance(source, RecordSource):
        return open_source(source, options)
    if isinstance(source, list) and len(source) == 1:
        return open_record(source[0], options)
    check_path("source", source, "a path, or one item from find_records")
    if len(sources := find_records(source, options)) != 1:
        raise FileError(source, f"holds {len(sources)} records; open_record takes one of those from find_records")
    return open_source(sources[0], options)


def read_rr_list(source: RecordSource) -> BeatList:
    """The beats of a source that `is_rr_list`."""
    from afcli.records.text.record import read_intervals

    with np.errstate(all="ignore"):
        return read_intervals(source.path)


def _checked(options: ReadOptions | None) -> ReadOptions:
    check_type("options", options, ReadOptions, optional=True)
    return options or _DEFAULT_OPTIONS
