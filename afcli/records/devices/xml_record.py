"""Know the XML of each maker by its root element, and hand it to its reader."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

from afcli.errors import FileError
from afcli.records.channels import Contents
from afcli.records.devices.aecg import read_aecg, rhythm_series
from afcli.records.devices.muse import read_muse
from afcli.records.devices.philips import read_philips
from afcli.records.devices.xml_tree import parse
from afcli.records.files import read_start
from afcli.records.record import NOT_READ, ReadOptions, RecordSource, Survey
from afcli.records.text.decoding import START_BYTES, decode

_AECG = "AnnotatedECG"
_READERS: dict[str, Callable[[RecordSource, Element], Contents]] = {
    "RestingECG": read_muse,
    "restingecgdata": read_philips,
    _AECG: read_aecg,
}
_ROOT = re.compile(rf"<(?:\w{{1,40}}:)?({'|'.join(_READERS)})[\s>]")


def survey(path: str, options: ReadOptions) -> Survey:
    """By its first bytes, as an Apple export has gigabytes of other XML beside its ECGs."""
    if not (tag := _root_tag(path)):
        return NOT_READ
    return Survey(len(rhythm_series(parse(path))) or 1) if tag == _AECG else Survey()


def read(source: RecordSource, options: ReadOptions) -> Contents:
    if not _root_tag(source.path) or (root := parse(source.path)).tag not in _READERS:
        raise FileError(source.path, "is not the XML of GE MUSE, Philips or HL7 aECG")
    return _READERS[root.tag](source, root)


def _root_tag(path: str) -> str | None:
    found = _ROOT.search(decode(read_start(path, START_BYTES)))
    return found[1] if found else None
