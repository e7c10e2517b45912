"""Column names: one line each, and no two alike."""

import re
import unicodedata
from collections.abc import Sequence

from clusterprism.tables.cells import tidy_one
from clusterprism.tables.wording import Notes


def unique_names(names: Sequence[str]) -> list[str]:
    """Number the later copies of a name, as "x (2)", avoiding names that are in use."""
    taken = set(names)
    copies: dict[str, int] = {}
    result = []
    for name in names:
        copies[name] = copies.get(name, 0) + 1
        if copies[name] > 1:
            while f"{name} ({copies[name]})" in taken:
                copies[name] += 1
            name = f"{name} ({copies[name]})"
            taken.add(name)
        result.append(name)
    return result


def column_names(headers: Sequence[str], notes: Notes) -> list[str]:
    tidied = [" ".join(unicodedata.normalize("NFC", tidy_one(header)).splitlines()) for header in headers]
    named = [name or f"Column {position + 1}" for position, name in enumerate(tidied)]
    names = unique_names(named)
    for before, after in zip(named, names, strict=True):
        if before != after:
            notes.add("numbered, because an earlier column has the same name.", after)
    return names


def name_words(name: str) -> str:
    """A name in lower case, with spaces between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\w)(?=#)", " ", name)
    return " ".join(re.sub(r"[_.\-:]|\(\d+\)$", " ", spaced).lower().split())
