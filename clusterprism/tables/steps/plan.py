"""The answer to "what is a row?": which column names the units, and how their rows become one."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from clusterprism.tables.steps.step import Step

How = Literal["log", "latest", "mean", "periods", "long", "rows"]
HOWS: tuple[How, ...] = get_args(How)
STATISTICS = {
    "sum": "Total",
    "mean": "Mean",
    "median": "Median",
    "min": "Lowest",
    "max": "Highest",
    "distinct": "Number of different",
}
# The parts that a column can play, and the ways of making rows that have each.
PARTS: dict[str, tuple[How, ...]] = {
    "date": ("log", "latest", "mean", "periods"),
    "order": ("log",),
    "amount": ("log",),
    "quantity": ("log",),
    "price": ("log",),
    "refund": ("log",),
    "names": ("long", "latest", "mean", "periods"),
    "values": ("long", "latest", "mean", "periods"),
}


@dataclass(frozen=True)
class RowPlan:
    """Every choice, guessed or given. `clusterprism.one_row_per` describes them. "" stands for no column."""

    per: str
    how: How
    date: str = ""
    order: str = ""
    amount: str = ""
    quantity: str = ""
    price: str = ""
    refund: str = ""
    names: str = ""
    values: str = ""
    shares: tuple[str, ...] = ()
    add: tuple[tuple[str, str], ...] = ()
    as_of: str = ""
    day_first: bool | None = None

    @property
    def parts(self) -> dict[str, str]:
        """The column that plays each part."""
        return {part: getattr(self, part) for part in PARTS if getattr(self, part)}

    @property
    def arguments(self) -> dict[str, Any]:
        """Those that give this plan again, with nothing left to a guess."""
        unused = {part for part, hows in PARTS.items() if self.how not in hows}
        unused |= set() if self.how == "log" else {"shares"}
        unused |= {name for name in ("add", "as_of", "day_first") if getattr(self, name) in ((), "", None)}
        return {name: value for name, value in asdict(self).items() if name not in unused}


@dataclass(frozen=True, eq=False, kw_only=True)
class RowStep(Step):
    """A step that carries out a plan."""

    plan: RowPlan
    has_number_keys: bool = False
    """Whether the result is indexed by integers, and not by text."""

    @property
    def call(self) -> tuple[str, dict[str, Any]]:
        return "one_row_per", self.plan.arguments
