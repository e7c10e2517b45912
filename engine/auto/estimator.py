"""Choosing the aim, the model, Q and K for a table, without labels."""

from dataclasses import KW_ONLY, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from engine.auto import policy, reasons
from engine.auto.aims import choose, other_offers
from engine.auto.coding import Block
from engine.auto.families import FAMILIES, METHODS
from engine.auto.question import Choice, Question
from engine.auto.resampling import WinnerRefits
from engine.auto.runners_up import runners_up
from engine.auto.screened import LEVEL, PATTERN, Screened, kept_columns
from engine.auto.solution import GROUPS, SEGMENTS, Family, labels_under
from engine.auto.strays import Reach
from engine.auto.task import Task
from engine.auto.winner import WinnerModel
from engine.coding import CodedTable
from engine.diagnostics.gaps import Borders
from engine.diagnostics.refit import typed_table
from engine.errors import InputError
from engine.models import checks
from engine.models.declaration import estimator_class
from engine.parallel import Progress, part_of
from engine.screening.repeats import find_repeats
from engine.search.settings import Search
from engine.weights import read_weights


@estimator_class
class AutoClustering(WinnerModel):
    """The clusters of a table, with nothing to set.

    It sets aside the columns that would distract, and looks for natural groups of any shape. Where the table
    has none, it makes segments that differ on many columns and come back in other samples. It says which it
    did. Solutions are searched for on at most 2,500 rows, so that time grows about as n.

    Parameters
    ----------
    n_clusters : int or "auto"
        K, the number of clusters.
    max_clusters : int
        The largest K that "auto" considers.
    aim : {"auto", "groups", "segments"}
        Whether to look for natural groups, or to make segments. "auto" makes segments if there are no groups.
    method : {"auto", "mixture", "rkm", "fkm", "lca", "linked"}
        The model: the discriminant mixture, reduced or factorial k-means, latent classes, or groups of linked
        neighbours. Segments are always made by "rkm".
    keep : list of names, "all" or None
        Columns that are never set aside.
    response_style : {"auto", "pattern", "level"}
        On a battery of ratings or ticks, "pattern" makes segments ignore how high a row's answers are in
        general, and "level" lets that count. "auto" ignores it where it would hide the patterns.
    variable_weights : dict or None
        By column name, how much a column counts in segments and in reduced and factorial k-means; 1 if not
        named. The other models are unaffected by them, as by any change of units.

    Attributes
    ----------
    n_clusters_ : int
        The number of clusters found.
    is_cut_ : bool
        Whether no gap parts the clusters, so that they are cuts of one cloud.
    set_aside_ : list of dict
        The columns that had no say. Each entry has their names as `columns`, a `reason`, and its `kind`:
        "twin", "banded", "total" or "unrelated".
    response_style_ : str or None
        "pattern" if the segments ignore a general level, "level" if one was found and counts, and else None.
    stability_ : float or None
        The mean agreement with refits to bootstrap samples (adjusted Rand index). The number of segments
        is chosen by it, so it errs on the high side. The verdict draws samples of its own.
    segment_stability_ : ndarray of shape (n_clusters,) or None
        Each cluster's mean overlap with its counterpart in those refits (Jaccard).
    runners_up_ : list of dict
        The other answers on offer. Each has its `n_clusters`, `method`, `aim`, `labels`, `reason`,
        `stability` and `segment_stability`, and the `estimator` and changed `parameters` that give those
        labels with the same seed.

    References
    ----------
    Dolnicar, S., and Leisch, F. (2017). Using segment level stability to select target segments in
    data-driven market segmentation studies. Marketing Letters, 28(3), 423-436.

    Examples
    --------
    >>> from engine import AutoClustering, simulate_masking
    >>> model = AutoClustering(random_state=0).fit(simulate_masking(90, random_state=0).table)
    >>> model.n_clusters_, model.aim_
    (3, 'groups')
    >>> model.explanation_[0]
    '3 natural groups were found.'
    """

    n_clusters: int | str = field(default="auto")  # type: ignore[assignment]
    _: KW_ONLY
    max_clusters: int = 60
    aim: str = "auto"
    method: str = "auto"
    keep: Any = None
    response_style: str = "auto"

    # A refit is asked only for its clusters.
    _is_brief: ClassVar[bool] = False

    def _checked_n_clusters(self) -> int:
        """K where it is given, if only by `init`; otherwise the 1 that any table can fill."""
        if not checks.is_auto(self.n_clusters):
            return super()._checked_n_clusters()
        return 1 if self.init is None else len(np.unique(self.init))

    def _counts(self, task: Task) -> range:
        most = checks.whole_number("max_clusters", self.max_clusters, 2)
        if not checks.is_auto(self.n_clusters) or self.init is not None:
            return range(self._checked_n_clusters(), self._checked_n_clusters() + 1)
        n_distinct = len(pd.DataFrame(task.cells.codes[:, :200]).drop_duplicates())
        room = int(task.cells.n_observations) // policy.ROWS_PER_CLUSTER
        return range(2, max(2, min(most, n_distinct, room)) + 1)

    def _families(self) -> tuple[Family, ...]:
        checks.one_of("method", self.method, ("auto", *METHODS))
        checks.one_of("aim", self.aim, ("auto", GROUPS, SEGMENTS))
        allowed = [f for f in FAMILIES if self.method in ("auto", f.method) and self.aim in ("auto", f.aim)]
        if not allowed:
            raise InputError(
                f"The method {self.method!r} makes no segments. Leave the method or the aim automatic."
            )
        return tuple(allowed)

    def _task(self, table: CodedTable) -> Task:
        """With every column in use."""
        space, names = self._space(table), table.columns.names
        weights = checks.variable_weights(
            {} if self.variable_weights is None else self.variable_weights, names
        )
        return Task(table, np.ones(len(names), bool), weights, space.covariances, space.select, space.rank)

    def _question(self, task: Task, frame: pd.DataFrame) -> Question:
        frame = frame if task.is_used.all() else frame.iloc[:, task.is_used]

        def gap_test(labels: np.ndarray) -> Borders:
            return Borders(frame, labels, task.table.weights, 0, task.shapes)

        return Question(task, self._families(), self._counts(task), gap_test)

    def _fit_input(self, X: Any, sample_weight: Any, progress: Progress) -> None:
        self._forget()
        checks.one_of("response_style", self.response_style, ("auto", PATTERN, LEVEL))
        search = replace(checks.search_settings(self, _rising(part_of(progress, 0.02, 0.9))), tol=self.tol)
        progress(0.0)
        repeats = None if self._is_brief else find_repeats(X, sample_weight)
        table, used = self._learn_table(X, sample_weight if repeats is None else repeats.weights)
        if self.init is not None:
            search = replace(search, init=self._starting_partition(table, used))
        screened = Screened.of(
            self._task(table), kept_columns(self.keep, table.columns.names), self.response_style
        )
        frame = typed_table(self, X)
        question = self._question(screened.task, frame if used.all() else frame.iloc[used])
        choice = choose(question, search.stage(0.0, 0.8))
        self._adopt(choice, screened)
        others = (
            []
            if self._is_brief
            else other_offers(question, choice, screened.batteries, search.stage(0.8, 1.0))
        )
        winner = choice.winner.solution
        table, whole = winner.task.table, None
        if not used.all():
            table = self._coded(X)
            whole, self.labels_ = table.columns, labels_under([self.winner_], table)[0].astype(np.intp)
        self.runners_up_ = runners_up(others, winner, AutoClustering.__name__, whole)
        self.strays_ = np.flatnonzero(self._strays(table, self.labels_))
        self.reasons_ = self._reasons(choice, screened, table, not checks.is_auto(self.n_clusters))
        if repeats is not None:
            self.reasons_.insert(
                2, reasons.Repeated(repeats.n_claimed, repeats.n_distinct, repeats.are_weighted)
            )
        progress(1.0)

    def _adopt(self, choice: Choice, screened: Screened) -> None:
        offer, solution = choice.winner, choice.winner.solution
        steadiness = None if self._is_brief else offer.steadiness
        self._hold(solution, steadiness.calibrated_placer if steadiness else solution.placer)
        self.n_clusters_, self.is_cut_ = solution.n_clusters, self._is_brief or offer.borders.is_cut
        self.stability_: float | None = steadiness.whole if steadiness else None
        self.segment_stability_: np.ndarray | None = steadiness.clusters if steadiness else None
        self._known_valleys = None if self._is_brief else offer.borders.known
        self.reach_ = (
            None if self._is_brief else Reach.of(screened.task, solution.labels, solution.n_clusters)
        )
        self.set_aside_ = [
            {"columns": list(one.columns), "kind": one.kind, "reason": str(one)} for one in screened.set_aside
        ]
        is_styled = self.aim_ == SEGMENTS and bool(screened.batteries)
        self.response_style_ = (PATTERN if screened.task.styled else LEVEL) if is_styled else None

    def _reasons(
        self, choice: Choice, screened: Screened, table: CodedTable, is_count_given: bool
    ) -> list[reasons.Reason]:
        solution, borders = choice.winner.solution, choice.winner.borders
        family, is_used = solution.family, screened.task.is_used
        is_read = self.winner_.columns_used(solution.task.coding)
        is_noise = is_used & (False if is_read is None else ~is_read)
        noise, straightened = (
            screened.names_of(np.flatnonzero(flags))
            for flags in (is_noise, self.transformed_ & is_used & ~is_noise)
        )
        n_incomplete = int(sum(table.each_chunk(lambda rows: len(Block(table, rows).incomplete))))
        found = [
            reasons.Aim(family.aim, str(choice.ground), self.n_clusters_, is_count_given),
            self.is_cut_ and self.n_clusters_ > 1 and reasons.NoGap(family.aim, borders.is_unclear),
            reasons.Model(family.title, family.assumption(self.winner_)),
            *screened.set_aside,
            *(
                reasons.Style(screened.names_of(b), self.response_style_ == PATTERN)
                for b in screened.batteries
                if self.response_style_
            ),
            noise and reasons.Noise(noise),
            straightened and reasons.Logarithms(straightened),
            n_incomplete and reasons.Missing(n_incomplete),
            len(self.strays_) and reasons.Strays(len(self.strays_)),
            reasons.Axes(self.n_components_, self.n_discriminants_),
        ]
        return [reason for reason in found if isinstance(reason, reasons.Reason)]

    def _restore_as_mixture(self) -> None:
        super()._restore_as_mixture()
        self.set_aside_, self.response_style_, self.stability_, self.segment_stability_ = [], None, None, None

    def refit_template(self) -> "AutoClustering":
        """An unfitted copy that repeats this fit's choices on other rows, instead of choosing again."""
        check_is_fitted(self)
        choices = {
            "n_clusters": self.n_clusters_,
            "method": self.method_,
            "aim": self._family.aim,
            "init": None,
        }
        return _Refit(**self.get_params() | choices | {"covariance": self.covariance_})

    def quick_refits(self, X: Any, sample_weight: Any = None) -> WinnerRefits | None:
        """The refits for `bootstrap_stability`. None for a k-means winner of project format 2."""
        if self._family.method != self.method_:
            return None
        table = self._coded(X)
        table = replace(table, weights=read_weights(sample_weight, table.shape[0]).values)
        names = table.columns.names
        is_used = ~np.isin(names, [name for entry in self.set_aside_ for name in entry["columns"]])
        styles = (
            reason for reason in self.reasons_ if isinstance(reason, reasons.Style) and reason.is_ignored
        )
        styled = tuple(np.flatnonzero(np.isin(names, style.columns)) for style in styles)
        task = replace(self._task(table), is_used=is_used, styled=styled, is_coded=True)
        search = Search(True, None, None, 1.0, self.max_iter, self.tol, 0, 1)
        labels = self.labels_ if len(self.labels_) == table.shape[0] else self.predict(X)
        return WinnerRefits(task, self._family, self.winner_, labels, search)


class _Refit(AutoClustering):
    _is_brief = True


def _rising(progress: Progress) -> Progress:
    """`progress`, held from falling when a step that was put off runs after a later one."""
    reached = 0.0

    def report(fraction: float) -> None:
        nonlocal reached
        reached = max(reached, fraction)
        progress(reached)

    return report
