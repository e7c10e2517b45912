"""A finished fit, and all that a user can do with it."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from clusterprism.analysis import FitRecord, open_project, predict_rows, save_project
from clusterprism.analysis.advice import all_warnings
from clusterprism.analysis.arrangement import arranged
from clusterprism.analysis.latent import compare_counts, keep_counts
from clusterprism.analysis.verdict import final_checks, verdict_of
from clusterprism.analysis.waves import compare_wave
from clusterprism.files import check_destinations, write_files
from clusterprism.outputs import notebook
from clusterprism.outputs.descriptions import describe
from clusterprism.tables import ReadOptions, Table
from clusterprism.tables.reshaping import read_like
from engine import Progress
from engine.diagnostics import Verdict

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from clusterprism.outputs.typing_tool import TypingTool


@dataclass(frozen=True, eq=False, repr=False)
class Result(FitRecord):
    """A finished fit, as `clusterprism.fit` and `clusterprism.load` return it.

    It never changes: the `with_` methods return another that shares its arrays. In a notebook it shows its
    headline figures, its clusters and its map.

    Attributes
    ----------
    n_clusters, n_components, n_rows : int
        K, Q and the number of rows used.
    cluster_names : tuple of str
        "Cluster 1" and so on, until `with_names` changes them.
    variables : list of str
        The columns that the fit used.
    labels, scores : ndarray
        For each row used, its cluster from 0 and its place on the map.
    loss : float
        The value that the model minimises.
    spec : Spec
        The preparation, the model and every setting that made it.
    data : Table
        The whole table, with the rows and columns that were not used.
    prepared : Prepared
        The rows and variables that the model saw.
    estimator : engine estimator
        The fitted scikit-learn estimator. It numbers clusters from 0.
    parts : Parts
        What this model yields besides clusters and a subspace, by type; see `clusterprism.models.parts`.

    Examples
    --------
    >>> import clusterprism as cp
    >>> from sklearn.datasets import load_iris
    >>> result = cp.fit(load_iris(as_frame=True).data, model="rkm", n_clusters=3)
    >>> result.clusters.value_counts().tolist()
    [53, 50, 47]
    >>> figure = result.plot("biplot")
    """

    # Charts and reports are imported when asked for, since their libraries are slow to load.

    @classmethod
    def _of(cls, record: FitRecord) -> Self:
        return cls(**{field.name: getattr(record, field.name) for field in fields(record)})

    @property
    def clusters(self) -> pd.Series:
        """Each row's cluster, numbered from 1, on the table's index. A row that was not used has <NA>."""
        return _on_index(pd.DataFrame({"cluster": self.labels + 1}, self.prepared.rows), self.data)["cluster"]

    @property
    def warnings(self) -> list[str]:
        """What is suspect about the table and the result, in plain sentences."""
        return all_warnings(self)

    def plot(self, name: str = "biplot", **options: Any) -> "go.Figure":
        """Draw a chart.

        Parameters
        ----------
        name : str
            Such as "biplot", "sizes", "loadings" or "silhouette". `catalogue` lists them all.
        **options
            For the biplot: `axes=(0, 2)`, `arrows=False`, `names=True`.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from clusterprism.outputs import lookup

        return lookup.figure(self, name, **options)

    def table(self, name: str = "segments") -> pd.DataFrame:
        """Make a table.

        Parameters
        ----------
        name : str
            Such as "segments", "rules", "means" or "loadings". "rows" is the whole table with its clusters
            and scores. `catalogue` lists them all.

        Returns
        -------
        pandas.DataFrame
        """
        from clusterprism.outputs import lookup

        return lookup.frame(self, name)

    def catalogue(self) -> pd.DataFrame:
        """The names that `plot` and `table` take for this result, with their titles. `check` adds more."""
        from clusterprism.outputs import lookup

        return lookup.listing(self)

    def check(self, *, progress: Progress | None = None) -> Verdict:
        """Test whether the clusters are real, as the Trust page does. The first call refits 10 to 40 times.

        Parameters
        ----------
        progress : callable, optional
            Called with the fraction done.

        Returns
        -------
        engine.diagnostics.Verdict
            Its `level`, the `findings` behind it, and `advice`.
        """
        return verdict_of(self, final_checks(self, progress))

    def compare_classes(
        self, max_clusters: int | None = None, n_bootstrap: int = 0, *, progress: Progress | None = None
    ) -> pd.DataFrame:
        """For the model "lca": fit each number of classes, and compare them.

        From then on, `table("model_fit")` and the reports show this comparison.

        Parameters
        ----------
        max_clusters : int, optional
            The most classes to fit. By default two more than this result has.
        n_bootstrap : int
            The samples of the bootstrap likelihood-ratio test of each K against K - 1. 99 is usual, and 0
            leaves the test out.
        progress : callable, optional
            Called with the fraction done. It cancels the work by raising `engine.Cancelled`.

        Returns
        -------
        pandas.DataFrame
            The table "model_fit".
        """
        keep_counts(self, compare_counts(self, max_clusters, n_bootstrap, progress))
        return self.table("model_fit")

    def predict(
        self,
        new_rows: Any,
        options: ReadOptions | None = None,
        *,
        join: Any = None,
        as_of: Any = None,
        earlier: Any = None,
    ) -> pd.DataFrame:
        """Assign new rows to the clusters, without fitting again.

        Columns are matched by name, and prepared as the fitted ones were. A category that the fit has not
        seen, or a column that seems to be in other units, raises a `UserWarning`. If the fitted table was
        joined or made from a log, give the new rows in their raw form: they go through the same steps.

        Parameters
        ----------
        new_rows : path, DataFrame, array or Table
            Anything that `clusterprism.read` takes.
        options : clusterprism.tables.ReadOptions, optional
            Overrides of the guesses about a file's layout.
        join : path, DataFrame or Table, optional
            A newer copy of the table that was joined, or a list of them. By default the saved one is used.
        as_of : date or str, optional
            The day that a log's recency counts back from. By default it is the new log's last day.
        earlier : path, DataFrame or Table, optional
            The log of the time before `new_rows`, or a list of logs. Give it if the new log is shorter than
            the fitted one: its latest lines fill the new log up to that length.

        Returns
        -------
        pandas.DataFrame
            "cluster" from 1, any memberships, and the scores. The index is that of `new_rows`, or the `per`
            column of the fit. A row that could not be placed is empty.
        """
        table = read_like(self.data, new_rows, options, join, as_of, earlier)
        prediction = predict_rows(self, table)
        for doubt in (*table.doubts, *prediction.warnings):
            warnings.warn(doubt, stacklevel=2)
        return _on_index(prediction.added, table)

    def compare_wave(
        self,
        new_rows: Any,
        options: ReadOptions | None = None,
        *,
        table: str = "shares",
        join: Any = None,
        as_of: Any = None,
        earlier: Any = None,
    ) -> pd.DataFrame:
        """Assign a new wave to the clusters, and compare it with the fitted one.

        If the new rows no longer resemble the clusters, a `UserWarning` says how.

        Parameters
        ----------
        new_rows, options, join, as_of, earlier
            As for `predict`.
        table : {"shares", "moves", "movers"}
            "shares" has a row for each cluster. Where identifiers occur in both waves, "moves" counts those
            who went from each cluster to each, and "movers" lists those who changed.

        Returns
        -------
        pandas.DataFrame
            For "shares": `cluster`, `name`, `share_before`, `share_now`, `change`, `p_value`, and `p_holm`,
            which allows for testing every cluster. Shares and tests respect the weights of both waves.
            Where identifiers match, `n_gone` and `n_new` count those who are in only one wave.
        """
        new = read_like(self.data, new_rows, options, join, as_of, earlier)
        prediction = predict_rows(self, new)
        wave = compare_wave(self, new, prediction)
        for doubt in (*new.doubts, *prediction.warnings, *wave.warnings):
            warnings.warn(doubt, stacklevel=2)
        return wave.table(table)

    def report(
        self,
        path: str | PathLike[str],
        *,
        appendix: bool = True,
        with_rows: bool = False,
        template: str | PathLike[str] | None = None,
    ) -> None:
        """Write a report. It includes the verdict, so this runs `check` if that has not been done.

        Parameters
        ----------
        path : str or path
            Its ending decides the format: .html, .pptx or .xlsx.
        appendix : bool
            Whether the technical part follows. Leave it out for a client.
        with_rows : bool
            Whether rows may be named or listed. The workbook then holds the whole table.
        template : str or path, optional
            A .pptx or .potx file whose size, design, fonts and colours the slides take.
        """
        from clusterprism.outputs import report
        from clusterprism.outputs.findings import findings_of

        suffix = report.report_suffix(Path(path))
        design = report.slide_template(template, [suffix])
        check_destinations([Path(path)], [Path(template)] if template else [])
        if self.model.has_partition:
            self.check()
        content = report.report_file(
            findings_of(self), suffix, appendix=appendix, with_rows=with_rows, template=design
        )
        write_files({Path(path): content})

    def export(self, path: str | PathLike[str]) -> None:
        """Write every row of the table with its cluster and scores, as .csv, .xlsx or SPSS's .sav."""
        from clusterprism.outputs.row_files import clustered_file

        write_files({Path(path): clustered_file(Path(path), self)})

    def typing_tool(
        self, n_questions: int | None = None, *, progress: Progress | None = None
    ) -> "TypingTool":
        """Find the few questions that assign a new person to a cluster.

        Parameters
        ----------
        n_questions : int, optional
            By default the fewest that assign well. `plot("typing_curve")` shows what each number achieves.
        progress : callable, optional
            Called with the fraction done.

        Returns
        -------
        TypingTool
            With `questions`, `accuracy`, `predict(rows)`, `sql()` and `save("x.xlsx")`.
        """
        from clusterprism.outputs.typing_tool import make_typing_tool

        return make_typing_tool(self, n_questions, progress)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a project for `clusterprism.load`, the dashboard or `clusterprism predict`.

        Parameters
        ----------
        path : str or path
            By custom it ends in .prism. The file holds every cell of the table.
        """
        write_files({Path(path): save_project(self)})

    def __repr__(self) -> str:
        return notebook.as_text(self)

    def _repr_html_(self) -> str:
        return notebook.as_html(self)

    def suggest_names(self) -> tuple[str, ...]:
        """A name for each cluster from what sets it apart, to edit or to pass to `with_names`."""
        return describe(self).suggested_names

    def with_arrangement(self, order: Sequence[int | Iterable[int]] | None) -> Self:
        """Reorder and merge the clusters on show. Charts, checks, exports and `predict` all follow.

        Parameters
        ----------
        order : list or None
            The present numbers, from 1, in their new order. Those in an inner list are merged: `[3, [1, 2]]`.
            None restores the fitted clusters.
        """
        return arranged(self, order)


class _ResultWithTable(Result):
    @property
    def table(self) -> Table:  # type: ignore[override]
        return self.data


def as_result(record: FitRecord) -> Result:
    """The same fit with the methods for users. The two share their arrays and their checks."""
    return Result._of(record)


def load_project(data: bytes) -> Result:
    """Open a project's bytes, for scripts that version 0.1 exported: their `.table` is the saved `Table`.

    New code uses `clusterprism.load`, whose result has the `Table` as `.data`.
    """
    return _ResultWithTable._of(open_project(data))


def _on_index(added: pd.DataFrame, table: Table) -> pd.DataFrame:
    """`added`, which is indexed by row position, on the table's own index."""
    if len(added) < table.n_rows:
        added = added.astype(dict.fromkeys(added.select_dtypes("integer"), "Int64"))
    return added.reindex(range(table.n_rows)).set_axis(table.index)
