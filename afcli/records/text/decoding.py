"""The one place that works out a text file's encoding and dialect."""

import codecs
import copy
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from afcli.errors import FileError
from afcli.records.files import open_file, read_whole
from afcli.records.limits import MAX_TABLE_BYTES, MIB

SPACES = " "  # as a delimiter: any run of white space
ONE_COLUMN = "\x1f"  # a delimiter that no text holds
SAMPLE_LINES = 400
START_BYTES = 1 << 16  # enough to see a few beats in a column of samples
_HEAD_BYTES = 2 * MIB
_PART_CHARACTERS = 4 * MIB

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;,|"
_SEPARATING_COMMA = re.compile(r"(?<!\d),|,(?!\d)")
_SPACED_DECIMAL_COMMAS = re.compile(r"-?\d+(?:,\d+)?(?: +-?\d+(?:,\d+)?)+")
_EXCEL_HINT = re.compile(r'"?sep=([^\w"])"?\s*$', re.IGNORECASE)
_PADDING = " \t\r\n\u00a0\u202f\u3000\ufeff\u200b\u200e\u200f\x1a\x00"


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, position: int) -> str:
        """Empty beyond the end of a short row."""
        return self.cells[position] if position < len(self.cells) else ""


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Bytes that are not UTF-8 are read in the Western Windows code page, which also copes with a mixture of the two.
_FALLBACK = "afcli-cp1252"
codecs.register_error(_FALLBACK, _as_windows_text)


def _detect_encoding(data: bytes) -> str:
    """By the byte-order mark; else UTF-16 by its zero bytes; else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if 0 in (start := data[:256]):
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(even - odd) > len(start) // 4:
            return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode(data: bytes) -> str:
    return data.decode(_detect_encoding(data), _FALLBACK)


def trim(cell: str) -> str:
    return cell.strip(_PADDING)


class TextFile:
    """A text file, as lines or as rows of cells. Rows leave out the blank ones."""

    def __init__(self, path: str, data: bytes | None = None, blanked: frozenset[int] = frozenset()) -> None:
        self.path, self._blanked, self.is_cut = path, blanked, False
        self.is_long = False
        """Only its head is in memory, and `parts` reads the rest."""
        self._data = read_whole(path) if data is None else data
        if self._data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise FileError(path, "is a workbook or an archive, not text; save it as CSV")
        self._encoding = _detect_encoding(self._data)
        self.first_lines = list(itertools.islice(filter(trim, self.lines()), SAMPLE_LINES))
        self._hint = _EXCEL_HINT.match(self.first_lines[0]) if self.first_lines else None
        self.likely_delimiters = [self._hint[1]] if self._hint else _likely_delimiters(self.first_lines)
        self.delimiter = self.likely_delimiters[0]

    @classmethod
    def head(cls, path: str) -> "TextFile":
        """A short file, or the first lines of a long one."""
        with open_file(path) as file:
            size, data = file.size, file.read(0, _HEAD_BYTES)
        if size > MAX_TABLE_BYTES:
            advice = "split it, or save it as EDF or WFDB"
            raise FileError(path, f"is larger than the limit of {MAX_TABLE_BYTES // MIB} MiB for text; {advice}")
        if size == len(data):
            return cls(path, data)
        if not (content := _whole_lines(decode(data))):
            return cls(path)
        text = cls(path, content.encode())
        text.is_long = True
        return text

    def whole(self) -> "TextFile":
        return TextFile(self.path) if self.is_long else self

    def parts(self) -> Iterator[tuple[int, str]]:
        """All of the file in runs of whole lines, each with the number of its first. The first run is short."""
        if self.is_long:
            with open_file(self.path) as file:
                yield from self._parts(io.BufferedReader(file.stream()), _detect_encoding(file.read(0, 256)))
        else:
            yield from self._parts(io.BytesIO(self._data), self._encoding)

    def _parts(self, stored: BinaryIO, encoding: str) -> Iterator[tuple[int, str]]:
        stream, line, size = io.TextIOWrapper(stored, encoding, _FALLBACK), 1, START_BYTES
        while part := stream.read(size) + (rest := stream.readline(_HEAD_BYTES)):
            next_line = line + part.count("\n")
            if len(rest) == _HEAD_BYTES:
                raise FileError(self.path, f"line {next_line} is not a row of a table: it is too long")
            yield line, part
            line, size = next_line, _PART_CHARACTERS

    def lines(self) -> Iterator[str]:
        lines = io.TextIOWrapper(io.BytesIO(self._data), self._encoding, _FALLBACK, newline="")
        if not self._blanked:
            return lines
        above = enumerate(itertools.islice(lines, max(self._blanked)), 1)
        return itertools.chain(("\n" if number in self._blanked else line for number, line in above), lines)

    def without(self, numbers: frozenset[int]) -> "TextFile":
        """The same file with these lines blank."""
        text = TextFile(self.path, self._data, numbers) if numbers else self
        text.is_cut, text.is_long = self.is_cut, self.is_long
        return text

    def start(self) -> "TextFile":
        """The whole lines among the first bytes."""
        if self.is_cut or len(self._data) < START_BYTES:
            return self
        content = self._data[:START_BYTES].decode(self._encoding, _FALLBACK)
        start = copy.copy(self)
        start._data, start._encoding, start.is_cut = (_whole_lines(content) or content).encode(), "utf-8", True
        start.is_long = False
        return start

    def first_rows(self) -> list[Row]:
        return list(itertools.islice(self.rows(), SAMPLE_LINES))

    def rows(self) -> Iterator[Row]:
        """Trimmed cells. A lone `""` is kept, as that is how one column spells a missing value."""
        return itertools.islice(self._split(self.lines(), 1), 1 if self._hint else 0, None)

    def rows_in(self, part: str, first_line: int) -> Iterator[Row]:
        """Of one of the `parts`."""
        return self._split(io.StringIO(part), first_line)

    def _split(self, stored: Iterator[str], first_line: int) -> Iterator[Row]:
        lines = ("" if line.isspace() else line for line in stored)
        if self.delimiter == SPACES:
            lines = (" ".join(line.split()) for line in lines)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=self.delimiter != ONE_COLUMN)
        try:
            for cells in reader:
                if trim("".join(cells)) or cells == [""]:
                    yield Row(first_line - 1 + reader.line_num, [trim(cell) for cell in cells])
        except csv.Error as error:
            line = first_line - 1 + reader.line_num
            raise FileError(self.path, f"line {line} is not a row of a table: {error}") from error


def _whole_lines(content: str) -> str:
    return content[: max(content.rfind("\n"), content.rfind("\r")) + 1]


def _likely_delimiters(lines: list[str]) -> list[str]:
    """The delimiters that most lines hold outside quotes, the likeliest first."""
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" \r\n").lstrip("\t") for line in lines if not line.startswith("# ")]
    counts = Counter({mark: sum(mark in line for line in bare) for mark in _DELIMITERS})
    most = max(counts.values())
    likely = [mark for mark, count in counts.most_common() if count >= 0.9 * most > 0]
    if 2 * most < len(bare) and 2 * sum(" " in line for line in bare) > len(bare):
        return [SPACES]
    if likely == [","] and len(bare) > 1 and all(map(_SPACED_DECIMAL_COMMAS.fullmatch, bare[len(bare) // 2 :])):
        return [SPACES]
    if "," in likely and 2 * sum(bool(_SEPARATING_COMMA.search(line)) for line in bare) < counts[","]:
        likely.sort(key=lambda mark: mark == ",")  # commas between digits may be decimal marks
    return likely or [ONE_COLUMN]
