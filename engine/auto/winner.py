"""A model that holds the winner of a choice: how it places rows, draws its map, and is saved."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from engine.auto import reasons
from engine.auto.coding import N_KNOTS, AutoCoding, Block
from engine.auto.families import FAMILIES
from engine.auto.families.mixture import ByMixture
from engine.auto.solution import GROUPS, SEGMENTS, Family, Placer, Solution, labels_under
from engine.auto.strays import Reach
from engine.coding import CodedTable, Coding
from engine.columns import InputColumns, row_chunks
from engine.mixture.axes import with_further_axes
from engine.models import checks
from engine.models.declaration import estimator_class
from engine.models.discriminant import DiscriminantModel
from engine.parallel import single_threaded_blas


@estimator_class
class WinnerModel(DiscriminantModel):
    """A model whose rows are placed by the rule of whichever family won.

    Attributes
    ----------
    winner_ : Placer
        The fitted rule that places rows.
    method_ : str
        Its model: "mixture", "rkm", "fkm", "lca" or "linked".
    aim_ : str
        "groups" if natural groups were found, and "segments" if one cloud was cut up.
    has_probabilities_ : bool
        Whether `predict_proba` gives the probabilities of a model. If not, it tells how firmly each row
        lies in each cluster.
    strays_ : ndarray of int
        The positions of the rows that are unlike every cluster. Each has the nearest cluster's label.
    reach_ : Reach or None
        How far each cluster reaches, for `is_stray`.
    reasons_ : list of Reason
        What was chosen and why, the most important first.
    explanation_ : list of str
        The same in sentences.
    mixture_ : dict of ndarray
        The clusters' log shares, means, inverse covariances and category probabilities, in coded units.
        Unless a mixture won, it only describes the clusters. So do `covariance_` and `log_likelihood_`.
    """

    _coding_class: ClassVar[type[Coding]] = AutoCoding

    def _learn_coding(self, columns: InputColumns, weights: np.ndarray) -> Coding:
        learnt = super()._learn_coding(columns, weights)
        return AutoCoding(**{name: getattr(learnt, name) for name in learnt.__dataclass_fields__})

    @property
    def explanation_(self) -> list[str]:
        """The `reasons_` in sentences."""
        return [str(reason) for reason in self.reasons_]

    @property
    def has_probabilities_(self) -> bool:
        """Whether the winner is a model of the rows."""
        return self.winner_.has_probabilities and self.method_ == self._family.method

    @property
    def _family(self) -> Family:
        fitting = (family for family in FAMILIES if isinstance(self.winner_, family.placer))
        return max(fitting, key=lambda family: (family.method == self.method_, family.aim == self.aim_))

    @property
    def _mixture(self) -> ByMixture:
        return ByMixture(**self.mixture_, variables=self.modelled_, covariance=self.covariance_)

    def _hold(self, solution: Solution, placer: Placer) -> None:
        """Make `solution` the fit, with `placer` as its rule."""
        task, mixture = solution.task, ByMixture.describing(solution)
        table, n_clusters = task.table, solution.n_clusters
        self.coding_, self.winner_, self.labels_ = task.coding, placer, solution.all_labels.astype(np.intp)
        self.method_, self.aim_ = solution.family.method, solution.family.aim
        self.mixture_, self.modelled_ = mixture.parameters._asdict(), mixture.variables
        self.covariance_ = mixture.covariance
        self._draw_map(table)
        self._measure(table)
        self.transformed_ = np.zeros(self.n_features_in_, bool)
        self.transformed_[~task.coding.is_categorical] = task.coding.curves[0] != 0
        self.informative_ = self._carriers(solution)
        loss = solution.score.loss
        self._set_run(loss, np.array([loss]), loss * solution.start_losses, solution.n_iter)
        if n_clusters < solution.score.n_clusters:
            self.warnings_.append(
                f"Only {n_clusters} of the {solution.score.n_clusters} clusters can be told apart. Ask for "
                "fewer clusters."
            )
        elif solution.score.n_suspects and not placer.is_own_map:
            self.warnings_.append(
                "A cluster holds only a few outlying rows, or the rows of one rare value, and the search "
                "found no partition without one. Ask for fewer clusters."
            )

    def _carriers(self, solution: Solution) -> np.ndarray:
        """(J,) of bool: the columns that carry the clusters."""
        task, placer = solution.task, solution.placer
        if solution.family.aim == SEGMENTS:
            return task.is_used.copy()
        if placer.is_own_map and (shown := placer.columns_used(task.coding)) is not None:
            return shown
        chosen = task.space.widened_flags(solution.score.told.informative)
        if isinstance(placer, ByMixture) and not np.array_equal(placer.variables, task.space.variables):
            chosen = placer.variables
        return self._informative(chosen, task.table.n_observations) & task.is_used

    def _draw_map(self, table: CodedTable) -> None:
        rows, coding = self._axis_rows(table), table.coding
        assert isinstance(coding, AutoCoding)
        points, directions = self.winner_.filled(Block(table, rows)), self.winner_.directions(coding)
        if not self.winner_.is_own_map:
            self._set_axes(directions, points, self.labels_[rows], table.weights[rows])
            return
        wanted = checks.requested_components(self.n_components) or max(2, len(directions))
        axes = with_further_axes(directions, points, table.weights[rows], wanted)
        if len(axes) < wanted:
            raise checks.too_many_components(wanted, len(axes))
        self.n_discriminants_ = min(wanted, len(directions))
        self._set_components(axes, axes)

    def _blocks(self, table: CodedTable) -> Iterator[Block]:
        with single_threaded_blas:
            yield from (Block(table, rows) for rows in row_chunks(*table.shape))

    def _placed(self, table: CodedTable) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        mixture = self._mixture
        return (
            (np.empty(0), self.winner_.filled(block), mixture.log_likelihood(block))
            for block in self._blocks(table)
        )

    def _described_share(self, table: CodedTable, once_filled: float) -> float:
        return once_filled

    def _by_row(self, X: Any, n_values: int, function: Callable[[Block], np.ndarray]) -> np.ndarray:
        """(n, n_values): `function` of each block of the rows of `X`, on threads."""
        table = self._coded(X)
        values = np.empty((table.shape[0], n_values))
        with single_threaded_blas:
            table.each_chunk(lambda rows: np.copyto(values[rows], function(Block(table, rows))))
        return values

    def _loss_on(self, table: CodedTable) -> float:
        return -sum(map(self._mixture.log_likelihood, self._blocks(table)))

    def _strays(self, table: CodedTable, labels: np.ndarray) -> np.ndarray:
        def of_rows(rows: slice) -> np.ndarray:
            own = self.winner_.is_stray(block := Block(table, rows))
            if own is not None:
                return own
            return (
                self.reach_.is_stray(block, labels[rows])
                if self.reach_
                else np.zeros(len(labels[rows]), bool)
            )

        return np.concatenate(table.each_chunk(of_rows))

    def predict(self, X: Any) -> np.ndarray:
        """The cluster of each row, (n,). Values may be missing."""
        table = self._coded(X)
        return labels_under([self.winner_], table)[0].astype(np.intp)

    def predict_proba(self, X: Any) -> np.ndarray:
        """How much each row belongs to each cluster, (n, K). See `has_probabilities_`."""
        check_is_fitted(self)
        return self._by_row(X, self.winner_.n_clusters, self.winner_.memberships)

    def is_stray(self, X: Any) -> np.ndarray:
        """Whether each row is unlike every cluster, (n,)."""
        table = self._coded(X)
        return self._strays(table, labels_under([self.winner_], table)[0])

    def transform(self, X: Any) -> np.ndarray:
        """The scores on the components, (n, Q). A missing value counts as the winner reads it."""
        check_is_fitted(self)
        return self._by_row(
            X, self.n_components_, lambda block: self.winner_.filled(block) @ self.projection_.T
        )

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The log-likelihood of the rows of `X` under `mixture_`, in the coded variables that it models."""
        return super().score(X, y, sample_weight)

    def _stored(self, fitted: dict[str, Any]) -> dict[str, Any]:
        return fitted | {
            "winner_": {"rule": type(self.winner_).__name__, **asdict(self.winner_)},
            "reach_": self.reach_ and asdict(self.reach_),
            "reasons_": [reason.stored() for reason in self.reasons_],
        }

    def _restore(self) -> None:
        state = vars(self)
        if "winner_" not in state:
            self._restore_as_mixture()
            return
        rules: dict[str, Any] = {family.placer.__name__: family.placer for family in FAMILIES}
        parts = dict(state["winner_"])
        self.winner_ = rules[parts.pop("rule")](**parts)
        self.reach_ = state["reach_"] and Reach(**state["reach_"])
        self.reasons_ = [reasons.Reason.restored(values) for values in state["reasons_"]]

    def _restore_as_mixture(self) -> None:
        """Project format 2 held every winner as a mixture, and its reasons as sentences."""
        is_cut, sentences = vars(self)["is_cut_"], self.__dict__.pop("explanation_")
        self.winner_, self.aim_ = self._mixture, SEGMENTS if is_cut else GROUPS
        self.reasons_ = [reasons.Remark(text, is_cut and place == 1) for place, text in enumerate(sentences)]
        self.reach_, self.strays_ = None, np.empty(0, np.intp)

    def _is_consistent(self) -> bool:
        coding, n_clusters = self.coding_, len(self.basis_centers_)
        assert isinstance(coding, AutoCoding)
        return (
            len(coding.orders)
            == len(self.informative_)
            == len(self.variable_relevance_)
            == self.n_features_in_
            and coding.knots.shape in ((2, 0, N_KNOTS), (2, len(coding.midpoints), N_KNOTS))
            and coding.knots.dtype == float
            and all(
                rule.n_clusters == n_clusters and rule.fits(coding) for rule in (self.winner_, self._mixture)
            )
            and (self.reach_ is None or self.reach_.fits(coding, n_clusters))
        )
