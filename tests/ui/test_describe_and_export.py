"""Naming, merging, rules and the typing tool on their pages, without a browser."""

import pytest

from tests.office import branded_template
from tests.results import fit_model, fit_sample
from tests.ui.test_pages import click, open_page, texts, visit


def open_tab(app, key, label):
    app.session_state[key] = label
    app.run()
    assert not app.exception
    return app


def markup(app):
    return "".join(element.proto.body for element in app.get("html"))


def test_suggestions_fill_only_the_names_that_are_empty():
    result = fit_sample("penguins")
    app = click(open_page("describe", result=result.with_names(["", "Mine", ""])), "Use the suggested names")
    first, _, last = result.suggest_names()
    assert app.session_state["project"].result.cluster_names == (first, "Mine", last)
    assert "Mine" in markup(app)


def test_clusters_are_moved_merged_and_restored():
    fitted = fit_sample("wine", n_clusters=4)
    app = click(open_page("describe", result=fitted), "Move")
    assert app.session_state["project"].result.partition.arrangement == (1, 2, 3, 0)
    assert "at least two" in texts(click(app, "Merge").error)
    click(app.multiselect[0].set_value([4, 2]).run(), "Merge")
    assert app.session_state["project"].result.partition.arrangement == (1, 2, 1, 0)
    assert "merged by hand into 3" in texts(app.caption)
    for page in ("results", "trust", "compare", "export", "describe"):
        assert not visit(app, page).exception
    assert click(app, "Back to the fitted clusters").session_state["project"].result.key == fitted.key


@pytest.mark.parametrize("model_id", ["mckm", "pdc", "multi"])
def test_every_tab_suits_other_models(model_id):
    app = open_page("describe", result=fit_model(model_id))
    assert "Effect size" in markup(app)
    assert open_tab(app, "describe_tab", "Each cluster").get("plotly_chart")
    assert "cross-validated" in texts(open_tab(app, "describe_tab", "Rules").caption)


def test_the_typing_tool_follows_the_slider():
    app = open_page("export", result=fit_sample("wine"))

    def typing_tool():
        app.session_state["export_typing"] = True
        return open_tab(app, "export_tab", "For the database")

    typing_tool().slider[0].set_value(7)
    assert "With 7 questions" in texts(typing_tool().markdown)


def test_a_template_is_kept_for_the_slides_and_another_file_is_refused():
    app = open_tab(open_page("export", result=fit_sample("wine")), "export_template", True)
    app.file_uploader[0].set_value(("brand.pptx", b"not a deck", "application/octet-stream"))
    assert "not a PowerPoint file" in texts(open_tab(app, "export_template", True).error)
    app.file_uploader[0].set_value(("brand.pptx", branded_template(), "application/octet-stream"))
    assert open_tab(app, "export_template", True).session_state["slide_template"][0] == "brand.pptx"
