"""Read and write WFDB annotation files, in the MIT format.

The format is a stream of 16-bit words: a 6-bit code above a 10-bit count of samples since the last annotation.
"""

import os
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Ints, Labels, Mask
from afcli.errors import FileError
from afcli.output import atomic_write
from afcli.overwrite import protect
from afcli.records.files import existing_spelling, read_whole, split_extension
from afcli.records.formats import READERS, WFDB_HEADER
from afcli.records.limits import check_duration
from afcli.records.own_files import ANNOTATION_MARK
from afcli.records.record import RecordSource
from afcli.records.timing import record_timing
from afcli.records.wfdb.header import DEFAULT_FS, read_header

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")

_SYMBOLS = np.array(list(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(64)))  # by code
_CODES = {str(symbol): code for code, symbol in enumerate(_SYMBOLS) if symbol != " "}
_COMMENT, _RHYTHM, _SKIP, _NOTE = 22, 28, 59, 63
_MAX_STEP = 0x3FF
_MAX_SKIP = 2**31 - 1
_MAX_NOTE_BYTES = 255
_RHYTHM_NOTE = re.compile(r"\([A-Z]+")
_RESOLUTION = re.compile(r"## time resolution: ([0-9]+\.?[0-9]*)")


@dataclass(frozen=True, init=False, eq=False)
class Annotations:
    """Marks in a record: for each a sample number, a symbol and a note, such as `(AFIB` on a `+`. Lists will do."""

    samples: Ints
    symbols: Labels
    notes: list[str]
    fs: float

    def __init__(
        self, samples: Ints | Sequence[int], symbols: Labels | Sequence[str], notes: Sequence[str] | None, fs: float
    ) -> None:
        """With no notes, each is empty."""
        all_notes = [""] * len(samples) if notes is None or len(notes) == 0 else list(notes)
        if not len(samples) == len(symbols) == len(all_notes):
            raise ValueError("samples, symbols and notes differ in length")
        object.__setattr__(self, "samples", np.asarray(samples, np.int64))
        object.__setattr__(self, "symbols", np.asarray(symbols, np.str_))
        object.__setattr__(self, "notes", all_notes)
        object.__setattr__(self, "fs", float(fs))

    @property
    def is_beat(self) -> Mask:
        return np.isin(self.symbols, BEAT_SYMBOLS)


def beat_samples(annotations: Annotations) -> Ints:
    return annotations.samples[annotations.is_beat]


def record_beside(annotation_path: str | os.PathLike[str]) -> RecordSource | None:
    """The record that an annotation file belongs to: `NAME.hea` or `NAME.edf` for `NAME.atr` and `NAME.edf.atr`."""
    path = os.fspath(annotation_path)
    stem = os.path.splitext(path)[0]
    own = [stem] if split_extension(stem)[1] in READERS else []
    for candidate in (stem + WFDB_HEADER, *own, *(stem + extension for extension in READERS)):
        if (found := existing_spelling(candidate)) and found != path:
            return RecordSource(os.path.basename(stem), found)
    return None


def read_annotations(path: str | os.PathLike[str], fs: float | None = None) -> Annotations:
    """Read a file, in order of time. The rate is the file's own, or else that of the header beside it, or else `fs`."""
    protect(path := os.fspath(path))
    samples, codes, notes = _decode(path, read_whole(path))
    if not (codes == _RHYTHM).any():  # SHDB-AF writes every beat as a comment, and each rhythm as a note on one
        is_rhythm = [
            index for index, note in notes.items() if _RHYTHM_NOTE.fullmatch(note) and codes[index] == _COMMENT
        ]
        codes[is_rhythm] = _RHYTHM
    is_definition = (samples == 0) & (codes == _COMMENT)
    stated = (_RESOLUTION.match(notes.get(index, "")) for index in np.flatnonzero(is_definition).tolist())
    if own_fs := next((float(match[1]) for match in stated if match), None):
        fs = own_fs
    elif (record := record_beside(path)) and split_extension(record.path)[1] == WFDB_HEADER:
        fs = read_header(record.path).fs or fs or DEFAULT_FS
    elif record and not fs:
        fs = record_timing(record).fs
    if not fs:
        raise FileError(path, "states no sampling rate, and has no header beside it")
    kept = np.flatnonzero(~is_definition & (codes != 0))
    kept = kept[np.argsort(samples[kept], kind="stable")]
    check_duration(path, int(np.abs(samples).max(initial=0)), fs)
    return Annotations(samples[kept], _SYMBOLS[codes[kept]], [notes.get(index, "") for index in kept.tolist()], fs)


def _decode(path: str, data: bytes) -> tuple[Ints, Ints, dict[int, str]]:
    """Samples, codes, and notes by index. Only the rare words that carry a payload, or end the file, need a loop."""
    words = np.frombuffer(data, "<u2", len(data) // 2)
    codes, steps = words >> 10, (words & _MAX_STEP).astype(np.int64)
    is_annotation = codes < _SKIP
    steps[~is_annotation] = 0
    notes_by_word = {}
    resume = 0
    for at in np.flatnonzero((codes == _SKIP) | (codes == _NOTE) | (words == 0)).tolist():
        if at < resume:
            continue
        if words[at] == 0:
            is_annotation[at:] = False
            break
        size = 4 if codes[at] == _SKIP else data[2 * at]
        resume = at + 1 + (size + 1) // 2
        payload = data[2 * at + 2 : 2 * at + 2 + size]
        is_annotation[at:resume], steps[at:resume] = False, 0
        if codes[at] == _NOTE:
            notes_by_word[at] = payload.partition(b"\0")[0].decode("latin-1")
        else:
            steps[at] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
    else:
        if data:
            raise FileError(path, "is truncated, or is no WFDB annotation file: it has no end mark")
    owners = np.cumsum(is_annotation) - 1
    notes = {int(owners[at]): note for at, note in notes_by_word.items() if owners[at] >= 0}
    return np.cumsum(steps)[is_annotation], codes[is_annotation], notes


def write_annotations(path: str | os.PathLike[str], annotations: Annotations, *, is_answer: bool = False) -> None:
    """Write a file that PhysioNet's tools read, with the rate in it. Notes are cut to the format's 255 bytes.

    An answer, unlike a reference, is marked as afcli's own, so that a later run may replace it.
    """
    rate = np.format_float_positional(annotations.fs, trim="-") + f" {ANNOTATION_MARK}" * is_answer
    # As the WFDB library does, close the definitions with a null annotation: one sample back, and one on.
    data = bytearray(_word(_COMMENT, 0) + _note(f"## time resolution: {rate}") + _skip(-1) + _word(0, 1))
    order = np.argsort(annotations.samples, kind="stable")
    steps = np.diff(annotations.samples[order], prepend=0)
    if len(steps) and steps[0] < 0:
        raise ValueError("an annotation lies before the start of the record")
    for index, step, symbol in zip(order.tolist(), steps.tolist(), annotations.symbols[order].tolist(), strict=True):
        if symbol not in _CODES:
            raise ValueError(f"{symbol!r} is not a WFDB annotation symbol")
        while step > _MAX_STEP:
            data += _skip(min(step, _MAX_SKIP))
            step -= min(step, _MAX_SKIP)
        data += _word(_CODES[symbol], step)
        if note := annotations.notes[index]:
            data += _note(note)
    with atomic_write(path) as stream:
        stream.write(data + _word(0, 0))


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)


def _skip(samples: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", samples >> 16, samples & 0xFFFF)


def _note(text: str) -> bytes:
    payload = text.encode("latin-1", "replace")[:_MAX_NOTE_BYTES]
    return _word(_NOTE, len(payload)) + payload + b"\0" * (len(payload) % 2)
