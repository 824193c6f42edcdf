"""What the readers had to guess or mend, as notes on a record and as warnings summed over a batch."""

import enum
import functools
import re
from collections.abc import Iterable

from afcli.errors import counted
from afcli.progress import log

NOTE_SEPARATOR = "; "


class Guess(enum.Enum):
    """The wording of each note. Notes come back as text, from workers or the cache, and are known by it."""

    LEAD = "no channel is named as an ECG: took {} (see --lead)"
    UNCLEAR = "{} is not named as an ECG, and does not look like one"
    STACK = "one of {} signals in its file that were read as separate records (see --axes)"
    NO_UNIT = "no unit stated: read as {} (see --unit)"
    UNCALIBRATED = "uncalibrated: scaled to the usual size of an ECG (see --unit)"
    WRONG_UNIT = "the scale is wrong for an ECG in {}: read as {}"
    DEFAULT_RATE = "no sampling rate in the header: took WFDB's default of {} Hz (see --fs)"
    RATE_UNUSED = "the {} gives {} Hz, so --fs was not used"
    RATE_OVERRULED = "the {} gives {} Hz, but --fs was believed: read at {} Hz"
    STATED_RATE_UNUSED = "the file states {} Hz, but its even time column was believed: read at {} Hz (see --fs)"
    RATES_DIFFER = "the time column gives {} Hz, but the {} was believed: samples may be missing unseen"
    BUNCHED_TIMES = "the times come in bunches, as packets arrive: read at their mean rate of {} Hz (see --fs)"
    UNEVEN_TIMES = "the times keep no steady rate, so intervals may be wrong: read at {} Hz (see --fs)"
    CLOCKS_DIFFER = "its time columns differ by about {} s: believed {}"
    SUMMER_TIME = "the clock skips an hour in the night: read as the start of summer time, and not as a gap"
    AMBIGUOUS_DATE = "its date may have the day or the month first: kept only the time of day"
    GAPS = "{} s are missing where the times jump"
    COUNTER_GAPS = "{} s are missing where the counter skips"
    JUNK_INTERVALS = "left out {} numbers that are no RR intervals"
    LEAD_OFF = "{} s are missing where a lead was off"
    CUT_SHORT = "the file is cut short: read the {} s that it holds"
    CHECKSUM = "the checksum of {} is wrong: the signal file may be damaged"
    UNTITLED_INTERVALS = "no column title: read as RR intervals in {}"

    def note(self, *values: object) -> str:
        texts = (f"{value:g}" if isinstance(value, float) else str(value)[:40] for value in values)
        return self.value.format(*(text.replace(NOTE_SEPARATOR, ", ") for text in texts))


class Guesses:
    """Collects the notes of a batch, and gives one warning for each kind of guess."""

    def __init__(self) -> None:
        self._notes: dict[Guess, dict[str, str]] = {}

    def add(self, record: str, notes: str | Iterable[str]) -> None:
        """Take a record's notes, apart or joined. Those that no reader wrote are passed over."""
        for kind, note in _guesses_in(notes if isinstance(notes, str) else NOTE_SEPARATOR.join(notes)):
            self._notes.setdefault(kind, {}).setdefault(record, note)

    def warnings(self) -> list[str]:
        lines = []
        for by_record in filter(None, map(self._notes.get, Guess)):
            first, others = min(by_record), len(by_record) - 1
            likewise = f"; likewise {counted(others, 'more record')}" if others else ""
            lines.append(f"{first}: {by_record[first]}{likewise}")
        return lines

    def warn(self) -> None:
        for line in self.warnings():
            log.warning("%s", line)
        self._notes.clear()


@functools.lru_cache(maxsize=256)
def _guesses_in(notes: str) -> list[tuple[Guess, str]]:
    return [
        (kind, note)
        for note in filter(None, notes.split(NOTE_SEPARATOR))
        for kind in Guess
        if re.fullmatch(".*".join(map(re.escape, kind.value.split("{}"))), note, re.DOTALL)
    ]
