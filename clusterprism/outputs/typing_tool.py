"""The typing tool of a result: a short model, as a workbook, as SQL and in Python."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePath

import pandas as pd

from clusterprism.analysis import FitRecord
from clusterprism.analysis.segments import short_models_of
from clusterprism.errors import UserError
from clusterprism.files import write_files
from clusterprism.segments.scorecard import NO_CLUSTER, Scorecard
from clusterprism.segments.selection import GOOD_ACCURACY, ShortModels
from clusterprism.segments.spreadsheet import typing_workbook
from clusterprism.tables.names import unique_names
from clusterprism.tables.wording import counted, listed
from engine import Progress

_SUFFIXES = (".xlsx", ".sql")


@dataclass(frozen=True, eq=False, repr=False)
class TypingTool:
    """The few questions that assign a new person to a cluster. `Result.typing_tool` makes one.

    Each answer gives points to every cluster, and the most points win. A gap or an unknown answer gives none.
    The workbook, the SQL and `predict` assign alike.

    Attributes
    ----------
    n_questions : int
        How many questions it asks.
    """

    result: FitRecord
    models: ShortModels
    n_questions: int

    def __repr__(self) -> str:
        return f"<TypingTool: {self.sentence}>"

    @property
    def scorecard(self) -> Scorecard:
        """The points."""
        return self.models.scorecards[self.n_questions - 1]

    @property
    def questions(self) -> list[str]:
        """The columns that it needs, most useful first."""
        return [question.variable.name for question in self.scorecard.questions]

    @property
    def accuracy(self) -> float:
        """The cross-validated share of rows that it puts in the cluster that the full model gave them."""
        return self.models.accuracies[self.n_questions - 1].overall

    @property
    def sentence(self) -> str:
        """How well it assigns, in words."""
        by_cluster = pd.Series(self.models.accuracies[self.n_questions - 1].by_cluster)
        text = (
            f"With {counted(self.n_questions, 'question')}, {self.accuracy:.0%} of the rows are put in their "
            "own cluster (cross-validated)."
        )
        if by_cluster.min() < GOOD_ACCURACY:
            hardest = self.result.cluster_names[by_cluster.idxmin()]
            text += f" The hardest is {hardest}, with {by_cluster.min():.0%}."
        if not self.models.can_serve:
            text += (
                " A typing tool cannot serve these clusters: adding up points for single answers does not "
                "tell them apart. Score new rows with the full model instead."
            )
        if worded := [name for name in self.questions if self.result.data.column(name).has_notation]:
            text += f" Give {listed(worded)} as plain numbers: no < or >, and durations in seconds."
        return text

    def predict(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Assign rows whose cells are as a person would type them.

        Returns
        -------
        DataFrame
            "cluster", from 1, and "cluster_name". Both are missing for a row without one usable answer.
        """
        labels = pd.Series(self.scorecard.assign(rows), rows.index, "Int64")
        labels = labels.mask(labels == NO_CLUSTER)
        names = labels.map(dict(enumerate(self.result.cluster_names)))
        return pd.DataFrame({"cluster": labels + 1, "cluster_name": names})

    def sql(self, table: str | None = None, dialect: str | None = None) -> str:
        """An SQL expression for a row's cluster or, given a table's name, a query for all its rows.

        Parameters
        ----------
        table : str, optional
            The table that the query reads.
        dialect : {"postgres", "mysql", "sqlite", "duckdb"}, optional
            The database; "mysql" is also for MariaDB. Without one, the SQL runs in the other three.
        """
        from clusterprism.segments.sql import sql_expression, sql_query

        if table is None:
            return sql_expression(self.scorecard, dialect)
        *_, cluster, name = unique_names([*map(str.lower, self.result.data.names), "cluster", "cluster_name"])
        return sql_query(self.scorecard, table, self.result.cluster_names, (cluster, name), dialect)

    def workbook(self) -> bytes:
        """An Excel file of plain formulas, for one person or a pasted batch."""
        title = f"Typing tool: {self.result.title}" if self.result.title else "Typing tool"
        return typing_workbook(self.scorecard, self.result.cluster_names, title, self.sentence)

    def content(self, path: str | PathLike[str], dialect: str | None = None) -> bytes:
        """What `save` writes. The query reads a table named after the result's file."""
        if typing_tool_suffix(path) == ".xlsx":
            return self.workbook()
        return self.sql(PurePath(self.result.data.name).stem or "new_rows", dialect).encode()

    def save(self, path: str | PathLike[str], dialect: str | None = None) -> None:
        """Write the workbook (.xlsx) or the query (.sql). `dialect` is as for `sql`."""
        write_files({Path(path): self.content(path, dialect)})


def make_typing_tool(
    result: FitRecord, n_questions: int | None = None, progress: Progress | None = None
) -> TypingTool:
    models = short_models_of(result, progress)
    return TypingTool(result, models, models.checked(n_questions))


def typing_tool_suffix(path: str | PathLike[str]) -> str:
    if (suffix := PurePath(path).suffix.lower()) not in _SUFFIXES:
        raise UserError("A typing tool is a workbook or a query. End the file's name in .xlsx or .sql.")
    return suffix
