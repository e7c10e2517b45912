"""A verdict on a partition, in plain words."""

from dataclasses import dataclass
from enum import StrEnum

from engine.diagnostics.cautions import Caution


class Level(StrEnum):
    """How far the clusters can be trusted. The values are the verdict's headline."""

    RELIABLE = "Reliable clusters"
    MIXED = "Some structure, with doubts"
    SLICES = "Repeatable segments, but no natural clusters"
    NONE = "No reliable clusters"


ADVICE = {
    Level.RELIABLE: "The clusters can be named and used.",
    Level.MIXED: "Use them with care, or try another number of clusters.",
    Level.SLICES: "Most real segmentations are like this: useful cuts of one cloud. Name and use them, "
    "knowing that the borders are a convenience, and that rows on either side of one are alike.",
    Level.NONE: "Do not build on these groups. Fewer clusters, another model or other variables may give "
    "ones that hold.",
}
_CAUTIONS = {
    "trivial_subspace": "The clusters lie in directions that hold hardly any of the variance.",
    "one_row_cluster": "A cluster of one row is an outlier rather than a group.",
}


@dataclass(frozen=True)
class Finding:
    """What one check found. `text` may hold the names of clusters and variables."""

    is_good: bool
    text: str


@dataclass(frozen=True)
class Answer:
    """The answer to one of the verdict's three questions.

    Attributes
    ----------
    question : str
    short : str
        A few words, with nothing from the user's table.
    text : str
        The evidence in a sentence or two. It may hold the names of clusters and variables.
    is_good : bool or None
        None where the check has not run, or could not tell.
    """

    question: str
    short: str
    text: str
    is_good: bool | None


@dataclass(frozen=True)
class Verdict:
    """What the checks of a partition come to.

    Attributes
    ----------
    level : Level
        What has been shown. A first verdict is never `Level.RELIABLE`: show its `headline` instead.
    advice : str
        What to do with the clusters.
    findings : tuple of Finding
        Every piece of evidence and every caution, as sentences.
    answers : tuple of Answer
        Are there gaps between the clusters, do they come back, and how much do they describe?
    first_impression : str
        The headline of a first verdict, given before the refits. Empty in a final one.
    """

    level: Level
    advice: str
    findings: tuple[Finding, ...]
    answers: tuple[Answer, ...] = ()
    first_impression: str = ""

    @property
    def is_final(self) -> bool:
        """Whether every check has ended."""
        return not self.first_impression

    @property
    def headline(self) -> str:
        """The verdict in a few words."""
        return self.first_impression or str(self.level)

    def __str__(self) -> str:
        return "\n".join(
            [f"{self.headline}. {self.advice}", *(f"- {finding.text}" for finding in self.findings)]
        )


def caution_finding(caution: Caution) -> Finding:
    """A caution in one short sentence."""
    return Finding(False, _CAUTIONS.get(caution.kind, caution.text))
