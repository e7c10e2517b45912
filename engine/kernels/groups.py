"""The variable step of the models in which each variable belongs to one component.

`factor` is any (R, J) matrix whose cross product is the scatter to explain: B, or T for disjoint PCA.

`groups` (J,) holds each variable's component, and `basis` (Q, J) the loadings. `pinned` (J,) is the group
that a variable must keep, or -1.
"""

import numpy as np

from engine.kernels.jit import kernel, leaf
from engine.kernels.linalg import row_dot


@leaf
def fit_group_loadings(
    factor: np.ndarray, groups: np.ndarray, basis: np.ndarray, equal: bool, n_steps: int, images: np.ndarray
) -> float:
    """Give each group equal loadings, or improve them by power steps; returns the scatter explained.

    `images` (Q, R) receives `basis @ factor.T`.

    A step costs O(JQR).
    """
    n_variables = len(groups)
    explained = 0.0
    for q in range(len(basis)):
        value = 0.0
        for step in range(n_steps + 1):
            length = 0.0
            for j in range(n_variables):
                if groups[j] != q:
                    basis[q, j] = 0.0
                elif equal:
                    basis[q, j] = 1.0
                elif step:
                    basis[q, j] = 0.0
                    for r in range(len(factor)):
                        basis[q, j] += factor[r, j] * images[q, r]
                length += basis[q, j] ** 2
            if length < 1e-280:
                for j in range(n_variables):
                    # Unequal, so that opposite variables cannot cancel.
                    basis[q, j] = 1.0 + j / n_variables if groups[j] == q else 0.0
                    length += basis[q, j] ** 2
            for j in range(n_variables):
                basis[q, j] /= np.sqrt(length)
            for r in range(len(factor)):
                images[q, r] = row_dot(factor, r, basis, q)
            previous, value = value, row_dot(images, q, images, q)
            if equal or (step and value - previous <= 1e-13 * value):
                break
        explained += value
    return explained


@kernel
def regroup(
    factor: np.ndarray, pinned: np.ndarray, groups: np.ndarray, basis: np.ndarray, equal: bool
) -> float:
    """One pass of single-variable exchanges, each a sure gain; returns the scatter explained.

    With free loadings a joining variable is given its best weight beside the group's present component.

    Costs O(JQR), and O(J) more for each move.
    """
    n_groups, n_variables = basis.shape
    images = np.empty((n_groups, len(factor)))
    sizes, products = np.zeros(n_groups), np.empty(n_groups)
    fit_group_loadings(factor, groups, basis, equal, np.int64(2), images)
    for j in range(n_variables):
        sizes[groups[j]] += 1
    for j in range(n_variables):
        source = groups[j]
        loading = basis[source, j]
        remaining = 1.0 - loading * loading
        if pinned[j] >= 0 or sizes[source] == 1 or remaining < 1e-6:
            continue
        own = 0.0
        for r in range(len(factor)):
            own += factor[r, j] ** 2
        for q in range(n_groups):
            products[q] = 0.0
            for r in range(len(factor)):
                products[q] += factor[r, j] * images[q, r]
        value = row_dot(images, source, images, source)
        without = (value - 2.0 * loading * products[source] + loading * loading * own) / remaining
        best_gain, target, best_old, best_new = value - without + 1e-11 * value, source, 0.0, 0.0
        for q in range(n_groups):
            if q == source:
                continue
            value = row_dot(images, q, images, q)
            if equal:
                old, new = np.sqrt(sizes[q] / (sizes[q] + 1)), np.sqrt(1.0 / (sizes[q] + 1))
            else:
                angle = 0.5 * np.arctan2(2.0 * products[q], value - own)
                old, new = np.cos(angle), np.sin(angle)
            gain = old * old * value + 2.0 * old * new * products[q] + new * new * own - value
            if gain > best_gain:
                best_gain, target, best_old, best_new = gain, q, old, new
        if target == source:
            continue
        stretch = 1.0 / np.sqrt(remaining)
        for other in range(n_variables):
            basis[source, other] *= stretch
            basis[target, other] *= best_old
        basis[source, j], basis[target, j] = 0.0, best_new
        for r in range(len(factor)):
            images[source, r] = stretch * (images[source, r] - loading * factor[r, j])
            images[target, r] = best_old * images[target, r] + best_new * factor[r, j]
        groups[j] = target
        sizes[source] -= 1
        sizes[target] += 1
    return fit_group_loadings(factor, groups, basis, equal, np.int64(3), images)


@kernel
def random_below(limit: int) -> int:
    """A whole number from 0 to `limit` - 1."""
    return int(np.random.random() * limit)


@kernel
def random_scale(low: float, high: float) -> float:
    """A number between the two, every order of magnitude equally likely."""
    return low * (high / low) ** np.random.random()


@kernel
def shuffle_groups(pinned: np.ndarray, groups: np.ndarray, n_groups: int) -> None:
    """Move some free variables at random, now and then dissolving a whole group; none is left empty."""
    n_variables = len(groups)
    sizes = np.zeros(n_groups)
    for j in range(n_variables):
        sizes[groups[j]] += 1
    dissolved = random_below(n_groups) if np.random.random() < 0.4 else -1
    share = 0.0 if dissolved >= 0 else random_scale(1.0 / n_variables, 0.7)
    founder = random_below(n_variables)
    for turn in range(n_variables):
        j = (founder + turn) % n_variables
        chosen = turn == 0 or groups[j] == dissolved or np.random.random() < share
        if chosen and pinned[j] < 0 and sizes[groups[j]] > 1:
            target = dissolved if turn == 0 and dissolved >= 0 else random_below(n_groups)
            sizes[groups[j]] -= 1
            sizes[target] += 1
            groups[j] = target


@kernel
def seed_kernels(seed: int) -> None:
    """Seed the generator that kernels use on this thread."""
    np.random.seed(seed)
