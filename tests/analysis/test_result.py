from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import calinski_harabasz_score, silhouette_score

from clusterprism.analysis.variables import category_points, variance_shares
from clusterprism.errors import UserError
from clusterprism.models import MODELS
from clusterprism.outputs.headline import headline
from clusterprism.tables import Role
from tests.results import all_tables, fit_frame, fit_model, fit_sample


def tables_of(result):
    return {summary.id: summary.frame for summary in all_tables(result)}


def test_the_headline_of_a_published_table():
    result = fit_sample("oecd_1999", "rkm", n_components=2)
    figures = {metric.label: metric.text for metric in headline(result)}
    assert result.loss == pytest.approx(68.575360, abs=1e-6)
    assert figures["Variance explained"] == f"{1 - 68.575360 / (19 * 6):.1%}"
    assert figures["Separation (silhouette)"] == f"{silhouette_score(result.scores, result.labels):.2f}"
    assert tables_of(result)["clusters"]["Rows"].tolist() == [10, 7, 3]
    assert result.partition.pseudo_f == pytest.approx(calinski_harabasz_score(result.scores, result.labels))


def test_within_deviances_add_up_to_the_loss_of_factorial_k_means():
    result = fit_sample("oecd_1999", "fkm", n_components=2)
    assert tables_of(result)["clusters"]["Within deviance"].sum() == pytest.approx(result.loss)


def test_correlations_and_category_points_equal_the_obvious_computation():
    result = fit_model("rkm")
    coded = np.asarray(result.estimator.coding_.transform(result.prepared.features))
    assert result.view.correlations == pytest.approx(np.corrcoef(result.scores.T, coded.T)[:2, 2:])
    assert result.is_category.any()
    for index in np.flatnonzero(result.is_category):
        members = coded[:, index] > 0
        assert category_points(result)[index] == pytest.approx(result.scores[members].mean(axis=0))
        shares = result.view.category_shares(result.partition.coded_means)[:, index]
        assert shares == pytest.approx(pd.Series(members).groupby(result.labels).mean().to_numpy(), abs=1e-9)


@pytest.mark.parametrize(
    ("model", "settings"), [("tandem", {}), ("tandem", {"whiten": True}), ("fkm", {}), ("dpca", {})]
)
def test_variance_shares_are_those_along_the_components(model, settings):
    result = fit_sample("wine", model, n_components=2, n_init=2, **settings)
    directions = result.view.components / np.linalg.norm(result.view.components, axis=1, keepdims=True)
    expected = np.diag(directions @ result.prepared.features.corr().to_numpy() @ directions.T) / 13
    assert variance_shares(result) == pytest.approx(expected)


def test_weights_act_as_repeated_rows_in_every_table():
    frame = fit_sample("iris").prepared.features.iloc[::3]
    counts = np.resize([1, 3, 2], len(frame))
    weighted = tables_of(fit_frame(frame.assign(count=counts), roles={"count": Role.WEIGHT}))
    repeated = tables_of(fit_frame(frame.loc[frame.index.repeat(counts)]))
    for name in ("means", "components", "correlations", "centroids"):
        pd.testing.assert_frame_equal(weighted[name], repeated[name], atol=1e-8)
    assert weighted["clusters"]["Weight"].tolist() == repeated["clusters"]["Rows"].tolist()


@pytest.mark.parametrize(
    ("model_id", "table", "columns"),
    [
        ("mckm", "inertias", {"Inertia", "Adjusted inertia (Benzécri)"}),
        ("dkm", "block_deviances", {"Rows", "Group 1", "Group 2"}),
        ("dpcakm", "groups", {"Variance", "Second eigenvalue", "Cronbach's alpha (standardised)"}),
        ("dpca", "variables", {"Loading"}),
        ("dfa", "variables", {"Standard error", "p-value", "Communality", "Error variance", "Heywood case"}),
        ("fpdc", "uncertain_rows", {"Row", "Cluster 3"}),
    ],
)
def test_each_model_has_the_tables_that_suit_it(model_id, table, columns):
    assert columns <= set(tables_of(fit_model(model_id))[table])
    assert table not in tables_of(fit_sample("iris"))


def test_a_variable_pooled_into_one_category_holds_every_row():
    shares = tables_of(fit_sample("penguins", min_category_count=1000, n_init=2))["category_shares"]
    assert (shares.iloc[:, 1:] == 100).all(axis=None)


@pytest.mark.parametrize("model_id", MODELS)
def test_a_result_names_its_model_and_settings(model_id):
    result = fit_model(model_id)
    assert result.settings_shown["Model"] == MODELS[model_id].title
    assert result.settings_shown["Seed"] == "0"
    assert float(tables_of(result)["fit"]["Value"].iloc[0].replace(",", "")) == pytest.approx(
        result.loss, 1e-6
    )


def test_names_reach_the_tables_even_when_they_equal_a_heading():
    tables = tables_of(fit_sample("iris").with_names(["Variable", " Small   ones ", ""]))
    assert tables["clusters"]["Cluster"].tolist() == ["Variable", "Small ones", "Cluster 3"]
    assert list(tables["means"]) == ["Variable", "Variable (2)", "Small ones", "Cluster 3", "All rows"]


@pytest.mark.parametrize("names", [["a", "a", "b"], ["Cluster 2", "", "c"], ["a"], ["a" * 61, "b", "c"]])
def test_unusable_names_are_refused(names):
    with pytest.raises(UserError):
        fit_sample("iris").with_names(names)


def test_each_clustering_has_its_own_labels_and_names():
    first = fit_model("multi")
    second = first.with_clustering(1).with_names(["a", "b", "c"])
    assert second.labels.tolist() == first.estimator.all_labels_[1].tolist() != first.labels.tolist()
    assert second.with_clustering(0).cluster_names == first.cluster_names
    assert second.key != first.key == replace(first, names=second.names).key
