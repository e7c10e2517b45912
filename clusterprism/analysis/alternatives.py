"""The other answers that an automatic fit considered."""

from dataclasses import dataclass

import numpy as np

from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.spec import Spec
from clusterprism.models import SETTINGS
from clusterprism.models.parts import Selection
from clusterprism.tables.wording import counted


@dataclass(frozen=True, eq=False)
class Alternative:
    """A partition of a result's rows, and the Spec whose fit gives it."""

    spec: Spec
    labels: np.ndarray
    method: str
    reason: str

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.labels)

    @property
    def title(self) -> str:
        return f"{counted(len(self.sizes), 'cluster')}, {SETTINGS['method'].shown(self.method).lower()}"


def runners_up(result: FitRecord) -> list[Alternative]:
    """Next best first. A model that makes no choice has none."""
    selection = result.parts.get(Selection)
    return [
        Alternative(
            result.spec.with_settings(**one["parameters"]),
            np.asarray(one["labels"], int).reshape(result.n_rows),
            one["method"],
            str(one["reason"]),
        )
        for one in (selection.runners_up if selection else ())
    ]


def as_alternative(result: FitRecord) -> Alternative:
    """An automatic fit's own answer, to set beside its runners-up."""
    return Alternative(result.spec, result.labels, result.parts[Selection].method, "The first choice.")
