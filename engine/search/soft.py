"""The problems of probabilistic distance clustering, in all variables and in a Tucker3 subspace.

Shapes: n rows, J variables, K clusters and Q components. `distances` are (n, K).

References
----------
Ben-Israel, A. and Iyigun, C. (2008). Probabilistic D-clustering. Journal of Classification, 25(1), 5-26.

Tortora, C., Palumbo, F. and Gettler Summa, M. (2011). Factorial PD-clustering. Preprint hal-00591208.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from scipy.spatial.distance import cdist

from engine.coding import weighted_sums
from engine.errors import InputError
from engine.kernels.distance import settle_centers
from engine.kernels.types import Rows
from engine.parallel import Checkpoint
from engine.search.layout import rows_of, take_rows
from engine.search.partition import WORK_BETWEEN_CHECKPOINTS, random_labels
from engine.search.problem import ROUNDING, Candidate, SearchProblem, best_first
from engine.tucker import Tucker, tucker3

WARM_UP_ROUNDS = 3
MOST_ROUNDS = 12
# Between two rounds of the factorial model, a centre is rounded to this share of each variable's spread.
CENTER_GRID = 1e-3
KEPT_DEVIATIONS = 10_000_000
# Beyond this, exp overflows.
LARGEST_EXPONENT = 700.0


def distances_to(points: np.ndarray, centers: np.ndarray, nearest: float) -> np.ndarray:
    """Euclidean distances (n, K), at least `nearest`."""
    return np.maximum(
        np.column_stack([np.linalg.norm(points - center, axis=1) for center in centers]), nearest
    )


def probabilities(distances: np.ndarray, exponential: bool) -> np.ndarray:
    """(n, K): each row's memberships, proportional to 1/d or to exp(-d)."""
    closest = distances.min(axis=1, keepdims=True)
    shares = np.exp(closest - distances) if exponential else closest / distances
    return shares / shares.sum(axis=1, keepdims=True)


def log_joint_distances(distances: np.ndarray, exponential: bool) -> np.ndarray:
    """The logarithm of each row's joint distance, p d or p exp(d), which is the same for every cluster."""
    closest = distances.min(axis=1)
    if exponential:
        return closest - np.log(np.exp(closest[:, None] - distances).sum(axis=1))
    return -np.log((1 / distances).sum(axis=1))


def center_weights(distances: np.ndarray, weights: np.ndarray, exponential: bool) -> np.ndarray:
    """Optimal centres are the means of the rows weighted by these (n, K): p^2 / d, or p^2 exp(d) / d."""
    shares = probabilities(distances, exponential)
    if not exponential:
        return weights[:, None] * shares**2 / distances
    logs = log_joint_distances(distances, True)
    return (weights * np.exp(logs - logs.max()))[:, None] * shares / distances


@dataclass(frozen=True)
class DistanceProblem(SearchProblem):
    """Place K centres; a solution is their (K, J) array. Distances below `nearest` count as `nearest`."""

    rows: Rows
    n_clusters: int
    exponential: bool
    nearest: float
    max_iter: int
    tol: float

    @property
    def step_cost(self) -> float:
        """Rough nanoseconds for one step."""
        overhead, per_distance = (3e5, 60) if self.exponential else (1000, 3)
        return overhead + len(self.rows.weights) * self.n_clusters * (
            per_distance + 0.4 * self.rows.tiles.shape[1]
        )

    def _points(self, chosen: np.ndarray | None = None) -> np.ndarray:
        return take_rows(self.rows, np.arange(len(self.rows.weights)) if chosen is None else chosen)

    def run(self, centers: np.ndarray, checkpoint: Checkpoint) -> Candidate:
        """Iterate from `centers` until the loss stands still."""
        if self.exponential:
            return self._descend_exponential(centers, checkpoint)
        centers, history = np.array(centers, order="C"), np.empty(self.max_iter)
        done, stopped, stretch = 0, False, max(4, int(WORK_BETWEEN_CHECKPOINTS / self.step_cost))
        while not stopped and done < self.max_iter:
            if done:
                checkpoint()
            part = history[done : done + stretch]
            steps, stopped = settle_centers(self.rows, centers, self.nearest, self.tol, part)
            done += steps
        return Candidate(float(history[done - 1]), centers, history[:done].copy(), done)

    def _descend_exponential(self, centers: np.ndarray, checkpoint: Checkpoint) -> Candidate:
        """Lower the logarithm of the loss by L-BFGS. With this link, moving to the weighted means can
        overshoot.
        """
        points, weights, logs = self._points(), self.rows.weights, []

        def log_loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
            trial = flat.reshape(centers.shape)
            distances = np.maximum(cdist(points, trial), self.nearest)
            by_row = log_joint_distances(distances, True)
            total = weights @ np.exp(by_row - by_row.max())
            pulls = center_weights(distances, weights, True) / total
            return by_row.max() + np.log(total), (
                pulls.sum(axis=0)[:, None] * trial - pulls.T @ points
            ).ravel()

        def record(intermediate_result: OptimizeResult) -> None:
            logs.append(intermediate_result.fun)
            checkpoint()

        options = {"maxiter": self.max_iter, "ftol": self.tol / 100, "gtol": 0.0}
        found = minimize(
            log_loss, centers.ravel(), jac=True, method="L-BFGS-B", callback=record, options=options
        )
        history = np.exp(np.minimum(logs or [found.fun], LARGEST_EXPONENT))
        return Candidate(float(history[-1]), found.x.reshape(centers.shape), history, len(history))

    def run_from(
        self, labels: np.ndarray, plain: bool, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Iterate from the means of a given partition."""
        masses = np.bincount(labels, self.rows.weights, self.n_clusters)
        if not masses.all():
            raise InputError(f"init has fewer than {self.n_clusters} groups. Give each cluster a row.")
        sums = weighted_sums(self._points(), labels, self.rows.weights, self.n_clusters)
        return self.run(sums / masses[:, None], checkpoint)

    def plain_run(self, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """Iterate from a random partition."""
        return self.run_from(
            random_labels(len(self.rows.weights), self.n_clusters, random), True, random, checkpoint
        )

    def _far_point(self, centers: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """(J,): of a few random rows, the one farthest from `centers`.

        It is moved a little toward the mean, since a centre that sits on a row would stay there.
        """
        points = self._points(random.integers(len(self.rows.weights), size=random.integers(1, 9)))
        reach = distances_to(points, centers, 0.0).min(axis=1) if len(centers) else np.zeros(1)
        return points[reach.argmax()] * random.uniform(0.8, 0.95)

    def spread_centers(self, random: np.random.Generator) -> np.ndarray:
        """K centres that lie apart."""
        centers = np.empty((self.n_clusters, self.rows.tiles.shape[1]))
        for k in range(self.n_clusters):
            centers[k] = self._far_point(centers[:k], random)
        return centers

    def start(self, number: int, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """Iterate from centres that lie apart."""
        return self.run(self.spread_centers(random), checkpoint)

    def improve(
        self, candidate: Candidate, n_steps: int, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Move one centre elsewhere and iterate again, keeping what is better."""
        best = candidate
        while n_steps > candidate.n_iter / 2:
            centers = self._centers_of(best).copy()
            centers[random.integers(self.n_clusters)] = self._far_point(centers, random)
            trial = self.run(centers, checkpoint)
            best = best_first([best, trial])[0]
            n_steps -= trial.n_iter
            checkpoint()
        return Candidate(best.loss, best.solution, np.array([best.loss]), 0)

    def _centers_of(self, candidate: Candidate) -> np.ndarray:
        return candidate.solution


@dataclass(frozen=True)
class _Deviations(Sequence):
    """For each centre, the rows' weighted absolute deviations from it, computed when asked for."""

    points: np.ndarray
    centers: np.ndarray
    roots: np.ndarray
    checkpoint: Checkpoint

    def __len__(self) -> int:
        return len(self.centers)

    def __getitem__(self, cluster: Any) -> Any:
        deviations = self.points - self.centers[cluster]
        self.checkpoint()
        return np.multiply(np.abs(deviations, out=deviations), self.roots, out=deviations)


class FactorialSolution(NamedTuple):
    """Centres in all variables (K, J) and in the subspace (K, Q), and the Tucker3 that gave the subspace."""

    centers: np.ndarray
    score_centers: np.ndarray
    tucker: Tucker


@dataclass(frozen=True)
class FactorialDistanceProblem(DistanceProblem):
    """Alternate a Tucker3 of |x - c| with PD-clustering in its subspace."""

    ranks: tuple[int, int, int]  # rows, variables, clusters

    @property
    def step_cost(self) -> float:
        """Rough nanoseconds for one round of both steps."""
        n_cells = len(self.rows.weights) * self.n_clusters
        return 1e6 + n_cells * (300 + self.rows.tiles.shape[1] * (3 + 0.5 * sum(self.ranks[:2])))

    def in_subspace(self, scores: np.ndarray, weights: np.ndarray) -> DistanceProblem:
        """Plain PD-clustering of `scores`."""
        rows = rows_of(scores, weights)
        return DistanceProblem(rows, self.n_clusters, self.exponential, self.nearest, self.max_iter, self.tol)

    def run(self, centers: np.ndarray, checkpoint: Checkpoint) -> Candidate:
        """The two steps share no falling objective, so the best iterate is kept.

        The first rounds do not count: a subspace fitted to misplaced centres can give a low loss by chance.

        Where the rounds do not settle, each multiplies an error in the centres about tenfold, so that the
        table's last digit would soon decide the clusters. Moving the centres onto a grid removes that error.
        """
        points, weights = self._points(), self.rows.weights
        history, best, tucker = [np.inf], None, None
        spreads = np.sqrt(np.einsum("i,ij,ij->j", weights, points, points) / weights.sum())
        grid = CENTER_GRID * spreads + 1e-300
        for turn in range(WARM_UP_ROUNDS + min(self.max_iter, MOST_ROUNDS)):
            deviations = _Deviations(points, centers, np.sqrt(weights)[:, None], checkpoint)
            is_small = self.n_clusters * points.size <= KEPT_DEVIATIONS
            tucker = tucker3(list(deviations) if is_small else deviations, self.ranks, tucker)
            scores = points @ tucker.variables
            fit = self.in_subspace(scores, weights).run(centers @ tucker.variables, checkpoint)
            distances = distances_to(scores, fit.solution, self.nearest)
            pulls = center_weights(distances, weights, self.exponential) + 1e-300
            centers = grid * np.round(pulls.T @ points / pulls.sum(axis=0)[:, None] / grid)
            if turn < WARM_UP_ROUNDS:
                continue
            if best is None or fit.loss < best.loss * (1 - ROUNDING):
                best = replace(fit, solution=FactorialSolution(centers, fit.solution, tucker))
            history.append(fit.loss)
            if abs(history[-2] - fit.loss) <= max(self.tol, 1e-4) * fit.loss:
                break
            checkpoint()
        assert best is not None
        return replace(best, history=np.minimum.accumulate(history[1:]), n_iter=turn + 1)

    def _centers_of(self, candidate: Candidate) -> np.ndarray:
        return candidate.solution.centers
