"""Clusters that merely repeat a category, and so tell the user nothing that one column does not."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.variables import standardised_means

# The rows in both the cluster and the categories, over those in either (Jaccard).
_LEAST_OVERLAP = 0.9
_MOST_CATEGORIES = 3
# Standard deviations between the cluster and the other rows.
_CLEAR_DIFFERENCE = 0.8
_ROWS_INSPECTED = 20_000


@dataclass(frozen=True)
class Repeat:
    """A cluster that is, all but exactly, the rows in some categories of one variable."""

    cluster: int
    variable: str
    categories: tuple[str, ...]
    overlap: float


def _matches(result: FitRecord) -> Iterator[Repeat]:
    n_inspected = min(result.n_rows, _ROWS_INSPECTED)
    rows = np.random.default_rng(0).choice(result.n_rows, n_inspected, replace=False)
    labels, weights, numeric = result.labels[rows], result.weights[rows], result.numeric_variables
    head = np.sort(result.prepared.answers.iloc[rows[:50]][numeric].to_numpy(float), axis=0)
    varied = set(np.array(numeric, object)[(np.diff(head, axis=0) > 0).sum(axis=0) > 1])
    for name in (name for name in result.variables if name not in varied):
        column = result.prepared.answers[name].iloc[rows]
        if not isinstance(column.dtype, pd.CategoricalDtype) and column.nunique() > 2:
            continue
        answers = result.prepared.variables[str(name)].labelled(column)
        counts, known = np.zeros((result.n_clusters, len(answers.categories))), answers.codes >= 0
        np.add.at(counts, (labels[known], answers.codes[known]), weights[known])
        for cluster, own in enumerate(counts):
            held = own > counts.sum(axis=0) / 2
            if 0 < held.sum() <= _MOST_CATEGORIES:
                overlap = own[held].sum() / (own[~held].sum() + counts[:, held].sum())
                if overlap >= _LEAST_OVERLAP and counts[:, ~held].any():
                    yield Repeat(cluster, str(name), tuple(map(str, answers.categories[held])), overlap)


def _differs_widely(result: FitRecord, repeat: Repeat) -> bool:
    """Whether most other variables set the cluster apart too, as they do mammals, which all give milk."""
    sizes, sources = result.partition.weighted_sizes, result.estimator.coding_.sources
    from_the_rest = np.abs(standardised_means(result)[repeat.cluster]) / (
        1 - sizes[repeat.cluster] / sizes.sum()
    )
    clear = {result.variables[source] for source in sources[from_the_rest >= _CLEAR_DIFFERENCE]}
    return len(clear - {repeat.variable}) >= max(1, (len(result.variables) - 1) / 2)


def repeated_categories(result: FitRecord) -> list[Repeat]:
    """For each cluster that merely repeats a category, its closest match."""
    if result.n_clusters < 2:
        return []
    ranked = sorted(_matches(result), key=lambda match: (match.overlap, -len(match.categories)))
    closest = {match.cluster: match for match in ranked}
    return [closest[cluster] for cluster in sorted(closest) if not _differs_widely(result, closest[cluster])]
