"""The charts and tables of a fit by name, for `Result.plot` and `Result.table`.

The charts are imported only when needed, so that a table of the fit does not wait for Plotly.
"""

import inspect
from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

from clusterprism.analysis import FitRecord, clustered_rows
from clusterprism.analysis.verdict import partition_key
from clusterprism.errors import UserError
from clusterprism.outputs.summaries.fit import all_tables

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from clusterprism.outputs.findings import Findings

_ROWS = "rows"


def findings_of(result: FitRecord) -> "Findings":
    """The result with its checks, if `Result.check` has run them."""
    from clusterprism.outputs.findings import Findings

    return Findings(result, result.checks.get(partition_key(result)) if result.checks else None)


def figure(result: FitRecord, name: str, **options: object) -> "go.Figure":
    from clusterprism.outputs.catalogue import charts_for

    of_fit = {chart.id: chart for chart in charts_for(result)}
    takes = list(inspect.signature(of_fit[name].draw).parameters)[1:] if name in of_fit else []
    if unknown := [option for option in options if option not in takes]:
        raise UserError(
            f"The chart {name!r} has no option {unknown[0]!r}. It takes {', '.join(takes) or 'none'}."
        )
    if name in of_fit:
        return of_fit[name].draw(result, **options)
    others = []
    # Chapter by chapter, since the later ones are costly.
    for chapter in findings_of(result).chapters():
        for chart in chapter.charts() if chapter.id != "results" else ():
            if chart.id == name:
                return chart.figure
            others.append(chart.id)
    raise _absent("chart", name, [*of_fit, *others])


def frame(result: FitRecord, name: str) -> pd.DataFrame:
    if name == _ROWS:
        return clustered_rows(result).set_axis(result.data.index)
    frames = {summary.id: summary.frame for summary in all_tables(result)}
    for chapter in () if name in frames else findings_of(result).chapters():
        frames |= {summary.id: summary.frame for summary in chapter.make_tables()}
        if name in frames:
            break
    if name not in frames:
        raise _absent("table", name, [*frames, _ROWS])
    return frames[name].reset_index(drop=True)


def listing(result: FitRecord) -> pd.DataFrame:
    chapters = list(findings_of(result).chapters())
    lines = [("plot", chart.id, chart.title) for chapter in chapters for chart in chapter.charts()]
    lines += [("table", summary.id, summary.title) for chapter in chapters for summary in chapter.tables()]
    lines.append(("table", _ROWS, "Every row, with what the model made of it"))
    return pd.DataFrame(lines, columns=["method", "name", "title"])


def _absent(kind: str, name: str, names: Iterable[str]) -> UserError:
    return UserError(f"This result has no {kind} {name!r}. Choose one of {', '.join(names)}.")
