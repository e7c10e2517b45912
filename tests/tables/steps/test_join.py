import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import clusterprism as cp
from clusterprism.errors import UserError
from clusterprism.tables import read_table, table_from_bytes, table_to_bytes
from clusterprism.tables.steps import Anew, replay


def csv(text, name="people.csv"):
    return read_table(text.replace(" ", "\n").encode(), name)


def cells(table, name):
    return table.column(name).cells().to_pylist()


VISITS = csv("customer,spent 007,1 7,2 012,3 007,4 099,5", "visits.csv")
PEOPLE = csv("Customer,region,spent 012,South,9 007,North,8 7,West,7 555,East,6")


@settings(max_examples=20)
@given(st.lists(st.none() | st.integers(0, 9), max_size=30), st.sets(st.integers(1, 12)))
def test_a_join_equals_that_of_pandas(ours, theirs):
    left = pd.DataFrame({"key": [None if one is None else f"k{one}" for one in [0, *ours]]})
    right = pd.DataFrame(
        {"key": [f"k{one}" for one in [*theirs, 0]], "word": [f"w{one}" for one in [*theirs, 0]]}
    )
    expected = left.merge(right, how="left", on="key")["word"]
    assert cells(cp.join(left, right, "key"), "word") == [one if pd.notna(one) else None for one in expected]


def test_keys_stay_text_and_the_matches_are_counted():
    joined = cp.join(VISITS, PEOPLE)
    assert cells(joined, "region") == ["North", "West", "South", "North", None]
    assert cells(joined, "customer")[0] == "007"
    assert joined.names == ("customer", "spent", "region", "spent (people)")
    assert '"customer" = "Customer". 4 of 5 rows matched' in joined.doubts[-1]
    assert "1 row of the second file matched nothing" in joined.doubts[-1]


def test_a_key_is_found_by_its_values_and_not_among_row_numbers():
    ids = [f"K{number}" for number in range(20)]
    left = pd.DataFrame({"n": range(1, 21), "buyer": ids, "x": 0.5})
    right = pd.DataFrame({"n": range(1, 21), "Kundennr": ids[::-1], "y": range(100, 120)})
    assert cp.join(left, right).steps[0].keys == (("buyer", "Kundennr"),)


def test_a_panel_is_joined_on_two_keys_and_numbers_match_their_text():
    left = pd.DataFrame({"country": list("aabb"), "year": [2000.0, 2001.0] * 2})
    joined = cp.join(left, csv("year,country,gdp 2001,b,4.5 2000,a,1.5 2001,a,2.5 2000,b,3.5"))
    assert joined.column("gdp").values().tolist() == [1.5, 2.5, 3.5, 4.5]


@pytest.mark.parametrize(
    ("left", "right", "on", "message"),
    [
        (PEOPLE, VISITS, None, r'multiply rows, from 4 to 5: the second file has 2 rows for "007"'),
        (VISITS, csv("customer,a 12,x 99,y"), None, "leading zeros"),
        (VISITS, csv("a,b x,1.5 y,2.5"), None, "Name the key"),
        (VISITS, PEOPLE, {"customer": "id"}, 'second file has no column "id"'),
        (VISITS, csv("customer 007 012"), None, "no column besides its key"),
    ],
)
def test_a_join_that_would_mislead_is_refused(left, right, on, message):
    with pytest.raises(UserError, match=message):
        cp.join(left, right, on)


def test_the_second_table_is_saved_and_can_be_given_anew():
    joined = cp.join(VISITS, PEOPLE)
    saved, new = table_from_bytes(table_to_bytes(joined)), csv("customer,spent 555,1 001,2")
    assert saved.digest == joined.digest
    assert cells(replay(saved, new), "region") == ["East", None]
    newer = csv("customer,region,spent 001,Isles,1 555,Coast,2")
    assert cells(replay(saved, new, Anew((newer,))), "region") == ["Coast", "Isles"]
    assert cells(replay(saved, cp.join(new, newer)), "region") == ["Coast", "Isles"]
    with pytest.raises(UserError, match="cannot replace"):
        replay(saved, new, Anew((new,)))


@pytest.mark.parametrize(("old", "new"), [(b'"kind": "join"', b'"kind": "exec"'), (b"joined 0", b"joined 9")])
def test_damaged_steps_are_called_so(old, new):
    with pytest.raises(UserError, match="damaged"):
        table_from_bytes(table_to_bytes(cp.join(VISITS, PEOPLE)).replace(old, new))


def test_a_joined_log_is_summed_up_again_when_it_is_given_anew():
    joined = cp.join(csv("customer,region 007,North 012,South"), cp.one_row_per(VISITS, "customer", "log"))
    saved, later = table_from_bytes(table_to_bytes(joined)), csv("customer,spent 012,5 012,6 007,1")
    assert cells(joined, "total_amount") == ["5", "3"]
    assert cells(replay(saved, csv("customer,region 012,South"), Anew((later,))), "total_amount") == ["11"]
