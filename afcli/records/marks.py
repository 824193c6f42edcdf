"""Take whatever names the patient out of the text of a file's marks."""

import re

WITHHELD = "[withheld]"

_LONGEST_TEXT = 500
_STATED_IDENTITY = re.compile(
    r"\b((?:sur|last ?|first ?)?name|(?:patient|subject)[ _]?(?:name|id)"
    r"|mrn|dob|born|birth ?(?:date|day)?)\s*[:=][^;]*",
    re.IGNORECASE,
)
_DATE = re.compile(r"\b(?:\d{1,4}(?P<mark>[-/.])(?:\d\d?|[a-z]{3})(?P=mark)\d{2,4}|(?:19|20)\d{6})\b", re.IGNORECASE)
# Words that stand in a field for the patient's name, and name nobody.
_PLACEHOLDER = re.compile(r"x+|patient|subject|anonym\w*|unknown|none|name|test|(?:fe)?male|the|\d{1,3}", re.IGNORECASE)
_EVENT_WORD = re.compile(
    r"mark(?:er)?|event|button|press(?:ed)?|patient|symptom|start|stop|end|begin|segment|baseline|rest|exercise|recovery"
    r"|palpitation|dizz(?:y|iness)|faint|syncope|chest|pain|short|breath|tired|fatigue|sleep|awake|(?:walk|stand|sitt?)(?:ing)?"
    r"|stair|medication|afib|pvc|pac|noise|lead|off|ecg",
    re.IGNORECASE,
)


def identifying_words(*fields: str) -> frozenset[str]:
    """The words of the fields that name and number a patient."""
    words = (word for field in fields for word in re.findall(r"[^\W_]{2,}", field))
    return frozenset(word.casefold() for word in words if not _PLACEHOLDER.fullmatch(word))


def without_identity(text: str, identity: frozenset[str]) -> str:
    """Dates go too, as one may be the date of birth."""
    text = _DATE.sub(WITHHELD, _STATED_IDENTITY.sub(rf"\1: {WITHHELD}", text[:_LONGEST_TEXT]))
    return re.sub(r"[^\W_]+", lambda word: WITHHELD if word[0].casefold() in identity else word[0], text)


def without_names(text: str) -> str:
    """For a file that does not say who the patient is: any word with a capital or a long number may be theirs."""
    words = re.findall(r"[^\W_]+", text[:_LONGEST_TEXT])
    doubtful = (
        word
        for word in words
        if (len(word) > 2 and not word.islower() and not word.isdigit()) or re.search(r"\d{4}", word)
    )
    return without_identity(
        text,
        frozenset(
            word.casefold()
            for word in doubtful
            if not _EVENT_WORD.fullmatch(re.sub(r"(?<=[^sS])s$|\d{1,3}$", "", word))
        ),
    )
