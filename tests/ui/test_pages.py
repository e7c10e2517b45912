"""Home, Fit and Results, run without a browser."""

from dataclasses import replace

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import clusterprism as cp
from clusterprism.analysis import Optimality, save_project
from clusterprism.analysis.project import project_of
from clusterprism.models import MODELS, Takes
from clusterprism.outputs.solutions import describe_solutions
from clusterprism.paths import APP_SCRIPT
from clusterprism.samples import load_sample
from tests.results import fit_model, fit_sample


def open_page(page, sample_id=None, result=None, **settings):
    app = AppTest.from_file(str(APP_SCRIPT), default_timeout=300).run()
    project = app.session_state["project"]
    if sample_id:
        (project.table, project.preparation), project.settings = load_sample(sample_id), settings
    if result:
        project.load(project_of(result), result)
        project.settings |= settings
    return visit(app, page)


def visit(app, page):
    app.switch_page(f"pages/{page}.py").run()
    assert not app.exception
    return app


def click(app, label):
    next(button for button in app.button if button.label.startswith(label)).click().run()
    assert not app.exception
    return app


def open_tab(app, label):
    app.session_state[f"section_{app.session_state['project'].result.model.id}"] = label
    app.run()
    assert not app.exception, label
    return app


def texts(elements):
    return " ".join(element.value for element in elements)


def html(app):
    return " ".join(element.proto.body for element in app.get("html"))


def test_one_click_from_home_reaches_a_finished_example():
    app = click(open_page("home"), "See a finished example")
    assert app.title[0].value == "Results"
    assert {"Variance explained", "Separation (silhouette)"} <= {metric.label for metric in app.metric}
    assert not app.warning and not app.info
    assert "can be named and used" in texts(app.success)


@pytest.mark.parametrize(
    ("page", "sample_id", "way"),
    [("fit", None, "Data"), ("results", None, "Data"), ("results", "iris", "Fit")],
)
def test_a_page_that_is_visited_too_early_points_the_way(page, sample_id, way):
    assert click(open_page(page, sample_id), f"Go to {way}").title[0].value == way


@pytest.mark.parametrize("model", [model for model in MODELS.values() if model.family], ids=lambda m: m.id)
def test_every_model_is_fitted_from_its_form_and_fills_every_tab(model):
    app = open_page(
        "fit", "likert" if model.columns is Takes.CATEGORICAL else "oecd_1999", model=model.id, n_init=2
    )
    app = visit(click(app, "Fit the model"), "results")
    assert app.session_state["project"].result.model is model
    assert "have changed" not in texts(app.info)
    for label in [tab.label for tab in app.tabs]:
        (tab,) = [tab for tab in open_tab(app, label).tabs if tab.label == label]
        assert tab.get("plotly_chart") or tab.dataframe, label


def test_models_that_do_not_suit_the_columns_are_explained_and_not_offered():
    app = open_page("fit", "penguins", model="dkm")
    assert app.radio[0].value == "rkm"
    assert "correspondence" not in " ".join(app.radio[0].options)
    app.segmented_control(key="model_family").set_value(MODELS["dkm"].family).run()
    assert not app.radio
    assert "**Double k-means** is not offered. Takes numbers only" in texts(app.caption)


def test_settings_survive_a_change_of_page_and_of_model():
    app = open_page("fit", "wine")
    app.number_input(key="setting_n_clusters").set_value(5).run()
    app.number_input(key="setting_n_init").set_value(2).run()
    app.radio[0].set_value("fkm").run()
    app = click(visit(visit(app, "home"), "fit"), "Fit the model")
    result = app.session_state["project"].result
    assert (result.model.id, result.n_clusters, len(result.start_losses)) == ("fkm", 5, 2)


def test_settings_that_the_table_cannot_bear_are_brought_within_range():
    app = open_page("fit", "oecd_1999", n_clusters=50, n_components=30)
    assert [app.number_input(key=f"setting_{name}").value for name in ("n_clusters", "n_components")] == [
        19,
        6,
    ]


def test_the_form_starts_with_an_automatic_q_and_balanced_categories():
    app = open_page("fit", "penguins", n_clusters=4, n_init=2)
    assert app.number_input(key="setting_n_components").value is None
    result = click(app, "Fit the model").session_state["project"].result
    assert (result.n_components, result.spec.settings["category_coding"]) == (3, "balanced")


def test_more_dimensions_than_the_centres_span_are_explained():
    assert "plain k-means" in texts(open_page("fit", "wine", n_components=3).caption)
    assert "plain k-means" not in texts(open_page("fit", "wine", n_clusters=4, n_components=2).caption)


def test_the_constraints_editor_ties_variables_by_name():
    app = open_page("fit", "oecd_1999", model="dpca", n_components=3)
    app.multiselect(key="tied_to_1").set_value(["GDP", "LI"]).run()
    assert "GDP" not in app.multiselect(key="tied_to_2").options
    result = click(app, "Fit the model").session_state["project"].result
    assert result.estimator.explained_share_ == pytest.approx(0.639645, abs=1e-6)


def test_a_result_keeps_showing_its_own_settings_after_they_change():
    app = open_page("results", result=fit_sample("iris"), n_clusters=7)
    assert "Clusters (K): 3" in texts(app.markdown)
    assert "have changed" in texts(app.info)


def test_fitting_the_same_again_keeps_the_names():
    app = open_page("fit", result=fit_sample("iris", n_components=2).with_names("abc"))
    assert click(app, "Fit the model").session_state["project"].result.cluster_names == ("a", "b", "c")


def test_a_fit_from_the_shared_cache_shows_the_visitors_own_file_name():
    click(open_page("fit", "iris", random_state=77), "Fit the model")
    app = open_page("fit", "iris", random_state=77)
    app.session_state["project"].table = replace(app.session_state["project"].table, name="mine.csv")
    assert click(app, "Fit the model").session_state["project"].result.data.name == "mine.csv"


def test_a_fit_that_fails_says_why_and_keeps_the_earlier_result():
    before = fit_sample("iris")
    app = click(open_page("fit", result=before, model="fkm", min_variance=0.9), "Fit the model")
    assert "min_variance" in texts(app.text)
    assert app.session_state["project"].result.key == before.key and app.metric
    assert "min_variance" not in texts(visit(visit(app, "results"), "results").text)


def test_constraints_follow_their_variables_when_the_choice_of_variables_changes():
    def leave_out_the_first():
        from clusterprism.samples import load_sample
        from clusterprism.tables import Role
        from clusterprism.ui import session
        from clusterprism.ui.visitor import admit_visitor

        admit_visitor()
        table, preparation = load_sample("oecd_1999")
        session.open_table(table, preparation, {"constraints": (1, 0, 2, 0, 0, 1)})
        session.set_preparation(preparation.with_roles({preparation.variables[0]: Role.IGNORED}))

    app = AppTest.from_function(leave_out_the_first, default_timeout=300).run()
    assert app.session_state["project"].settings["constraints"] == (0, 2, 0, 0, 1)


def test_one_click_mends_a_trivial_subspace():
    app = open_page("results", result=fit_sample("iris", "fkm", n_components=2))
    assert "hardly differ" in texts(app.warning)
    app = click(app, "Use reduced k-means")
    assert app.session_state["project"].result.model.id == "rkm"
    assert not app.warning


def test_the_proof_is_offered_and_its_better_solution_adopted():
    app = open_page("results", result=fit_sample("oecd_1999", "fkm", n_components=2, search="als", n_init=2))
    assert "found only once" in texts(open_tab(app, "Search").info)
    app.session_state["section_fkm"] = "Search"
    result = click(app, "Prove it").session_state["project"].result
    assert (result.optimality, result.loss) == (Optimality.PROVED, pytest.approx(4.030142, abs=1e-6))
    assert "Proved optimal" in texts(app.markdown)


def test_the_switch_between_clusterings_holds_on_other_pages():
    app = open_page("results", result=fit_model("multi"))
    app.segmented_control[0].set_value(1).run()
    assert visit(visit(app, "home"), "results").session_state["project"].result.clustering == 1


def test_home_opens_a_project_and_a_damaged_one_changes_nothing():
    before, data = fit_sample("iris"), save_project(fit_model("dkm").with_names("abc"))
    app = open_page("home", result=before)
    app.file_uploader[0].set_value(("cut.prism", data[:-40], "application/zip")).run()
    assert "damaged" in texts(app.error)
    assert app.session_state["project"].result is before
    app.file_uploader[0].set_value(("whole.prism", data, "application/zip")).run()
    assert app.session_state["project"].result.cluster_names == ("a", "b", "c")
    assert (app.title[0].value, texts(app.info)) == ("Results", "")


def test_find_the_clusters_explains_itself_and_another_solution_is_adopted_and_left_again():
    app = open_page("data", "masked", method="fkm")
    on_show = [button for button in app.button if not button.proto.is_form_submitter]
    assert {button.label for button in on_show if button.proto.type == "primary"} == {"Find the clusters"}
    app = visit(click(app, "Find the clusters"), "results")
    first = app.session_state["project"].result
    assert (first.model.id, first.spec.settings["method"]) == ("auto", "auto")
    assert first.explanation[0] in texts(app.expander[0].markdown) and "have changed" not in texts(app.info)
    assert html(app).count('class="segment-card"') == first.n_clusters

    app.session_state["project"].result = named = first.with_names("abcdefghij"[: first.n_clusters])
    offered = describe_solutions(first)
    other = next(one for one in offered if not one.is_shown)
    assert adopt(app, offered.index(other)).labels.tolist() == other.offer.labels.tolist()
    assert html(open_tab(app, "Other solutions")).count('class="solution"') == len(offered)
    (recommended,) = [box for box in app.markdown if "Recommended" in box.value]
    assert recommended.value.startswith(f"**{first.n_clusters} groups")
    listed = describe_solutions(app.session_state["project"].result, first)
    assert adopt(app, [one.is_recommended for one in listed].index(True)).cluster_names == named.cluster_names


def test_any_number_of_clusters_joins_the_solutions_on_offer():
    app = open_tab(open_page("results", result=fit_sample("wine", "auto")), "Other solutions")
    n_offered = html(app).count('class="solution"')
    app.number_input[0].set_value(9)
    app.session_state["section_auto"] = "Other solutions"
    assert visit(click(app, "Fit it"), "results").session_state["project"].result.n_clusters == 9
    assert html(open_tab(app, "Other solutions")).count('class="solution"') == n_offered + 1


def adopt(app, number):
    open_tab(app, "Other solutions").session_state["section_auto"] = "Other solutions"
    return visit(app.button(key=f"adopt_{number}").click().run(), "results").session_state["project"].result


@pytest.mark.parametrize("is_fitted", [True, False])
def test_the_choose_page_recommends_the_count_of_the_automatic_fit(is_fitted):
    table, preparation = load_sample("penguins")
    result = cp.fit(table, preparation=preparation)
    app = open_page("choose", "penguins", result=result if is_fitted else None, model="kmeans")
    app.number_input[0].set_value(2).run()
    assert result.n_clusters > 2
    assert f"Recommended: {result.n_clusters} clusters" in texts(click(app, "Get a recommendation").subheader)


def test_the_evidence_sets_the_clusters_against_known_groups():
    app = open_tab(open_page("results", result=(result := fit_sample("iris"))), "Evidence")
    n_matched = pd.crosstab(result.labels, result.prepared.known_groups.to_numpy()).max(axis=1).sum()
    assert f"{n_matched} of 150 rows are in the cluster that matches" in texts(app.caption)


def test_drawing_the_verdict_starts_nothing_and_changes_nothing():
    def draw():
        import streamlit as st

        from clusterprism.analysis.verdict import partition_key
        from clusterprism.ui import checking, jobs
        from clusterprism.ui.visitor import admit_visitor
        from tests.results import fit_sample

        admit_visitor()
        checking.show_brief_verdict(result := fit_sample("iris", random_state=91))
        st.session_state["after"] = list(jobs.tickets()), partition_key(result) in result.checks

    assert AppTest.from_function(draw, default_timeout=300).run().session_state["after"] == ([], False)


def test_the_number_of_groups_can_be_given_and_the_form_carries_on_from_it():
    app = open_page("fit", "masked")
    app.number_input[0].set_value(2).run()
    app = visit(click(app, "Find the clusters"), "fit")
    assert app.session_state["project"].result.spec.settings["n_clusters"] == 2
    assert (app.radio[0].value, app.number_input(key="setting_n_clusters").value) == ("rkm", 2)


def test_every_tab_and_page_takes_an_automatic_fit_with_gaps():
    table, _ = load_sample("penguins")
    result = cp.fit(table, n_clusters=3, n_init=3, roles={"sex": "categorical"})
    assert result.prepared.features.isna().any(axis=None)
    app = open_page("results", result=result)
    for label in [tab.label for tab in app.tabs]:
        open_tab(app, label)
    for label in ("Categories", "Dimensions", "Search", "Rows"):
        app.session_state["section_more"] = label
        assert open_tab(app, "More").dataframe or app.get("plotly_chart"), label
    for page in ("describe", "trust", "export", "choose"):
        assert not visit(app, page).error
    app = visit(app, "compare")
    click(app.multiselect[0].set_value(["rkm"]).run(), "Fit and compare")
    assert "Reduced k-means" in texts(app.subheader) and not app.warning
