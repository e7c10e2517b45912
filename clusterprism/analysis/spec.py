"""What to fit. The pages and the command line run the same Spec, so they cannot disagree."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from clusterprism.errors import UserError
from clusterprism.models import DEFAULT_MODEL, SETTINGS, ModelEntry, get_model
from clusterprism.tables import Preparation, Table
from engine.models.base import Estimator


@dataclass(frozen=True)
class Spec:
    """A table (by digest), its preparation, a model and every setting of that model. See `make_spec`."""

    digest: str
    preparation: Preparation
    model_id: str
    values: tuple[tuple[str, Any], ...]

    @property
    def model(self) -> ModelEntry:
        """The model's entry."""
        return get_model(self.model_id)

    @property
    def settings(self) -> dict[str, Any]:
        """The model's settings by name. None leaves one to the estimator."""
        return dict(self.values)

    @cached_property
    def key(self) -> str:
        """Equal for two Specs exactly when they ask for the same fit."""
        content = [self.digest, self.preparation.to_dict(), self.model_id, self.values]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def with_settings(self, model: str | None = None, **changes: Any) -> "Spec":
        """The same data with other settings or another model, which keeps the settings that it shares."""
        chosen = get_model(model or self.model_id)
        return Spec(self.digest, self.preparation, chosen.id, _checked(chosen, self.settings | changes))


def make_spec(table: Table, preparation: Preparation, model: str = DEFAULT_MODEL, **settings: Any) -> Spec:
    """Check the settings and fill in defaults. Those that belong only to other models are left out."""
    return Spec(table.digest, preparation, model, _checked(get_model(model), settings))


def _checked(model: ModelEntry, settings: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    if unknown := sorted(settings.keys() - SETTINGS.keys()):
        raise UserError(
            f"There is no setting {unknown[0]!r}. {model.title} takes {', '.join(model.settings)}."
        )
    given = {name: SETTINGS[name].checked(settings.get(name)) for name in model.settings}
    return tuple((name, model.settings[name] if value is None else value) for name, value in given.items())


def estimator_parameters(spec: Spec, columns: Iterable[str] | None = None) -> dict[str, Any]:
    """The keyword arguments of the estimator that `spec` describes.

    Constraints have one entry per chosen variable. Give the `columns` to be fitted if they may be fewer.
    """
    parameters = {name: value for name, value in spec.values if value is not None}
    if parameters.get("rotation") == "none":
        del parameters["rotation"]
    if "keep" in parameters:
        # A variable that was put back may since have been left out.
        fitted = spec.preparation.variables if columns is None else columns
        parameters["keep"] = [name for name in parameters["keep"] if name in fitted]
    if ties := parameters.get("constraints"):
        variables = spec.preparation.variables
        if len(ties) != len(variables):
            raise UserError(
                f"There are {len(ties)} constraints for {len(variables)} variables. "
                "Give one for each, with 0 for a free variable."
            )
        tie_of = dict(zip(variables, ties, strict=True))
        parameters["constraints"] = [tie_of[name] for name in (variables if columns is None else columns)]
    return parameters


def build_estimator(spec: Spec, columns: Iterable[str] | None = None, **overrides: Any) -> Estimator:
    """The unfitted estimator. `overrides` go straight to its constructor, such as `effort` or `init`."""
    return spec.model.estimator_class(**(estimator_parameters(spec, columns) | overrides))
