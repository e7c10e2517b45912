"""Panels and long tables, and telling them from tables that have one row for each case."""

import numpy as np
import pandas as pd
import pytest

import clusterprism as cp
from clusterprism.errors import UserError
from clusterprism.samples import SAMPLES, load_sample
from clusterprism.tables import Role, recommended_preparation, table_from_bytes, table_to_bytes
from clusterprism.tables.steps import find_repeats, plan_of, replay
from testing.logs import purchase_log
from tests.tables.steps.test_log import numbers


def panel(years=(2001, 2002, 2003)):
    random = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product(
        [[f"Land {one:02}" for one in range(12)], years], names=["country", "year"]
    )
    frame = pd.DataFrame(random.normal(size=(len(rows), 2)), rows, ["gdp", "debt"]).reset_index()
    frame["coast"] = np.where(frame["country"] < "Land 05", "sea", "inland")
    return frame.drop(index=2).sample(frac=1, random_state=0).reset_index(drop=True)


def long(frame, keys):
    return frame.melt(keys, ["gdp", "debt"], "indicator", "value")


def assert_has(table, expected):
    pd.testing.assert_frame_equal(
        numbers(table)[["gdp", "debt"]], expected[["gdp", "debt"]], check_index_type=False
    )


LATEST = panel().sort_values("year").groupby("country").last()


@pytest.mark.parametrize(
    "source", [panel(), long(panel(), ["country", "year", "coast"])], ids=["wide", "long"]
)
@pytest.mark.parametrize("how", [None, "mean", "periods"])
def test_a_panel_equals_its_pandas_twin_and_is_replayed(source, how):
    expected = {None: LATEST, "mean": panel().groupby("country").mean(numeric_only=True)}.get(how)
    table = cp.one_row_per(source, "country", how)
    if how == "periods":
        expected = panel().set_index(["country", "year"]).loc[table.index]
    assert_has(table, expected)
    assert recommended_preparation(table).variables == ("gdp", "debt")
    assert recommended_preparation(table).role("coast") is Role.DESCRIPTIVE
    saved = table_from_bytes(table_to_bytes(table))
    assert_has(replay(saved, cp.read(source.rename(columns={"country": "Country"}))), expected)
    assert replay(saved, table) is table and find_repeats(table) is None


def test_the_latest_period_is_stated_and_an_empty_one_is_passed_over():
    assert '"2003" for 11 of 12' in cp.one_row_per(panel(), "country").notes[-1]
    awaited = panel((2004,)).assign(gdp=np.nan, debt=np.nan)
    assert_has(cp.one_row_per(pd.concat([panel(), awaited]), "country"), LATEST)


@pytest.mark.parametrize(
    "periods", [("W1", "W2", "W10"), ("Jan", "Feb", "Apr"), ("31.12.2020", "30.06.2021", "01.01.2022")]
)
def test_periods_are_in_order_of_time(periods):
    assert_has(cp.one_row_per(panel(periods), "country"), LATEST)


def test_two_rows_for_one_period_are_refused():
    with pytest.raises(UserError, match="several rows for"):
        cp.one_row_per(pd.concat([panel(), panel().head(1)]), "country", "latest")


def test_a_long_table_gets_a_column_for_each_fitted_name():
    source = long(LATEST.reset_index(), ["country"])
    table = cp.one_row_per(source, "country")
    assert_has(table, LATEST)
    new = replay(table, cp.read(source.replace("debt", "trade")))
    assert new.names == table.names and new.column("debt").n_missing == 12
    assert 'no "debt"' in new.doubts[0]
    twice = cp.one_row_per(
        pd.concat([source, source.assign(value=0.0)]), "country", names="indicator", values="value"
    )
    assert_has(twice, LATEST[["gdp", "debt"]] / 2)


def test_a_long_survey_keeps_its_scales_and_numbers():
    answers = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
    rows = [(one, "likes", answers[one % 5]) for one in range(20)] + [
        (one, "km", f"{one * 7 % 9}.5") for one in range(20)
    ]
    table = cp.one_row_per(
        pd.DataFrame(rows, columns=["respondent_id", "question", "answer"]), "respondent_id"
    )
    assert [column.role for column in table.columns] == [Role.ROW_NAME, Role.ORDERED, Role.NUMERIC]


LOG = purchase_log(n_customers=20)[0]


@pytest.mark.parametrize(
    ("frame", "column", "how"),
    [
        (LOG, "customer_id", "log"),
        (LOG.assign(id=range(len(LOG))), "customer_id", "log"),
        (
            LOG.set_axis(["Beleg", "Kundennummer", "Datum", "Gruppe", "Zahlart", "Menge", "Preis"], axis=1),
            "Kundennummer",
            "log",
        ),
        (
            LOG.rename(columns={"customer_id": "konto_halter"}).drop(columns="invoice_no"),
            "konto_halter",
            "log",
        ),
        (LOG.drop(columns=["customer_id", "date"]), "invoice_no", "log"),
        (panel(), "country", "latest"),
        (panel().rename(columns={"country": "subject"}).drop(columns="year"), "subject", "mean"),
        (long(LATEST.reset_index(), ["country"]), "country", "long"),
    ],
)
def test_a_repeating_identifier_is_noticed(frame, column, how):
    table = cp.read(frame)
    assert find_repeats(table).column == column
    assert plan_of(cp.one_row_per(table, column)).how == how


def test_ordinary_tables_are_left_alone():
    random = np.random.default_rng(0)
    survey = pd.DataFrame({"respondent_id": range(300), "age": random.integers(18, 80, 300)})
    survey = survey.assign(
        household_id=np.arange(300) // 3, store_id=np.arange(300) % 20, year=2020 + np.arange(300) % 3
    )
    survey = survey.assign(date=pd.date_range("2024-01-01", periods=300), spend=random.random(300))
    tables = [
        survey,
        pd.concat([survey, survey.head(9)]),
        survey.drop(columns=["respondent_id", "household_id", "date"]),
    ]
    for table in (*map(cp.read, tables), *(load_sample(name)[0] for name in SAMPLES)):
        assert find_repeats(table) is None


def test_a_long_panel_without_periods_is_refused():
    source = long(panel(), ["country", "year"])
    with pytest.raises(UserError, match='No row has a period in "year"'):
        replay(cp.one_row_per(source, "country"), cp.read(source.assign(year=None)))
