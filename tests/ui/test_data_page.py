import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from clusterprism.paths import APP_SCRIPT
from clusterprism.samples import load_sample
from clusterprism.tables import Missing, Role
from testing.surveys import AGREE, qualtrics_rows
from tests.tables.test_formats import workbook
from tests.tables.test_survey_exports import text_of

ANSWERS = "id,age,q,income,copy\n" + "".join(
    f"{row},{-99 if row % 10 == 3 else 20 + row * 7 % 31},{row % 3 + 1},{row % 17}000,{row % 17}.5\n"
    for row in range(30)
)


@pytest.fixture
def app():
    return AppTest.from_file(APP_SCRIPT, default_timeout=120).run().switch_page("pages/data.py").run()


def upload(app, content, name="table.csv"):
    data = content.encode() if isinstance(content, str) else content
    app.file_uploader[0].set_value((name, data, "application/octet-stream")).run()
    assert not app.exception


def widget(elements, label):
    return next(element for element in elements if element.label.startswith(label))


def shows(app, text):
    return any(text in element.value for element in app.markdown)


def test_a_sample_brings_its_roles_and_settings(app):
    app.selectbox(key="data-sample").set_value("likert").run()
    assert shows(app, "**90 of 90 rows used.** 6 categorical variables")
    assert app.session_state["project"].settings["model"] == "mckm"


def test_choices_reach_the_preparation_and_survive_a_page_change(app):
    app.selectbox(key="data-sample").set_value("penguins").run()
    assert shows(app, "342 of 344 rows used")
    app.radio(key="data-missing").set_value(Missing.DROP).run()
    assert shows(app, "333 of 344 rows used")
    assert any('"sex" (11; the only gap in 9)' in caption.value for caption in app.caption)
    app.radio(key="data-missing").set_value(Missing.IMPUTE).run()
    app.multiselect(key="data-variables").unselect("island").select("year").run()
    app.multiselect(key="data-codes").select("year").run()
    app.multiselect(key="data-logs").select("body_mass_g").run()
    app.selectbox(key="data-scale").set_value("robust").run()
    app.switch_page("pages/home.py").run().switch_page("pages/data.py").run()
    preparation = app.session_state["project"].preparation
    assert preparation.named(Role.CATEGORICAL) == ("sex", "year")
    assert preparation.log_columns == ("body_mass_g",)
    assert app.selectbox(key="data-scale").value == app.session_state["project"].settings["scale"] == "robust"
    assert shows(app, "344 of 344 rows used")


def test_each_check_is_acted_on_with_one_click(app):
    upload(app, ANSWERS)
    widget(app.button, "Count -99 as missing").click().run()
    assert shows(app, "3 missing values estimated")
    widget(app.button, "Leave out 1 repeat").click().run()
    assert app.session_state["project"].preparation.variables == ("age", "q", "income")
    app.selectbox(key="data-scale").set_value("none").run()
    widget(app.button, "Scale the variables").click().run()
    assert app.selectbox(key="data-scale").value == "zscore"
    assert not shows(app, ":material/warning:")


def test_extreme_rows_are_excluded_and_brought_back(app):
    upload(
        app, "name,x,y\n" + "".join(f"n{row},{500 if row == 4 else row % 7},{row % 5}\n" for row in range(20))
    )
    assert shows(app, '"n4" has 500 in "x"')
    widget(app.button, "Exclude 1 row").click().run()
    assert shows(app, "19 of 20 rows used. Left out: 1 excluded.")
    app.multiselect(key="data-excluded").set_value([]).run()
    assert shows(app, "20 of 20 rows used")


def test_whole_weights_are_counts_until_marked_otherwise(app):
    upload(app, "x,y,sample_weight\n" + "".join(f"{row % 7},{row % 5},{900 + row}\n" for row in range(20)))
    assert shows(app, "read as counts")
    app.toggle(key="data-sampling").set_value(True).run()
    assert shows(app, "read as sampling weights")


def test_a_guess_is_overridden(app):
    upload(app, "x\ty\n1,234\t5\n2,500\t3\n3,125\t9\n")
    assert "thousands separator" in app.warning[0].value
    widget(app.selectbox, "Decimal mark").set_value("Comma, as in 1.234,5")
    widget(app.button, "Read again").click().run()
    assert app.session_state["project"].table.column("x").values().tolist() == [1.234, 2.5, 3.125]
    assert not app.warning


def test_another_sheet_is_chosen(app):
    frame = pd.DataFrame({"x": [1.5, 2, 4], "y": [3, 1, 2]})
    upload(app, workbook({"One": frame, "Two": frame.add_suffix("2")}), "book.xlsx")
    app.selectbox(key="data-sheet").set_value("Two").run()
    assert app.session_state["project"].table.names == ("x2", "y2")


def test_pasted_text_is_read(app):
    app.text_area[0].set_value("name\tx\ty\nAl\t1,5\t3\nBo\t2,5\t1\nCy\t4\t2\n")
    widget(app.button, "Read pasted text").click().run()
    assert shows(app, "**3 of 3 rows used.** 2 numeric variables")


@pytest.mark.parametrize("name", ["broken.xlsx", "broken.prism"])
def test_a_refused_file_changes_nothing(app, name):
    upload(app, ANSWERS)
    app.text_input(key="data-missing-codes").set_value("-99").run()
    before = (app.session_state["project"].table, app.session_state["project"].preparation)
    upload(app, b"PK\x03\x04 cut off", name)
    assert len(app.error) == 1
    assert (app.session_state["project"].table, app.session_state["project"].preparation) == before
    assert shows(app, "3 missing values estimated")


def test_a_preparation_that_cannot_be_fitted_says_why(app):
    upload(app, ANSWERS)
    app.multiselect(key="data-variables").set_value([]).run()
    assert "No variable is chosen" in app.error[0].value


def test_a_range_of_a_wide_tables_columns_is_changed_at_once(app):
    upload(app, pd.DataFrame({f"g{j}": [j + 0.5, 1, j % 7 - 9] for j in range(300)}).to_csv(index=False))
    app.session_state["column_range"] = True
    app.run()
    widget(app.selectbox, "From column").set_value("g10")
    widget(app.selectbox, "Role").set_value("Ignored")
    app.session_state["column_range"] = True
    widget(app.button, "Apply").click().run()
    assert len(app.session_state["project"].preparation.variables) == 10


def test_a_survey_is_prepared_battery_by_battery(app):
    upload(app, text_of(qualtrics_rows(30)))
    assert app.multiselect(key="data-variables").value == ["How far do you agree?", "How do you travel?"]
    assert shows(app, "6 ordered variables and 3 yes-or-no variables")
    widget(app.button, "Exclude 1 row").click().run()
    app.multiselect(key="data-variables").unselect("How do you travel?").run()
    widget(app.multiselect, "Its answers").set_value(AGREE[::-1])
    widget(app.button, "Use this order").click().run()
    app.toggle(key="data-centre").set_value(True).run()
    widget(app.selectbox, "Rows where").set_value("Q2 - Bus").run()
    widget(app.multiselect, "Any of").select("Yes").run()
    widget(app.button, "Add condition").click().run()
    preparation = app.session_state["project"].preparation
    assert preparation.named(Role.DESCRIPTIVE) == ("Q2 - Bike", "Q2 - Bus", "Q2 - Car")
    assert dict(preparation.orders) == dict.fromkeys(preparation.variables, tuple(AGREE[::-1]))
    assert (preparation.excluded_rows, preparation.centre_respondents) == ((0,), True)
    assert shows(app, "outside the subgroup")
    widget(app.button, "Remove").click().run()
    assert shows(app, "29 of 30 rows used")


def test_a_widget_drawn_for_a_table_that_has_been_replaced_does_nothing(app):
    upload(app, ANSWERS)
    app.multiselect(key="data-variables").select("id")
    project = app.session_state["project"]
    project.table, project.preparation = table, preparation = load_sample("iris")
    app.run()
    assert not app.exception
    assert (app.session_state["project"].table, app.session_state["project"].preparation) == (
        table,
        preparation,
    )


def test_columns_move_between_the_two_lists_and_one_click_restores_the_proposal(app):
    app.selectbox(key="data-sample").set_value("iris").run()
    project, proposed = app.session_state["project"], app.multiselect(key="data-variables").value
    app.multiselect(key="data-descriptive").set_value(proposed[:2]).run()
    assert app.multiselect(key="data-variables").value == proposed[2:]
    app.multiselect(key="data-descriptive").unselect(proposed[0]).run()
    assert project.preparation.role(proposed[0]) is Role.IGNORED
    widget(app.button, "Use the proposed columns").click().run()
    assert list(project.preparation.variables) == proposed
