"""The tables, charts and sentences of a latent class analysis, from Python and the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import clusterprism as cp
from clusterprism.cli import main
from clusterprism.errors import UserError
from clusterprism.outputs.findings import findings_of
from clusterprism.outputs.report.methods import describe_methods
from testing.classes import planted_classes


@pytest.fixture(scope="module")
def survey():
    random = np.random.default_rng(0)
    table, classes, _ = planted_classes(1500, random, (0.65, 0.35), n_items=5, agreement=0.75)
    table = table.replace({1: "No", 2: "Yes"})
    table["liking"] = np.array(["Disagree", "Neutral", "Agree"])[random.integers(2, size=1500) + classes]
    table["hours"] = 20 + 3 * classes + 4 * random.standard_normal(1500)
    table["spend"] = 100 + 50 * classes + 20 * random.standard_normal(1500)
    table["region"] = np.where(random.random(1500) < 0.2 + 0.6 * classes, "North", "South")
    return table


@pytest.fixture(scope="module")
def result(survey):
    return cp.fit(survey, "lca", 2, n_init=6, roles={"spend": "descriptive", "region": "descriptive"})


def test_the_item_table_has_shares_answers_in_words_and_means(result):
    table = result.table("item_probabilities").set_index(["Item", "Answer"])
    assert table.loc["liking"].index.tolist() == ["Disagree", "Neutral", "Agree"]
    lines = [("Class share", ""), ("item_0", "Yes"), ("liking", "Agree"), ("hours", "Mean")]
    estimates, errors = table.loc[lines, ["Cluster 1", "Cluster 2"]], table.loc[lines, ["SE 1", "SE 2"]]
    misses = np.abs(estimates.to_numpy() - [[0.65, 0.35], [0.75, 0.25], [0, 0.5], [20, 23]])
    assert (misses < 3 * errors.fillna(1e-3).to_numpy()).all()
    assert_allclose(table.loc[("hours", "Standard deviation"), ["Cluster 1", "Cluster 2"]], 4, atol=0.3)


def test_the_profile_plots_draw_the_tables_numbers(result):
    intervals = result.table("item_intervals").query("Class == 'Cluster 2' and Answer != 'No'")
    line = result.plot("class_profiles").data[1]
    drawn = ~np.isnan(line.y)
    assert_allclose(line.y[drawn], intervals["Estimate"][:-1])
    assert_allclose((line.y + line.error_y.array)[drawn], intervals["High"][:-1], atol=1e-8)
    assert result.plot("class_means").layout.xaxis.ticktext == ("hours",)


def test_other_columns_are_corrected_for_misclassification(result, survey):
    table = result.table("three_step").set_index(["Column", "Value"])
    assert_allclose(table.loc[("spend", "Mean"), ["Cluster 1", "Cluster 2"]].tolist(), [100, 150], atol=4)
    assert_allclose(
        table.loc[("region", "North"), ["Cluster 1", "Cluster 2"]].tolist(), [0.2, 0.8], atol=0.05
    )
    as_assigned = survey["spend"].groupby(result.clusters).mean()
    assert np.ptp(table.loc[("spend", "Mean"), ["Cluster 1", "Cluster 2"]]) > np.ptp(as_assigned) + 3
    assert (table["df"].dropna().tolist(), table["p"].max()) == ([1, 1], 0)


def test_tables_follow_the_clusters_names_order_and_merging(survey):
    three = cp.fit(survey, "lca", 3, n_init=4)
    shares = three.table("item_probabilities").iloc[0]
    merged = three.with_arrangement([3, [1, 2]]).with_names(["Few", "Many"])
    first = merged.table("item_probabilities").iloc[0]
    assert first[["Few", "Many, part 1", "Many, part 2"]].tolist() == shares.iloc[[6, 2, 4]].tolist()
    assert merged.table("classification").columns.tolist() == ["True class", "Few", "Many"]
    assert merged.plot("class_profiles").data[0].name == f"Few ({shares['Cluster 3']:.0%})"


def test_a_comparison_is_kept_for_the_table_and_the_methods(result, tmp_path):
    result.save(tmp_path / "classes.prism")
    opened = cp.load(tmp_path / "classes.prism")
    usual = opened.table("model_fit")
    assert (usual["Classes"].tolist(), usual["BIC"].idxmin()) == ([1, 2, 3, 4], 1)
    assert usual["Log-likelihood"][1] == pytest.approx(-result.loss)
    assert opened.compare_classes(2, 9)["Bootstrap p"][1] == 0.1
    assert "Bootstrap p" in opened.with_names(["A", "B"]).table("model_fit")
    methods = describe_methods(findings_of(opened))
    assert f"log-likelihood was {-result.loss:,.2f}" in methods.paragraph
    assert [work.partition(",")[0] for work in methods.references] == ["Goodman", "McLachlan", "Vermunt"]


def test_no_item_is_set_aside_or_reshaped(survey):
    table = survey.filter(like="item").assign(fraud=survey["region"], cost=np.exp(survey["hours"] / 2))
    found = cp.fit(table, "lca", 2, n_init=2)
    assert (found.variables, found.spec.preparation.log_columns) == (list(table), ())


def test_only_a_likelihoods_memberships_are_called_probabilities(result, survey):
    numbers = survey[["hours", "spend"]]
    for other in (
        cp.fit(numbers, "pdc", 2),
        cp.fit(numbers, "mixture", 2),
        cp.fit(numbers, "auto", 2, method="rkm"),
    ):
        shown = [other.plot(name).to_json() for name in ("biplot", "probabilities")]
        assert "robability" not in " ".join([*shown, *other.catalogue()["title"]])
    assert "Probability" in result.plot("biplot").to_json()
    with pytest.raises(UserError, match="Fit the model lca"):
        other.compare_classes()


def test_the_command_line(survey, tmp_path, capsys):
    survey.filter(like="item").to_csv(path := tmp_path / "items.csv", index=False)
    command = ["fit", str(path), "--model", "lca", "-k", "2", "--starts", "4"]
    assert main([*command, "--compare-classes", "2", "--bootstrap", "9", "--json"]) == 0
    facts, fitted = json.loads(capsys.readouterr().out), cp.fit(path, "lca", 2, n_init=4).estimator
    assert [line["p_value"] for line in facts["model_fit"]] == [None, 0.1]
    assert facts["bic"] == pytest.approx(fitted.bic_)
    assert_allclose(pd.DataFrame(facts["item_estimates"])["standard_error"], fitted.item_errors_.ravel())
    assert main([*command, "--compare-classes"]) == 0
    assert "BIC is lowest with 2 classes" in capsys.readouterr().out
    assert main(["fit", str(path), "--bootstrap", "99"]) != 0
    assert "--model lca" in capsys.readouterr().err
