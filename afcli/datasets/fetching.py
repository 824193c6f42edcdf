"""Fetch one set. It is built in a hidden folder, which an interrupted run leaves to the next, and then renamed."""

import json
import posixpath
import re
import shutil
from pathlib import Path
from typing import NamedTuple

from afcli.datasets.addresses import Addresses
from afcli.datasets.catalogue import DATASETS, Dataset, Source
from afcli.datasets.download import Download, NotOnServerError, download_all, sha256_of
from afcli.errors import AfcliError, FileError
from afcli.output import write_text
from afcli.progress import log, progress_bar

RECEIPT = ".fetched.json"
_RAW = ".raw"
_CHECKSUM_LINE = re.compile(r"^([0-9a-fA-F]{64})[ \t]+\*?(?:\./)?(.*\S)", re.MULTILINE)


class _Receipt(NamedTuple):
    signals: bool
    files: dict[str, str]
    """The SHA-256 of each, by its path in the set's folder."""


def fetch_set(
    name: str, directory: Path, addresses: Addresses, *, signals: bool = True, progress: bool = False
) -> None:
    """Make `directory/name` whole. One that is already whole is checked against its receipt, without the network."""
    dataset, target = DATASETS[name], directory / name
    signals = signals or not dataset.annotated
    if (target / RECEIPT).exists():
        receipt = _read_receipt(target)
        if _is_whole(target, receipt) and (receipt.signals or not signals):
            log.info("%s is already there, and intact", target)
            return
        folder, signals = target, signals or receipt.signals
        others = _visible_files(target) - set(receipt.files)
    elif target.exists() and any(target.iterdir()):
        if not any(path.suffix in (".hea", ".csv") for path in target.rglob("*")):
            raise FileError(target, "exists, and holds no records; move it away first")
        log.warning("%s is already there, and was not fetched by afcli: it is left as it is, unchecked", target)
        return
    else:
        folder, others = directory / f".{name}.partial", set()
    (folder / _RAW).mkdir(parents=True, exist_ok=True)

    downloads = [each for source in dataset.sources for each in _downloads(source, addresses.of(source), folder)]
    downloads = [each for each in downloads if signals or each.path.suffix != ".dat"]
    log.info("Fetching %s: %d files from %s", name, len(downloads), " and ".join(map(addresses.of, dataset.sources)))
    with progress_bar(name, len(downloads), shown=progress) as advance:
        download_all(downloads, advance)
    if unchecked := [each.url for each in downloads if each.sha256 is None and each.path.exists()]:
        log.warning("these cannot be checked, as no list of checksums names them: %s", ", ".join(unchecked))
    _arrange(dataset, folder, downloads)

    # What a user has added to the folder is not ours to check.
    ours = _visible_files(folder) - (others - {each.path.relative_to(folder).as_posix() for each in downloads})
    files = {path: sha256_of(folder / path) for path in sorted(ours)}
    write_text(folder / RECEIPT, json.dumps(_Receipt(signals, files)._asdict(), indent=1))
    shutil.rmtree(folder / _RAW)
    if folder != target:
        if target.exists():
            target.rmdir()
        folder.rename(target)
    log.info("%s is ready", target)


def _downloads(source: Source, url: str, folder: Path) -> list[Download]:
    """The source's files: those in the project's lists of checksums, and those that are worth trying without one."""
    into, listing = folder / _RAW if source.raw else folder, folder / _RAW / f".{source.project}.sums"
    found, absent = {}, []
    for name in source.checksums:
        listing.unlink(missing_ok=True)
        try:
            download_all([Download(f"{url}/{name}", listing)])
        except NotOnServerError as error:
            absent.append(error)
            continue
        for checksum, file in _CHECKSUM_LINE.findall(listing.read_text("utf-8-sig", "replace")):
            path = posixpath.join(posixpath.dirname(name), file)
            if wanted := re.fullmatch(source.pattern, path, re.ASCII):
                found[wanted[1]] = Download(f"{url}/{path}", into / wanted[1], checksum.lower())
        if found:
            break
    listed = {posixpath.basename(path) for path in found}
    guesses = [path for path in source.unlisted if posixpath.basename(path) not in listed]
    if found or guesses:
        return [*found.values(), *(Download(f"{url}/{path}", into / path, optional=True) for path in guesses)]
    if source.otherwise:
        return _downloads(source.otherwise, url, folder)
    raise absent[0] if absent else AfcliError(f"{url}/{source.checksums[0]} lists none of the set's files")


def _arrange(dataset: Dataset, folder: Path, downloads: list[Download]) -> None:
    try:
        if dataset.arrange:
            dataset.arrange(folder, folder / _RAW)
    except AfcliError:
        for each in downloads:
            if each.sha256 is None:  # it may be the damaged one, and the next run would trust it
                each.path.unlink(missing_ok=True)
        raise


def _visible_files(folder: Path) -> set[str]:
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path.as_posix() for path in paths if not any(part.startswith(".") for part in path.parts)}


def _read_receipt(folder: Path) -> _Receipt:
    try:
        receipt = json.loads((folder / RECEIPT).read_bytes())
        return _Receipt(bool(receipt["signals"]), dict(receipt["files"]))
    except (ValueError, LookupError, TypeError) as error:
        raise FileError(folder / RECEIPT, "is damaged; move the set's folder away to fetch it again") from error


def _is_whole(folder: Path, receipt: _Receipt) -> bool:
    """Whether every file is still there. A changed one is an error, as it may be the user's work."""
    present = [path for path in receipt.files if (folder / path).is_file()]
    if changed := [path for path in present if sha256_of(folder / path) != receipt.files[path]]:
        more = f", as have {len(changed) - 1} more" if changed[1:] else ""
        raise FileError(folder / changed[0], f"has changed since it was fetched{more}; delete it to fetch it again")
    return len(present) == len(receipt.files)
