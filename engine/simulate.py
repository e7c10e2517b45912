"""Seeded tables with known clusters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.errors import InputError


@dataclass(frozen=True)
class Simulation:
    """A simulated table with its truth.

    Attributes
    ----------
    table : DataFrame
        The data.
    labels : ndarray of shape (n_rows,)
        The true cluster of each row, from 0.
    informative : tuple of str
        The columns that carry the clusters.
    """

    table: pd.DataFrame
    labels: np.ndarray
    informative: tuple[str, ...]


def _equal_groups(n_rows: int, n_clusters: int) -> np.ndarray:
    if n_rows < n_clusters:
        raise InputError(f"{n_rows} rows cannot hold {n_clusters} clusters. Ask for more rows.")
    return np.arange(n_rows) * n_clusters // n_rows


def _with_noise(signal: np.ndarray, noise: np.ndarray, labels: np.ndarray, stem: str) -> Simulation:
    informative = tuple(f"{stem}_{j + 1}" for j in range(signal.shape[1]))
    names = [*informative, *(f"noise_{j + 1}" for j in range(noise.shape[1]))]
    return Simulation(pd.DataFrame(np.hstack([signal, noise]), columns=names), labels, informative)


def simulate_masking(
    n_rows: int = 42,
    separation: float = 6.0,
    within_sd: float = 1.0,
    n_noise: int = 4,
    noise_variance: float = 6.0,
    shares: Sequence[float] | None = None,
    random_state: int | None = None,
) -> Simulation:
    """Three clusters on an equilateral triangle of side `separation`, masked by noise variables.

    The defaults are the design of Vichi and Kiers (2001), who do not state `within_sd`. Clusters are of
    equal size unless `shares` gives three probabilities to draw them with.

    Parameters
    ----------
    n_rows : int, default=42
        The number of rows.
    separation : float, default=6.0
        The distance between the closest two centres.
    within_sd : float, default=1.0
        The standard deviation within a cluster.
    n_noise : int, default=4
        The number of noise variables.
    noise_variance : float, default=6.0
        The variance of each.
    shares : three floats, default=None
        The probability of each cluster.
    random_state : int, default=None
        The seed.

    Returns
    -------
    Simulation
        The table, its true clusters and its informative columns.

    Examples
    --------
    >>> from engine import simulate_masking
    >>> simulate_masking(random_state=0).table.shape
    (42, 6)
    """
    random = np.random.default_rng(random_state)
    labels = _equal_groups(n_rows, 3) if shares is None else random.choice(3, n_rows, p=shares)
    corners = separation * np.array([[0.0, 0.0], [1.0, 0.0], [0.5, np.sqrt(0.75)]])
    signal = (corners - corners.mean(axis=0))[labels] + within_sd * random.standard_normal((n_rows, 2))
    # Drawn a column at a time, so one more noise variable leaves the others as they were.
    noise = np.sqrt(noise_variance) * random.standard_normal((n_noise, n_rows)).T
    return _with_noise(signal, noise, labels, "signal")


def simulate_study(
    within_sd: float = 0.55, n_rows: int = 1000, separation: float = 2.5, random_state: int | None = None
) -> Simulation:
    """Clusters with shares 0.2, 0.3 and 0.5, and four masking variables of sd 6 (Prunila and Vichi).

    They set `within_sd` to 0.3, 0.55 and 0.8, and do not state `separation`. At 2.5 the true partition
    explains about as much as in their Table 6.

    Parameters
    ----------
    within_sd : float, default=0.55
        The standard deviation within a cluster.
    n_rows : int, default=1000
        The number of rows.
    separation : float, default=2.5
        The distance between the closest two centres.
    random_state : int, default=None
        The seed.

    Returns
    -------
    Simulation
        The table, its true clusters and its informative columns.

    Examples
    --------
    >>> from engine import simulate_study
    >>> simulate_study(random_state=0).table.shape
    (1000, 6)
    """
    return simulate_masking(n_rows, separation, within_sd, 4, 36.0, (0.2, 0.3, 0.5), random_state)


def simulate_likert(n_rows: int = 90, n_noise: int = 4, random_state: int | None = None) -> Simulation:
    """Answers from 1 to 9, as categories (Fordellone and Vichi).

    On two items the three clusters answer 1-3, 4-6 and 7-9; on the other items everyone answers at random.

    Parameters
    ----------
    n_rows : int, default=90
        The number of rows.
    n_noise : int, default=4
        The number of items answered at random.
    random_state : int, default=None
        The seed.

    Returns
    -------
    Simulation
        The table, its true clusters and its informative columns.

    Examples
    --------
    >>> from engine import simulate_likert
    >>> simulate_likert(random_state=0).table.shape
    (90, 6)
    """
    random = np.random.default_rng(random_state)
    labels = _equal_groups(n_rows, 3)
    signal = 3 * labels[:, None] + random.integers(1, 4, (n_rows, 2))
    answers = _with_noise(signal, random.integers(1, 10, (n_noise, n_rows)).T, labels, "item")
    return Simulation(answers.table.astype("category"), labels, answers.informative)


def simulate_blobs(
    n_rows: int,
    n_variables: int,
    n_clusters: int,
    n_components: int,
    separation: float = 4.0,
    random_state: int | None = None,
) -> Simulation:
    """Round clusters of unit variance in a random subspace that involves every variable.

    Parameters
    ----------
    n_rows : int
        The number of rows.
    n_variables : int
        The number of columns.
    n_clusters : int
        The number of clusters, which are of equal size.
    n_components : int
        The dimension of the subspace that holds the centres.
    separation : float, default=4.0
        The distance between the closest two centres.
    random_state : int, default=None
        The seed.

    Returns
    -------
    Simulation
        The table, its true clusters and its informative columns.

    Examples
    --------
    >>> from engine import simulate_blobs
    >>> simulate_blobs(200, 10, 4, 2, random_state=0).table.shape
    (200, 10)
    """
    if not 1 <= n_components <= n_variables or n_clusters < 2:
        raise InputError("Ask for at least 2 clusters, and for between 1 component and one per variable.")
    random = np.random.default_rng(random_state)
    labels = random.permutation(_equal_groups(n_rows, n_clusters))
    layouts = random.standard_normal((100, n_clusters, n_components))
    first, second = np.triu_indices(n_clusters, 1)
    distances = np.linalg.norm(layouts[:, first] - layouts[:, second], axis=2)
    most_even = np.argmax(distances.min(axis=1) / distances.max(axis=1))
    centers = layouts[most_even] * separation / distances[most_even].min()
    subspace = np.linalg.qr(random.standard_normal((n_variables, n_components)))[0]
    values = random.standard_normal((n_rows, n_variables))
    values += (centers @ subspace.T)[labels]
    names = tuple(f"x{j + 1}" for j in range(n_variables))
    return Simulation(pd.DataFrame(values, columns=list(names), copy=False), labels, names)
