"""Pair the files of a folder of answers with those of a folder of references, and read the tables beside them."""

import csv
import io
import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from afcli.checks import check_path
from afcli.errors import AfcliError, FileError, describe
from afcli.output import unguard_formula
from afcli.records.files import read_whole
from afcli.records.own_files import is_own_output

SUMMARY_FILE = "summary.csv"


@dataclass(frozen=True)
class PairedFiles:
    """The answer and the reference of each record that has both, in order of name."""

    pairs: dict[str, tuple[Path, Path]]
    unanswered: tuple[str, ...]
    """The records that have a reference and no answer. A score that leaves them out must not pass for the whole."""
    warnings: tuple[str, ...]
    record_count: int

    def left_out(self, why: str, names: Collection[str]) -> tuple[str, ...]:
        return _left_out(why, names, self.record_count)


def pair_files(
    test_dir: str | os.PathLike[str],
    test_extension: str,
    reference_dir: str | os.PathLike[str],
    reference_extension: str,
) -> PairedFiles:
    check_path("test_dir", test_dir)
    check_path("reference_dir", reference_dir)
    tests, references = _files_below(test_dir, test_extension), _files_below(reference_dir, reference_extension)
    if test_extension == "json":
        tests.pop("run", None)  # the account of the run, which is no record's answer
    pairs = {name: (tests[name], references[name]) for name in sorted(tests.keys() & references.keys())}
    if not pairs:
        raise AfcliError(
            f"no .{test_extension} file in {test_dir} has a .{reference_extension} file in {reference_dir}"
        )
    unanswered, count = tuple(sorted(references.keys() - tests.keys())), len(tests | references)
    warnings = _left_out(f"for want of a .{test_extension} file", unanswered, count)
    warnings += _left_out(f"for want of a .{reference_extension} file", tests.keys() - references.keys(), count)
    return PairedFiles(pairs, unanswered, warnings, count)


def leftovers(folder: Path, files: PairedFiles) -> tuple[str, ...]:
    """A warning of answers that the last run of `episodes` did not write. They stay scored: runs may share a folder."""
    if not is_own_output(os.fspath(folder / SUMMARY_FILE)):
        return ()
    try:
        last_run = {row["record"] for row in read_rows(folder / SUMMARY_FILE)}
    except FileError:
        return ()
    answers = (answer.relative_to(folder) for answer, _ in files.pairs.values())
    if not (old := [file.as_posix() for file in answers if file.with_suffix("").as_posix() not in last_run]):
        return ()
    named = ", ".join(old[:10]) + (f" and {len(old) - 10} more" if len(old) > 10 else "")
    return (f"{folder} holds leftovers of an earlier run, which are scored with the last run's files: {named}",)


def read_rows(path: Path, *needed: str) -> list[dict[str, str]]:
    """Of a table that `episodes` wrote, which must have a `record` column and the `needed` ones."""
    text = read_whole(os.fspath(path)).decode("utf-8-sig", "surrogateescape")
    try:
        rows = list(reader := csv.DictReader(io.StringIO(text, newline=""), restval=""))
    except csv.Error as error:
        raise FileError(path, describe(error)) from error
    if lacking := [name for name in ("record", *needed) if name not in (reader.fieldnames or ())]:
        raise FileError(path, f"has no column {lacking[0]}; it must be as `afcli episodes` writes it")
    return [row | {"record": unguard_formula(row["record"])} for row in rows]


def _files_below(folder: str | os.PathLike[str], extension: str) -> dict[str, Path]:
    """The files of one annotator below a folder, by record name."""
    if not os.path.isdir(folder):
        raise AfcliError(f"{folder}: no such folder")
    files: dict[str, Path] = {}
    for path in Path(folder).rglob("*"):
        relative = path.relative_to(folder)
        if path.suffix.lower() == f".{extension.lower()}" and not any(part[0] == "." for part in relative.parts):
            name = relative.with_suffix("")
            # WFDB keeps the extension in an EDF record's name, as in NAME.edf.atr.
            if name.suffix.lower() in (".edf", ".bdf"):
                files.setdefault(name.with_suffix("").as_posix(), path)
            else:
                files[name.as_posix()] = path
    return files


def _left_out(why: str, names: Collection[str], count: int) -> tuple[str, ...]:
    if not names:
        return ()
    return (f"left out {why}: {len(names)} of {count} records ({min(names)}{', ...' * (len(names) > 1)})",)
