"""The fit of each number of classes, and its bootstrap test."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import engine
from engine import LatentClassAnalysis
from engine.kernels.mixture import MixtureParameters
from engine.mixture.class_counts import simulated_table
from testing.classes import planted_classes


def fit(table, n_clusters=2, weights=None, **settings):
    model = LatentClassAnalysis(n_clusters, **{"random_state": 0, "n_init": 6} | settings)
    return model.fit(table, sample_weight=weights)


def test_each_line_is_the_fit_of_that_number_of_classes(random):
    table, weights = planted_classes(300, random, n_items=6).table, random.integers(3, size=300)
    table["amount"] = 50 * random.standard_normal(300)
    lines = fit(table, 2, weights).fit_table(table, weights, max_clusters=3)
    assert lines["n_clusters"].tolist() == [1, 2, 3]
    for line in lines.itertuples():
        own = fit(table, line.n_clusters, weights)
        expected = own.log_likelihood_, own.n_parameters_, own.aic_, own.bic_, own.adjusted_bic_, own.entropy_
        assert_allclose(line[2:8], expected, rtol=1e-6)
        assert (line.smallest_class, line.n_best_starts) == pytest.approx(
            (min(own.class_shares_), own.n_best_starts_)
        )
    assert lines["g_squared"].isna().all()


def test_the_deviance_of_one_class_is_the_test_of_independence():
    counts = np.array([30, 10, 20, 40])
    table = pd.DataFrame({"a": list("xxyy"), "b": list("uvuv")})
    lines = fit(table, 2, counts).fit_table(table, counts, max_clusters=2)
    expected = np.outer([40, 60], [50, 50]).ravel() / 100
    assert lines["g_squared"].tolist() == pytest.approx([2 * counts @ np.log(counts / expected), 0], abs=1e-5)
    assert (lines["degrees"].tolist(), lines["identifiable"].tolist()) == ([1, -2], [True, False])


def test_the_bootstrap_test_finds_the_planted_classes_and_no_more(random):
    table = planted_classes(400, random, (0.6, 0.4), n_items=6).table
    one, two = (fit(table, n_jobs=n).fit_table(table, max_clusters=3, n_bootstrap=19) for n in (1, 2))
    assert one["p_value"][1] == 1 / 20 < one["p_value"][2]
    assert one["likelihood_ratio"][1] == pytest.approx(2 * np.diff(one["log_likelihood"])[0])
    pd.testing.assert_frame_equal(one, two)


def test_the_bootstrap_test_reports_progress_and_can_be_cancelled(random):
    table, seen = planted_classes(200, random, n_items=5).table, []

    def progress(fraction):
        seen.append(fraction)
        if fraction > 0.3:
            raise engine.Cancelled

    with pytest.raises(engine.Cancelled):
        fit(table, n_jobs=1).fit_table(table, n_bootstrap=19, progress=progress)
    assert seen == sorted(seen)
    assert 0.3 < seen[-1] < 0.4


def test_a_bootstrap_sample_has_the_models_answers_and_the_tables_missing_ones(random):
    table = planted_classes(300, random, n_items=3, n_levels=3).table
    table[["x", "y"]] = random.standard_normal((300, 2)) @ [[1, 0.8], [0, 0.6]]
    table.loc[:59, ["item_0", "x"]] = np.nan
    counts = np.full(300, 200)
    model = fit(table, 2, counts, covariance="common")
    mixture = MixtureParameters(**model.mixture_)
    sample = simulated_table(model._fitted_items(table, counts)[0], mixture, random)
    numbers, missing, levels, _ = sample.rows
    assert sample.mass == 60_000
    assert (missing[:, 0] == (levels[:, 0] < 0)).all()
    assert missing.mean(axis=0) == pytest.approx([0.2, 0], abs=0.01)
    assert_allclose(sample.level_shares, np.exp(mixture.log_levels) @ model.class_shares_, atol=0.01)
    assert_allclose(np.corrcoef(numbers[~missing[:, 0]].T), table[["x", "y"]].corr(), atol=0.03)


def test_other_rows_are_refused(random):
    table = planted_classes(200, random).table
    model = fit(table)
    for arguments in ((table[:100],), (table, np.full(200, 2))):
        with pytest.raises(engine.InputError, match="not the fitted rows"):
            model.fit_table(*arguments)


def test_the_residuals_are_named_by_their_items(random):
    table = planted_classes(1000, random).table
    table.insert(0, "amount", random.standard_normal(1000))
    table["item_4"] = table["item_4"].mask(random.random(1000) < 0.4, table["item_2"])
    pairs = fit(table, 3).bivariate_residuals(table)
    assert (len(pairs), *pairs.loc[0, ["first", "second"]]) == (45, "item_2", "item_4")


def test_a_fit_whose_class_collapsed_has_no_figures(oecd):
    lines = fit(oecd, 4, covariance="full").fit_table(oecd, max_clusters=4, n_bootstrap=3)
    assert lines.loc[3, ["log_likelihood", "bic", "entropy", "smallest_class", "p_value"]].isna().all()
    assert lines["n_best_starts"][[0, 3]].tolist() == [6, 0]
