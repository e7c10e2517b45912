"""Each set of defaults, by name, and who starts from which. docs/defaults.md shows them side by side.

A released set never changes, since scripts rely on it. Only `PROPOSED` and `DASHBOARD` may improve.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from clusterprism.models import AUTO, ModelEntry
from clusterprism.models.parts import LatentClasses
from clusterprism.tables import Preparation, Role, Table, default_preparation, recommended_preparation
from clusterprism.tables.choices import expand_names
from clusterprism.tables.proposal import proposed_preparation, with_kind_of_weights
from clusterprism.tables.roles import OUTCOME

_ABOUT_VARIABLES = ("log", "keep", "variable_weights")


@dataclass(frozen=True)
class Defaults:
    """How a table is prepared, and the settings that differ from the estimator's own."""

    preparation: Callable[[Table], Preparation]
    settings: Mapping[str, Any] = field(default_factory=dict)


PLAIN = Defaults(default_preparation)
"""Version 0.1: every usable column, rows with gaps dropped, and every item counted in full."""

RECOMMENDED = Defaults(recommended_preparation)
"""Version 0.2: gaps estimated and batteries balanced."""

PROPOSED = Defaults(proposed_preparation)
"""As `RECOMMENDED`, on the proposed columns. The others describe the segments."""

DASHBOARD = Defaults(proposed_preparation, {"n_components": AUTO, "category_coding": "balanced"})
"""As `PROPOSED`, with better settings for a model that is chosen by hand."""


def _with_outcomes(table: Table) -> Preparation:
    outcomes = {column.name: Role.CATEGORICAL for column in table.columns if column.reason == OUTCOME}
    return recommended_preparation(table).with_roles(outcomes)


ITEMS = Defaults(_with_outcomes)
"""For latent classes: as `RECOMMENDED`, but a column is not set aside for being named like an outcome."""


def for_library(model: ModelEntry) -> Defaults:
    """What `clusterprism.fit` starts from."""
    if LatentClasses in model.parts:
        return ITEMS
    return PROPOSED if model.id == AUTO else RECOMMENDED


def for_command_line(model: ModelEntry) -> Defaults:
    """What `clusterprism fit` starts from. A model that takes no gaps keeps those of version 0.1."""
    return for_library(model) if model.takes_gaps else PLAIN


def starting_point(defaults: Defaults, table: Table, options: Mapping[str, Any]) -> Preparation:
    """The preparation to adjust by `options`. A column that they treat as a variable stays one."""
    preparation, usable = defaults.preparation(table), recommended_preparation(table)
    named = (name for option in _ABOUT_VARIABLES for name in expand_names(table, options.get(option)))
    kept = {name: usable.role(name) for name in named if name in usable.variables}
    preparation = preparation.with_roles(kept)
    if (
        defaults.preparation is proposed_preparation
        and isinstance(weight := options.get("weight"), str)
        and weight
    ):
        weighted = preparation.with_roles(dict.fromkeys(expand_names(table, weight), Role.WEIGHT))
        return replace(preparation, sampling_weights=with_kind_of_weights(table, weighted).sampling_weights)
    return preparation
