"""Match the names in a label file to the names of records."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping

from afcli.errors import AfcliError

RECORD_EXTENSION = re.compile(r"\.(?:hea|mat|dat|edf|bdf|csv|tsv|txt)$", re.IGNORECASE)


def match_labels(names: Iterable[str], labels: Mapping[str, str]) -> dict[str, str]:
    """The label of each name that has one. See `match_names`; a name that fits different labels is an error."""
    matched = {}
    for name, keys in match_names(names, labels).items():
        if len({labels[key] for key in keys}) > 1:
            raise AfcliError(f"record {name!r} may be {' or '.join(map(repr, keys[:3]))}, whose labels differ")
        matched[name] = labels[keys[0]]
    return matched


def match_names(names: Iterable[str], keys: Iterable[str]) -> dict[str, list[str]]:
    """The keys that stand for each name.

    An equal key comes first; then one that differs in extension, letter case or slashes; then one with more or fewer
    leading folders. A key that could stand for two names is an error.
    """
    names, free = list(names), dict.fromkeys(keys)
    matched = {name: [name] for name in names if name in free}
    for allow_other_folders in (False, True):
        taken = {key for found in matched.values() for key in found}
        by_path, by_tail = defaultdict(list), defaultdict(list)
        for key in free:
            if key not in taken:
                path, *tails = _tails(key)
                by_path[path].append(key)
                for tail in tails:
                    by_tail[tail].append(key)
        owners: dict[str, str] = {}
        for name in names:
            if name in matched or not by_path:
                continue
            path, *tails = _tails(name)
            found = by_path.get(path)
            if allow_other_folders:
                found = by_tail.get(path) or next((by_path[tail] for tail in tails if tail in by_path), None)
            for key in found or ():
                if owners.setdefault(key, name) != name:
                    raise AfcliError(f"{key!r} may be record {owners[key]!r} or {name!r}; give its folder as well")
                matched.setdefault(name, []).append(key)
    return {name: matched[name] for name in names if name in matched}


def _tails(name: str) -> list[str]:
    """`A00/A00001.mat` gives `a00/a00001` and `a00001`."""
    plain = unicodedata.normalize("NFKC", RECORD_EXTENSION.sub("", name)).casefold().strip()
    parts = [part for part in re.split(r"[/\\]", plain) if part not in ("", ".")] or [""]
    return ["/".join(parts[start:]) for start in range(max(len(parts) - 64, 0), len(parts))]
