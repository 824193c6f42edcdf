"""Find ECG records in folders and open them, whatever their format."""

from afcli.records.discovery import find_records
from afcli.records.formats import content_digest, open_record
from afcli.records.guesses import Guesses
from afcli.records.record import BeatList, Lead, ReadOptions, Record, RecordSource
from afcli.records.text.intervals import read_rr_list

__all__ = [
    "BeatList",
    "Guesses",
    "Lead",
    "ReadOptions",
    "Record",
    "RecordSource",
    "content_digest",
    "find_records",
    "open_record",
    "read_rr_list",
]
