"""The file that a user's path stands for."""

import os

from afcli.errors import AfcliError, FileError
from afcli.records.files import existing_spelling, exists, read_start, split_extension
from afcli.records.formats import FIRST_READERS, READERS, WFDB_HEADER, is_wfdb_header


def file_meant(path: str) -> tuple[str, str]:
    """The name and the file of a record that is given with or without an extension, or by another of its files."""
    stem, extension = split_extension(path)
    is_there = os.path.lexists(path) or exists(path)
    if is_there and extension in READERS and not _is_part_of_wfdb(path):
        return os.path.basename(stem), path
    for known in (FIRST_READERS, () if is_there else READERS):
        if completions := [file for ending in known if (file := existing_spelling(path + ending))]:
            if len(completions) > 1 and not is_wfdb_header(completions[0]):
                raise AfcliError(f"{path} may be {' or '.join(completions)}; give the extension")
            return os.path.basename(path), completions[0]
    if not is_there:
        raise AfcliError(f"{path}: no such record or folder" + (" (only local files are read)" * ("://" in path)))
    if split_extension(stem)[1] in FIRST_READERS and exists(stem):  # NAME.edf.atr
        return file_meant(stem)
    if header := existing_spelling(stem + WFDB_HEADER):
        return os.path.basename(stem), header
    return os.path.basename(stem if extension[1:2].isalpha() else path), path


def _is_part_of_wfdb(path: str) -> bool:
    """WFDB's signal files and annotations share two extensions with formats that stand alone."""
    stem, extension = split_extension(path)
    if extension not in (".mat", ".ecg") or not existing_spelling(stem + WFDB_HEADER):
        return False
    try:
        return not read_start(path, 5).startswith(b"ISHNE")
    except FileError:
        return True
