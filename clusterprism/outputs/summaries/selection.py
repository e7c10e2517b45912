"""The tables of what a mixture or an automatic fit chose."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from clusterprism.analysis import FitRecord
from clusterprism.analysis.alternatives import runners_up
from clusterprism.models.parts import Relevance, Selection
from clusterprism.outputs.items import CaptionedFrame
from engine.diagnostics import adjusted_rand


def relevance(result: FitRecord) -> CaptionedFrame:
    """The variables that carry the clusters."""
    part = result.parts[Relevance]
    aside = selection.set_aside if (selection := result.parts.get(Selection)) else ()
    is_aside = np.isin(result.variables, [name for entry in aside for name in entry["columns"]])
    columns = {
        "Variable": [result.prepared.variables[name].label for name in result.variables],
        "Between clusters (%)": 100 * part.variable_relevance,
        "Role": np.select([is_aside, part.informative], ["set aside", "carries the clusters"], "noise"),
        "Scale": np.where(part.transformed, "logarithmic", ""),
    }
    frame = pd.DataFrame(columns).iloc[np.lexsort((-part.variable_relevance, ~part.informative))]
    caption = "The share of each variable's variation that lies between the clusters."
    return caption, frame


def next_best(result: FitRecord) -> CaptionedFrame:
    frame = pd.DataFrame(
        {
            "Clusters": other.spec.settings["n_clusters"],
            "Method": other.method,
            "Aim": other.spec.settings["aim"],
            "Agreement (ARI)": adjusted_rand(result.labels, other.labels, result.weights),
            "How it differs": other.reason,
        }
        for other in runners_up(result)
    )
    return "The next best answers. To get one, fit again with its number of clusters, method and aim.", frame


def selection_methods(result: FitRecord) -> Iterator[str]:
    """Sentences for the methods paragraph."""
    part = result.parts[Relevance]
    if selection := result.parts.get(Selection):
        yield from map(result.with_labels, selection.choices)
        return
    if result.numeric_variables:
        yield f"The clusters were given {part.covariance} covariances."
    if part.transformed.any():
        yield f"{part.transformed.sum():,} of the variables were put on a logarithmic scale for their skew."
    yield f"{part.informative.sum():,} of the variables were found to carry the clusters."
