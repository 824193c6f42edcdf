"""Turn one opened record into table rows."""

from collections.abc import Iterator, Sequence
from itertools import islice

from afcli.arrays import Floats
from afcli.errors import describe
from afcli.features.group import FeatureGroup
from afcli.features.other_leads import MOST_OTHER_LEADS, preference
from afcli.features.rhythm import heart_rate_bpm
from afcli.records import Lead, Record
from afcli.signal.analysis import Analysis, Samples
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable, Strip, stack

Row = tuple[Strip, list[Floats]]


def measure_record(record: Record, recipe: Recipe) -> Iterator[Row]:
    """Each strip with the values of each group. A long record is read one window at a time."""
    return filter(None, measure_in_steps(record, recipe))


def measure_in_steps(record: Record, recipe: Recipe) -> Iterator[Row | None]:
    """The same, with a None before each group, so that a caller can take several records through a group together."""
    for start_s, stop_s in recipe.strips_s(record.lead.duration_s):
        analysis = analyse(record, recipe, start_s, stop_s)
        notes = list(record.notes)
        if len(analysis.beats.unreadable_s) and not analysis.unusable:
            notes.append("unreadable stretches left out")
        rate_bpm, note = heart_rate_bpm(analysis), "; ".join(notes)
        strip = Strip(record.name, start_s, stop_s - start_s, record.lead.name, rate_bpm, analysis.unusable, note)
        values = []
        for group in recipe.groups:
            yield None
            values.append(group.measure(analysis))
        yield strip, values


def analyse(record: Record, recipe: Recipe, start_s: float, stop_s: float) -> Analysis:
    leads = record.leads[: max((group.leads for group in recipe.groups), default=1)]
    others = _other_leads(record, start_s, stop_s) if any(group.of_other_leads for group in recipe.groups) else []
    return Analysis(*(_samples(lead, start_s, stop_s) for lead in leads), detector=recipe.detector, others=others)


def measure_leads(leads: Sequence[tuple[Strip, Samples]], recipe: Recipe) -> FeatureTable:
    """A row for each lead that is already in memory. One that cannot be analysed is unusable, and stops no other."""
    analyses = [Analysis(samples, detector=recipe.detector) for _, samples in leads]
    values = {group.key: stack(group, [_guarded(group, each) for each in analyses]) for group in recipe.groups}
    strips = [
        strip._replace(heart_rate_bpm=heart_rate_bpm(analysis), unusable=analysis.unusable)
        for (strip, _), analysis in zip(leads, analyses, strict=True)
    ]
    return FeatureTable(recipe, strips, values)


def table_of(recipe: Recipe, rows: Sequence[Row]) -> FeatureTable:
    values = {group.key: stack(group, [row[index] for _, row in rows]) for index, group in enumerate(recipe.groups)}
    return FeatureTable(recipe, [strip for strip, _ in rows], values)


def _guarded(group: FeatureGroup, analysis: Analysis) -> Floats:
    try:
        return group.measure(analysis)
    except (ArithmeticError, LookupError, ValueError) as error:
        analysis.unusable = f"could not be analysed: {describe(error)}"
        return group.measure(analysis)


def _other_leads(record: Record, start_s: float, stop_s: float) -> list[tuple[str, Samples]]:
    leads = [] if record.lead_alone else sorted(record.leads[1:], key=lambda lead: preference(lead.name))
    read = ((lead.name, _samples(lead, start_s, stop_s)) for lead in leads)
    return list(islice(((name, samples) for name, samples in read if not samples.is_dead), MOST_OTHER_LEADS))


def _samples(lead: Lead, start_s: float, stop_s: float) -> Samples:
    start, stop = (min(round(time_s * lead.fs), lead.length) for time_s in (start_s, stop_s))
    return Samples(lead.read(start, stop), lead.fs)
