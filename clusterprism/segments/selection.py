"""Choosing the questions of a short model: forward selection, cross-validated as a whole."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from clusterprism.errors import UserError
from clusterprism.segments.codebook import Codebook, make_codebook
from clusterprism.segments.notation import Notation
from clusterprism.segments.sample import (
    HitRates,
    Respondents,
    folds,
    hit_rates,
    promising_columns,
    training_sample,
)
from clusterprism.segments.scorecard import POINTS_PER_LOG_ODDS, Question, Scorecard
from clusterprism.tables import Measure, Variable
from engine import Progress
from engine.parallel import single_threaded_blas

MOST_QUESTIONS = 25
GOOD_ACCURACY = 0.85
GOOD_BALANCED_ACCURACY = 0.80
_LEAST_USEFUL = 0.75
_NEARLY_AS_GOOD = 0.02
_WORTH_A_QUESTION = 0.03
_MOST_CATEGORIES = 50
# With more different values than this a number's line may bend, as it must for a skewed one such as income.
_MOST_SCALE_POINTS = 11
_BENDS = (0.25, 0.5, 0.75)
_INVERSE_PENALTY = 3.0
# Far enough behind that a cluster without rows never wins.
_NEVER = -1_000_000


@dataclass(frozen=True, eq=False)
class ShortModels:
    """Models of 1, 2, 3 ... questions, each adding one to the last, with their cross-validated accuracy."""

    scorecards: tuple[Scorecard, ...]
    accuracies: tuple[HitRates, ...]
    largest_share: float
    """The accuracy of putting everyone in the largest cluster."""

    @property
    def recommended(self) -> int:
        """The fewest questions that assign well, in small clusters too, or else nearly as well as any.

        Any next question that would add much is asked as well.
        """
        rates = np.array([(rate.overall, rate.balanced) for rate in self.accuracies])
        best = rates[rates.sum(axis=1).argmax()]
        goal = np.minimum((GOOD_ACCURACY, GOOD_BALANCED_ACCURACY), best - _NEARLY_AS_GOOD)
        count = int(np.argmax((rates >= goal).all(axis=1))) + 1
        while count < len(rates) and rates[count, 0] - rates[count - 1, 0] >= _WORTH_A_QUESTION:
            count += 1
        return count

    @property
    def can_serve(self) -> bool:
        """Whether any number of questions assigns well enough to be worth using."""
        return any(min(rate.overall, rate.balanced) >= _LEAST_USEFUL for rate in self.accuracies)

    def checked(self, n_questions: int | None) -> int:
        if n_questions is None:
            return self.recommended
        if n_questions not in range(1, len(self.scorecards) + 1):
            raise UserError(
                f"A typing tool of {n_questions} questions cannot be made. "
                f"Choose from 1 to {len(self.scorecards)}."
            )
        return int(n_questions)


@single_threaded_blas
def find_short_models(sample: Respondents, progress: Progress | None = None) -> ShortModels:
    """Each fold chooses its own questions, so that the accuracy is not flattered by the choice."""
    training = training_sample(sample)
    scorecards = list(_forward(training))
    if not scorecards:
        raise UserError("No clustered variable varies enough to ask about. Cluster on other columns.")
    assigned = np.full((len(scorecards), len(training.labels)), -1)
    for learning, held_out in folds(training, progress):
        answers = training.answers.iloc[held_out]
        for place, scorecard in enumerate(_forward(learning)):
            values = [
                _values(answers[question.variable.name], question.answers) for question in scorecard.questions
            ]
            assigned[place:, held_out] = scorecard.winners(np.column_stack(values))
    accuracies = tuple(hit_rates(training, labels) for labels in assigned)
    return ShortModels(tuple(scorecards), accuracies, float(sample.shares.max()))


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A question as columns of the regression, centred so that a gap is 0."""

    variable: Variable
    answers: tuple[str, ...] | tuple[float, ...]
    codebook: Codebook
    at_answers: np.ndarray
    at_rows: np.ndarray


def _values(column: pd.Series, answers: tuple[str, ...] | tuple[float, ...]) -> np.ndarray:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.to_numpy(float)
    codes = column.cat.set_categories(answers).cat.codes.to_numpy()
    return np.where(codes < 0, np.nan, codes)


def _candidates(sample: Respondents) -> Iterator[_Candidate]:
    for name, column in sample.answers[promising_columns(sample)].items():
        variable, counts = sample.variables[name], column.value_counts()
        if (counts > 0).sum() < 2:
            continue
        if isinstance(column.dtype, pd.CategoricalDtype):
            commonest = set(counts[counts > 0].index[:_MOST_CATEGORIES])
            answers = tuple(category for category in column.cat.categories if category in commonest)
            knots, basis = np.arange(len(answers)), np.eye(len(answers))
        else:
            knots = _knots(column.dropna().to_numpy(float), variable, len(counts))
            answers = tuple(knots.tolist())
            # The rise over the whole range, counted in knots, and over each stretch where the line may bend.
            basis = np.linspace(0, 1, len(knots))[:, None]
            if len(knots) > 2:
                basis = np.c_[basis, np.tri(len(knots), len(knots) - 1, -1) / 4]
        values = _values(column, answers)
        known = ~np.isnan(values)
        at_rows = np.column_stack([np.interp(values, knots, line) for line in basis.T])
        means = np.average(at_rows[known], axis=0, weights=sample.weights[known])
        at_rows = np.nan_to_num(at_rows - means)
        scale = 2.0 if isinstance(answers[0], str) else 1 / at_rows[known, 0].std()
        codebook = make_codebook(
            variable,
            answers,
            sample.as_typed.get(name, {}),
            sample.missing_codes.get(name, ()),
            sample.notations.get(name, Notation()),
        )
        yield _Candidate(variable, answers, codebook, (basis - means) * scale, at_rows * scale)


def _knots(values: np.ndarray, variable: Variable, n_distinct: int) -> np.ndarray:
    ends = [values.min(), values.max()]
    if variable.measure is Measure.ORDERED:
        ends += [value for value, _ in variable.value_labels]
    bends = np.quantile(values, _BENDS if n_distinct > _MOST_SCALE_POINTS else (), method="lower")
    return np.unique(np.r_[min(ends), bends, max(ends)])


def _forward(sample: Respondents) -> Iterator[Scorecard]:
    """Add the question whose new information best explains the last model's errors, then fit again."""
    present = np.unique(sample.labels)
    if len(present) < 2:
        return
    candidates = list(_candidates(sample))
    roots = np.sqrt(sample.weights)[:, None]
    is_member = sample.labels[:, None] == present
    errors = is_member - sample.shares[present]
    unexplained = _Unexplained([roots * candidate.at_rows for candidate in candidates])
    chosen: list[_Candidate] = []
    model = LogisticRegression(C=_INVERSE_PENALTY, tol=1e-3, max_iter=200, warm_start=True)
    while len(chosen) < min(len(candidates), MOST_QUESTIONS):
        gains = unexplained.gains(roots * errors)
        best = int(np.argmax(gains >= gains.max() - 1e-9 * abs(gains.max())))
        chosen.append(candidates[best])
        unexplained.take(best)
        design = np.hstack([candidate.at_rows for candidate in chosen])
        slopes, intercepts = _fitted(model, design, sample)
        errors = is_member - softmax(design @ slopes + intercepts, axis=1)
        yield _scorecard(chosen, slopes, intercepts, present, sample.n_clusters)


class _Unexplained:
    """What the chosen questions leave of each candidate's columns. Candidates of one width are stacked."""

    def __init__(self, blocks: list[np.ndarray]) -> None:
        self._widths, self._is_taken = (
            np.array([block.shape[1] for block in blocks]),
            np.zeros(len(blocks), bool),
        )
        self._stacks = {
            width: np.array([block.T for block in blocks if block.shape[1] == width])
            for width in set(self._widths)
        }

    @staticmethod
    def _inverse(blocks: np.ndarray) -> np.ndarray:
        """The ridge keeps what rounding leaves of a repeated question from looking like news."""
        return np.linalg.inv(blocks @ blocks.swapaxes(-1, -2) + np.eye(blocks.shape[-2]))

    def gains(self, errors: np.ndarray) -> np.ndarray:
        """The errors' sum of squares that each explains, less what as many columns of noise would."""
        gains = np.empty(len(self._widths))
        for width, stack in self._stacks.items():
            products, inverses = stack @ errors, self._inverse(stack)
            freedom = width - np.trace(inverses, axis1=1, axis2=2)
            explained = np.sum(products * (inverses @ products), axis=(1, 2))
            gains[self._widths == width] = explained - freedom * np.sum(errors**2) / len(errors)
        return np.where(self._is_taken, -np.inf, gains)

    def take(self, position: int) -> None:
        width, self._is_taken[position] = self._widths[position], True
        taken = self._stacks[width][np.sum(self._widths[:position] == width)].copy()
        dual = self._inverse(taken) @ taken
        for stack in self._stacks.values():
            columns = stack.reshape(-1, stack.shape[2])
            columns -= columns @ taken.T @ dual


def _fitted(
    model: LogisticRegression, design: np.ndarray, sample: Respondents
) -> tuple[np.ndarray, np.ndarray]:
    """Columns x clusters, and an intercept for each cluster. The fit starts from the last one."""
    if hasattr(model, "coef_"):
        model.coef_ = np.pad(model.coef_, ((0, 0), (0, design.shape[1] - model.coef_.shape[1])))
    with warnings.catch_warnings():
        # Whatever the fit reaches is what is cross-validated.
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit(design, sample.labels, sample.weights)
    if len(model.classes_) == 2:
        return np.c_[-model.coef_.T, model.coef_.T] / 2, np.r_[-model.intercept_, model.intercept_] / 2
    return model.coef_.T, model.intercept_


def _scorecard(
    chosen: list[_Candidate], slopes: np.ndarray, intercepts: np.ndarray, present: np.ndarray, n_clusters: int
) -> Scorecard:
    ends = np.cumsum([candidate.at_rows.shape[1] for candidate in chosen])
    questions = []
    for candidate, own in zip(chosen, np.split(slopes, ends[:-1]), strict=True):
        points = np.zeros((len(candidate.answers), n_clusters), np.int64)
        points[:, present] = np.rint(POINTS_PER_LOG_ODDS * candidate.at_answers @ own)
        questions.append(Question(candidate.variable, candidate.answers, points, candidate.codebook))
    starting_points = np.full(n_clusters, _NEVER)
    starting_points[present] = np.rint(POINTS_PER_LOG_ODDS * intercepts)
    return Scorecard(tuple(questions), starting_points)
