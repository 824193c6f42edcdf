"""Find ECG records in folders and open them, whatever their format."""

from afcli.records.discovery import find_records
from afcli.records.formats import content_digest, open_record
from afcli.records.record import Lead, ReadOptions, Record, RecordSource

__all__ = ["Lead", "ReadOptions", "Record", "RecordSource", "content_digest", "find_records", "open_record"]
