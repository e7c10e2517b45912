"""What a fit may yield besides clusters and a subspace. A model's entry lists its parts.

Each field is the estimator's attribute of that name with a trailing underscore, which its docstring explains.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

if TYPE_CHECKING:
    import numpy as np

    from engine.auto.reasons import Reason
    from engine.models.base import Estimator


@dataclass(frozen=True, eq=False)
class Part:
    @classmethod
    def of(cls, fitted: Estimator) -> Self | None:
        """None if this fit has no such part."""
        return cls(**{field.name: getattr(fitted, f"{field.name}_") for field in fields(cls)})


@dataclass(frozen=True, eq=False)
class VariableGroups(Part):
    """Each variable belongs to one component."""

    variable_labels: np.ndarray


@dataclass(frozen=True, eq=False)
class Consistency(Part):
    """Whether each group of variables measures one thing."""

    component_variances: np.ndarray


@dataclass(frozen=True, eq=False)
class Blocks(Part):
    """The cells of each cluster in each group of variables, K x Q."""

    block_means: np.ndarray
    block_deviances: np.ndarray
    pseudo_f: float


@dataclass(frozen=True, eq=False)
class Factors(Part):
    """The statistics of a factor model. Its components are loadings, not directions."""

    standard_errors: np.ndarray
    p_values: np.ndarray
    communalities: np.ndarray
    error_variances: np.ndarray
    heywood: np.ndarray
    fit_statistics: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Inertias(Part):
    """The summaries of correspondence analysis, which need MCA's coding of a table of categories only."""

    total_inertia: float

    @classmethod
    def of(cls, fitted: Estimator) -> Self | None:
        is_mca = fitted.coding_.is_indicator.all() and fitted.category_coding == "mca"
        return super().of(fitted) if is_mca else None


@dataclass(frozen=True, eq=False)
class TwoSteps(Part):
    """Components first and clusters afterwards, so that the loss is only the second step's."""

    combined_loss: float

    @classmethod
    def of(cls, fitted: Estimator) -> Self | None:
        # Projects of format 1 do not hold it.
        return super().of(fitted) if hasattr(fitted, "combined_loss_") else None


@dataclass(frozen=True, eq=False)
class SeveralClusterings(Part):
    """Several partitions of the same rows, each in a subspace of its own."""

    losses: np.ndarray
    all_labels: np.ndarray
    all_components: np.ndarray


@dataclass(frozen=True, eq=False)
class SoftCentres(Part):
    """Centres that every row pulls at, so that they can collapse onto one point."""

    collapsed: bool


@dataclass(frozen=True, eq=False)
class TuckerFit(Part):
    """The three-way decomposition that gave the subspace."""

    explained_variability: float


@dataclass(frozen=True, eq=False)
class Relevance(Part):
    """Which columns carry a mixture's clusters. Its components are discriminant weights, not directions."""

    variable_relevance: np.ndarray
    informative: np.ndarray
    transformed: np.ndarray
    covariance: str


@dataclass(frozen=True, eq=False)
class LatentClasses(Part):
    """The estimates and criteria of a model fitted by plain maximum likelihood."""

    log_likelihood: float
    n_parameters: int
    aic: float
    bic: float
    adjusted_bic: float
    entropy: float
    class_shares: np.ndarray
    class_share_errors: np.ndarray
    equal_variances: bool


@dataclass(frozen=True, eq=False)
class Selection(Part):
    """The model chose among several fits: why, and which came next."""

    method: str
    aim: str
    reasons: Sequence[Reason]
    runners_up: Sequence[Mapping[str, Any]]
    is_cut: bool
    set_aside: Sequence[Mapping[str, Any]]
    response_style: str | None
    strays: np.ndarray
    has_probabilities: bool

    @property
    def explanation(self) -> list[str]:
        """The reasons in sentences."""
        return [str(reason) for reason in self.reasons]

    @property
    def choices(self) -> list[str]:
        """The explanation without its word on gaps, to stand beside the verdict, which knows more."""
        return [str(reason) for reason in self.reasons if not reason.is_on_gaps]


_Kind = TypeVar("_Kind", bound=Part)


class Parts:
    """The parts of one fit, by type: `Blocks in parts`, `parts[Blocks]`, `parts.get(Blocks)`."""

    def __init__(self, kinds: Iterable[type[Part]], fitted: Estimator) -> None:
        self._parts = {kind: part for kind in kinds if (part := kind.of(fitted)) is not None}

    def __contains__(self, kind: type[Part]) -> bool:
        return kind in self._parts

    def __getitem__(self, kind: type[_Kind]) -> _Kind:
        return cast("_Kind", self._parts[kind])

    def put(self, part: Part) -> None:
        self._parts[type(part)] = part

    def get(self, kind: type[_Kind]) -> _Kind | None:
        return cast("_Kind | None", self._parts.get(kind))
