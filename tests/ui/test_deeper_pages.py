"""Choose, Trust, Compare, Describe and Export, run without a browser."""

import pytest

from clusterprism.paths import SAMPLE_DATA
from clusterprism.service.jobs import shared_pool
from clusterprism.service.workers import shared_workers
from tests.results import fit_model, fit_sample
from tests.ui.test_pages import click, open_page, texts, visit


def open_tab(app, label):
    group, fold = {
        "Score new rows": ("For the database", "export_scoring"),
        "Pictures": ("For the analyst", "export_pictures"),
        "Python": ("For the analyst", "export_python"),
    }[label]
    app.session_state["export_tab"], app.session_state[fold] = group, True
    app.run()
    assert not app.exception
    return app


@pytest.mark.parametrize("page", ["choose", "trust", "compare", "describe", "export"])
def test_a_page_without_data_points_the_way(page):
    assert "No table is open" in texts(open_page(page).info)


def test_the_recommendation_is_fitted_in_one_click_and_goes_with_its_model():
    app = click(open_page("choose", "wine", n_clusters=7, scale="minmax"), "Get a recommendation")
    assert "Recommended: 3 clusters in 2 dimensions" in texts(app.subheader)
    assert "Recommended" not in texts(app.selectbox("choose_model").set_value("kmeans").run().subheader)
    click(app.selectbox("choose_model").set_value("rkm").run(), "Fit with this choice")
    result = app.session_state["project"].result
    assert (result.n_clusters, result.n_components, result.spec.settings["scale"]) == (3, 2, "minmax")


def test_variable_groups_are_chosen_without_a_grid_and_stale_ties_are_dropped():
    app = open_page("choose", "oecd_1999", model="dpca", n_components=5, constraints=(1, 5, 0, 0, 0, 0))
    click(click(app, "Get a recommendation"), "Fit with this choice")
    settings = app.session_state["project"].result.spec.settings
    assert (settings["n_components"], settings["constraints"]) == (3, (1, 0, 0, 0, 0, 0))


def test_trust_warns_about_factorial_k_means_on_iris_and_a_new_fit_clears_the_verdict():
    app = open_page("trust", result=fit_sample("iris", "fkm"))
    assert "hardly differ" in texts(app.warning)
    assert any(button.label.startswith("Ignore directions") for button in app.button)
    assert "do not hold up" in texts(app.error) and "Do not build on these groups" in texts(app.markdown)

    visit(click(app, "Use reduced k-means"), "trust")
    assert not app.error
    assert not app.warning
    assert "can be named and used" in texts(app.success)


def test_compare_reuses_fits_and_lists_the_rows_that_move(monkeypatch):
    fitted = []

    def run_noted(work, *arguments):
        fitted.append(getattr(value := shared_workers().run(work, *arguments), "spec", None))
        return value

    monkeypatch.setattr(shared_pool(), "_runner", run_noted)
    app = open_page("compare", result=fit_sample("wine", random_state=72))
    assert "Known groups" in texts(app.subheader)
    for rivals in (["tandem"], ["tandem", "fkm"]):
        click(app.multiselect[0].set_value(rivals).run(), "Fit and compare")
    assert [spec.model_id for spec in fitted if spec] == ["tandem", "fkm"]
    assert {"Reduced k-means", "Tandem analysis", "Factorial k-means"} < {
        heading.value for heading in app.subheader
    }
    assert texts(app.caption).count("where the rows hardly differ") == 1
    assert f"**Rows that move:** {len(app.dataframe[0].value)} of 178" in texts(app.markdown)

    app.selectbox[-1].set_value("Tandem analysis").run()
    assert click(app, "Carry on with this model").session_state["project"].result.model.id == "tandem"


def test_a_model_that_cannot_be_fitted_does_not_cost_the_comparison():
    app = open_page("compare", result=fit_sample("iris", n_init=5, n_clusters=4, n_components=3))
    click(app.multiselect[0].set_value(["multi", "kmeans"]).run(), "Fit and compare")
    assert "Multiple factorial k-means could not be fitted" in texts(app.warning)
    assert "K-means" in texts(app.subheader)


def test_renaming_reaches_the_result_and_a_repeated_name_is_refused():
    app = open_page("describe", result=fit_sample("penguins"))
    app.text_input("cluster_name_1").set_value("Gentoos").run()
    app.text_input("cluster_name_0").set_value("Gentoos").run()
    assert "Two clusters are called" in texts(app.error)
    assert app.session_state["project"].result.cluster_names == ("Cluster 1", "Gentoos", "Cluster 3")
    assert visit(visit(app, "export"), "describe").text_input("cluster_name_1").value == "Gentoos"


def test_scoring_names_a_missing_column_then_takes_a_good_file():
    def upload(data):
        app.file_uploader[0].set_value(("new.csv", data, "text/csv"))
        return open_tab(app, "Score new rows")

    app = open_tab(open_page("export", result=fit_sample("iris")), "Score new rows")
    assert "has no column" in texts(upload(b"a,b\n1,2\n3,4\n").text)
    scored = upload((SAMPLE_DATA / "iris.csv").read_bytes()).dataframe[-1].value
    assert scored.columns[0] == "cluster"
    assert scored["cluster"].tolist() == (fit_sample("iris").labels + 1).tolist()


@pytest.mark.parametrize("model_id", ["dfa", "multi"])
def test_export_suits_models_with_no_clustering_or_several(model_id):
    app = open_page("export", result=fit_model(model_id))
    assert "Download report" in {button.label for button in app.button}
    assert len(open_tab(app, "Pictures").get("plotly_chart")) == 1
    assert "Save project" in {button.label for button in app.button}
    assert fit_model(model_id).model.estimator in open_tab(app, "Python").code[0].value


def test_dear_checks_wait_for_a_click_behind_a_first_verdict_and_thorough_ones_add_a_chart(monkeypatch):
    monkeypatch.setattr("clusterprism.ui.refits._MOST_SECONDS_UNASKED", 0)
    monkeypatch.setattr("clusterprism.analysis.verdict.THOROUGH_REPLICATES", 12)
    app = open_page("trust", result=fit_sample("iris", random_state=73))
    assert "Refits to other samples will tell" in texts(app.info)
    assert not app.success and len(app.get("plotly_chart")) == 3
    assert "can be named and used" in texts(click(app, "Run the checks").success)
    assert "Which variables do they depend on?" in texts(click(app, "Check more thoroughly").subheader)
