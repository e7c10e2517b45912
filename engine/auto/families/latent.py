"""Latent classes: groups within which the answers have nothing more to do with each other.

Such classes may overlap too much for a gap to show. They are believed if they explain the relations among the
items, and only then can their probabilities be trusted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
from scipy.special import chdtrc, softmax

from engine.auto import policy
from engine.auto.centres import best_sharpness, centers_of
from engine.auto.coding import AutoCoding, Block
from engine.auto.solution import Family, Placer, Solution
from engine.auto.task import Task
from engine.kernels.mixture import MixtureParameters, MixtureRows
from engine.mixture.likelihood import (
    ClassFit,
    ClassModel,
    ClassProblem,
    bic_of,
    distinct_patterns,
    fit_classes,
)
from engine.mixture.residuals import bivariate_residuals
from engine.mixture.table import MixtureTable
from engine.rounding import snapped
from engine.screening.relations import Relations
from engine.search.problem import best_first, stream
from engine.search.settings import Search
from engine.weights import read_weights


@dataclass(frozen=True, eq=False)
class ByAnswers(Placer):
    """A row joins the class that makes its answers likeliest.

    The items are the input columns flagged `items`. `borders` (numeric items, 9) part each number's answers,
    and are padded with infinity. `log_levels` (answers, K) has the numbers' answers first, item by item, and
    then the categories. `slopes` (K, coded columns) are the straight part of the classes' scores.
    A `sharpness` below 1 tempers the probabilities, which are too sure where classes overlap.
    """

    items: np.ndarray
    borders: np.ndarray
    log_shares: np.ndarray
    log_levels: np.ndarray
    slopes: np.ndarray
    sharpness: float = 1.0

    has_probabilities: ClassVar[bool] = True

    @property
    def n_clusters(self) -> int:
        """K."""
        return len(self.log_shares)

    def scores(self, block: Block) -> np.ndarray:
        """(n, K): the logarithm of each class's share times the chance of the row's answers."""
        scores = np.tile(self.log_shares, (len(block.numbers), 1))
        padded = np.vstack([self.log_levels, np.zeros(self.n_clusters)])
        for answers in _answers(block, self.items, self.borders).T:
            scores += padded[answers]
        return scores

    def memberships(self, block: Block) -> np.ndarray:
        """(n, K): each row's probabilities, given the answers that it has."""
        return softmax(self.sharpness * self.scores(block), axis=1)

    def calibrated(self, block: Block, refits: Sequence[Placer]) -> Self:
        """Tempered by what the `refits` would need, if this fit were the truth."""
        scores = np.vstack([refit.scores(block) for refit in refits if isinstance(refit, ByAnswers)])
        truth = np.tile(self.memberships(block), (len(refits), 1))
        # This fit is too sure as well, so the whole correction would overshoot. Half of it is taken.
        return replace(self, sharpness=best_sharpness(scores, truth, 1.0) ** 0.5)

    def labels(self, block: Block) -> np.ndarray:
        """(n,): the likeliest class."""
        return self.scores(block).argmax(axis=1)

    def fits(self, coding: AutoCoding) -> bool:
        """Whether all shapes agree."""
        count, n_numbers = self.n_clusters, int(np.sum(self.items & ~coding.is_categorical))
        n_answers = (
            n_numbers
            + np.isfinite(self.borders).sum()
            + np.sum(coding.is_indicator & self.items[coding.sources])
        )
        shapes = {
            "log_shares": (count,),
            "log_levels": (int(n_answers), count),
            "slopes": (count, len(coding.names)),
        }
        return len(self.borders) == n_numbers and self._has(**shapes, sharpness=())

    def reordered(self, order: np.ndarray) -> Self:
        """The same with only the classes in `order`."""
        log_shares = self.log_shares[order] - np.logaddexp.reduce(self.log_shares[order])
        return replace(
            self, log_shares=log_shares, log_levels=self.log_levels[:, order], slopes=self.slopes[order]
        )

    def directions(self, coding: AutoCoding) -> np.ndarray:
        """The slopes."""
        return self.slopes

    def columns_used(self, coding: AutoCoding) -> None:
        """All that were not set aside."""


def _answers(block: Block, items: np.ndarray, borders: np.ndarray) -> np.ndarray:
    """(n, items): the place of each answer among all the items' answers; -1 where it is missing."""
    coding, answers, first = block.table.coding, [], 0
    for values, between in zip(block.numbers.T[items[~coding.is_categorical]], borders, strict=True):
        answers.append(np.where(np.isnan(values), -1, first + np.searchsorted(between, values)))
        first += 1 + np.isfinite(between).sum()
    places = np.append(first + np.cumsum(coding.is_indicator & items[coding.sources]) - 1, -1)
    categories = places[block.table.indicator_columns(block.rows)[:, items[coding.is_categorical]]]
    return np.column_stack([*answers, categories]).astype(np.int32)


@dataclass(frozen=True)
class _Items:
    """The rows on which classes are fitted, as a `table` of their distinct patterns of answers."""

    borders: np.ndarray
    table: MixtureTable

    @classmethod
    def of(cls, task: Task, borders: np.ndarray, block: Block, is_merged: bool = True) -> Self:
        answers, coding, weights = (
            _answers(block, task.is_used, borders),
            task.coding,
            task.table.weights[block.rows],
        )
        n_levels = np.bincount(coding.sources)[task.is_used & coding.is_categorical]
        n_answers = np.append(1 + np.isfinite(borders).sum(axis=1), n_levels)
        none = np.empty((len(answers), 0))
        weights = weights * read_weights(weights, len(weights)).n_observations / weights.sum()
        rows = MixtureRows(none, none.astype(bool), np.ascontiguousarray(answers), weights)
        table = MixtureTable(rows, np.empty(0), np.repeat(np.arange(len(n_answers)), n_answers))
        return cls(borders, distinct_patterns(table) if is_merged else table)


def _items(task: Task) -> _Items:
    numbers = snapped(task.block.numbers)[:, task.is_used[~task.coding.is_categorical]]
    borders = np.full((numbers.shape[1], policy.MOST_ANSWERS - 1), np.inf)
    for between, column in zip(borders, numbers.T, strict=True):
        values = np.unique(column[~np.isnan(column)])
        between[: max(len(values) - 1, 0)] = (values[1:] + values[:-1]) / 2
    return _Items.of(task, borders, Block(task.table, task.space.finishing_rows))


def misfit_chance(table: MixtureTable, classes: MixtureParameters) -> float:
    """The chance of relations as strong as those that the `classes` leave among pairs of items.

    It weighs the worst pair and the sum over all pairs (bivariate residuals), and errs on the high side.
    """
    residuals = bivariate_residuals(table, classes)
    is_tested = np.triu(np.isfinite(residuals.values), 1)
    freedom = residuals.degrees[is_tested]
    squares = residuals.values[is_tested] * freedom
    worst = chdtrc(freedom, squares).min(initial=1.0) * len(freedom)
    return float(min(worst, chdtrc(freedom.sum(), squares.sum())))


def _flatness(solution: Solution) -> float:
    """The variance of K classes' means along the least of their K - 1 directions, against the greatest."""
    task, shares = solution.task, solution.shares
    means = centers_of(task.cells.rank_scores, solution.labels, task.weights, solution.n_clusters)
    spreads = np.linalg.svd((means - shares @ means) * np.sqrt(shares)[:, None], compute_uv=False)
    return float(np.square(np.append(spreads, np.zeros(len(means)))[len(means) - 2] / spreads[0]))


def _model(n_classes: int) -> ClassModel:
    return ClassModel(n_classes, shrinkage=policy.IMAGINED_ROWS)


class LatentClasses(Family):
    """Maximum likelihood on items of few answers, which count as categories."""

    method, title, placer = "lca", "latent class analysis", ByAnswers

    def assumption(self, placer: Placer) -> str:
        """Local independence."""
        return "Within a class, the answers have nothing more to do with each other."

    def refusal(self, task: Task, n_clusters: int) -> str:
        """It needs three items, and no measurement."""
        cells = task.cells
        if (
            np.sum(cells.n_values > 1) >= 3
            and (cells.is_nominal | (cells.n_values <= policy.MOST_ANSWERS)).all()
        ):
            return ""
        return (
            "Latent classes need three or more columns, each of categories or of at most "
            f"{policy.MOST_ANSWERS} different numbers. Use another method, or LatentClassAnalysis, which "
            "takes measurements too."
        )

    def _classes(self, task: Task, n_classes: int, search: Search) -> ClassFit:
        search = replace(search, n_init=search.n_init or policy.LATENT_STARTS, tol=1e-6)
        items = task.once(_items)
        if search.init is not None:
            items = _Items.of(task, items.borders, task.block, is_merged=False)
            search = replace(search, init=search.init[task.rows])
        key = (ByAnswers, n_classes, search.seed)
        return task.kept(key, lambda: fit_classes(items.table, _model(n_classes), search))

    def _solution(self, task: Task, fit: ClassFit) -> Solution:
        classes, items = fit.parameters, task.once(_items)
        slopes = np.zeros((len(classes.log_shares), len(task.coding.names)))
        placer = ByAnswers(task.is_used, items.borders, classes.log_shares, classes.log_levels, slopes)
        is_used, scores = task.is_used[task.coding.sources], placer.scores(task.block)
        coded = task.block.coded[:, is_used]
        ridge = 1e-3 * len(coded) * np.eye(coded.shape[1])
        slopes[:, is_used] = np.linalg.solve(
            coded.T @ coded + ridge, coded.T @ (scores - scores.mean(axis=0))
        ).T
        return Solution.of(self, task, task, placer, fit.shortfalls - fit.log_likelihood)

    def fit(self, task: Task, n_clusters: int, search: Search) -> Solution:
        """The likeliest of a few starts."""
        return self._solution(task, self._classes(task, n_clusters, search))

    def _by_bic(self, task: Task, counts: Sequence[int], search: Search) -> list[ClassFit]:
        """Fits with rising numbers of classes, until BIC rises too. The best comes first."""
        table, fits = task.once(_items).table, []
        for count in counts:
            fit = self._classes(task, count, search.stage(0.0, 0.0))
            fits.append((bic_of(table, _model(count), fit), fit))
            if len(fits) > 1 and fits[-1][0] > fits[-2][0]:
                break
        return [fit for _, fit in sorted(fits, key=lambda pair: pair[0])]

    def looks(self, task: Task, counts: range, search: Search) -> list[Solution]:
        """By their BIC."""
        return [self._solution(task, fit) for fit in self._by_bic(task, counts, search)]

    def propose(self, task: Task, counts: range, rival: Solution, search: Search) -> Solution | None:
        """The classes of lowest BIC, if they beat a single class and leave no relation unexplained.

        K classes relate the items in K - 1 directions. More of them only mimic a continuous trait.
        """
        if (
            self.refusal(task, counts[0])
            or (n_shared := Relations.of(task.cells).n_shared) > policy.MOST_SHARED
        ):
            return None
        if (is_open := len(counts) > 1) and not n_shared:
            return None
        counts, table = counts[: n_shared + 1], task.once(_items).table

        def is_misfit(fit: ClassFit) -> bool:
            return misfit_chance(table, fit.parameters) < policy.MISFIT_CHANCE

        # If the most classes leave relations, fewer will too.
        if is_misfit(self._classes(task, counts[-1], search)):
            return None
        best, single = self._by_bic(task, counts, search)[0], self._classes(task, 1, search)
        # A user who gives K expects classes, so AIC's lighter charge will do.
        charge = np.log(table.mass) / 2 if is_open else 1.0
        n_further = _model(len(best.parameters.log_shares)).count_parameters(table) - _model(
            1
        ).count_parameters(table)
        if best.log_likelihood - single.log_likelihood <= charge * n_further or is_misfit(best):
            return None
        found = self._solution(task, best)
        mimics = is_open and found.n_clusters > n_shared + 1 and _flatness(found) < policy.FLATTEST
        return None if found.score.n_suspects or mimics else replace(found, is_evident=True)

    def refit(self, task: Task, earlier: Placer, labels: np.ndarray, search: Search) -> Placer:
        """The likelier of a run from the `earlier` classes and a few fresh ones."""
        assert isinstance(earlier, ByAnswers)
        table, n_classes = _Items.of(task, earlier.borders, task.block).table, earlier.n_clusters
        problem = ClassProblem(table, _model(n_classes), search.max_iter, 1e-5)
        random, checkpoint = stream(search.seed), partial(search.progress, 0.0)
        no_numbers = np.empty((n_classes, 0)), np.empty((n_classes, 0, 0)), np.zeros(n_classes)
        first = MixtureParameters(earlier.log_shares, *no_numbers, np.ascontiguousarray(earlier.log_levels))
        runs = [problem.climbed(first, checkpoint)]
        runs += [problem.start(number, random, checkpoint) for number in range(policy.REFIT_STARTS)]
        classes = best_first(runs)[0].solution
        return replace(earlier, log_shares=classes.log_shares, log_levels=classes.log_levels)
