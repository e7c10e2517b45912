import itertools
import json

import numpy as np
import pandas as pd
import pytest

import clusterprism as cp
from clusterprism import defaults
from clusterprism.cli import main
from clusterprism.models import MODELS
from clusterprism.tables import Role
from clusterprism.tables.proposal import proposed_preparation

N = 80
RNG = np.random.default_rng(0)


def ratings(*names, top=5):
    return {name: RNG.integers(1, top + 1, N) for name in names}


def ticks(*names):
    return {name: RNG.integers(0, 2, N) for name in names}


def amounts(*names):
    return {name: RNG.gamma(3, 10, N).round(2) for name in names}


def numbered(stem, count):
    return [f"{stem}{number}" for number in range(1, count + 1)]


def people():
    return {"Gender": RNG.choice(["f", "m"], N), "Age": RNG.integers(18, 80, N)}


def proposed(columns):
    return list(proposed_preparation(cp.read(pd.DataFrame(columns))).variables)


def test_constructs_on_one_scale_are_taken_together_with_a_single_question_among_them():
    items = ratings(*numbered("ease", 3), "fun", *numbered("use", 9), *numbered("JR", 2))
    assert proposed(people() | ticks("PhD") | amounts("years") | items) == list(items)


def test_a_long_list_of_boxes_is_found_without_a_stem_and_side_questions_describe():
    boxes = ticks(
        "rest", "sport", "fun", "good company", "nature", "culture", "luxury", "health", "food", "sun"
    )
    assert proposed(boxes | people() | ratings(*numbered("hotel", 4)) | amounts("score")) == list(boxes)


def test_two_blocks_of_like_length_both_make_the_segments():
    both = ratings(*numbered("agree", 8)) | ratings(*numbered("need", 6), top=7)
    assert proposed(both | people()) == list(both)


def test_background_and_outcomes_on_the_batterys_own_scale_do_not_join_it():
    items = ratings("price", "speed", "staff", "range", "parking", "hours")
    assert proposed(ratings("education") | items | ratings("overall satisfaction")) == list(items)


def test_a_long_run_on_a_centred_scale_is_a_battery():
    items = {
        name: RNG.integers(-1, 2, N)
        for name in ["space", "city", "crime", "drugs", "school", "arms", "aid", "roads"]
    }
    assert proposed(ratings("news", "work") | items | amounts("total")) == list(items)


def test_bare_codes_describe_as_shares_and_ratings_and_amounts_as_means():
    background = ratings("vote", top=3) | ratings("satisfaction", "household size", top=4) | amounts("spend")
    result = cp.fit(pd.DataFrame(ratings(*numbered("Q", 6)) | background), n_clusters=2)
    assert list(result.prepared.descriptive) == list(background)
    assert list(result.prepared.descriptive.select_dtypes("category")) == ["vote"]


def test_codes_and_demographics_describe_a_customer_table():
    spending = amounts("fresh", "milk", "frozen", "paper", "wine")
    assert proposed(ratings("Channel", top=2) | people() | amounts("Income") | spending) == list(spending)


@pytest.mark.parametrize(
    "columns",
    [
        amounts("income", "education", "exports", "inflation", "health", "debt", "area"),
        amounts(*"abcdefghij") | ticks(*numbered("flag", 5)),
        amounts("age", "income", "spend"),
        amounts("a", "b", "c") | ticks(*numbered("flag", 4)),
    ],
    ids=["countries", "flags among amounts", "too narrow to spare any", "a short list of boxes"],
)
def test_other_tables_keep_every_column(columns):
    assert proposed(columns) == list(columns)


def test_the_three_ways_in_propose_the_same_and_a_named_model_keeps_its_columns(tmp_path, capsys):
    items = ratings(*numbered("Q", 6))
    pd.DataFrame(items | amounts("spend") | people()).to_csv(path := tmp_path / "survey.csv", index=False)
    main(["fit", str(path), "--model", "auto", "-k", "2", "--json"])
    assert json.loads(capsys.readouterr().out)["columns"] == list(items)
    assert list(defaults.DASHBOARD.preparation(cp.read(path)).variables) == list(items)
    result = cp.fit(path, n_clusters=2)
    assert result.variables == list(items) and result.spec.preparation.role("spend") is Role.DESCRIPTIVE
    assert cp.fit(path, "kmeans", 2).variables == [*items, "spend"]
    assert cp.fit(path, n_clusters=2, columns=["Age", "spend"]).variables == ["spend", "Age"]
    assert cp.fit(path, n_clusters=2, log=["spend"]).variables == [*items, "spend"]
    assert defaults.for_command_line(MODELS["kmeans"]) is defaults.PLAIN


def test_whole_weights_scale_up_a_sample_unless_they_count_combinations():
    generator = np.random.default_rng(0)
    sample = pd.DataFrame(generator.normal(size=(64, 3))).add_prefix("x")
    combinations = pd.DataFrame(itertools.product("abcd", repeat=3), columns=sample.columns)
    weights = generator.integers(300, 3000, 64)
    for rows, is_sampled in ((sample, True), (combinations, False)):
        guessed, named = cp.read(rows.assign(sample_weight=weights)), cp.read(rows.assign(h=weights))
        assert defaults.PROPOSED.preparation(guessed).sampling_weights is is_sampled
        assert (
            defaults.starting_point(defaults.PROPOSED, named, {"weight": "h"}).sampling_weights is is_sampled
        )
        assert not defaults.RECOMMENDED.preparation(guessed).sampling_weights
