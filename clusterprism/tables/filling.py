"""Filling gaps: with a typical value, or with an estimate from the row's other answers.

The estimate is the conditional mean under probabilistic PCA (Tipping and Bishop, 1999) of the standardised
variables, with a column per category. Its parameters are JSON values, so that new rows are filled alike.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusterprism.tables.cells import is_whole, spread_rows
from clusterprism.tables.recoding import Values, gaps_in

_MOST_COMPONENTS = 10
_ROUNDS = 4
_BLOCK_CELLS = 2**19


def typical(values: Values) -> float | str:
    """The median, or the commonest category."""
    if isinstance(values, pd.Categorical):
        return str(values.categories[np.bincount(values.codes[values.codes >= 0]).argmax()])
    return float(np.median(values[~np.isnan(values)]))


def filled(values: Values, fill: float | str) -> Values:
    if isinstance(values, pd.Categorical):
        return (values if fill in values.categories else values.add_categories([fill])).fillna(fill)
    return np.where(np.isnan(values), fill, values)


def fit_gap_model(variables: Mapping[str, Values]) -> dict[str, Any]:
    """What `estimate_gaps` needs, from a sample of the rows."""
    model: dict[str, Any] = {"levels": {}, "ranges": {}}
    for name, values in variables.items():
        if isinstance(values, pd.Categorical):
            model["levels"][name] = values.categories.tolist()
        else:
            model["ranges"][name] = [float(np.nanmin(values)), float(np.nanmax(values)), is_whole(values)]
    width = len(model["ranges"]) + sum(map(len, model["levels"].values()))
    n_rows = len(next(iter(variables.values())))
    sample = np.ma.masked_invalid(
        _coded(variables, model, spread_rows(n_rows, max(_BLOCK_CELLS // width, 200)))
    )
    centres, scales = sample.mean(axis=0).filled(0.0), sample.std(axis=0).filled(0.0)
    scales[scales == 0] = 1.0
    standard = (sample.filled(np.nan) - centres) / scales
    is_gap = np.isnan(standard)
    completed = np.nan_to_num(standard)
    for _ in range(_ROUNDS if is_gap.any() else 1):
        loadings, noise = _principal_loadings(completed)
        completed = _conditional_means(standard, loadings, noise)
    arrays = {"centres": centres, "scales": scales, "loadings": loadings}
    return model | {key: array.tolist() for key, array in arrays.items()} | {"noise": noise}


def _principal_loadings(table: np.ndarray) -> tuple[np.ndarray, float]:
    """The loadings of the components that stand out from chance, and the variance left in each direction."""
    n_rows, width = table.shape
    is_wide = width > n_rows
    variances, vectors = np.linalg.eigh((table @ table.T if is_wide else table.T @ table) / n_rows)
    variances, vectors = variances[::-1], vectors[:, ::-1]
    by_chance = (1 + np.sqrt(width / n_rows)) ** 2
    rank = min(int((variances > by_chance).sum()), _MOST_COMPONENTS, width - 1)
    noise = max(float(variances[rank:].sum() / (width - rank)), 0.01)
    axes = table.T @ vectors[:, :rank] / np.sqrt(n_rows * variances[:rank]) if is_wide else vectors[:, :rank]
    return axes * np.sqrt(np.maximum(variances[:rank] - noise, 0)), noise


def _conditional_means(table: np.ndarray, loadings: np.ndarray, noise: float) -> np.ndarray:
    is_gap, rank = np.isnan(table), loadings.shape[1]
    completed = np.nan_to_num(table)
    if rank and len(rows := np.flatnonzero(is_gap.any(axis=1))):
        products = (loadings[:, :, None] * loadings[:, None, :]).reshape(len(loadings), -1)
        precisions = (~is_gap[rows] @ products).reshape(-1, rank, rank) + noise * np.eye(rank)
        scores = np.linalg.solve(precisions, (completed[rows] @ loadings)[:, :, None])[:, :, 0]
        completed[rows] = np.where(is_gap[rows], scores @ loadings.T, completed[rows])
    return completed


def _coded(variables: Mapping[str, Values], model: Mapping[str, Any], rows: np.ndarray) -> np.ndarray:
    """The numbers, then a column per category. A category that the fit never saw says nothing."""
    blocks = [np.asarray(variables[name])[rows, None] for name in model["ranges"]]
    for name, levels in model["levels"].items():
        codes = pd.Categorical(variables[name][rows]).set_categories(levels).codes[:, None]
        blocks.append(np.where(codes < 0, np.nan, codes == np.arange(len(levels))))
    return np.hstack(blocks)


def estimate_gaps(variables: Mapping[str, Values], model: Mapping[str, Any]) -> dict[str, Values]:
    """The variables without gaps. An estimate is a possible answer: in range, and whole if all others are."""
    gaps = {name: is_gap for name, values in variables.items() if (is_gap := gaps_in(values)).any()}
    if not gaps:
        return dict(variables)
    centres, scales = np.array(model["centres"]), np.array(model["scales"])
    loadings = np.array(model["loadings"]).reshape(len(centres), -1)
    complete = dict(variables)
    for name in gaps:
        values = variables[name]
        if isinstance(values, pd.Categorical):
            complete[name] = values.add_categories(
                [v for v in model["levels"][name] if v not in values.categories]
            )
        else:
            complete[name] = values.copy()
    incomplete = np.flatnonzero(np.any(list(gaps.values()), axis=0))
    for rows in np.array_split(incomplete, -(-len(incomplete) * max(len(centres), 100) // _BLOCK_CELLS)):
        standard = (_coded(variables, model, rows) - centres) / scales
        estimates = _conditional_means(standard, loadings, model["noise"]) * scales + centres
        start = 0
        for name in [*model["ranges"], *model["levels"]]:
            levels = model["levels"].get(name)
            block = estimates[:, start : (start := start + len(levels or [name]))]
            if name in gaps:
                is_gap = gaps[name][rows]
                complete[name][rows[is_gap]] = _answers(block[is_gap], levels, model["ranges"].get(name))
    return complete


def _answers(estimates: np.ndarray, levels: list[str] | None, limits: list[float]) -> np.ndarray:
    if levels:
        return np.array(levels, dtype=object)[estimates.argmax(axis=1)]
    lowest, highest, are_whole = limits
    return np.clip(estimates[:, 0].round() if are_whole else estimates[:, 0], lowest, highest)
