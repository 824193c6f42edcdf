"""The front end of Cantini et al. 2004: up to two leads at 1024 Hz, with their beats found and sorted by shape."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats
from afcli.signal.analysis import MIN_BEATS, Samples
from afcli.signal.atrial.classes import BeatClasses, classify_beats
from afcli.signal.atrial.qrs import detect_qrs
from afcli.signal.filters import Band, band_pass
from afcli.signal.gaps import bridge_gaps

PAPER_BAND = Band(0.2, 40.0, high_order=4)
LEADS_FS = 1024  # the paper's
MAX_SECOND_LEAD_GAP_SHARE = 0.1  # a gap in either lead is lost to both


@dataclass(frozen=True)
class ClassifiedLeads:
    """`recorded` are the leads in use, with gaps bridged; `leads` the same at `LEADS_FS`. Gaps may overlap."""

    recorded: Sequence[Samples]
    gaps_s: Floats
    leads: Floats
    classes: BeatClasses

    @property
    def beats_s(self) -> Floats:
        return self.classes.samples / LEADS_FS

    @property
    def rr_s(self) -> Floats:
        """The intervals that span no gap."""
        starts_s, stops_s = self.beats_s[:-1], self.beats_s[1:]
        spans_gap = ((starts_s[:, None] < self.gaps_s[:, 1]) & (stops_s[:, None] > self.gaps_s[:, 0])).any(axis=1)
        return (stops_s - starts_s)[~spans_gap]


def classified_strip(recorded: Sequence[Samples]) -> ClassifiedLeads | None:
    """Use the first lead, and the second unless much of it is missing. None if there are too few beats."""
    usable: list[Samples] = []
    all_gaps_s = []
    for lead in recorded[:2]:
        bridged, gaps_s = bridge_gaps(lead.values_mv, lead.fs)
        if not usable or np.diff(gaps_s).sum() < MAX_SECOND_LEAD_GAP_SHARE * len(bridged) / lead.fs:
            usable.append(Samples(bridged, lead.fs))
            all_gaps_s.append(gaps_s)
    leads = filtered_rows(usable, PAPER_BAND, LEADS_FS)
    beats = detect_qrs(leads, LEADS_FS)
    if len(beats) < MIN_BEATS:
        return None
    return ClassifiedLeads(usable, np.concatenate(all_gaps_s), leads, classify_beats(leads, LEADS_FS, beats))


def filtered_rows(leads: Sequence[Samples], band: Band, out_fs: int) -> Floats:
    """One row per lead at a common rate, whatever their own rates."""
    rows = [band_pass(lead.values_mv, lead.fs, band, out_fs) for lead in leads]
    length = min(len(row) for row in rows)
    return np.array([row[:length] for row in rows], dtype=np.float64)
