"""Automatic clustering behind the front door."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import clusterprism as cp
from clusterprism.analysis import save_project
from clusterprism.analysis.alternatives import runners_up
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
    assert result.explanation[0].startswith("3 clusters") and result.explanation[0] in repr(result)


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
