"""Turn one opened record into table rows."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import islice

from afcli.errors import describe
from afcli.features.group import Cell
from afcli.features.rhythm import heart_rate_bpm
from afcli.records import Lead, Record
from afcli.records.lead_choice import FOR_STRIPS, further_leads
from afcli.records.names import standard_lead
from afcli.records.starts import start_text
from afcli.signal.analysis import Analysis, Samples, analysis_in_steps
from afcli.signal.other_leads import MOST_OTHER_LEADS, OtherLeads
from afcli.signal.steps import Steps, finish, in_lockstep
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable, Strip

Row = tuple[Strip, list[Cell]]


def measure_record(record: Record, recipe: Recipe) -> Iterator[Row]:
    """Each strip with the values of each group. A long record is read one window at a time."""
    for start_s, stop_s in recipe.strips_s(record.lead.duration_s, record.gaps_s):
        yield finish(measure_strip(record, recipe, start_s, stop_s))


def measure_strip(record: Record, recipe: Recipe, start_s: float, stop_s: float) -> Steps[Row]:
    clock = start_text(record.start + timedelta(seconds=start_s)) if record.start else ""
    analysis = yield from _analysis(record, recipe, start_s, stop_s)
    notes = "; ".join(record.notes)
    strip = Strip(record.name, start_s, stop_s - start_s, record.lead.name, math.nan, "", notes, clock)
    return (yield from _row(strip, analysis, recipe))


def analyse(record: Record, recipe: Recipe, start_s: float, stop_s: float) -> Analysis:
    return finish(_analysis(record, recipe, start_s, stop_s))


def measure_leads(leads: Sequence[tuple[Strip, Steps[Analysis]]], recipe: Recipe) -> FeatureTable:
    """A row for each lead that is already in memory. One that cannot be analysed is unusable, and stops no other."""
    rows: dict[int, Row] = {}

    def measure(at: int, strip: Strip, analysing: Steps[Analysis]) -> Steps[None]:
        try:
            rows[at] = yield from _row(strip, (yield from analysing), recipe)
        except (ArithmeticError, LookupError, ValueError) as error:
            failed = strip._replace(unusable=f"could not be analysed: {describe(error)}")
            rows[at] = failed, [group.blank() for group in recipe.groups]

    in_lockstep(measure(at, *lead) for at, lead in enumerate(leads))
    return table_of(recipe, [rows[at] for at in range(len(leads))])


def table_of(recipe: Recipe, rows: Sequence[Row]) -> FeatureTable:
    values = {group.key: group.stack([row[index] for _, row in rows]) for index, group in enumerate(recipe.groups)}
    return FeatureTable(recipe, [strip for strip, _ in rows], values)


def _row(strip: Strip, analysis: Analysis, recipe: Recipe) -> Steps[Row]:
    values = []
    for group in recipe.groups:
        yield
        values.append((yield from group.measure_in_steps(analysis)))
    if len(analysis.beats.unreadable_s) and not analysis.unusable:
        strip = strip.noted("unreadable stretches left out")
    return strip._replace(heart_rate_bpm=heart_rate_bpm(analysis), unusable=analysis.unusable), values


def _analysis(record: Record, recipe: Recipe, start_s: float, stop_s: float) -> Steps[Analysis]:
    """Of the leads that the groups read in the record's order, with those that may add to the first."""

    def samples_of(lead: Lead) -> Samples:
        return Samples(lead.read_seconds(start_s, stop_s), lead.fs)

    count = max((group.leads for group in recipe.groups), default=1)
    leads = list(map(samples_of, record.leads[:count]))
    further = further_leads(record, FOR_STRIPS) if any(group.of_other_leads for group in recipe.groups) else []
    read = ((lead.name, samples_of(lead)) for lead in further)
    live = list(islice(((name, samples) for name, samples in read if not samples.is_dead), MOST_OTHER_LEADS))
    others = OtherLeads.of(live) if live else None
    analysis = yield from analysis_in_steps(*leads, detector=recipe.detector, others=others)
    if further and (wanted := {name for group in recipe.groups for name in group.named_leads}):
        by_name = {standard_lead(lead.name): lead for lead in further}
        analysis.named = [(name, samples_of(by_name[name])) for name in sorted(wanted & by_name.keys())]
    return analysis
