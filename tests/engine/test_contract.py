"""What every estimator promises."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

import engine
from engine.models.correspondence import CategoricalModel
from engine.storage import public_estimators

ESTIMATORS = list(public_estimators().values())
every_model = pytest.mark.parametrize("model", ESTIMATORS, ids=lambda model: model.__name__)


# That check fits 30 random variables to 15 rows; test_weights_count_as_repeated_rows uses a sound table.
TIED = "On its table, with more variables than rows, many solutions tie for the optimum."
RANDOM_STARTS = (
    "Repeated rows change the random starts, and so the local optimum that a short search reaches."
)
WEIGHT_CHECK_FAILURES = {
    engine.FactorialKMeans: TIED,
    engine.MultipleFactorialKMeans: TIED,
    engine.MultipleCorrespondenceKMeans: TIED,
    engine.MCAKMeans: TIED,
    engine.DisjointFactorAnalysis: "Its table has a singular correlation matrix, which is refused.",
    engine.AutoClustering: RANDOM_STARTS,
    engine.DiscriminantMixture: "It shuffles the rows, whose order numbers clusters of equal weight.",
    engine.LatentClassAnalysis: RANDOM_STARTS,
    engine.DoubleKMeans: RANDOM_STARTS,
    engine.PDClustering: RANDOM_STARTS,
    engine.FactorialPDClustering: RANDOM_STARTS,
}


def expected_failures(estimator):
    failures = {}
    if reason := WEIGHT_CHECK_FAILURES.get(type(estimator)):
        failures["check_sample_weight_equivalence_on_dense_data"] = reason
    if isinstance(estimator, CategoricalModel):
        failures["check_clustering"] = "Its data are continuous, so every value is a category of its own."
    return failures


@pytest.mark.filterwarnings("ignore::engine.UnseenCategoryWarning")
@parametrize_with_checks(
    [model(n_init=3, effort=0.02) for model in ESTIMATORS], expected_failed_checks=expected_failures
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.fixture(scope="module")
def table():
    """Whole numbers, so that it also serves as categories."""
    return engine.simulate_blobs(120, 6, 3, 2, random_state=0).table.round()


def quick(model, **settings):
    return model(**{"random_state": 0, "effort": 0.05} | settings)


@every_model
@pytest.mark.parametrize("search", ["thorough", "als"])
def test_a_seed_gives_one_result_on_any_number_of_threads(model, search, table):
    one, three = (quick(model, search=search, n_init=7, n_jobs=n_jobs).fit(table) for n_jobs in (1, 3))
    assert len(one.start_losses_) == 7
    assert one.start_losses_.min() == one.loss_
    assert_array_equal(one.start_losses_, three.start_losses_)
    assert_array_equal(one.transform(table), three.transform(table))
    assert (np.diff(one.loss_history_) <= 1e-10 * one.loss_).all()
    assert one.loss_history_[-1] == pytest.approx(one.loss_, rel=1e-5)


@every_model
def test_order_and_signs(model, table):
    fit = quick(model).fit(table)
    assert (fit.components_.max(axis=1) >= np.abs(fit.components_).max(axis=1) * (1 - 1e-6)).all()
    assert_allclose(fit.transform(table), fit.coding_.transform(table) @ fit.projection_.T, atol=1e-12)
    if hasattr(fit, "predict"):
        assert_array_equal(fit.predict(table), fit.labels_)
        assert (np.diff(np.bincount(fit.labels_)) <= 0).all()


@every_model
def test_progress_rises_to_one_and_can_cancel(model, table):
    seen = []
    fit = quick(model).fit(table, progress=seen.append)
    assert len(seen) > 5
    assert (seen[0], seen[-1]) == (0, 1)
    assert (np.diff(seen) > -1e-12).all()

    def cancel(fraction):
        if fraction > 0.1:
            raise engine.Cancelled

    loss, fresh = fit.loss_, clone(fit)
    for estimator in (fit, fresh):
        with pytest.raises(engine.Cancelled):
            estimator.fit(table[:60], progress=cancel)
    assert fit.loss_ == loss
    with pytest.raises(NotFittedError):
        fresh.transform(table)


def through_json(state):
    """As a project file holds it: JSON, with the arrays set aside."""
    arrays = []

    def set_aside(array):
        assert array.dtype.kind in "biuf"
        arrays.append(array.copy())
        return {"array": len(arrays) - 1}

    text = json.dumps(state, default=set_aside, allow_nan=False)
    return json.loads(text, object_hook=lambda item: arrays[item["array"]] if "array" in item else item)


@every_model
def test_a_stored_fit_comes_back_whole(model, table):
    fit = quick(model).fit(table)
    restored = engine.load_estimator(through_json(engine.dump_estimator(fit)))
    assert restored.get_params() == fit.get_params()
    stored = {name for name in vars(fit) if not name.startswith("_")}
    assert vars(restored).keys() == stored
    for name in stored - {"coding_"}:
        np.testing.assert_equal(getattr(restored, name), getattr(fit, name))
    assert_array_equal(restored.transform(table), fit.transform(table))


@pytest.mark.parametrize(
    "damage",
    [
        lambda state: state.update(model="Pipeline"),
        lambda state: state["fitted"].pop("basis_centers_"),
        lambda state: state["fitted"].update(projection_=np.zeros((2, 5))),
        lambda state: state["fitted"].update(labels_=np.array([7])),
        lambda state: state["fitted"].update(__class__=None),
        lambda state: state["coding"].update(scales="wide"),
    ],
)
def test_a_damaged_fit_is_refused(damage, table):
    state = engine.dump_estimator(quick(engine.ReducedKMeans).fit(table))
    damage(state)
    with pytest.raises(engine.InputError, match="damaged"):
        engine.load_estimator(state)


@every_model
def test_weights_count_as_repeated_rows(model, random):
    table = engine.simulate_blobs(45, 6, 3, 2, separation=6, random_state=1)
    frame, weights = table.table.round(), random.integers(0, 4, 45)
    rows = np.repeat(np.arange(45), weights)
    # From one start, so that both runs take the same path.
    starts = (table.labels, table.labels[rows]) if hasattr(model, "predict") else (np.arange(6) % 2,) * 2
    weighted = quick(model, init=starts[0], search="als").fit(frame, sample_weight=weights)
    repeated = quick(model, init=starts[1], search="als").fit(frame.iloc[rows])
    if model is engine.MultipleFactorialKMeans:
        assert weighted.losses_[0] == pytest.approx(repeated.losses_[0])
    else:
        assert weighted.loss_ == pytest.approx(repeated.loss_, rel=1e-5)
    assert_allclose(weighted.components_, repeated.components_, atol=1e-3)
    assert len(getattr(weighted, "labels_", frame)) == 45


def test_pandas_output_keeps_the_index(table):
    scores = quick(engine.ReducedKMeans).set_output(transform="pandas").fit_transform(table[::2])
    assert isinstance(scores, pd.DataFrame)
    assert scores.index.equals(table.index[::2])
