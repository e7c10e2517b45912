"""The charts and tables of a fit by name, for `Result.plot` and `Result.table`."""

from typing import TYPE_CHECKING

import pandas as pd

from clusterprism.analysis import FitRecord, clustered_rows
from clusterprism.outputs.catalogue import chart_named, charts_for, table_named, tables_for
from clusterprism.outputs.findings import findings_of

if TYPE_CHECKING:
    import plotly.graph_objects as go

_ROWS = "rows"


def figure(result: FitRecord, name: str, **options: object) -> "go.Figure":
    findings = findings_of(result)
    return chart_named(findings, name).build(findings, **options).figure


def frame(result: FitRecord, name: str) -> pd.DataFrame:
    if name == _ROWS:
        return clustered_rows(result).set_axis(result.data.index)
    findings = findings_of(result)
    return table_named(findings, name, also=[_ROWS]).build(findings).frame.reset_index(drop=True)


def listing(result: FitRecord) -> pd.DataFrame:
    findings = findings_of(result)
    lines = [(one.method, one.id, one.title) for one in charts_for(findings)]
    lines += [(one.method, one.id, one.title) for one in tables_for(findings) if one.has_rows(findings)]
    lines.append(("table", _ROWS, "Every row, with what the model made of it"))
    return pd.DataFrame(lines, columns=["method", "name", "title"])
