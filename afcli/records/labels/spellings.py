"""The Challenges' labels, and the ways in which files spell them."""

CHALLENGE_LABELS = ("N", "A", "O", "~")
TERMINATION_LABELS = ("N", "S", "T")
NOISY = "~"

_SPELLINGS = {label.lower(): label for label in CHALLENGE_LABELS + TERMINATION_LABELS}
_SPELLINGS |= {"normal": "N", "af": "A", "afib": "A", "atrial fibrillation": "A", "other": "O"}
_SPELLINGS |= {"normal rhythm": "N", "other rhythm": "O", "noisy": NOISY, "noise": NOISY}


def standard_label(label: str) -> str:
    """The letter for a spelling such as `af` or `Normal`. Any other label comes back as it is."""
    return _SPELLINGS.get(label.lower(), label)


def is_standard(label: str) -> bool:
    return label.lower() in _SPELLINGS
