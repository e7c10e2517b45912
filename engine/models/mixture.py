"""The discriminant mixture: clusters of any shape, and the subspace that tells them apart."""

from collections.abc import Iterator
from dataclasses import field, replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from engine.coding import CodedTable
from engine.kernels.mixture import MixtureParameters
from engine.mixture.axes import linear_scores
from engine.mixture.placing import by_size, is_mixture_of, likeliest, place_rows, placed_chunks
from engine.models.declaration import estimator_class
from engine.models.discriminant import DiscriminantModel
from engine.search.problem import Candidate
from engine.search.settings import Search


@estimator_class
class MixtureModel(DiscriminantModel):
    """A model whose rows are placed by their probability under a mixture."""

    def _adopt(self, table: CodedTable, best: Candidate, start_losses: np.ndarray) -> None:
        """Make `best` the fit."""
        solution = best.solution
        mixture, self.labels_ = by_size(table, best)
        if len(mixture.means) < len(solution.parameters.means):
            self.warnings_.append(
                f"Only {len(mixture.means)} of the {len(solution.parameters.means)} clusters can be told "
                "apart. Ask for fewer clusters."
            )
        elif solution.n_suspects:
            self.warnings_.append(
                "A cluster holds only a few outlying rows, or the rows of one rare value, and the search "
                "found no partition without one. Ask for fewer clusters."
            )
        self._show(table, mixture, solution.variables, solution.covariance)
        self.informative_ = self._informative(
            solution.information.informative if solution.variables.all() else solution.variables,
            table.n_observations,
        )
        self._set_run(best.loss, best.history, start_losses, best.n_iter)

    def _show(
        self, table: CodedTable, mixture: MixtureParameters, variables: np.ndarray, covariance: str
    ) -> None:
        """Store `mixture`, a model of the flagged `variables`, and draw its map. `labels_` must be set."""
        coding, rows = self._coding, self._axis_rows(table)
        self.mixture_, self.modelled_, self.covariance_ = mixture._asdict(), variables, covariance
        points = place_rows(table, mixture, variables, rows)[1]
        self._set_axes(self._directions(mixture), points, self.labels_[rows], table.weights[rows])
        self._measure(table)
        self.transformed_ = np.zeros(self.n_features_in_, bool)
        self.transformed_[~coding.is_categorical] = coding.curves[0] != 0

    def _directions(self, mixture: MixtureParameters) -> np.ndarray:
        """(K, coded columns): the directions among which the map's axes are sought."""
        return linear_scores(self._coding, mixture, self.modelled_)

    def _count_clusters(self) -> int:
        """How many clusters `mixture_` must have."""
        return len(self.basis_centers_)

    def _placed(self, table: CodedTable) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        return placed_chunks(table, MixtureParameters(**self.mixture_), self.modelled_)

    def _loss_on(self, table: CodedTable) -> float:
        return -sum(log_likelihood for _, _, log_likelihood in self._placed(table))

    def _is_consistent(self) -> bool:
        coding, mixture = self._coding, MixtureParameters(**self.mixture_)
        return (
            is_mixture_of(coding, mixture, self.modelled_)
            and len(mixture.log_shares) == self._count_clusters()
            and len(coding.orders)
            == len(self.informative_)
            == len(self.variable_relevance_)
            == self.n_features_in_
        )

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest cluster of each row, (n,). Values may be missing."""
        return likeliest(self._coded(X), MixtureParameters(**self.mixture_), self.modelled_)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The log-likelihood of the rows of `X`, in the coded variables that the mixture models.

        Fits can be compared by it only if they model the same ones, as with `select_variables=False`.
        """
        return super().score(X, y, sample_weight)

    def refit_template(self) -> Self:
        """An unfitted copy that repeats this fit's choices on other rows, instead of choosing again."""
        check_is_fitted(self)
        return clone(self).set_params(covariance=self.covariance_, init=None)


@estimator_class
class DiscriminantMixture(MixtureModel):
    """Clusters and their discriminant subspace together, whatever the columns' units and correlations.

    Within a cluster the numbers are Gaussian and the categories independent. Values may be missing. Where
    reduced and factorial k-means measure every direction with one ruler, this measures each by the spread
    within clusters, as Rocci, Gattone and Vichi (2011) and Bouveyron and Brunet (2012) propose.

    It shrinks its estimates, leaves out noise, and ranks its starts by information. For plain maximum
    likelihood, use `LatentClassAnalysis`. An iteration costs O(nK(d + L)) for d numbers and L levels, or
    O(nK(d^2 + L)) with full covariances. The starts compete on at most 2,500 rows.

    References
    ----------
    Bouveyron, C. and Brunet, C. (2012). Simultaneous model-based clustering and visualization in the Fisher
    discriminative subspace. Statistics and Computing, 22(1), 301-324.

    Examples
    --------
    >>> from engine import DiscriminantMixture, simulate_masking
    >>> table = simulate_masking(90, random_state=0).table
    >>> model = DiscriminantMixture(n_clusters=3, random_state=0).fit(table)
    >>> list(table.columns[model.informative_])
    ['signal_1', 'signal_2']
    >>> model.predict_proba(table).shape
    (90, 3)
    """

    variable_weights: Any = field(default=None, init=False, kw_only=True)

    def _fit(self, table: CodedTable, search: Search) -> None:
        space, search = self._space(table), replace(search, tol=self.tol)
        result = space.run(self.n_clusters, search.stage(0.0, 0.85))
        self._adopt(table, space.finished(result.best, search.stage(0.85, 1.0)), result.start_losses)
