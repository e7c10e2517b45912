"""Choosing the transformation, the model, Q and K for a table, without labels."""

from dataclasses import KW_ONLY, field, replace
from typing import Any

import numpy as np

from engine.auto import explanation
from engine.auto.choice import METHODS, AutomaticChoice, Chooser, Option
from engine.auto.rivals import FACTORIAL_K_MEANS, can_fit_factorial
from engine.coding import CodedTable
from engine.columns import row_chunks
from engine.diagnostics.gaps import one_cloud
from engine.diagnostics.indices import adjusted_rand
from engine.diagnostics.refit import typed_table
from engine.errors import InputError
from engine.mixture.placing import by_size, described_share, likeliest
from engine.mixture.search import MixtureSearch
from engine.models import checks
from engine.models.declaration import estimator_class
from engine.models.mixture import MixtureModel
from engine.parallel import Progress, part_of
from engine.search.settings import Search

# With K left open, a cluster has at least so many observations on average.
ROWS_PER_CLUSTER = 5
# Two partitions that agree this well (adjusted Rand index) are one answer.
SAME_ANSWER = 0.95


@estimator_class
class AutoClustering(MixtureModel):
    """The clusters of a table, with nothing to set.

    It straightens skewed columns, then tries the discriminant mixture with each kind of covariance, reduced
    k-means and factorial k-means, for a rising number of clusters. It takes the partition that tells the most
    about the table, passing over clusters of a few outliers or of one rare value. Where the table is one
    cloud, it takes the cut that describes the most, and says so.

    Parameters
    ----------
    n_clusters : int or "auto"
        K, the number of clusters.
    max_clusters : int
        The largest K that "auto" considers.
    method : {"auto", "mixture", "rkm", "fkm"}
        The model: the discriminant mixture, reduced k-means or factorial k-means.
    variable_weights : dict or None
        By column name, how much a column counts in reduced and factorial k-means; 1 if not named. The
        mixture is unaffected by them, as by any change of units.

    Attributes
    ----------
    n_clusters_ : int
        The number of clusters found.
    method_ : str
        The model chosen.
    is_cut_ : bool
        Whether no gap parts the clusters, so that they are cuts of one cloud.
    explanation_ : list of str
        What was chosen and why, the most important sentence first.
    runners_up_ : list of dict
        The next best answers, with another K or model. Each has its `n_clusters`, `method`, `labels` and
        `reason`, and the `estimator` and changed `parameters` that give those labels with the same seed.

    Examples
    --------
    >>> from engine import AutoClustering, simulate_masking
    >>> model = AutoClustering(random_state=0).fit(simulate_masking(90, random_state=0).table)
    >>> model.n_clusters_, model.is_cut_
    (3, False)
    >>> model.explanation_[0]
    '3 clusters were chosen: they tell the most about the table for their number.'
    """

    n_clusters: int | str = field(default="auto")  # type: ignore[assignment]
    _: KW_ONLY
    max_clusters: int = 10
    method: str = "auto"

    def _checked_n_clusters(self) -> int:
        """K where it is given, if only by `init`; otherwise the 1 that any table can fill."""
        if not checks.is_auto(self.n_clusters):
            return super()._checked_n_clusters()
        return 1 if self.init is None else len(np.unique(self.init))

    def _chooser(self, space: MixtureSearch) -> Chooser:
        checks.one_of("method", self.method, ("auto", *METHODS))
        if self.method == FACTORIAL_K_MEANS and not can_fit_factorial(space, self._checked_n_clusters()):
            raise InputError(
                "Factorial k-means needs several numeric columns of more than two values, no categories, and "
                "more rows than columns. Use another method."
            )
        coding, names = self._coding, space.table.columns.names
        by_column = checks.variable_weights(
            {} if self.variable_weights is None else self.variable_weights, names
        )
        weights = by_column[coding.variable_sources]
        if coding.reduction.size:
            numeric, loadings = weights[: len(coding.reduction)], coding.reduction**2
            weights = np.append(numeric @ loadings / loadings.sum(axis=0), weights[len(numeric) :])
        return Chooser(space, METHODS if self.method == "auto" else (self.method,), weights)

    def _choice(self, chooser: Chooser, search: Search) -> AutomaticChoice:
        most = checks.whole_number("max_clusters", self.max_clusters, 2)
        if not checks.is_auto(self.n_clusters) or self.init is not None:
            chosen, *others = chooser.with_count(self._checked_n_clusters(), search)
            return AutomaticChoice(chosen, [], others, range(0))
        sample = chooser.space.sample
        n_distinct = len(np.unique(np.hstack([sample.rows.numbers, sample.rows.levels]), axis=0))
        return chooser.choose(max(2, min(most, n_distinct, int(sample.mass) // ROWS_PER_CLUSTER)), search)

    def _fit(self, table: CodedTable, search: Search) -> None:
        choice = self._choice(self._chooser(self._space(table)), replace(search, tol=self.tol))
        chosen, coding, names = choice.chosen, self._coding, np.array(table.columns.names, object)
        self._adopt(table, chosen.best, chosen.start_losses)
        self.n_clusters_, self.method_ = len(self.cluster_centers_), chosen.method
        is_left_out = ~self.informative_ & (not self.modelled_.all() and not coding.reduction.size)
        left_out, reshaped = list(names[is_left_out]), list(names[self.transformed_ & ~is_left_out])
        self.explanation_ = [
            explanation.on_count(choice, self.n_clusters_),
            explanation.on_method(choice, has_numbers=self.mixture_["means"].size > 0),
            *explanation.on_variables(left_out, reshaped, _count_rows_with_gaps(table)),
            explanation.on_components(self.n_components_, self.n_discriminants_),
        ]
        self.runners_up_: list[dict[str, Any]] = []
        for option in choice.other_counts + choice.other_methods:
            self._offer(table, option, chosen)

    def _offer(self, table: CodedTable, option: Option, chosen: Option) -> None:
        """List `option` as a runner-up, unless it is nearly an answer already given."""
        mixture, labels = by_size(table, option.best)
        given = [self.labels_, *(runner_up["labels"] for runner_up in self.runners_up_)]
        if any(other.max() == labels.max() and adjusted_rand(other, labels) > SAME_ANSWER for other in given):
            return
        self.runners_up_.append(
            {
                "estimator": type(self).__name__,
                "parameters": {"n_clusters": option.n_clusters, "method": option.method},
                "n_clusters": len(mixture.means),
                "method": option.method,
                "labels": labels.astype(np.int16),
                "reason": explanation.on_runner_up(
                    option, chosen, described_share(table, labels), self.explained_share_ or 0.0
                ),
                "mixture": (mixture, option.best.solution.variables),
            }
        )

    def _fit_input(self, X: Any, sample_weight: Any, progress: Progress) -> None:
        super()._fit_input(X, sample_weight, part_of(progress, 0.0, 0.97))
        for runner_up in self.runners_up_:
            mixture = runner_up.pop("mixture")
            if len(runner_up["labels"]) < len(self.labels_):
                runner_up["labels"] = likeliest(self._coded(X), *mixture).astype(np.int16)
        self._note_cuts(X, sample_weight, part_of(progress, 0.97, 1.0))
        progress(1.0)

    def _note_cuts(self, X: Any, sample_weight: Any, progress: Progress) -> None:
        # The verdict asks this of the same rows in the same way, so the two cannot disagree.
        self.is_cut_, is_unclear = one_cloud(typed_table(self, X), self.labels_, sample_weight, progress)
        if self.is_cut_ and self.n_clusters_ > 1:
            self.explanation_.insert(1, explanation.on_cuts(is_unclear))

    def refit_template(self) -> "AutoClustering":
        """An unfitted copy that repeats this fit's choices on other rows, instead of choosing again."""
        choices = {"n_clusters": self.n_clusters_, "method": self.method_}
        return _Refit(**super().refit_template().get_params() | choices)


class _Refit(AutoClustering):
    """A refit is asked only for its clusters, and measuring their gaps would take most of its time."""

    def _note_cuts(self, X: Any, sample_weight: Any, progress: Progress) -> None:
        pass


def _count_rows_with_gaps(table: CodedTable) -> int:
    columns = table.columns
    gaps = (
        np.isnan(columns.numbers(rows)).any(axis=1) | (columns.codes[rows] < 0).any(axis=1)
        for rows in row_chunks(*table.shape)
    )
    return int(sum(part.sum() for part in gaps))
