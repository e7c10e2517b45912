"""The profile plots of latent classes."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord, latent
from clusterprism.models.parts import LatentClasses
from clusterprism.outputs.charts.text import hover, plain
from clusterprism.outputs.charts.theme import (
    add_note,
    cluster_colour,
    cluster_symbol,
    named_ticks,
    names_across,
    new_figure,
)
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFigure

# More points than this run down the page, where their names have room.
_MOST_ACROSS = 12
_MOST_POINTS = 60
_BARS = "Bars are 95% confidence intervals."


def _most_telling(cells: pd.DataFrame) -> pd.DataFrame:
    """The whole items on which the classes differ most, up to `_MOST_POINTS` answers."""
    by_point = cells.groupby(["item", "point"], sort=False)["estimate"]
    spreads = (by_point.max() - by_point.min()).groupby("item", sort=False).agg(["max", "size"])
    n_points = spreads.sort_values("max", ascending=False, kind="stable")["size"].cumsum()
    return cells[cells["item"].isin(n_points.index[: max(1, int((n_points <= _MOST_POINTS).sum()))])]


def _profiles(result: FitRecord, every: pd.DataFrame, title: str, **scale: object) -> go.Figure:
    """A line for each class. `every` has a row for each point and class, with its `tick` and hover `text`."""
    cells, classes = _most_telling(every), latent.shown_classes(result)
    points, shares = cells[cells["class"] == 0], result.parts[LatentClasses].class_shares
    is_across = len(points) <= _MOST_ACROSS
    figure = new_figure(440 if is_across else 130 + 20 * len(points), showlegend=True)
    # Where an item has several points, a line joins those, and stops before the next item.
    breaks = np.flatnonzero(points["item"].to_numpy()[1:] != points["item"].to_numpy()[:-1]) + 1
    breaks = breaks if points["item"].duplicated().any() else breaks[:0]
    along, against = ("x", "y") if is_across else ("y", "x")
    for number, one in enumerate(classes):
        own, place = cells[cells["class"] == one.fitted], result.colour_of(one.cluster)
        offset = 0.25 * (number - (len(classes) - 1) / 2) / len(classes)
        places, values, above, below = (
            np.insert(np.asarray(column, float), breaks, np.nan)
            for column in (
                np.arange(len(own)) + offset,
                own["estimate"],
                own["high"] - own["estimate"],
                own["estimate"] - own["low"],
            )
        )
        bars = {"array": above, "arrayminus": below, "width": 0, "color": cluster_colour(place, 0.45)}
        figure.add_scatter(
            **{along: places, against: values, f"error_{against}": bars},
            name=f"{plain(one.name)} ({shares[one.fitted]:.0%})",
            mode="lines+markers",
            line={"color": cluster_colour(place), "width": 2},
            marker={"symbol": cluster_symbol(place), "size": 8},
            hovertext=np.insert(own["text"].to_numpy(object), breaks, ""),
            hoverinfo="text+name",
        )
    ticks = points["tick"].tolist()
    names = (
        names_across(ticks, 30) if is_across else named_ticks(ticks, 48) | {"range": [len(ticks) - 0.4, -0.6]}
    )
    figure.update_layout({f"{along}axis": names, f"{against}axis": {"title": title} | scale})
    if len(cells) < len(every):
        add_note(
            figure, f"The {points['item'].nunique()} of {every['item'].nunique():,} items that differ most."
        )
    return figure


def _cells(result: FitRecord) -> pd.DataFrame:
    cells = latent.item_estimates(result)
    return cells.assign(point=np.arange(len(cells)) // result.n_fitted_clusters)


def answer_profiles(findings: Findings) -> CaptionedFigure:
    """The probability of each answer. Of two answers only the second is shown, since it implies the first."""
    result = findings.result
    cells = _cells(result)
    cells = cells[result.is_category[cells["point"]]]
    by_item = cells.groupby("item")["point"]
    cells = cells[(by_item.transform("nunique") > 2) | (cells["point"] == by_item.transform("max"))]
    labels = [result.label_of(item) for item in cells["item"]]
    cells = cells.assign(
        tick=[f"{label}: {answer}" for label, answer in zip(labels, cells["answer"], strict=True)],
        text=[
            f"{hover(label)}<br>{plain(answer, 60)}: {chance:.3f}"
            for label, answer, chance in zip(labels, cells["answer"], cells["estimate"], strict=True)
        ],
    )
    figure = _profiles(result, cells, "Probability of the answer", range=[-0.04, 1.04])
    return f"Each line is a class, and shows how likely its members are to give each answer. {_BARS}", figure


def mean_profiles(findings: Findings) -> CaptionedFigure:
    """The means of the numeric items, as z-scores so that they share an axis."""
    result, coding = findings.result, findings.result.estimator.coding_
    cells = _cells(result)
    cells = cells[~result.is_category[cells["point"]]]
    labels = [result.label_of(item) for item in cells["item"]]
    texts = [
        f"{hover(label)}<br>Mean {mean:,.4g}" for label, mean in zip(labels, cells["estimate"], strict=True)
    ]
    centres, scales = coding.centers[cells["point"]], coding.scales[cells["point"]]
    scores = {name: (cells[name] - centres) / scales for name in ("estimate", "low", "high")}
    figure = _profiles(result, cells.assign(tick=labels, text=texts, **scores), "Mean (z-score)")
    return f"Each line is a class, and shows how far its means lie from those of all rows. {_BARS}", figure


def profiles(findings: Findings) -> CaptionedFigure:
    """Of the answers, or of the means where all items are numeric."""
    return answer_profiles(findings) if findings.result.is_category.any() else mean_profiles(findings)


def has_both_kinds(findings: Findings) -> bool:
    """Whether there are means that `profiles` leaves out."""
    result = findings.result
    return LatentClasses in result.parts and 0 < result.is_category.sum() < len(result.is_category)
