"""Each model under a cap on memory: what the server expects of it."""

import tracemalloc

import numpy as np
import pytest

import engine
from clusterprism.analysis import make_spec
from clusterprism.analysis.estimates import fit_estimate
from clusterprism.api import read, run
from clusterprism.estimate import Estimate
from clusterprism.models import MODELS, Takes
from clusterprism.tables import recommended_preparation
from engine.search import soft


def peak_bytes(work):
    """NumPy and numba both allocate through Python, so their arrays count."""
    engine.warm_up()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def blobs(n_rows, n_columns):
    return engine.simulate_blobs(n_rows, n_columns, 3, 2, 8.0, random_state=0).table


def estimate_of(values, model, **settings):
    table = read(values)
    spec = make_spec(table, recommended_preparation(table), model, **settings)
    return table, spec, fit_estimate(table, spec)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shape", [(60_000, 30), (400, 300)], ids=["long", "wide"])
def test_a_fit_stays_within_its_estimated_memory(model, shape):
    values = blobs(*shape)
    values = np.sign(values.round()) if MODELS[model].columns is Takes.CATEGORICAL else values
    table, spec, estimate = estimate_of(values, model, n_clusters=3, n_init=2)
    assert peak_bytes(lambda: run(table, spec, effort=0.01, n_jobs=2)) < estimate.n_bytes


@pytest.mark.parametrize("shape", [(5000, 2), (150_000, 2)], ids=["all rows", "a sample"])
@pytest.mark.parametrize("search", ["thorough", "als"])
def test_memory_does_not_grow_with_the_number_of_starts(shape, search):
    table = blobs(*shape).to_numpy()
    few = 256 if search == "thorough" else 1600 if shape[0] < 10**4 else 16
    models = (engine.KMeans(2, n_init=n, search=search, effort=0.001, n_jobs=1) for n in (few, 4 * few))
    with_few, with_many = (peak_bytes(lambda model=model: model.fit(table)) for model in models)
    assert with_many < 1.2 * with_few


def test_factorial_pd_clustering_gives_the_same_without_holding_every_deviation(monkeypatch):
    table, model = (
        blobs(2000, 60),
        engine.FactorialPDClustering(12, n_init=1, max_iter=1, search="als", random_state=0),
    )
    with pytest.warns(UserWarning, match="had not settled"):
        held, loss = peak_bytes(lambda: model.fit(table)), model.loss_
        monkeypatch.setattr(soft, "KEPT_DEVIATIONS", 0)
        assert peak_bytes(lambda: model.fit(table)) < held - 8 * 10 * table.size
    assert model.loss_ == loss


def test_categories_and_starts_count_in_an_estimate():
    words = np.random.default_rng(0).integers(40, size=(2000, 30))
    as_numbers, as_words = (
        estimate_of(cells, "fkm")[2] for cells in (words, np.char.add("w", words.astype(str)))
    )
    assert as_words.seconds > 3 * as_numbers.seconds and as_words.n_bytes > 5 * as_numbers.n_bytes
    assert estimate_of(words, "fkm", n_init=100_000)[2].seconds > 100 * as_numbers.seconds


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (2.4, "about 2 s"),
        (23, "about 25 s"),
        (130, "about 2 min"),
        (7300, "about 2 hours"),
        (4e5, "about 5 days"),
    ],
)
def test_a_duration_is_rounded_coarsely(seconds, words):
    assert Estimate(seconds).duration == words
