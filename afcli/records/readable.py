"""Records for the jobs that open them one by one, and that must not stop at a broken one."""

from collections.abc import Iterable, Sequence

from afcli.errors import AfcliError, FileError
from afcli.overwrite import PathLike
from afcli.progress import log
from afcli.records.opening import find_records, open_record
from afcli.records.record import RecordSource

_MOST_BROKEN_SHARE = 0.02


def readable_records(inputs: PathLike | Iterable[PathLike]) -> list[RecordSource]:
    """As `find_records`, less those that cannot be opened, which each get a warning. Public sets hold a few."""
    sources, errors = [], []
    for source in find_records(inputs, quiet=True):
        try:
            open_record(source)
            sources.append(source)
        except FileError as error:
            log.warning("left out %s", error)
            errors.append(error)
    check_few_broken(errors, len(sources))
    return sources


def check_few_broken(errors: Sequence[FileError], read: int) -> None:
    """With many records left out, a figure or a model would no longer be that of the set."""
    if len(errors) > max(1, _MOST_BROKEN_SHARE * read):
        raise AfcliError(f"{len(errors)} of {len(errors) + read} records cannot be read, such as {errors[0]}")
