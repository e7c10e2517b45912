"""No model's clusters turn on the last digits of the table, which differ from one processor to the next."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_wine

import engine
from engine.mixture.reshaping import tie_noise
from engine.models.correspondence import CategoricalModel
from engine.search.problem import loss_order
from engine.storage import public_estimators


def with_noise(table, seed=1):
    table = np.asarray(table, float)
    return table * (1 + 1e-13 * np.random.default_rng(seed).standard_normal(table.shape))


def assert_unmoved(estimator, table, seeds=(1,)):
    def found(rows):
        fitted = estimator.fit(rows)
        names = ("labels_", "all_labels_", "variable_labels_")
        return np.concatenate([np.ravel(getattr(fitted, name)) for name in names if hasattr(fitted, name)])

    exact = found(np.asarray(table, float))
    for seed in seeds:
        assert_array_equal(found(with_noise(table, seed)), exact)


@pytest.mark.parametrize("model", public_estimators().values(), ids=lambda model: model.__name__)
def test_every_model(model, random):
    estimator = model(random_state=0, n_init=3, effort=0.1)
    assert_unmoved(estimator, random.integers(1, 6, (80, 5)))
    if not isinstance(estimator, CategoricalModel):
        assert_unmoved(estimator, load_wine().data[:, :8])


@pytest.mark.parametrize(
    ("estimator", "shape"),
    [
        pytest.param(engine.FactorialPDClustering(3), (120, 6), id="rounds that never settle"),
        pytest.param(engine.PDClustering(5), (120, 6), id="collapsed centres"),
        pytest.param(engine.FactorialKMeans(5, effort=0.1), (20, 40), id="every partition is perfect"),
        pytest.param(engine.MultipleFactorialKMeans(3, effort=0.1), (20, 40), id="several perfect ones"),
    ],
)
def test_fits_that_have_no_single_answer(estimator, shape):
    assert_unmoved(estimator.set_params(random_state=0), np.random.default_rng(1).standard_normal(shape))


def test_ties_stay_ties(oecd):
    assert_unmoved(engine.DiscriminantMixture(5, random_state=0), oecd, seeds=(1, 2))
    scores = ((oecd - oecd.mean()) / oecd.std()).to_numpy()
    assert_allclose(tie_noise(with_noise(scores), np.ones(20)), tie_noise(scores, np.ones(20)))


def test_the_signs_of_a_decomposition_do_not_steer_the_starts(monkeypatch):
    table, svd = load_wine().data, np.linalg.svd
    usual = engine.DiscriminantMixture(6, random_state=0).fit(table)

    def flipped(*arguments, **options):
        left, singular, right = svd(*arguments, **options)
        signs = np.resize([-1, 1, -1], len(singular))
        return left * signs, singular, right * signs[:, None]

    monkeypatch.setattr(np.linalg, "svd", flipped)
    assert_allclose(
        engine.DiscriminantMixture(6, random_state=0).fit(table).start_losses_, usual.start_losses_
    )


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([-3.0, 0.0, 1.0, 1.000001, np.inf]), max_size=12))
def test_losses_that_differ_by_rounding_keep_their_order(losses):
    assert loss_order(with_noise(losses).tolist()) == np.argsort(losses, kind="stable").tolist()
