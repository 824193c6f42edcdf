"""Parse XML within the limits on size and nesting. No entity is resolved, and no error quotes the file."""

import base64
import io
import re
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import numpy as np

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.files import read_whole
from afcli.records.libraries import from_extra
from afcli.records.limits import MAX_NESTING, MAX_XML_BYTES, MAX_XML_NODES, MIB
from afcli.records.text.cells import cell_number
from afcli.records.text.decoding import decode

_SPACES_AS_LINES = bytes.maketrans(b" \t", b"\n\n")
_DECLARATION = re.compile(r"\s*<\?xml[^>]*>")


class _LimitedBuilder(TreeBuilder):
    """It also drops the namespaces, which differ between versions of each format."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self._path = path
        self._depth = self._nodes = self._characters = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self._depth += 1
        self._nodes += 1 + len(attributes)
        # A document type can give every element long attributes that the file does not spell out.
        self._characters += len(tag) + sum(map(len, attributes.values())) + sum(map(len, attributes))
        if self._depth > MAX_NESTING:
            raise FileError(self._path, f"is nested deeper than the limit of {MAX_NESTING}")
        if self._nodes > MAX_XML_NODES or self._characters > MAX_XML_BYTES:
            raise FileError(
                self._path, f"is beyond the limit of {MAX_XML_NODES} elements and attributes, or their size"
            )
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse(path: str) -> Element:
    defused = from_extra("defusedxml.ElementTree", path, "XML")
    text = decode(read_whole(path, MAX_XML_BYTES))
    declaration = _DECLARATION.match(text)  # its encoding is often not the one that the file was saved in
    parser = defused.DefusedXMLParser(target=_LimitedBuilder(path))
    try:
        for at in range(declaration.end() if declaration else 0, len(text), MIB):
            parser.feed(text[at : at + MIB])
        return parser.close()
    except ParseError as error:
        raise FileError(path, f"bad XML at line {error.position[0]}: it is damaged or cut short") from None
    except ValueError:
        raise FileError(path, "its XML declares entities, which are never resolved") from None


def text_of(parent: Element, place: str) -> str:
    return (parent.findtext(place) or "").strip()


def number(path: str, text: str | None, meaning: str) -> float:
    value = cell_number(text or "")
    if not abs(value) < 1e15:
        raise FileError(path, f"its {meaning} is missing, or is not a number")
    return value


def base64_bytes(path: str, text: str | None) -> bytes:
    try:
        return base64.b64decode((text or "").encode().translate(None, b" \t\r\n"), validate=True)
    except ValueError:
        raise FileError(path, "its samples are damaged: they are not Base64") from None


def digits(path: str, text: str | None) -> Floats:
    """Whole numbers between spaces."""
    if not text or text.isspace():
        return np.empty(0)
    try:
        lines = io.TextIOWrapper(io.BytesIO(text.encode().translate(_SPACES_AS_LINES)), "ascii")
        return np.loadtxt(lines, ndmin=1, comments=None)
    except ValueError:
        raise FileError(path, "its samples are damaged: they are not all numbers") from None
