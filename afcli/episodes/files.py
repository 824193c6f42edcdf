"""The files that `afcli episodes` writes."""

from collections.abc import Sequence
from pathlib import Path

from afcli.episodes.timeline import Episodes
from afcli.output import atomic_write, csv_text, write_text
from afcli.records.labels.annotations import write_annotations

_ROWS_AT_ONCE = 50_000


def write_record_files(folder: Path, found: Episodes, score_name: str) -> None:
    write_annotations(folder / f"{found.record}.af", found.annotations)
    if found.beats_s is None or found.beat_scores is None:
        return
    columns = (found.beats_s, *found.beat_scores)
    with atomic_write(folder / f"{found.record}.beats.csv") as stream:
        stream.write(f"time_s,{score_name},af,training\n".encode())
        for start in range(0, len(found.beats_s), _ROWS_AT_ONCE):
            rows = zip(*(column[start : start + _ROWS_AT_ONCE].tolist() for column in columns), strict=True)
            stream.write("".join("{:.3f},{:.6g},{:d},{:d}\n".format(*row) for row in rows).encode())


def write_tables(folder: Path, records: Sequence[Episodes]) -> None:
    episodes = [
        (found.record, round(start_s, 3), round(end_s, 3), round(end_s - start_s, 3))
        for found in records
        for start_s, end_s in found.af_stretches_s.tolist()
    ]
    summaries = [
        (
            found.record,
            round(found.analysed_s, 3),
            round(found.af_s, 3),
            None if found.af_burden is None else round(found.af_burden, 6),
            len(found.af_stretches_s),
            round(found.unreadable_s, 3),
            found.note,
        )
        for found in records
    ]
    write_text(folder / "episodes.csv", csv_text([("record", "start_s", "end_s", "duration_s"), *episodes]))
    header = ("record", "analysed_s", "af_s", "af_burden", "episodes", "unreadable_s", "note")
    write_text(folder / "summary.csv", csv_text([header, *summaries]))
