"""Which of a record's leads join the first in an answer, by their names in any spelling.

Which of them can be read at each moment is decided in `afcli.signal.several_leads`.
"""

from collections.abc import Sequence

from afcli.records.names import standard_lead
from afcli.records.record import Lead, Record

MOST_LEADS = 3
"""An answer rests on the first lead and up to two more."""

FOR_BEATS = ("V1", "V5")
"""With lead II, these see the heart from three sides."""

FOR_STRIPS = ("aVR", "V3", "aVF", "V6", "I", "V4", "V1", "V5", "V2", "II", "III", "aVL")
"""aVR and V3 add the most to lead II's label in hospital ECGs. The rest alternate between limbs and chest, since one
loose electrode spoils several limb leads at once. aVL and III are the most often too small to read."""


def further_leads(record: Record, preferred: Sequence[str]) -> list[Lead]:
    """The leads that may join the first: those of `preferred` in its order, then the rest in the record's."""

    def rank(lead: Lead) -> int:
        name = standard_lead(lead.name)
        return preferred.index(name) if name in preferred else len(preferred)

    return [] if record.lead_alone else sorted(record.leads[1:], key=rank)
