"""Who each segment is, at a glance. The dashboard, the report and the slides all draw these cards."""

import math
from dataclasses import dataclass

from clusterprism.analysis import FitRecord
from clusterprism.analysis.record import default_names
from clusterprism.outputs.charts.theme import cluster_colour
from clusterprism.outputs.descriptions import Description, describe, trait_figures
from clusterprism.segments.answers import capitalised
from clusterprism.segments.traits import Trait

TRAITS_ON_A_CARD = 3


@dataclass(frozen=True)
class Point:
    """One thing that sets a segment apart. `text` holds the user's words, so escape it."""

    text: str
    """Such as "Price matters: Agree or Strongly agree"."""
    value: str
    """The segment's percentage or mean, such as "78%"."""
    total: str
    """The same figure for all rows."""
    trait: Trait

    @property
    def figures(self) -> str:
        return f"{self.value} against {self.total} overall"

    @property
    def lead(self) -> float:
        """How far `value` lies above `total`, in standard deviations."""
        trait = self.trait
        spread = math.sqrt(max(trait.total * (1 - trait.total), 0)) if trait.is_share else trait.line.spread
        return (trait.value - trait.total) / (spread or math.inf)

    def __str__(self) -> str:
        return f"{self.text} ({self.figures})"


@dataclass(frozen=True)
class Card:
    """A segment's name, its size, and what sets it apart."""

    cluster: int
    """Counted from 0."""
    name: str
    """The user's, or else the one suggested."""
    colour: str
    share: float
    share_text: str
    """Such as "23%"."""
    count: str
    """Such as "230 rows"."""
    points: tuple[Point, ...]
    """Three, unless the segment is empty or the table has fewer variables."""

    @property
    def ink(self) -> str:
        """Black or white, whichever reads on the segment's colour."""
        red, green, blue = bytes.fromhex(self.colour[1:])
        return "#1F2230" if 0.3 * red + 0.59 * green + 0.11 * blue > 140 else "#FFFFFF"


def point_of(trait: Trait) -> Point:
    return Point(capitalised(trait.text), *trait_figures(trait), trait)


def shown_names(result: FitRecord, description: Description) -> tuple[str, ...]:
    """The user's names, and suggestions in place of "Cluster 1" and its like. No two are the same."""
    names = result.cluster_names
    return tuple(
        suggestion if name == default and suggestion not in names else name
        for name, default, suggestion in zip(
            names, default_names(result.n_clusters), description.suggested_names, strict=True
        )
    )


def segment_cards(result: FitRecord, description: Description | None = None) -> list[Card]:
    """One card for each cluster, in their order. A `description` that is already made saves time."""
    description = description or describe(result)
    return [
        Card(
            cluster,
            name,
            cluster_colour(result.colour_of(cluster)),
            float(description.table.shares[cluster]),
            description.share(cluster),
            description.count(cluster),
            tuple(map(point_of, description.traits(cluster)[:TRAITS_ON_A_CARD])),
        )
        for cluster, name in enumerate(shown_names(result, description))
    ]
