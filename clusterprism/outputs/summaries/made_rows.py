"""The tables of a fit whose rows were made from a log or a panel."""

import numpy as np
import pandas as pd

from clusterprism.analysis.record import FitRecord
from clusterprism.outputs.items import CaptionedFrame
from clusterprism.tables import Preparation, Table
from clusterprism.tables.names import unique_names
from clusterprism.tables.steps import SumUpLog, plan_of
from clusterprism.tables.steps.panel import periods_of
from clusterprism.tables.steps.units import Units, units_of
from clusterprism.tables.wording import quoted

_MOST_PERIODS = 200


def is_summed_up(table: Table) -> bool:
    return any(isinstance(step, SumUpLog) for step in table.steps)


def has_paths(result: FitRecord) -> bool:
    plan = plan_of(result.data)
    return result.model.has_partition and plan is not None and plan.how == "periods"


def made_columns_of(table: Table, preparation: Preparation) -> pd.DataFrame:
    """Each column that was made from a log, with its definition and its use."""
    lines = []
    for summary in (one for step in table.steps if isinstance(step, SumUpLog) for one in step.summaries):
        if preparation.role(summary.name).measure:
            use = "Makes the clusters" + ", on a log scale" * (summary.name in preparation.log_columns)
        else:
            use = "Only describes" + f": {summary.aside}" * bool(summary.aside)
        lines.append((summary.name, summary.label, summary.meaning, use))
    return pd.DataFrame(lines, columns=["Column", "Label", "Meaning", "Use"])


def made_columns(result: FitRecord) -> CaptionedFrame:
    caption = " ".join(step.sentence for step in result.data.steps if isinstance(step, SumUpLog))
    return caption, made_columns_of(result.data, result.spec.preparation)


def _visits(result: FitRecord) -> tuple[Units, Units, pd.DataFrame]:
    """The units, the periods, and each row's unit, period and cluster, in order of unit and time."""
    plan, rows = plan_of(result.data), result.prepared.rows
    assert plan is not None
    units = units_of(result.data.column(plan.per)).sorted()
    periods = periods_of(result.data.column(plan.date), plan.day_first)
    visits = pd.DataFrame(
        {"unit": units.codes[rows], "period": periods.codes[rows], "cluster": result.labels}
    )
    visits = visits.assign(weight=result.weights)[(visits["unit"] >= 0) & (visits["period"] >= 0)]
    visits = visits.sort_values(["unit", "period"])
    return units, periods, visits.assign(earlier=visits.groupby("unit")["cluster"].shift())


def period_shares(result: FitRecord) -> pd.DataFrame:
    """The latest periods x the clusters, from 0. Each row adds up to 1."""
    _, periods, visits = _visits(result)
    masses = visits.pivot_table("weight", "period", "cluster", "sum").tail(_MOST_PERIODS)
    masses = masses.reindex(columns=range(result.n_clusters)).fillna(0)
    labels = periods.labels.take(masses.index.to_numpy()).to_pylist()
    return masses.div(masses.sum(axis=1), axis=0).set_axis(labels)


def paths(result: FitRecord) -> CaptionedFrame:
    plan, (units, periods, visits) = plan_of(result.data), _visits(result)
    assert plan is not None
    arrivals = visits[visits["cluster"] != visits["earlier"]]
    names = pd.Series(np.array(result.cluster_names, object)[arrivals["cluster"]], arrivals["unit"])
    routes = names.groupby(level=0).agg([" → ".join, "size"])
    shown = visits[visits["period"] >= len(periods) - _MOST_PERIODS]
    by_period = (shown.pivot(index="unit", columns="period", values="cluster") + 1).reindex(routes.index)
    headings = [plan.per, "Path", "Moves", *periods.labels.take(by_period.columns.to_numpy()).to_pylist()]
    columns = [units.labels.take(routes.index.to_numpy()).to_pylist(), routes.iloc[:, 0].array]
    columns += [routes["size"].to_numpy() - 1, *(own.astype("Int64").array for _, own in by_period.items())]
    caption = (
        f"The clusters that each {quoted(plan.per)} passed through, and its cluster's number in each period."
    )
    return caption, pd.DataFrame(dict(zip(unique_names(headings), columns, strict=True)))


def transitions(result: FitRecord) -> CaptionedFrame:
    steps, n_clusters = _visits(result)[2].dropna(), result.n_clusters
    cells = (steps["earlier"] * n_clusters + steps["cluster"]).astype(int)
    masses = np.bincount(cells, steps["weight"], n_clusters**2).reshape(n_clusters, -1)
    totals = masses.sum(axis=1, keepdims=True)
    shares = 100 * masses / np.where(totals > 0, totals, np.nan)
    frame = pd.DataFrame(shares, columns=[f"To {name} (%)" for name in result.cluster_names])
    frame.insert(0, "From", result.cluster_names)
    return "Of those in each cluster, where they are in their next period.", frame
