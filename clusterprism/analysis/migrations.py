"""Bringing the manifest of an older project up to today's format, one format at a time.

A fit of the history is saved again just as it was read, so every change to the keys of a fit is made here.
The state of an estimator is the exception: `engine.load_estimator` reads each form that it has ever had.
"""

from collections.abc import Callable
from typing import Any

Manifest = dict[str, Any]


def _from_format_1(manifest: Manifest) -> Manifest:
    """It held one fit, with no number, and no choices for the next."""
    settings = {"model": manifest["model"]} | manifest["settings"]
    return manifest | {
        "about": {"number": 1, "made": 0, "starred": False},
        "history": [],
        "next": {"preparation": manifest["preparation"], "settings": settings},
        "unfinished": None,
    }


def _from_format_2(manifest: Manifest) -> Manifest:
    """Format 3 adds steps to the table and nests the winner of "auto". No key of the manifest has changed."""
    return manifest


_MIGRATIONS: dict[int, Callable[[Manifest], Manifest]] = {1: _from_format_1, 2: _from_format_2}
FORMAT = max(_MIGRATIONS) + 1


def migrated(manifest: Manifest) -> Manifest:
    """The manifest as today's format would hold it. Raises KeyError for a format that never was."""
    for old in range(manifest["format"], FORMAT):
        manifest = _MIGRATIONS[old](manifest) | {"format": old + 1}
    return manifest
