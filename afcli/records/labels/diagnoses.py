"""The publishers' diagnostic codes, and their mapping to N, A and O. docs/labels.md gives it in words.

Numbers are SNOMED CT codes, as in the `Dx` lines of the PhysioNet/CinC Challenges of 2020 and 2021. Letters are the
SCP-ECG statements of PTB-XL.
"""

import re
from typing import TypeAlias

from afcli.records.wfdb.header import header_text

Codes: TypeAlias = frozenset[str]

# Plain, chronic, paroxysmal and rapid fibrillation, and "fibrillation and flutter".
FIBRILLATION = frozenset({"AFIB", "164889003", "426749004", "282825002", "314208002", "195080001"})
FLUTTER = frozenset({"AFLT", "164890007", "195080001"})
SINUS = frozenset({"SR", "NORM", "SARRH", "426783006", "427393009"})  # sinus arrhythmia is a normal rhythm
SLOW = frozenset({"SBRAD", "426177001", "426627000"})
FAST = frozenset({"STACH", "SVTAC", "PSVT", "427084000", "426761007", "67198005", "713422000", "233896004"})
FAST |= {"233897008", "251166008", "426648003", "164895002", "425856008"}
ATRIAL_BEATS = frozenset({"PAC", "284470004", "63593006", "251173003", "251168009", "251170000", "251164006"})
VENTRICULAR_BEATS = frozenset({"PVC", "17338001", "427172004", "164884008", "11157007", "251180001", "251182009"})
# Complete bundle branch block. Chapman-Shaoxing's codes for it do not say whether it is complete.
BUNDLE_BRANCH_BLOCK = frozenset({"CLBBB", "CRBBB", "164909002", "733534002", "59118001", "713427006", "6374002"})
PACING = frozenset({"PACE", "10370003", "251268003", "251266004"})
_PRE_EXCITATION = frozenset({"WPW", "74390002", "195060002"})
_DROPPED_BEATS = frozenset({"2AVB", "3AVB", "195042002", "54016002", "28189009", "426183003", "27885002", "233917008"})
_DROPPED_BEATS |= {"65778007", "5609005", "60423000", "50799005"}  # faults of the sinus node, and AV dissociation
_ESCAPE = frozenset({"426995002", "75532003", "251187003", "29320008", "426664006", "49260003", "81898007"})
_ESCAPE |= {"61277005", "233892002", "106068003", "195101003", "17366009"}  # and other rhythms from outside the node
_UNSPECIFIED = frozenset({"SVARR", "BIGU", "TRIGU", "PRC(S)", "13640000", "164896001", "111288001"})
_OTHER_RHYTHM = frozenset().union(
    *(FLUTTER, SLOW, FAST, ATRIAL_BEATS, VENTRICULAR_BEATS, BUNDLE_BRANCH_BLOCK, PACING),
    *(_PRE_EXCITATION, _DROPPED_BEATS, _ESCAPE, _UNSPECIFIED),
)

_DX_LINE = re.compile(r"^[ \t]*#[ \t]*Dx[ \t]*:(.*)$", re.IGNORECASE | re.MULTILINE)
_SNOMED_CODE = re.compile(r"\b[0-9]{6,18}\b")
_SCP_STATEMENT = re.compile(r"""['"\u2018\u201c]([^'"\u2018\u2019\u201c\u201d]+)['"\u2019\u201d]\s*:""")


def label_of(codes: Codes) -> str:
    """Codes of shape alone, such as infarction or hypertrophy, do not change the label."""
    if codes & FIBRILLATION:
        return "A"
    return "N" if codes & SINUS and not codes & _OTHER_RHYTHM else "O"


def header_codes(path: str) -> Codes:
    """The codes on a WFDB header's `Dx` lines. Empty if there is none, or it says `Unknown`."""
    lines = _DX_LINE.findall(header_text(path))
    return frozenset(_SNOMED_CODE.findall(" ".join(lines)))


def scp_codes(cell: str) -> Codes:
    """The keys of `{'NORM': 100.0, 'SR': 0.0}`. All count: a likelihood of 0 means that none was stated."""
    return frozenset(statement.upper() for statement in _SCP_STATEMENT.findall(cell))
