"""Print the manual's page of features from the groups themselves: `python -m tools.features_page`."""

from afcli.features import GROUPS

_INTRODUCTION = """\
# Features

`afcli features` writes these columns; the config's `groups` choose which. `fast` uses the first ten groups, and
`default` adds the next three. Every group works on the [shared analysis](methods/beats.md) of a strip. A value that
cannot be measured is NaN. Only the columns in mV change with a device's gain.

This page is made by `python -m tools.features_page > docs/features.md`.
"""


def features_page() -> str:
    sections = [
        f"## `{group.name}`, version {group.version}\n\n{group.summary}\n\n| Column | Unit | Meaning |\n|---|---|---|\n"
        + "".join(f"| `{column.name}` | {column.unit} | {column.meaning} |\n" for column in group.columns)
        for group in GROUPS
    ]
    return "\n".join([_INTRODUCTION, *sections])


if __name__ == "__main__":
    print(features_page(), end="")
