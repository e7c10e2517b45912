"""The Data page's question "What is a row?"."""

import pytest
from streamlit.testing.v1 import AppTest

from clusterprism.paths import APP_SCRIPT
from clusterprism.tables.steps import plan_of
from testing.logs import as_german_csv, purchase_log
from tests.tables.steps.test_panels import long, panel
from tests.ui.test_data_page import shows, upload, widget

LOG = purchase_log(n_customers=24)[0]


@pytest.fixture
def app():
    return AppTest.from_file(APP_SCRIPT, default_timeout=120).run().switch_page("pages/data.py").run()


def table_of(app):
    assert not app.exception
    return app.session_state["project"].table


def run_unfolded(app):
    app.session_state[f"steps-{table_of(app).digest[:12]}"] = True
    return app.run()


def test_an_ordinary_table_is_not_asked(app):
    app.selectbox(key="data-sample").set_value("penguins").run()
    assert "What is a row?" not in [heading.value for heading in app.subheader]


def test_the_columns_of_a_log_can_be_changed_and_its_lines_come_back(app):
    upload(app, as_german_csv(LOG))
    app.button(key="one_row_per").click().run()
    assert table_of(app).n_rows == 24
    run_unfolded(app)
    widget(app.multiselect, "Shares by category").unselect("payment")
    widget(app.selectbox, "Order number").set_value("")
    widget(app.button, "Make the rows").click()
    made = table_of(run_unfolded(app))
    assert (plan_of(made).shares, plan_of(made).order) == (("category",), "")
    assert made.column("frequency").values().sum() == (LOG["quantity"] > 0).sum()

    widget(run_unfolded(app).selectbox, "Date or period").set_value("payment")
    widget(app.button, "Make the rows").click()
    assert table_of(run_unfolded(app)) is made
    assert "where dates are needed" in app.error[0].value

    widget(app.button, "Go back to the rows").click()
    assert table_of(run_unfolded(app)).n_rows == len(LOG)
    app.button(key="keep_rows").click().run()
    assert table_of(app).n_rows == len(LOG)
    assert not shows(app, "An identifier repeats")


@pytest.mark.parametrize(("how", "n_rows"), [("latest", 12), ("mean", 12), ("periods", 35)])
def test_a_long_panel_is_asked_how_to_use_its_periods(app, how, n_rows):
    upload(app, long(panel(), ["country", "year"]).to_csv(index=False))
    widget(app.radio, "How to use the periods").set_value(how).run()
    app.button(key="one_row_per").click().run()
    assert table_of(app).n_rows == n_rows
    assert app.session_state["project"].preparation.variables == ("gdp", "debt")


def test_a_join_that_would_multiply_rows_leaves_the_table_as_it_was(app):
    upload(
        app, LOG.drop_duplicates("customer_id")[["customer_id", "quantity", "unit_price"]].to_csv(index=False)
    )
    before = table_of(app)
    second = ("log.csv", LOG[["customer_id", "category"]].to_csv(index=False).encode(), "text/csv")
    widget(run_unfolded(app).file_uploader, "Join a second file").set_value(second)
    assert table_of(run_unfolded(app)) is before
    assert "would multiply rows" in app.error[0].value
    widget(app.button, "Leave this file out").click().run()
    assert not app.error
