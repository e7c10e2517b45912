"""The time and memory of a fit, from the size of its coded table. benchmarks/estimates.py checks them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from clusterprism.estimate import Estimate

# Seconds for each multiply-and-add in BLAS, and in a kernel's plain loops.
_BLAS, _LOOP = 3e-11, 5e-10
_SEARCH_SECONDS = 1.3
_LONG, _VERY_LONG = 20_000, 120_000


@dataclass(frozen=True)
class Workload:
    """A coded table of `n_rows` by `n_coded`, and the settings of a fit to it."""

    n_rows: int
    n_coded: int
    settings: Mapping[str, Any]

    def _count(self, name: str, usual: int) -> int:
        return value if isinstance(value := self.settings.get(name), int) else usual

    @property
    def n_clusters(self) -> int:
        return self._count("n_clusters", 6)

    @property
    def n_components(self) -> int:
        return self._count("n_components", max(2, self.n_clusters - 1))

    @property
    def n_cells(self) -> int:
        return self.n_rows * self.n_coded

    @property
    def rank(self) -> int:
        return min(self.n_rows, self.n_coded)

    @property
    def is_plain(self) -> bool:
        return self.settings.get("search") == "als"

    def n_starts(self, usual: int) -> int:
        return self._count("n_init", 100 if self.is_plain else usual)

    def search_seconds(self, step: float, steps_per_start: float, most: float = _SEARCH_SECONDS) -> float:
        """A thorough search fills a budget, with the starts that it chooses. More starts get as much each."""
        if self.is_plain:
            return self.n_starts(100) * steps_per_start * step / 2
        usual = int(min(max(2.5 / step / 400, 8), 96))
        budget = min(most, _SEARCH_SECONDS, step * (400 * self.n_rows + 20_000) / 2)
        return self.n_starts(usual) * (budget / usual + steps_per_start * step / 4)


Cost = Callable[[Workload], Estimate]


def _estimate(seconds: float, n_floats: float) -> Estimate:
    return Estimate(seconds, 8 * n_floats, uses_kernels=True)


def _together(first: Estimate, second: Estimate) -> Estimate:
    return Estimate(first.seconds + second.seconds, first.n_bytes + second.n_bytes, uses_kernels=True)


def _principal_axes(work: Workload) -> Estimate:
    by_rank = work.rank * work.n_coded
    return _estimate(_BLAS * work.rank * (work.n_cells + 25 * by_rank), 8 * by_rank)


def partition(work: Workload, with_subspace: bool = False) -> Estimate:
    """K-means, and the models whose subspace follows from the clusters' means."""
    is_sampled = work.n_rows > _LONG and not work.is_plain
    searched = (
        min(work.n_rows, max(3000, 20 * work.n_coded, 100 * work.n_clusters)) if is_sampled else work.n_rows
    )
    width = work.rank if with_subspace or work.n_rows <= 500 else work.n_coded
    per_row = 2e-9 + 1e-10 * width * (work.n_components + 1 + work.n_clusters * (not with_subspace))
    step = 1e-6 + searched * per_row + 1.5e-8 * min(work.n_clusters, 20) ** 3
    if with_subspace and work.is_plain:
        step += 8 * _BLAS * work.rank**3
    finishing = is_sampled * work.n_rows * per_row * (600 if with_subspace else 10)
    n_tiled = work.n_rows if work.n_rows <= _VERY_LONG or work.is_plain else work.n_rows / 4
    seconds = work.search_seconds(step, 40, _SEARCH_SECONDS / (2 if is_sampled else 1)) + finishing
    return _estimate(seconds, (n_tiled + 2 * searched * is_sampled) * work.n_coded + 20 * work.n_rows)


def spectral(work: Workload) -> Estimate:
    """The models that search the principal axes."""
    n_clusterings = work.settings.get("n_clusterings") or 1
    search = partition(work, with_subspace=True)
    exact = 40 * _BLAS * work.rank**3
    trials = min(work.n_rows, 4000) * work.n_coded
    own = _estimate(
        n_clusterings**2 * (search.seconds + exact + 1e-7 * trials), search.n_bytes / 8 + 16 * trials
    )
    return _together(_principal_axes(work), own)


def alternating(work: Workload) -> Estimate:
    """MCA k-means, which searches all rows and takes an exact subspace step each time."""
    usual = spectral(work)
    return _estimate(4 * usual.seconds, usual.n_bytes / 8)


def tandem(work: Workload) -> Estimate:
    return _together(
        _principal_axes(work), partition(Workload(work.n_rows, work.n_components, work.settings))
    )


def disjoint_partition(work: Workload) -> Estimate:
    return _together(partition(work), _group_statistics(work))


def _group_statistics(work: Workload) -> Estimate:
    size = work.n_coded / work.n_components
    return _estimate(_BLAS * work.n_coded * (work.n_cells + 20 * size**2), 2 * work.n_coded**2 + 3 * size**2)


def disjoint_components(work: Workload) -> Estimate:
    step = 2e-5 + 3e-9 * work.rank * work.n_coded * (work.n_components + 3)
    search = _estimate(work.search_seconds(step, 30, step * 75 * work.n_coded * work.n_components), 0)
    return _together(_together(_principal_axes(work), _group_statistics(work)), search)


def disjoint_factors(work: Workload) -> Estimate:
    step = 2e-5 + 1e-7 * work.n_coded**2 + 2 * _LOOP * work.n_coded**3 / work.n_components
    most = step * 75 * work.n_coded * work.n_components
    return _together(
        _group_statistics(work), _estimate(work.search_seconds(step, 100, most), 12 * work.n_coded**2)
    )


def distances(work: Workload) -> Estimate:
    per_row = work.n_clusters * (3e-9 + 4e-10 * work.n_coded)
    is_sampled = work.n_rows > _LONG
    step = 1e-6 + per_row * (5000 if is_sampled else work.n_rows)
    seconds = work.search_seconds(step, 150, min(1.0, 6000 * step)) + 60 * per_row * work.n_rows * is_sampled
    return _estimate(seconds, work.n_cells + 8 * work.n_rows * work.n_clusters)


def factorial_distances(work: Workload) -> Estimate:
    is_sampled = work.n_rows > _LONG or work.n_cells * work.n_clusters > 5e7
    searched = min(work.n_rows, 5000) if is_sampled else work.n_rows
    n_deviations = searched * work.n_clusters * work.n_coded
    step = 2e-3 + searched * work.n_clusters * 1e-6 + n_deviations * (1e-8 + 3e-10 * work.n_clusters)
    by_row = searched * work.n_clusters * (work.n_components + 4)
    n_floats = 2 * (4 * searched * work.n_coded + min(n_deviations, 1e7) + 4 * by_row)
    seconds = work.n_starts(8) * 8 * step + 1e-6 * work.n_rows * work.n_clusters
    return _estimate(seconds, n_floats + 8 * work.n_rows * work.n_clusters)


def mixture(work: Workload) -> Estimate:
    searched, width = min(work.n_rows, 2500), min(work.n_coded, 100)
    step = 1e-4 + searched * work.n_clusters * (1e-8 + 2e-11 * width**2 + 1e-9 * width)
    n_searches = 4 if work.settings.get("n_clusters") == "auto" else 1
    finishing = min(work.n_rows, 30_000)
    seconds = n_searches * (0.1 + 60 * work.n_starts(12) * step + 10 * step * finishing / searched)
    n_floats = 12 * searched * work.n_coded + 6 * finishing * width + 8 * work.n_rows * work.n_clusters + 8e6
    return _estimate(seconds + 1e-7 * work.n_cells + 2e-4 * work.n_coded, n_floats)


def latent_classes(work: Workload) -> Estimate:
    per_row = 2e-10 * work.n_clusters * (15 + work.n_coded)
    n_searches = 5 if work.settings.get("n_clusters") == "auto" else 1
    search = 200 * work.n_starts(30) * (1e-5 + per_row * min(work.n_rows, 5000))
    errors = min(30, work.n_clusters * work.n_coded * (2e-4 + per_row * work.n_rows))
    seconds = n_searches * (search + 100 * per_row * work.n_rows) + errors + 2e-7 * work.n_cells
    n_parameters = min(work.n_clusters * work.n_coded, 2500)
    return _estimate(
        seconds, 5 * work.n_cells + 8 * work.n_rows * work.n_clusters + 6 * n_parameters**2 + 8e6
    )
