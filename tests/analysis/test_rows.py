from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import clusterprism
import clusterprism as cp
from clusterprism.analysis import clustered_rows, predict_rows
from clusterprism.analysis.rows import listed_rows
from clusterprism.errors import UserError
from clusterprism.models import MODELS
from clusterprism.tables import read_table
from tests.results import fit_model, fit_sample


def as_table(cells):
    return read_table(cells.to_csv(index=False).encode(), "new.csv")


def test_the_export_keeps_every_row_and_counts_clusters_from_one():
    result = fit_model("rkm").with_names(["Big", "", "Small"])
    frame, used = clustered_rows(result), result.prepared.rows
    assert len(used) < len(frame) == 344
    assert list(frame) == [*result.data.names, "cluster", "cluster_name", "dimension_1", "dimension_2"]
    assert frame["cluster"].iloc[used].tolist() == (result.labels + 1).tolist()
    assert frame["cluster"].isna().sum() == 344 - len(used)
    assert set(zip(frame["cluster"].iloc[used], frame["cluster_name"].iloc[used], strict=True)) == {
        (1, "Big"),
        (2, "Cluster 2"),
        (3, "Small"),
    }


def test_listed_rows_are_the_rows_asked_for_even_after_dropped_ones():
    result = fit_model("rkm")
    listed = listed_rows(result, np.array([10, 300]))
    assert listed["Row"].tolist() == (result.prepared.rows[[10, 300]] + 1).tolist() != [11, 301]
    assert listed["body_mass_g"].tolist() == result.prepared.originals["body_mass_g"][[10, 300]].tolist()
    assert listed["Cluster"].tolist() == [f"Cluster {label + 1}" for label in result.labels[[10, 300]]]


def test_the_export_holds_probabilities_and_every_clustering():
    soft = clustered_rows(fit_model("pdc")).filter(like="probability_")
    assert soft.shape[1] == 3
    assert soft.sum(axis=1).to_numpy() == pytest.approx(1)
    multi = fit_model("multi")
    assert (
        clustered_rows(multi)["clustering_2_cluster"].tolist()
        == (multi.estimator.all_labels_[1] + 1).tolist()
    )
    assert list(clustered_rows(fit_model("dfa")))[-2:] == ["factor_1", "factor_2"]


@pytest.mark.parametrize("model_id", MODELS)
def test_fitted_rows_in_another_order_get_their_own_clusters_and_scores(model_id):
    result = fit_model(model_id)
    some = result.prepared.rows[::-2]
    prediction = predict_rows(result, as_table(result.data.cells(some).iloc[:, ::-1]))
    expected = clustered_rows(result).iloc[some, len(result.data.names) :].reset_index(drop=True)
    pd.testing.assert_frame_equal(prediction.frame[list(expected)], expected, atol=1e-8)
    assert prediction.warnings == ()


def test_a_single_new_row_is_scaled_as_the_fitted_table_was():
    result = fit_sample("iris")
    assert predict_rows(result, as_table(result.data.cells([120]))).labels.tolist() == [result.labels[120]]


def test_an_unseen_category_is_placed_and_reported():
    result = fit_model("rkm")
    prediction = predict_rows(
        result, as_table(result.data.cells(result.prepared.rows[:4]).assign(island="Atlantis"))
    )
    assert len(prediction.labels) == 4
    assert "Atlantis" in prediction.warnings[0]


def test_a_column_in_other_units_is_reported():
    result = fit_model("rkm")
    cells = result.data.cells(result.prepared.rows[:9])
    in_kilograms = cells.assign(body_mass_g=cells["body_mass_g"].astype(float) / 1000)
    (warning,) = predict_rows(result, as_table(in_kilograms)).warnings
    assert "body_mass_g" in warning


def test_a_change_in_the_clusters_shares_is_no_change_of_units():
    noise = np.random.default_rng(0).normal(size=(100, 2))
    before, now = (pd.DataFrame(noise + 12 * (np.arange(100) < n)[:, None]).add_prefix("x") for n in (30, 80))
    assert predict_rows(cp.fit(before, "kmeans", 2, n_init=1), cp.read(now)).warnings == ()


def test_a_missing_column_is_named_and_a_row_with_a_gap_stays_empty():
    result = fit_sample("iris")
    cells, first = result.data.cells(np.arange(5)), result.variables[0]
    with pytest.raises(UserError, match=first[:5]):
        predict_rows(result, as_table(cells.drop(columns=first)))
    cells.loc[2, first] = None
    assert predict_rows(result, as_table(cells)).frame["cluster"].isna().tolist() == [0, 0, 1, 0, 0]


def test_values_that_are_far_too_small_are_reported_where_the_range_reaches_zero():
    spend = np.random.default_rng(0).gamma(1.0, 30.0, (60, 2)).round(2)
    table = pd.DataFrame(spend, columns=["food", "drink"])
    result = clusterprism.fit(table, "kmeans", 2)
    assert not predict_rows(result, as_table(table[:20])).warnings
    (warning,) = predict_rows(result, as_table(table.assign(food=table["food"] / 100))).warnings
    assert '"food" are about 100 times smaller' in warning


def test_the_cluster_column_is_the_clustering_on_show():
    second = replace(fit_model("multi"), clustering=1)
    rows, labels = clustered_rows(second), second.estimator.all_labels_ + 1
    assert rows["cluster"].tolist() == rows["clustering_2_cluster"].tolist() == labels[1].tolist()
    assert rows["clustering_1_cluster"].tolist() == labels[0].tolist() != labels[1].tolist()


def test_rows_unlike_every_cluster_are_marked():
    numbers = np.random.default_rng(0).normal(size=(200, 3)) + 9 * (np.arange(200) % 2)[:, None]
    numbers[7] = -15
    frame = pd.DataFrame(numbers).add_prefix("x")
    result = cp.fit(frame, n_clusters=2)
    assert np.flatnonzero(clustered_rows(result)["unlike_every_cluster"]).tolist() == [7]
    prediction = predict_rows(result, cp.read(frame[5:9]))
    assert prediction.added["unlike_every_cluster"].tolist() == [0, 0, 1, 0]
    assert "1 row" in prediction.notes[-1]
