"""A table's steps while they can still be changed: the files as they were read, and the user's choices."""

from dataclasses import dataclass

from clusterprism.tables.steps import make_rows
from clusterprism.tables.steps.guessing import make_plan
from clusterprism.tables.steps.joining import Keys, join
from clusterprism.tables.table import Table


@dataclass(frozen=True, eq=False)
class Recipe:
    """Files are joined first, so that a product's category can be shared out like a column of the log."""

    source: Table
    joins: tuple[tuple[Table, Keys], ...] = ()
    """Each second table with its keys. No keys leaves them to a guess."""
    per: str = ""
    choices: tuple[tuple[str, object], ...] = ()
    """The further arguments of `make_plan`."""

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for two recipes that make the same table."""
        joins = tuple((second.digest, second.name, keys) for second, keys in self.joins)
        return self.source.digest, self.source.name, joins, self.per, self.choices

    @property
    def nbytes(self) -> int:
        return self.source.nbytes + sum(second.nbytes for second, _ in self.joins)

    def joined(self) -> Table:
        table = self.source
        for second, keys in self.joins:
            table = join(table, second, dict(keys) or None)
        return table

    def made(self) -> Table:
        table = self.joined()
        return make_rows(table, make_plan(table, self.per, **dict(self.choices))) if self.per else table
