"""Batteries as a model sees them: their weight, and each respondent's way of using their scale."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from clusterprism.tables.cells import spread_rows
from clusterprism.tables.table import Measure
from clusterprism.tables.variables import Variable

_LEAST_FOR_STRAIGHT_LINE = 5
_LONG_BATTERY = 8


def batteries_among(variables: Iterable[Variable]) -> dict[str, list[str]]:
    """The names of the items of each battery that has several among these variables."""
    members = defaultdict(list)
    for variable in variables:
        if variable.battery:
            members[variable.battery].append(variable.name)
    return {battery: names for battery, names in members.items() if len(names) > 1}


def rating_sets(answers: pd.DataFrame, variables: Mapping[str, Variable]) -> list[list[str]]:
    """The items of batteries, pooled by the scale that they are answered on."""
    rated = (variables[name] for name in answers)
    by_scale: dict[tuple[float, float], list[str]] = defaultdict(list)
    for names in batteries_among(
        v for v in rated if v.measure is not Measure.CATEGORICAL and not v.is_tick
    ).values():
        points = [point for name in names for point, _ in variables[name].value_labels]
        points += [answers[names].min().min(), answers[names].max().max()]
        by_scale[min(points), max(points)] += names
    return [names for names in by_scale.values() if len(names) > 2]


def _as_answered(frame: pd.DataFrame, names: Sequence[str], mirrors: Mapping[str, float]) -> np.ndarray:
    return np.array([mirrors[name] - frame[name] if name in mirrors else frame[name] for name in names]).T


def centred(frame: pd.DataFrame, names: Sequence[str], mirrors: Mapping[str, float]) -> dict[str, np.ndarray]:
    """Each item less its respondent's mean over all of them, which is taken before any is reversed."""
    answered = _as_answered(frame, names, mirrors)
    differences = answered - np.ma.masked_invalid(answered).mean(axis=1).filled(0.0)[:, None]
    return {name: -own if name in mirrors else own for name, own in zip(names, differences.T, strict=True)}


def straight_liners(
    answers: pd.DataFrame, variables: Mapping[str, Variable], mirrors: Mapping[str, float]
) -> np.ndarray:
    """Whether each respondent gave one answer to every item on a scale, or of a long battery."""
    sets = rating_sets(answers, variables)
    batteries = batteries_among(variables[name] for names in sets for name in names).values()
    is_straight = np.zeros(len(answers), dtype=bool)
    for names in [*sets, *(names for names in batteries if len(names) >= _LONG_BATTERY)]:
        if len(names) >= _LEAST_FOR_STRAIGHT_LINE:
            answered = _as_answered(answers, names, mirrors)
            is_answered = (~np.isnan(answered)).sum(axis=1) >= max(_LEAST_FOR_STRAIGHT_LINE, 0.8 * len(names))
            is_straight |= is_answered & (
                np.fmin.reduce(answered, axis=1) == np.fmax.reduce(answered, axis=1)
            )
    return is_straight


def battery_weights(features: pd.DataFrame, variables: Mapping[str, Variable]) -> dict[str, float]:
    """A weight for each item, so that no direction in a battery holds more variance than one variable does.

    It is one over the battery's first eigenvalue, as in multiple factor analysis (Escofier and Pagès, 1994).
    """
    weights: dict[str, float] = {}
    for names in batteries_among(variables[name] for name in features).values():
        if len(names) < features.shape[1]:
            sample = features[names].iloc[spread_rows(len(features), max(2**20 // len(names), 500))]
            standard = np.hstack([_standardised(values) for _, values in sample.items()])
            first = np.linalg.norm(standard, 2) ** 2 / len(standard)
            weights |= dict.fromkeys(names, round(1 / max(float(first), 1.0), 6))
    return weights


def _standardised(values: pd.Series) -> np.ndarray:
    """Columns whose strongest direction has variance 1."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        indicators = pd.get_dummies(values.cat.remove_unused_categories()).to_numpy(float)
        shares = indicators.mean(axis=0)
        return (indicators - shares) / np.sqrt(shares)
    return np.nan_to_num(((values - values.mean()) / (values.std(ddof=0) or 1.0)).to_numpy())[:, None]
