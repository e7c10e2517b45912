"""What an automatic fit decided on the user's behalf, each with the change that undoes it."""

from collections.abc import Iterator

import numpy as np

from clusterprism.analysis.advice import Advice, Remedy
from clusterprism.analysis.record import FitRecord
from clusterprism.models import AUTO
from clusterprism.models.parts import Selection
from clusterprism.tables.wording import counted, listed

_MOST_EXPLAINED = 3


def stray_rows(result: FitRecord) -> np.ndarray:
    """The positions, among the rows used, of those that are unlike every cluster."""
    selection = result.parts.get(Selection)
    return np.asarray(selection.strays if selection else (), np.intp)


def has_any_shape(result: FitRecord) -> bool:
    """Whether the clusters follow chains of neighbours, so that a cluster's centre need not lie in it."""
    return (selection := result.parts.get(Selection)) is not None and selection.method == "linked"


def remarks(result: FitRecord) -> list[Advice]:
    """On the columns that were set aside or put back, and on a response style."""
    if (selection := result.parts.get(Selection)) is None:
        return []
    return [*_on_columns(result, selection), *_on_style(selection)]


def _them(columns: list[str]) -> str:
    return "it" if len(columns) == 1 else "them"


def _on_columns(result: FitRecord, selection: Selection) -> Iterator[Advice]:
    kept = [name for name in result.spec.settings.get("keep") or () if name in result.variables]
    found = [(result.with_labels(entry["reason"]), list(entry["columns"])) for entry in selection.set_aside]
    if len(found) > _MOST_EXPLAINED:
        rest = [name for _, columns in found[_MOST_EXPLAINED - 1 :] for name in columns]
        text = (
            f"{counted(len(rest), 'more column')} were set aside, as copies or as unrelated to the rest: "
            f"{listed(map(result.label_of, rest), 8)}."
        )
        found[_MOST_EXPLAINED - 1 :] = [(text, rest)]
    for text, columns in found:
        yield Advice(text, (Remedy(f"Put {_them(columns)} back", {"keep": (*kept, *columns)}),))
    if kept:
        text = f"You put back {listed(map(result.label_of, kept), 8)}."
        yield Advice(text, (Remedy(f"Set {_them(kept)} aside again", {"keep": None}),))


def _on_style(selection: Selection) -> Iterator[Advice]:
    seen = "Some people agree with almost everything, and others with little (a response style)."
    if selection.response_style == "pattern":
        text = f"{seen} The segments ignore that, and follow what each person prefers."
        yield Advice(text, (Remedy("Let it count", {"response_style": "level"}),))
    elif selection.response_style == "level":
        text = f"{seen} That counts in these segments."
        yield Advice(text, (Remedy("Ignore it", {"response_style": AUTO}),))
