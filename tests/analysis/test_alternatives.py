"""Automatic clustering behind the front door."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import clusterprism as cp
from clusterprism.analysis import save_project
from clusterprism.analysis.alternatives import Alternative, runners_up
from clusterprism.analysis.size_grid import explore
from clusterprism.analysis.variables import directions, variance_shares
from clusterprism.api import run
from engine import simulate_masking
from engine.diagnostics import adjusted_rand

MASKED = simulate_masking(120, random_state=0)


@cache
def with_gaps():
    return MASKED.table.mask(np.random.default_rng(0).random(MASKED.table.shape) < 0.05)


@cache
def automatic():
    return cp.fit(with_gaps(), max_clusters=5)


def test_with_nothing_given_the_groups_and_their_variables_are_found_and_explained():
    result = automatic()
    assert (result.model.id, result.n_clusters) == ("auto", 3)
    assert adjusted_rand(MASKED.labels, result.labels) > 0.8
    roles = result.table("relevance").set_index("Variable")["Role"]
    assert set(roles.index[roles != "noise"]) == set(MASKED.informative)
    assert result.explanation[0].startswith("3 natural groups") and result.explanation[0] in repr(result)


def test_gaps_reach_the_model_unfilled_in_fitting_and_in_placing():
    result = automatic()
    assert result.prepared.features.isna().to_numpy().tolist() == with_gaps().isna().to_numpy().tolist()
    assert result.predict(with_gaps())["cluster"].equals(result.clusters)
    assert result.clusters.notna().all()


def test_fitting_a_runner_up_gives_the_clusters_that_were_shown_for_it():
    result = cp.load(save_project(automatic()))
    others = runners_up(result)
    assert len(others) == len(result.table("runners_up")) >= 2
    for other in others:
        assert run(result.data, other.spec).labels.tolist() == other.labels.tolist(), other.title


def test_arrows_follow_their_variables_where_a_discriminant_weight_points_the_other_way():
    random = np.random.default_rng(0)
    groups, shared = np.arange(200) % 2, 3 * random.normal(size=200)
    frame = (
        pd.DataFrame({"a": shared + 8 * groups, "b": shared + 3 * groups}) + random.normal(size=(200, 2)) / 2
    )
    result = cp.fit(frame, "mixture", 2, n_init=3)
    assert np.prod(result.view.components[0]) < 0 < np.prod(directions(result)[0])
    assert variance_shares(result).sum() == pytest.approx(1, abs=0.01)


def test_the_table_of_solutions_lists_each_with_its_sizes_names_and_the_settings_that_give_it():
    result = automatic().with_names(["Ants", "Bees", "Crabs"])
    table = result.table("solutions")
    assert len(table) == 1 + len(runners_up(result)) and table["Clusters"].is_monotonic_increasing
    (own,) = table[table["On show"] & table["Recommended"]].to_dict("records")
    assert own["Names"] == "Ants | Bees | Crabs"
    assert own["Sizes"] == ", ".join(map(str, result.partition.sizes))
    other = table.iloc[-1]
    again = cp.fit(with_gaps(), **eval(f"dict({other['Settings']})"))
    assert other["Sizes"] == ", ".join(map(str, again.partition.sizes))


def test_a_segment_persists_until_it_is_split(monkeypatch):
    result = automatic()
    halved = np.where((result.labels == 0) & (np.arange(result.n_rows) % 2 == 0), 3, result.labels)
    quartered = np.where((halved == 1) & (np.arange(result.n_rows) % 2 == 0), 4, halved)
    offers = [
        Alternative(
            result.spec.with_settings(n_clusters=count) if count > 3 else result.spec,
            labels,
            "rkm",
            "groups",
            "",
        )
        for count, labels in ((3, result.labels), (4, halved), (5, quartered))
    ]
    monkeypatch.setattr("clusterprism.outputs.solutions.on_offer", lambda *_: offers)
    table = result.table("solutions")
    assert (
        table["Persists"][0]
        == "Segment 3 stays whole up to 5 segments. Segment 2 stays whole up to 4 segments."
    )
    assert table["Splits"][1] == "Of the 3 before: 1 from 1; 2 from 2; 3 from 3; 4 from 1"


def test_the_mixture_counts_clusters_as_the_automatic_fit_does():
    cloud = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 4)) @ np.triu(np.ones((4, 4))))
    result = cp.fit(cloud)
    choice = explore(result.data, result.spec.with_settings(model="mixture"), 2, 1)
    assert choice.recommendation.n_clusters == result.n_clusters > 2
