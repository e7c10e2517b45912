import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import clusterprism as cp
from clusterprism.outputs.cards import segment_cards
from clusterprism.segments.answers import with_ticks
from clusterprism.segments.naming import suggest_names
from clusterprism.segments.profile import segment_table
from clusterprism.segments.rules import find_rules
from clusterprism.segments.traits import traits_of
from clusterprism.tables import Measure
from tests.segments.samples import AGREEMENT, sample_of, variable

LABELS = np.arange(300) % 3
HOW_WELL = tuple(enumerate(["1 Extremely well", "2 Quite well", "3 Not too well", "4 Not well at all"], 1))


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def table_of(columns, labels=LABELS, **options):
    return segment_table(with_ticks(sample_of(columns, labels, **options)))


def test_a_scale_that_runs_downhill_is_named_by_its_answers():
    answers = np.array([1, 2, 4])[LABELS]
    table = table_of({"KNOWB": answers}, variables=[variable("KNOWB", Measure.ORDERED, HOW_WELL)])
    assert suggest_names(table, 56) == (
        "KNOWB: Extremely well",
        "KNOWB: Quite well",
        "KNOWB: Not well at all",
    )


def test_rings_with_one_centre_are_told_apart_by_their_distance_from_it():
    angles, labels = np.linspace(0, 2 * np.pi, 400, endpoint=False), np.arange(400) % 2
    radii = np.array([1.0, 3.0])[labels]
    table = table_of({"east": radii * np.cos(angles), "north": radii * np.sin(angles)}, labels)
    names = [set(name.split()) - {"east", "and", "north"} for name in suggest_names(table, 56)]
    assert names == [{"Moderate"}, {"Extreme"}]
    outer = traits_of(table, 1)[0]
    assert outer.text.endswith(": far from the average, on either side")
    assert (outer.value, outer.total) == pytest.approx((6 / np.pi, 4 / np.pi), rel=1e-3)


def test_a_column_that_was_set_aside_is_in_no_name_and_on_no_card(generator):
    frame = pd.DataFrame(8 * np.eye(3)[LABELS] + generator.normal(size=(300, 3)), columns=["aa", "bb", "cc"])
    result = cp.fit(frame.assign(twin=2 * frame["aa"]))
    ((aside,),) = (entry["columns"] for entry in result.estimator.set_aside_)
    words = " ".join(
        f"{card.name} {' '.join(map(str, card.points))}" for card in segment_cards(result)
    ).lower()
    assert [name in words for name in (aside, "bb")] == [False, True]


def test_thirty_clusters_on_a_grid_all_get_a_name_that_says_both_coordinates(generator):
    labels = np.arange(900) % 30
    east, north = 10 * np.array(np.divmod(labels, 5)) + generator.normal(size=(2, 900))
    names = suggest_names(table_of({"east": east, "north": north}, labels), 56)
    assert len(set(names)) == 30
    assert all("east" in name.lower() and "north" in name.lower() for name in names)


def test_a_scales_trait_is_the_share_who_gave_its_answers(generator):
    answers = np.clip(np.rint(generator.normal(2 + LABELS, 0.8)), 1, 5)
    weights = generator.lognormal(0, 0.5, 300)
    table = table_of({"q": answers}, weights=weights, variables=[variable("q", Measure.ORDERED, AGREEMENT)])
    (trait,) = traits_of(table, 2)
    assert trait.text == "q: Agree or Strongly agree"
    assert trait.value == pytest.approx(np.average(answers[LABELS == 2] >= 4, weights=weights[LABELS == 2]))
    assert trait.total == pytest.approx(np.average(answers >= 4, weights=weights))
    assert "Neutral" in traits_of(table, 1)[0].answers


def test_a_battery_that_moves_as_one_is_named_once(generator):
    columns = {f"n{item}": generator.normal(2.0 * (LABELS == 0)) for item in range(3)}
    columns |= {"home": np.where(LABELS == 1, "Renter", "Owner"), "age": LABELS * 100}
    battery = [variable(f"n{item}", battery="Worry") for item in range(3)]
    names = suggest_names(table_of(columns, variables=battery, descriptive=["age"]), 60)
    assert names == ("High Worry, home: Owner", "Home: Renter, low Worry", "Home: Owner, low Worry")


def test_a_middle_segment_has_a_name_and_three_traits(generator):
    table = table_of({name: generator.normal(3.0 * LABELS) for name in ("spend", "visits", "items")})
    assert [name.split()[0] for name in suggest_names(table, 56)] == ["Low", "Mid-range", "High"]
    assert [trait.text.split(": ")[1] for trait in traits_of(table, 1)] == ["mid-range"] * 3


def test_the_rungs_of_one_ladder_get_different_names(generator):
    labels = np.arange(700) % 7
    names = suggest_names(table_of({"income": generator.normal(10.0 * labels)}, labels), 56)
    assert len(set(names)) == 7
    assert all("income" in name.lower() for name in names)


def test_a_long_question_gives_its_main_clause(generator):
    long = "How much do you agree that price matters most when you shop for the whole family at the weekend"
    names = suggest_names(table_of({long: generator.normal(LABELS > 0, 0.1)}), 40)
    assert names[0] == "Low on “price matters most”"


@settings(max_examples=30)
@given(
    st.lists(st.text("ab _:,?", min_size=1, max_size=90), min_size=1, max_size=3, unique=True),
    st.integers(0, 9),
)
def test_names_are_whole_short_and_different_whatever_the_data(headings, seed):
    generator = np.random.default_rng(seed)
    columns = {name: np.rint(generator.normal(LABELS * generator.random(), seed / 9)) for name in headings}
    names = suggest_names(table_of(columns, n_clusters=4), 40)
    assert len(set(names)) == 4
    assert all(0 < len(name) <= 40 and "…" not in name for name in names)


@pytest.mark.parametrize(
    ("no", "yes"), [(0, 1), ("False", "True"), ("no", "yes"), ("N", "Y"), ("Nein", "Ja")]
)
def test_every_spelling_of_yes_is_one_percentage(no, yes):
    column = pd.Series([yes if label == 0 else no for label in LABELS]).mask(np.arange(300) < 3)
    sample = with_ticks(sample_of({"sports": column}, LABELS % 2 + (LABELS == 2)))
    (line,) = segment_table(sample).lines
    assert (line.is_share, line.category, line.values.tolist()) == (True, None, [1, 0])
    assert find_rules(sample).rules[0].words[0].startswith("sports is Yes")


def test_the_codes_of_gender_are_not_yes_and_no():
    lines = table_of({"GENDER": LABELS % 2}).lines
    assert [(line.label, line.is_share) for line in lines] == [("GENDER: 0", True), ("GENDER: 1", True)]


def test_cards_and_the_typing_tool_of_a_survey_of_ticks(generator):
    chances = np.array([[0.95, 0.9, 0.1, 0.1], [0.1, 0.1, 0.9, 0.95]])[np.arange(200) % 2]
    frame = pd.DataFrame(1 * (generator.random((200, 4)) < chances), columns=["sun", "sea", "art", "food"])
    result = cp.fit(frame, model="rkm", n_clusters=2, n_init=2).with_names(["Mine", ""])
    mine, other = segment_cards(result)
    assert (mine.name, other.name) == ("Mine", result.suggest_names()[1])
    assert [point.value[-1] + point.total[-1] for point in other.points] == ["%%"] * 3
    tool = result.typing_tool(2)
    assert tool.scorecard.questions[0].codebook.choices == ("No", "Yes")
    assert tool.predict(frame).equals(tool.predict(frame.replace({0: "No", 1: "Yes"})))


def test_short_and_oddly_named_batteries_are_whole(generator):
    ratings = [
        f"{stem}{item}" for stem, n in (("PU", 3), ("JR", 2), ("BI", 2), ("Use", 3)) for item in range(n)
    ]
    frame = pd.DataFrame(generator.integers(1, 6, (60, 10)), columns=ratings)
    reasons = ["ch_space", "ch_resale_value", "ch_power", "ch_safety"]
    frame[reasons] = generator.choice(["True", "False"], (60, 4))
    batteries = cp.read(frame).batteries
    assert (batteries["JR0 to JR1"], batteries["BI0 to BI1"]) == (("JR0", "JR1"), ("BI0", "BI1"))
    assert batteries["ch_space to ch_safety"] == tuple(reasons)
