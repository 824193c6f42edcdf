"""Feature tables that were made for a bundled model which has since been replaced still serve its successor."""

from dataclasses import replace

from afcli.features import find_group
from afcli.features.other_leads import OTHER_LEADS
from afcli.tables.recipe import Recipe
from afcli.tables.table import FeatureTable

# The group that is needed, the one that may take its place, and the note that each answer then gets.
_STAND_INS = (
    (
        find_group("atrial", 1, {"cancellation": "templates", "band_hz": "3-10"}),
        find_group("atrial", 1, {"cancellation": "fitted-templates", "band_hz": "4-9"}),
        "the table's atrial frequencies are by fitted templates at 4-9 Hz, and not by plain templates at 3-10 Hz",
    ),
)
_ONE_LEAD = "did without other leads, which the table lacks"


def with_stand_ins(table: FeatureTable, needs: Recipe) -> FeatureTable:
    """The table, with any group that it lacks filled from its stand-in, and a note of that on every strip."""
    if OTHER_LEADS in needs.groups and OTHER_LEADS not in table.recipe.groups:
        table = _with_no_other_leads(table)
    for needed, stand_in, note in _STAND_INS:
        if needed.key in {group.key for group in needs.groups} and stand_in.key in table.values:
            groups = tuple(needed if group.key == stand_in.key else group for group in table.recipe.groups)
            table = FeatureTable(
                replace(table.recipe, groups=groups),
                [strip.noted(note) for strip in table.strips],
                {needed.key if key == stand_in.key else key: values for key, values in table.values.items()},
            )
    return table


def _with_no_other_leads(table: FeatureTable) -> FeatureTable:
    """A table that lacks the other leads, as those of the first release do, is answered from its one."""
    values = {**table.values, OTHER_LEADS.key: OTHER_LEADS.stack([OTHER_LEADS.blank()] * len(table))}
    return FeatureTable(table.recipe.plus(OTHER_LEADS), [strip.noted(_ONE_LEAD) for strip in table.strips], values)
