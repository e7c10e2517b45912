"""Reordering and merging a result's clusters by hand. The estimator stays as it was fitted."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np

from clusterprism.analysis.record import LONGEST_NAME, AnyFit, FitRecord, default_names
from clusterprism.analysis.views import measure_views
from clusterprism.errors import UserError
from clusterprism.models.parts import Blocks, Parts, VariableGroups
from engine.parallel import single_threaded_blas


def arranged(result: AnyFit, order: Sequence[int | Iterable[int]] | None) -> AnyFit:
    """See `Result.with_arrangement`."""
    current = np.array(result.partition.arrangement)
    if order is None:
        places = np.arange(len(current))
    else:
        groups = _checked(order, result.n_clusters)
        place_of = {number - 1: place for place, group in enumerate(groups) for number in group}
        places = np.array([place_of[cluster] for cluster in current.tolist()])
    arrangements = list(result.arrangements)
    arrangements[result.clustering] = tuple(places.tolist())
    changed = with_arrangements(result, arrangements)
    names = list(result.names)
    names[result.clustering] = default_names(places.max() + 1)
    return replace(changed, names=tuple(names)).with_names(_carried_names(result, current, places))


def _checked(order: Sequence[int | Iterable[int]], n_clusters: int) -> list[list[int]]:
    groups = [list(entry) if isinstance(entry, Iterable) else [entry] for entry in order]
    numbers = [number for group in groups for number in group]
    is_whole = all(groups) and all(isinstance(number, Integral) for number in numbers)
    if not is_whole or sorted(numbers) != list(range(1, n_clusters + 1)):
        raise UserError(
            f"An arrangement names every cluster once. Use each of the numbers 1 to {n_clusters}."
        )
    if len(groups) < min(2, n_clusters):
        raise UserError("That would merge all the clusters into one. Leave at least two.")
    return groups


def _carried_names(result: FitRecord, current: np.ndarray, places: np.ndarray) -> list[str]:
    """A name of the user's goes with its rows, and those of merged clusters are joined. "" is the default."""
    defaults = default_names(result.n_clusters)
    names: list[str] = []
    for place in range(places.max() + 1):
        sources = np.unique(current[places == place])
        is_whole = (places[np.isin(current, sources)] == place).all()
        own = [
            result.cluster_names[source]
            for source in sources
            if result.cluster_names[source] != defaults[source]
        ]
        name = " + ".join(own) if is_whole else ""
        name = name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
        names.append("" if name in (*names, *default_names(len(places))) else name)
    return names


def with_arrangements(result: AnyFit, arrangements: Sequence[Sequence[int]]) -> AnyFit:
    """For each clustering, the place from 0 of each fitted cluster. Names and colours become defaults."""
    wanted = tuple(tuple(map(int, places)) for places in arrangements)
    if wanted == result.arrangements:
        return result
    for places, old in zip(wanted, result.arrangements, strict=True):
        if len(places) != len(old) or set(places) != set(range(len(set(places)))):
            raise UserError("The arrangement does not suit the fitted clusters. Arrange them again.")
    parts = Parts(result.model.parts, result.estimator)
    with single_threaded_blas:
        views = measure_views(result.model, result.estimator, parts, result.prepared, wanted)
    if Blocks in parts:
        parts.put(_arranged_blocks(result, parts, wanted[0]))
    names = tuple(default_names(len(set(places))) for places in wanted)
    return replace(result, parts=parts, views=views, names=names, colours=())


def _arranged_blocks(result: FitRecord, parts: Parts, places: tuple[int, ...]) -> Blocks:
    fitted, shown = parts[Blocks], np.eye(max(places) + 1)[list(places)].T
    sizes = np.bincount(result.estimator.labels_, result.weights, len(places))[:, None]
    cells = sizes * np.bincount(parts[VariableGroups].variable_labels, minlength=fitted.block_means.shape[1])
    means = shown @ (sizes * fitted.block_means) / (shown @ sizes)
    between = cells * (fitted.block_means - means[list(places)]) ** 2
    return replace(fitted, block_means=means, block_deviances=shown @ (fitted.block_deviances + between))


def is_arranged(result: FitRecord) -> bool:
    """Whether the clusters on show were reordered or merged."""
    return result.arrangements[result.clustering] != tuple(range(result.n_fitted_clusters))


def arrangement_groups(result: FitRecord) -> list[list[int]]:
    """For each cluster on show, the fitted ones that it holds, numbered from 1."""
    places = np.array(result.partition.arrangement)
    return [(np.flatnonzero(places == place) + 1).tolist() for place in range(result.n_clusters)]


def arrangement_sentence(result: FitRecord) -> str:
    """What was merged by hand, if anything."""
    if not result.is_merged:
        return ""
    return f"The {result.n_fitted_clusters} fitted clusters were merged by hand into {result.n_clusters}."
