"""Compiling the kernels before anyone waits for them."""

import threading
from typing import Any

import numpy as np

from engine.kernels import ahead, sweeps
from engine.models.disjoint_fa import DisjointFactorAnalysis
from engine.models.disjoint_pca import DisjointPCA, DisjointPCAKMeans
from engine.models.factorial import FactorialKMeans
from engine.models.kmeans import KMeans
from engine.models.mixture import DiscriminantMixture
from engine.models.probabilistic import PDClustering
from engine.parallel import thread_limit, use_backend
from engine.proof import prove_optimum

_warm = threading.Event()


def warm_up() -> None:
    """Compile every kernel, or load it from the cache. Those of the common models come first.

    A first fit would do so itself, but a server can call this before anyone waits.

    Examples
    --------
    >>> from engine import is_warm, warm_up
    >>> warm_up()
    >>> is_warm()
    True
    """
    table = np.random.default_rng(0).standard_normal((10, 4))
    quick: dict[str, Any] = {"n_init": 2, "effort": 0.002, "random_state": 0}
    with use_backend(None), thread_limit(1):
        for model in (KMeans, FactorialKMeans):
            model(**quick).fit(table)
        DiscriminantMixture(**quick).fit(np.where(np.eye(10, 4), np.nan, table))
        for sweep in (sweeps.interpolate, sweeps.choose_cheapest):
            sweep.prepare()
        ahead.mark_reached(ahead.COMMON)
        for other in (DisjointPCAKMeans, DisjointPCA, DisjointFactorAnalysis, PDClustering):
            other(**quick).fit(table)
        FactorialKMeans(search="als", n_init=1, random_state=0).fit(table)
        prove_optimum(table, 2, model="kmeans")
        for sweep in sweeps.ALL:
            sweep.prepare()
    ahead.mark_reached(ahead.ALL)
    ahead.mark_reached(ahead.AHEAD)
    _warm.set()


def is_warm() -> bool:
    """Whether `warm_up` has finished in this process."""
    return _warm.is_set()


def is_cached() -> bool:
    """Whether all that `warm_up` compiles is on disk, so that it will be quick."""
    return ahead.has_reached(ahead.ALL)
