"""What the name and the unit of a channel say about it."""

import enum
import functools
import re

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

SECONDS_PER = {"s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "min": 60.0, "minutes": 60.0}
SECONDS_PER |= {"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3, "ns": 1e-9, "nanoseconds": 1e-9}
SECONDS_PER |= {"us": 1e-6, "\u03bcs": 1e-6, "microseconds": 1e-6, "usec": 1e-6, "\u03bcsec": 1e-6, "millisec": 1e-3}

_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6, "mcv": 1e-3, "microv": 1e-3, "milliv": 1.0, "nanov": 1e-6}
_MILLIVOLTS |= {"мв": 1.0, "мкв": 1e-3}
_NO_UNIT = {
    "",
    "nu",
    "adu",
    "adc",
    "au",
    "a.u.",
    "n/a",
    "na",
    "none",
    "-",
    "?",
    "count",
    "counts",
    "raw",
    "lsb",
    "bits",
}

_ECG_WORD = re.compile(r"e[ck]g|electrocardio|elektrokardio|экг")
_LEAD_NAME = re.compile(r"^(?:lead|ml|d)? ?(?:i{1,3}|av[rlf]|v[1-9]?r?|v[xyz]|mcl\d?|c[mcs][1-6]|mv[1-6])$|^lead")
_LEAD_II = re.compile(r"(?:^|[^a-z])(?:ml|d|lead|e[ck]g)?ii(?:$|[^a-z])")
_LEAD_I = re.compile(r"(?:^|[^a-z])(?:ml|d|lead|e[ck]g)?i(?:$|[^a-z])")
# D is for derivation. ML, MCL, MV, CM, CC and CS are the modified leads of monitors, which stand for the standard ones.
_STANDARD_LEAD = re.compile(
    r"(?<![a-z\d])(?:e[ck]g|lead)*"
    r"(?:(?:ml|d)?(?P<limb>i{1,3}|av[rlf])|(?:m?v|mcl|c[mcs]?) ?(?P<chest>[1-6]))(?![a-z\d])"
)
# Sleep and EEG systems put the kind of their amplifier before every name, as in `EEG EKG1-REF`.
_AMPLIFIER = re.compile(r"^(?:e[emo]g|pol)\W+(?=.*e[ck]g)")
_OTHER_NAME = re.compile(
    r"e[emo]g|pleth|ppg|resp|puls|s[ap]o2|co2|flow|breath|atmung|pressure|gyro|magnet|battery|photic|trigger|stim"
    r"|(?<!e[ck]g )(?:thor|abdo)|snor|temp|accel|marker|event|status|quality|annot|heartrate|counter|leads? ?off"
    r"|peak|onset|offset|phase|interval|nseq|digital|seq(?:uence)?(?:$|[^a-z])"
    r"|(?:^|[^a-z])(?:[an]?i?bp|art|pap|cvp|icp|hrv?|r-?ri?|ibi|ppi|rate|bpm|eda|gsr|pcg|scg|acc[xyz]?|label|bvp|rsp|pzt"
    r"|skt|egg|icg|fs|chin|loc|roc)(?:$|[^a-z])"
    r"|[(\[] ?(?:m?g|m/s\S*|mmhg|kpa|%|deg\S*|dps|°\S*|[uμ]s|k?ohms?|m?s) ?[)\]]"
)
# The places of the 10-20 and 10-10 systems. C1 to C6 are also chest leads, and A1 and O1 are inputs of many devices.
_SCALP_PLACE = r"(?:fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i|n|a|m)(?:z|[1-9]|10)h?"
_SCALP_NAME = re.compile(rf"({_SCALP_PLACE})\.*(?:[-:/ ]++(?:{_SCALP_PLACE}|ref|le|avg?|\d))*")
_SCALP_ONLY = re.compile(r"(?:fp|af|f|ft|fc|tp|cp|po)\d+h?|\w+z")
_TITLE_WORD = re.compile(
    r"e[ck]g|lead|raw|clean|filtered|sig(?:nals?)?|val(?:ues?)?|samples|data|arr|chan(?:nel)?|input|analog|voltage|amplitude|left|right|arm|leg|chest"
)
_DATE_OR_NUMBER = re.compile(r"\d{4}|\d+[./-]\d+[./-]\d+")


class Kind(enum.IntEnum):
    """In order of preference."""

    LEAD_II = 0
    LEAD_I = 1
    ECG = 2
    UNKNOWN = 3
    MAYBE_EEG = 4
    EEG = 5
    OTHER = 6


@functools.lru_cache(maxsize=256)
def kind_of(name: str) -> Kind:
    name = _AMPLIFIER.sub("", name[:200].casefold().replace("_", " ").strip())
    if "eeg" in name:
        return Kind.EEG
    if _OTHER_NAME.search(name):
        return Kind.OTHER
    if _ECG_WORD.search(name) or _LEAD_NAME.search(name):
        return Kind.LEAD_II if _LEAD_II.search(name) else Kind.LEAD_I if _LEAD_I.search(name) else Kind.ECG
    if scalp := _SCALP_NAME.fullmatch(name):
        return Kind.EEG if _SCALP_ONLY.fullmatch(scalp[1]) else Kind.MAYBE_EEG
    return Kind.UNKNOWN


def is_ecg_name(name: str) -> bool:
    return kind_of(name) <= Kind.ECG


def is_lead_name(name: str) -> bool:
    """As against a bare `ECG`, it says which lead."""
    return kind_of(name) < Kind.ECG or (is_ecg_name(name) and not _ECG_WORD.search(name.casefold()))


def is_plain_title(title: str) -> bool:
    """Such as `x`, `val`, `ch2` and `raw_signal`, which are nobody's name."""
    words = re.findall(r"[^\W\d_]+", title.casefold())
    return not re.search(r"\d{3}", title) and all(len(word) < 3 or _TITLE_WORD.fullmatch(word) for word in words)


def is_other_name(name: str) -> bool:
    return kind_of(name) >= Kind.EEG


def without_person(title: str) -> str:
    """A title may be a person's name, number or birth date. Of such a one, keep only what names a lead."""
    words = re.findall(r"[^\W_]+", title)
    names = [word for word in words if word.istitle() and len(word) > 2 and not _TITLE_WORD.fullmatch(word.lower())]
    if (len(names) < 2 and not _DATE_OR_NUMBER.search(title)) or is_other_name(title):
        return title
    return " ".join(word for word in words if is_ecg_name(word) and len(word) < 8) or "ECG" * is_ecg_name(title)


def standard_spelling(name: str) -> str:
    """`AVR` as `aVR`."""
    return next((lead for lead in STANDARD_LEADS if lead.lower() == name.lower()), name)


@functools.lru_cache(maxsize=256)
def standard_lead(name: str) -> str:
    """Which of `STANDARD_LEADS` an ECG channel is, such as `V1` for `ECG_v1` and `II` for `MLII`; empty if none."""
    found = _STANDARD_LEAD.search(name[:200].casefold())
    return standard_spelling(found["limb"] or f"v{found['chest']}") if found else ""


@functools.lru_cache(maxsize=256)
def millivolts_per(unit: str) -> float | None:
    """The size of a unit in mV, or None if it is no voltage."""
    spelling = re.sub(r"olts?$", "", unit.strip().casefold())
    # The micro sign, the Greek letter, and what a wrong code page makes of them.
    return _MILLIVOLTS.get(re.sub("^(?:â?\u03bc|\u00ee\u00bc|\u00e6)", "u", spelling))


def may_be_voltage(unit: str) -> bool:
    return bool(millivolts_per(unit)) or unit.strip().lower() in _NO_UNIT
