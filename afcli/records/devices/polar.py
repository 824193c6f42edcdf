"""Polar H10 logs. They are plain tables with uneven timestamps, and one of their two forms states no unit."""

from afcli.records.text.spool import Spool
from afcli.records.text.table import Table

_UNITLESS_TITLES = ["time", "ecg", "hr", "rr"]


def polar_unit(table: Table, samples: Spool) -> str:
    """The unit of a `time,ecg,hr,rr,marker` log. The sensor sends whole microvolts, which some apps turn into mV."""
    if [column.name.lower() for column in table.columns[: len(_UNITLESS_TITLES)]] != _UNITLESS_TITLES:
        return ""
    return "uV" if samples.is_whole_numbers else "mV"
