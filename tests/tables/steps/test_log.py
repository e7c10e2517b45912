"""One row per customer: against a plain pandas twin, and on the logs that go wrong."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import clusterprism as cp
from clusterprism.errors import UserError
from clusterprism.tables import Role, read_table, recommended_preparation, table_from_bytes, table_to_bytes
from clusterprism.tables.steps import Anew, dated_log, plan_of, replay
from clusterprism.tables.steps.dates import day_of, read_dates
from testing.logs import CATEGORIES, as_german_csv, customer_file, next_quarter, purchase_log


def numbers(table):
    columns = [column for column in table.columns if column.text is None]
    return pd.DataFrame({column.name: column.values() for column in columns}, table.index)


def twin(log, reference=None):
    log = log.assign(amount=log["quantity"] * log["unit_price"], day=log["date"].dt.normalize())
    reference = log["day"].max() if reference is None else pd.Timestamp(reference)
    log = log[log["day"] <= reference]
    bought = log[log["quantity"] > 0]
    buyers, everyone = bought.groupby("customer_id"), log.groupby("customer_id")
    gross, net = buyers["amount"].sum(), everyone["amount"].sum()
    made = pd.DataFrame(
        {
            "recency_days": (reference - buyers["day"].max()).dt.days,
            "frequency": buyers["invoice_no"].nunique().reindex(net.index, fill_value=0),
            "tenure_days": (reference - buyers["day"].min()).dt.days,
            "total_amount": net,
            "gross_amount": gross,
            "typical_amount": bought.groupby(["customer_id", "invoice_no"])["amount"]
            .sum()
            .groupby(level=0)
            .median(),
            "refund_share": (1 - net / gross).clip(upper=1),
            "sum_quantity": everyone["quantity"].sum(),
        }
    )
    spend = bought.pivot_table("amount", "customer_id", "category", "sum", fill_value=0)
    return made.join(spend.div(gross, axis=0).add_prefix("share_category_"))


def assert_is_twin(table, expected):
    made = numbers(table)
    assert made.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(made[expected.columns], expected.astype(float), atol=1e-8)


@pytest.fixture(scope="module")
def log():
    return purchase_log(n_customers=80)[0]


@pytest.fixture(scope="module")
def fitted(log):
    return cp.one_row_per(log, "customer_id")


SAVED_AS = {
    "german": as_german_csv,
    "american": lambda log: log.to_csv(date_format="%m/%d/%Y %I:%M %p", index=False).encode(),
    "british": lambda log: log.to_csv(date_format="%d-%b-%y", index=False, sep="\t").encode(),
    "parquet": lambda log: log.to_parquet(),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_the_columns_equal_a_pandas_twin_however_the_log_was_saved(log, save):
    table = cp.one_row_per(read_table(save(log), "log"), "customer_id")
    assert_is_twin(table, twin(log))
    assert (table.index.name, table.index[0], table.doubts) == ("customer_id", "000001", ())


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(60, 400))
def test_any_part_of_a_log_in_any_order_equals_the_twin(log, seed, n_lines):
    refunds = log[log["quantity"] < 0].head(5)
    part = pd.concat([refunds, log.sample(n_lines, random_state=seed)]).sample(frac=1, random_state=seed)
    assert_is_twin(cp.one_row_per(part, "customer_id", shares="category"), twin(part))


def test_a_reference_date_leaves_out_later_lines(log):
    table = cp.one_row_per(log, "customer_id", as_of=date(2024, 9, 30))
    assert_is_twin(table, twin(log, "2024-09-30"))
    assert "counted back from 2024-09-30" in " ".join(table.notes)


def test_only_what_tells_customers_apart_is_clustered_and_amounts_are_logged(log):
    table = cp.one_row_per(cp.join(log, customer_file(purchase_log(n_customers=80)[1])), "customer_id")
    preparation, core = recommended_preparation(table), ("recency_days", "frequency", "typical_amount")
    assert preparation.variables == (*core, *(f"share_category_{name}" for name in CATEGORIES))
    assert {*core, "gross_amount"} <= set(preparation.log_columns)
    assert {"share_payment_cash", "region", "age", "total_amount"} <= set(preparation.named(Role.DESCRIPTIVE))


def small(**columns):
    return pd.DataFrame(
        {"customer": list("aab"), "date": ["2025-01-01", "2025-01-11", "2025-01-21"]} | columns
    )


@pytest.mark.parametrize(
    "columns",
    [
        {"amount": [30, -10, 5]},
        {"amount": [-30, 10, -5]},
        {"amount": [30, 10, 5], "type": ["Sale", "Return", "Sale"]},
        {"amount": [30, 10, 5], "is_refund": [0, 1, 0]},
        {"Menge": [3, -1, 1], "Einzelpreis": [10, -10, 5]},
        {"qty": [3, -1, 1], "price": [10, 10, 5], "Line total (EUR)": [30, 10, 5], "tax amount": [1, 1, 2]},
    ],
)
def test_a_refund_lowers_the_total_and_is_no_purchase(columns):
    made = numbers(cp.one_row_per(small(**columns), "customer")).loc["a"]
    assert made[["total_amount", "gross_amount", "frequency", "recency_days"]].tolist() == [20, 30, 1, 20]


def test_further_columns_and_a_log_without_amounts():
    table = cp.one_row_per(
        small(page=list("xyx"), ms=[1, 5, 2]), "customer", add=["max:ms", ("distinct", "page")]
    )
    made = numbers(table).loc["a"]
    assert made[["max_ms", "distinct_page", "mean_ms", "share_page_x", "frequency"]].tolist() == [
        5,
        2,
        3,
        0.5,
        2,
    ]


def test_integer_keys_index_as_integers_and_blank_keys_are_counted():
    table = cp.one_row_per(small(customer=[10, np.nan, 9], amount=[1, 2, 3]), "customer")
    assert table.index.tolist() == [9, 10]
    assert 'Left out 1 row with no "customer".' in table.doubts
    assert cp.one_row_per(small(customer=["7", "007", " 7"], amount=[1, 2, 3]), "customer").n_rows == 2


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2025-03-24",
            "2025/3/24 23:59",
            "2025-03-24T23:30:00+02:00",
            "24.3.25",
            "24/03/2025",
            "3/24/2025 1:05 PM",
        ),
        *("24. März 2025", "24 mars 2025", "mardi 24 mars 2025", "24 de marzo de 2025", "Mar 24th, 2025"),
        *("24-MAR-25", "24MAR2025:10:00:00", "2025年3月24日", "Mon Mar 24 10:00:00 UTC 2025"),
        *(20250324, 45740, 45740.9, 1742812200, 1742812200000),
    ],
)
def test_dates_are_read_as_people_write_them(cell):
    assert day_of(read_dates(cp.read({"date": [cell, cell]}).column("date")).days[0]) == date(2025, 3, 24)


def test_a_doubtful_order_of_day_and_month_is_said_and_a_fitted_one_is_kept():
    unclear = small(date=["01/02/2025", "03/02/2025", "05/02/2025"], amount=[1, 2, 3])
    assert "March 4" in cp.one_row_per(unclear, "customer").doubts[0]
    assert numbers(cp.one_row_per(unclear, "customer", day_first=True))["recency_days"].tolist() == [2, 0]
    clear = cp.one_row_per(unclear.assign(date=["13/01/2024", "14/01/2024", "15/01/2024"]), "customer")
    assert numbers(replay(clear, cp.read(unclear)))["recency_days"].tolist() == [2, 0]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"date": ["13/01/2025", "01/14/2025", "01/01/2025"]}, {}, "day first in"),
        ({"note": list("xyz")}, {"date": "note"}, "where dates are needed"),
        ({"note": list("xyz")}, {"amount": "note"}, "where numbers are needed"),
        ({"note": list("xyz")}, {"refund": "note"}, "marks a refund"),
        ({}, {"as_of": "2020-01-01"}, "Every line is after"),
        ({}, {"as_of": "soon"}, "is no date"),
        ({}, {"as_of": "2025-01-01", "date": ""}, "needs a column of dates"),
        ({}, {"add": "most:amount"}, "The statistics are"),
        ({}, {"how": "sum"}, "Choose among"),
        ({}, {"how": "mean", "price": "amount"}, "has no use"),
        ({}, {"price": "absent"}, "no column"),
        ({"customer": [None] * 3}, {}, "is empty"),
    ],
)
def test_what_cannot_be_summed_up_is_refused_in_words(columns, options, message):
    with pytest.raises(UserError, match=message):
        cp.one_row_per(small(amount=[1, 2, 3], **columns), "customer", **options)


def test_a_mistyped_year_and_a_key_for_guests_raise_doubts(log):
    odd = log.assign(customer_id=log["customer_id"].where(log.index % 2 == 0, "guest"))
    odd.loc[0, "date"] = pd.Timestamp("2042-01-01")
    doubts = " ".join(cp.one_row_per(odd, "customer_id").doubts)
    assert "one is dated 2042-01-01" in doubts and "guests" in doubts


def test_saved_steps_make_the_same_columns_of_a_later_log(fitted):
    saved = table_from_bytes(table_to_bytes(fitted))
    assert (saved.digest, plan_of(saved)) == (fitted.digest, plan_of(fitted))
    later = purchase_log(n_customers=80, seed=1, start="2025-01-01")[0]
    later["category"] = later["category"].replace("Toys", "Games")
    made = replay(
        saved, cp.read(later.rename(columns={"customer_id": "Customer ID"}).drop(columns="payment"))
    )
    assert_is_twin(made, twin(later).drop(columns="share_category_Games").assign(share_category_Toys=0))
    assert '"Games" did not occur' in made.doubts[0]
    assert "counted back from 2025-12-31" in " ".join(made.notes)


def test_the_digest_covers_the_steps(log, fitted):
    assert cp.one_row_per(log, "customer_id", day_first=True).digest != fitted.digest


def test_a_shorter_log_is_brought_to_the_fitted_length(fitted):
    quarter = purchase_log(n_customers=80, seed=1, start="2025-01-01", n_days=91)[0]
    made = replay(fitted, cp.read(quarter))
    factors = numbers(made)["frequency"] / twin(quarter)["frequency"]
    assert factors.min() == pytest.approx(factors.max()) == pytest.approx(365 / 91, rel=0.03)
    assert "covers 91 days" in made.doubts[0]
    assert_is_twin(made, twin(quarter)[["recency_days", "typical_amount"]])


def test_one_customer_is_judged_from_the_fitted_day_or_a_given_one(log, fitted):
    own = log[log["customer_id"] == "000004"]
    assert numbers(replay(fitted, cp.read(own))).equals(numbers(fitted).loc[["000004"]])
    later = replay(fitted, cp.read(own), Anew(as_of=date(2025, 3, 1)))
    assert_is_twin(later, twin(own, "2025-03-01")[["recency_days", "frequency"]])


def test_rows_that_are_made_already_pass_and_a_lacking_column_is_named(log, fitted):
    assert replay(fitted, fitted) is fitted
    assert replay(fitted, cp.read(numbers(fitted))).n_rows == 80
    with pytest.raises(UserError, match='no column "unit_price"'):
        replay(fitted, cp.read(log.drop(columns="unit_price")))


def trailing_year(log):
    """The lines of the last 365 days, and all those of a customer who bought nothing in them."""
    is_recent = log["date"].dt.normalize() > log["date"].max().normalize() - pd.Timedelta(days=365)
    is_active = log["customer_id"].isin(log["customer_id"][is_recent & (log["quantity"] > 0)])
    return log[is_recent | ~is_active]


def test_a_quarter_is_filled_up_from_earlier_logs_in_any_notation(log, fitted):
    quarter = next_quarter(n_customers=80)
    expected = twin(trailing_year(pd.concat([log, quarter])))
    overlapping = log[log["date"] > "2024-11-01"]
    earlier = (read_table(SAVED_AS["american"](overlapping), "a.csv"), cp.read(log))
    made = replay(fitted, read_table(as_german_csv(quarter), "q.csv"), Anew(earlier=earlier))
    assert_is_twin(made, expected)
    assert f"Left out {len(overlapping):,} lines that another of the logs has too." in made.notes
    assert made.doubts == ()


def test_a_longer_log_is_cut_to_the_fitted_length_and_keeps_every_customer(log, fitted):
    both = pd.concat([log, purchase_log(n_customers=70, seed=1, start="2025-01-01")[0]], ignore_index=True)
    made = replay(fitted, cp.read(both))
    assert_is_twin(made, twin(trailing_year(both)))
    assert made.index[dated_log(made).is_lapsed(made)].tolist() == [f"{one:06}" for one in range(71, 81)]


def test_a_missing_or_unusable_earlier_log_is_named(log, fitted):
    summer = cp.read(purchase_log(n_customers=80, start="2025-04-01", n_days=90)[0])
    assert (
        "between 2024-12-30 and 2025-04-01" in replay(fitted, summer, Anew(earlier=(cp.read(log),))).doubts[0]
    )
    with pytest.raises(UserError, match=r'earlier log "old" cannot be used.*"unit_price"'):
        replay(fitted, summer, Anew(earlier=(cp.read(log.drop(columns="unit_price"), name="old"),)))


@pytest.mark.parametrize("as_of", [None, "2024-09-30", "2026-06-30"])
def test_the_fitted_log_is_replayed_as_it_was_fitted_despite_a_date_that_stands_for_none(log, as_of):
    log = log.assign(date=log["date"].mask(log.index == 5, pd.Timestamp("1900-01-01")))
    made = cp.one_row_per(log, "customer_id", as_of=as_of)
    assert day_of(dated_log(made).first_day) == date(2024, 1, 1)
    again = replay(made, cp.read(log[log["date"].dt.normalize() <= (as_of or "2030")]))
    pd.testing.assert_frame_equal(numbers(again), numbers(made))


def test_the_second_of_two_shares_only_describes():
    log = purchase_log("tastes", 60)[0].replace({"category": {"Tools": "Garden", "Toys": "Grocery"}})
    log = log.assign(dollar_value=log.pop("quantity") * log.pop("unit_price"))
    table = cp.one_row_per(log, "customer_id")
    assert plan_of(table).amount == "dollar_value"
    roles = [table.column(f"share_category_{level}").role for level in ("Garden", "Grocery")]
    assert roles == [Role.NUMERIC, Role.DESCRIPTIVE]
