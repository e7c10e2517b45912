"""Checks of settings and weights, with messages for people."""

from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from engine.coding import CodedTable
from engine.errors import InputError
from engine.parallel import Progress, checked_n_jobs
from engine.search.settings import Search


def is_auto(value: Any) -> bool:
    """Whether a setting is "auto"."""
    return isinstance(value, str) and value == "auto"


def whole_number(name: str, value: Any, lowest: int = 1) -> int:
    """`value` as an int."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < lowest:
        raise InputError(f"{name} is {value!r}. Use a whole number of at least {lowest}.")
    return int(value)


def number(name: str, value: Any, lowest: float, highest: float) -> float:
    """`value` as a float within the bounds."""
    if not isinstance(value, Real) or not lowest <= float(value) <= highest:
        raise InputError(f"{name} is {value!r}. Use a number from {lowest:g} to {highest:g}.")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a `value` that is not among `choices`."""
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"{name} is {value!r}. Use one of {', '.join(map(repr, choices))}.")


def flag(name: str, value: Any) -> bool:
    """`value` as a bool. Text is refused, since "no" would count as true."""
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} is {value!r}. Use True or False.")
    return bool(value)


def _seed(random_state: Any) -> int:
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if random_state is None or random_state is np.random or isinstance(random_state, np.random.RandomState):
        return int(check_random_state(random_state).randint(2**31))
    return whole_number("The seed (random_state)", random_state, 0)


def search_settings(estimator: Any, progress: Progress) -> Search:
    """The settings of the search that every estimator has, checked, with the seed drawn."""
    one_of("search", estimator.search, ("thorough", "als"))
    thorough, n_init = estimator.search == "thorough", estimator.n_init
    return Search(
        thorough=thorough,
        n_init=None if is_auto(n_init) else whole_number("Starts (n_init)", n_init),
        init=None,
        effort=number("effort", estimator.effort, 0.0, 1000.0),
        max_iter=whole_number("max_iter", estimator.max_iter),
        # Successive halving tells apart optima that are nearly equal, so its runs go further.
        tol=number("tol", estimator.tol, 0.0, 1.0) / (100 if thorough else 1),
        seed=_seed(estimator.random_state),
        n_jobs=checked_n_jobs(estimator.n_jobs),
        progress=progress,
    )


def could_be_weights(y: Any) -> bool:
    """Whether `y` holds only numbers of 0 or more."""
    try:
        return not np.iscomplexobj(y) and bool(np.all(np.asarray(y, float) >= 0))
    except (TypeError, ValueError):
        return False


def requested_components(value: Any) -> int | None:
    """`n_components` as an int, or None where the choice is left to the model."""
    if value is None or is_auto(value):
        return None
    if isinstance(value, str):
        raise InputError(f"The number of components (n_components) is {value!r}. Use a number or 'auto'.")
    return whole_number("The number of components (n_components)", value)


def variable_weights(given: Any, names: list[str]) -> np.ndarray:
    """One positive weight per column, from a mapping that may leave columns out."""
    if not isinstance(given, Mapping):
        raise InputError(f"variable_weights is {given!r}. Use a dict from column names to positive numbers.")
    weights, positions = np.ones(len(names)), {name: j for j, name in reversed(list(enumerate(names)))}
    for name, weight in given.items():
        if str(name) not in positions:
            raise InputError(f"variable_weights names {name!r}, which is no column. Correct or remove it.")
        weights[positions[str(name)]] = number(
            f"The weight of {name!r} (variable_weights)", weight, 1e-9, 1e9
        )
    return weights


def starting_partition(init: Any, n_items: int, n_groups: int, item: str) -> np.ndarray:
    """`init` as labels from 0, whatever it called its groups."""
    if np.ndim(init) != 1 or len(init) != n_items:
        raise InputError(f"init is not a partition of the {n_items} {item}s. Give one label per {item}.")
    labels, names = pd.factorize(np.asarray(init), sort=True)
    if (labels < 0).any():
        raise InputError(f"init has missing labels. Give one label per {item}.")
    if len(names) > n_groups:
        raise InputError(f"init has {len(names)} groups where {n_groups} are asked for. Make them agree.")
    return labels


def require_distinct_rows(table: CodedTable, n_clusters: int) -> None:
    """Refuse a table that cannot fill the clusters."""
    n_rows = table.shape[0]
    if n_rows < n_clusters:
        raise InputError(
            f"The table has {n_rows} usable rows, fewer than the {n_clusters} clusters asked for. "
            "Ask for fewer clusters, or add rows."
        )
    seen: set[bytes] = set()
    for _, block in table.chunks():
        for row in block:
            seen.add((row + 0.0).tobytes())
            if len(seen) >= n_clusters:
                return
    raise InputError(
        f"The table has only {len(seen)} different rows, fewer than the {n_clusters} clusters asked for. "
        "Ask for fewer clusters, or add variables."
    )


def too_many_components(n_components: int, rank: int) -> InputError:
    """The error for a table that spans too few dimensions."""
    return InputError(
        f"{n_components} components were asked for, but the variables span only {rank} independent "
        f"direction{'s' * (rank != 1)}. Ask for at most {rank}, or add variables."
    )
