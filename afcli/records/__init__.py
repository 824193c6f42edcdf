"""Find ECG records in folders and open them, whatever their format."""

from afcli.records.formats import content_digest, stored_bytes
from afcli.records.guesses import Guesses
from afcli.records.opening import find_records, open_record, read_rr_list
from afcli.records.record import BeatList, Lead, ReadOptions, Record, RecordSource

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
    "stored_bytes",
]
