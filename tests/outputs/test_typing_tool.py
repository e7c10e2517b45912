"""A result's typing tool reads answers as its file has them."""

import numpy as np
import pandas as pd
import pytest

import clusterprism as cp
from testing.questionnaire import AGREEMENT, questionnaire

SCALE = dict(zip(AGREEMENT, range(1, 6), strict=True))


def agreement(result, rows):
    tool = result.typing_tool(len(result.variables))
    return (tool.predict(rows)["cluster"] == result.clusters).mean()


@pytest.mark.parametrize("model", ["kmeans", "mixture"])
def test_a_survey_in_words_with_gaps(model):
    rows = questionnaire(300, 3).drop(columns="weight")
    assert agreement(cp.fit(rows, model, n_clusters=3, n_init=1), rows) > 0.95


@pytest.mark.parametrize("in_words", [True, False])
def test_a_reversed_item_is_asked_and_answered_the_right_way_round(in_words):
    generator = np.random.default_rng(0)
    rows = pd.DataFrame({"view": generator.choice(AGREEMENT, 200), "other": generator.choice(AGREEMENT, 200)})
    rows = rows if in_words else rows.map(SCALE.get)
    result = cp.fit(rows, "kmeans", n_clusters=4, n_init=1, columns=["view", "other"], reverse=["view"])
    assert agreement(result, rows) > 0.95
    assert {asked.variable.question for asked in result.typing_tool(2).scorecard.questions} == {
        "view",
        "other",
    }


def test_a_column_of_durations_comes_with_its_unit():
    rows = pd.DataFrame({"call": [f"0:{minutes:02}:10" for minutes in [*range(1, 9), *range(40, 48)] * 3]})
    assert (
        "in seconds"
        in cp.fit(rows, "kmeans", n_clusters=2, n_init=1, columns=["call"]).typing_tool().sentence
    )


def test_it_says_so_where_points_cannot_follow_the_clusters():
    generator = np.random.default_rng(0)
    turn = np.tile(np.linspace(2, 14, 500), 2)
    arm = np.repeat([1, -1], 500)[:, None]
    spirals = arm * turn[:, None] * np.c_[np.cos(turn), np.sin(turn)] + generator.normal(0, 0.1, (1000, 2))
    result = cp.fit(pd.DataFrame(spirals, columns=["x", "y"]), n_clusters=2)
    assert len(set(result.labels[:500])) == len(set(result.labels[500:])) == 1
    assert "cannot serve" in result.typing_tool().sentence
    assert "cannot serve" not in cp.fit(result.data, "kmeans", 2, n_init=1).typing_tool().sentence
