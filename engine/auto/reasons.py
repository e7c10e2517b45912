"""What was chosen and why. A reason holds the facts, and `str` of it is a sentence or two."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from engine.auto.question import Ground
from engine.auto.solution import GROUPS
from engine.screening.distractions import Kind
from engine.screening.repeats import repeats_statement
from engine.wording import joined

MOST_NAMES = 5


@dataclass(frozen=True)
class Reason(ABC):
    """Its fields are plain values, and are saved."""

    @abstractmethod
    def __str__(self) -> str: ...

    @property
    def is_on_gaps(self) -> bool:
        """Whether it speaks of gaps, of which a verdict knows more."""
        return isinstance(self, NoGap) or (isinstance(self, Remark) and self.denies_gaps)

    def stored(self) -> dict[str, Any]:
        """As plain values."""
        return {"reason": type(self).__name__, **asdict(self)}

    @staticmethod
    def restored(values: dict[str, Any]) -> "Reason":
        """The reason that was `stored` as these values."""
        kinds: dict[str, Any] = {kind.__name__: kind for kind in Reason.__subclasses__()}
        return kinds[values["reason"]](**{name: value for name, value in values.items() if name != "reason"})


def _it(columns: Sequence[str], one: str, several: str) -> str:
    return one if len(columns) == 1 else several


@dataclass(frozen=True)
class Aim(Reason):
    """Whether groups were found or segments made, and why so many."""

    aim: str
    ground: str
    n_clusters: int
    is_count_given: bool

    def __str__(self) -> str:
        count, asked = self.n_clusters, ", as many as you asked for" * self.is_count_given
        if count == 1:
            return "The rows were put in 1 cluster, as asked."
        if self.ground == Ground.ONLY_GROUPS:
            return f"The rows were put in {count} clusters{asked or ', the most telling number'}."
        if self.aim == GROUPS:
            kind = "natural" if self.ground == Ground.GAPS else "overlapping"
            return f"{count} {kind} groups were found{asked}."
        made = f"{count} segments were made{asked}, to differ on many columns at once."
        if self.ground == Ground.STEADY:
            return f"{made} More would be less dependable, or too many to tell apart."
        if self.ground == Ground.STEADIEST:
            return f"{made} Of the numbers tried, this one comes back best in other samples."
        return made


@dataclass(frozen=True)
class NoGap(Reason):
    """No gap was found between the clusters."""

    aim: str
    for_want_of_rows: bool

    def __str__(self) -> str:
        if self.for_want_of_rows:
            return "There are too few rows to show a gap between them, so they may be only cuts of one cloud."
        if self.aim == GROUPS:
            return "No clear gap parts them, so rows near a border could belong to either side."
        return "No clear gap parts them, so read them as useful cuts of one cloud, not as natural groups."


@dataclass(frozen=True)
class Model(Reason):
    """The winner's family, with what it assumes of a cluster."""

    title: str
    assumption: str

    def __str__(self) -> str:
        return f"The model is {self.title}. {self.assumption}"


@dataclass(frozen=True)
class SetAside(Reason):
    """Some `columns` that would distract, and the `sources` that say the same."""

    kind: str
    columns: Sequence[str]
    sources: Sequence[str]

    def __str__(self) -> str:
        subject = f"{joined(self.columns, MOST_NAMES)} {_it(self.columns, 'was', 'were')} set aside"
        if self.kind == Kind.UNRELATED:
            return (
                f"{subject}: {_it(self.columns, 'it has', 'they have')} nothing to do with the other columns."
            )
        what = {Kind.TWIN: "says the same as", Kind.BANDED: "is a coarser copy of", Kind.TOTAL: "adds up"}
        return f"{subject}: it {what[Kind(self.kind)]} {joined(self.sources, MOST_NAMES)}."


@dataclass(frozen=True)
class Repeated(Reason):
    """Repeated rows, or weights that claim as much, counted once."""

    n_claimed: int
    n_distinct: int
    are_weighted: bool

    def __str__(self) -> str:
        return repeats_statement(self.n_claimed, self.n_distinct, self.are_weighted)


@dataclass(frozen=True)
class Style(Reason):
    """A battery on which some people agree with everything, and whether that level was ignored."""

    columns: Sequence[str]
    is_ignored: bool

    def __str__(self) -> str:
        seen = f"Some rows are high on all of {joined(self.columns, 3)}, and others low (a response style)."
        if self.is_ignored:
            return f"{seen} The segments ignore that level, and follow what each row rates above the rest."
        return f"{seen} That level counts in these segments, as you asked."


@dataclass(frozen=True)
class Noise(Reason):
    """Columns that the winner does not read."""

    columns: Sequence[str]

    def __str__(self) -> str:
        names, it = joined(self.columns, MOST_NAMES), _it(self.columns, "it was", "they were")
        return f"The clusters hardly differ in {names}, so {it} left out as noise."


@dataclass(frozen=True)
class Logarithms(Reason):
    """Columns that were straightened."""

    columns: Sequence[str]

    def __str__(self) -> str:
        names = joined(self.columns, MOST_NAMES)
        return f"A logarithmic scale was used for {names}, so that a long tail is not taken for a cluster."


@dataclass(frozen=True)
class Missing(Reason):
    """Rows with missing values."""

    n_rows: int

    def __str__(self) -> str:
        rows = "1 row has" if self.n_rows == 1 else f"{self.n_rows:,} rows have"
        return f"{rows} missing values. Each was placed by the values that it has."


@dataclass(frozen=True)
class Strays(Reason):
    """Rows that are unlike every cluster."""

    n_rows: int

    def __str__(self) -> str:
        if self.n_rows == 1:
            return "1 row is unlike every cluster. It was given the nearest one, and is flagged."
        return (
            f"{self.n_rows:,} rows are unlike every cluster. Each was given the nearest one, and is flagged."
        )


@dataclass(frozen=True)
class Axes(Reason):
    """What the map shows."""

    n_components: int
    n_discriminants: int

    def __str__(self) -> str:
        dimensions = "1 dimension" if self.n_discriminants == 1 else f"{self.n_discriminants} dimensions"
        rest = " The map adds the largest variation that is left." * (
            self.n_components > self.n_discriminants
        )
        return f"The clusters differ along {dimensions}.{rest}"


@dataclass(frozen=True)
class Remark(Reason):
    """A sentence of a fit that was saved before reasons were kept."""

    text: str
    denies_gaps: bool = False

    def __str__(self) -> str:
        return self.text
