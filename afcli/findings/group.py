"""What the findings measure in a strip, as a feature group, so that it shares the strip's analysis and the cache."""

import hashlib
from collections.abc import Iterator

import numpy as np

from afcli.arrays import Floats
from afcli.features.group import FeatureGroup, columns
from afcli.features.other_leads import OTHER_LEADS
from afcli.features.waveform import WAVEFORM, WAVEFORM_FS
from afcli.findings import flutter
from afcli.findings.beats import typed_beats_in_steps
from afcli.findings.rules import GROUP_NAME
from afcli.methods.beat_network.pretrained import pretrained_file
from afcli.signal.analysis import Analysis, Samples
from afcli.signal.other_leads import OtherLeads
from afcli.signal.steps import Steps
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable

_ROUNDING_SAMPLES = 2
_COLUMNS = columns("""
atrial_probability | probability | the highest of any beat, that it is supraventricular ectopic
ventricular_probability | probability | the highest of any beat, that it is ventricular
longest_rr_s | s | the longest RR interval that holds no unreadable stretch
mean_qrs_ms | ms | QRS onset to offset of the average beat, over the leads
median_pq_ms | ms | P peak to QRS onset, over the leads in which a P wave recurs
flutter_score | ratio | the share of a periodic wave between the QRS complexes, over that which flutter has
""")


def findings_group(recipe: Recipe) -> FeatureGroup:
    """It reads several leads if the model with this recipe does."""
    graphs = b"".join(part for _, part in sorted(pretrained_file().items()) if isinstance(part, bytes))
    several = OTHER_LEADS in recipe.groups
    settings = {"several_leads": several, "networks": hashlib.sha256(graphs).hexdigest()}
    summary = "What the findings rest on."
    return FeatureGroup(
        GROUP_NAME, 3, summary, _COLUMNS, _measure, settings=settings, of_other_leads=several, named_leads=flutter.LEADS
    )


def measured_from_waveforms(table: FeatureTable, group: FeatureGroup) -> Floats:
    """The group's values for a table that holds the `waveform` group."""
    return group.stack([group.measure(analysis) for analysis in _analyses(table)])


def _measure(analysis: Analysis, several_leads: bool, networks: str) -> Steps[dict[str, float]]:
    """`networks` is there only to change the key in the cache."""
    if (typed := (yield from typed_beats_in_steps(analysis, several_leads))) is None:
        return {}
    return {
        "atrial_probability": float(typed.atrial.max(initial=0)),
        "ventricular_probability": float(typed.ventricular.max(initial=0)),
        "longest_rr_s": float(np.fmax.reduce(typed.rr_s, initial=0)),
        "mean_qrs_ms": typed.qrs_ms,
        "median_pq_ms": typed.pq_ms,
        "flutter_score": typed.flutter_score,
    }


def _analyses(table: FeatureTable) -> Iterator[Analysis]:
    for row, strip in enumerate(table.strips):
        first = table.values[WAVEFORM.key][row][:: WAVEFORM.width]
        cell = table.values[OTHER_LEADS.key][row] if OTHER_LEADS.key in table.values else OtherLeads.of([])
        others = OtherLeads(cell.values, cell.texts) if cell.texts else None  # a copy, or the table would keep analyses
        # Where unreadable stretches were cut out of the first lead, it no longer runs beside the others.
        is_cut = abs(len(first) - strip.duration_s * WAVEFORM_FS) > _ROUNDING_SAMPLES
        yield Analysis(Samples(first[:0] if is_cut and others else first, WAVEFORM_FS), others=others)
