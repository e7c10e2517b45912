"""What Results says of an automatic fit's choices, and the charts of unusual winners."""

import numpy as np
import pandas as pd

import clusterprism as cp
from clusterprism.analysis.remarks import remarks
from clusterprism.api import run
from clusterprism.models.parts import Selection
from tests.ui.test_pages import click, open_page, open_tab, texts, visit


def blobs(n_groups, n_each=25):
    centres = 10.0 * np.column_stack(np.divmod(np.arange(n_groups), 4))
    points = np.repeat(centres, n_each, axis=0) + np.random.default_rng(0).normal(size=(n_groups * n_each, 2))
    return pd.DataFrame(points, columns=["a", "b"])


def after(app, label):
    return visit(click(app, label), "results").session_state["project"].result


def test_a_twin_is_set_aside_put_back_and_set_aside_again():
    app = open_page(
        "results", result=cp.fit(blobs(6).assign(twin=lambda frame: 2 * frame["a"]), n_clusters=6)
    )
    assert "**6 groups** found in" in texts(app.markdown) and "was set aside" in texts(app.markdown)
    assert not after(app, "Put it back").parts[Selection].set_aside
    assert "was set aside" not in texts(app.markdown)
    assert after(app, "Set it aside again").parts[Selection].set_aside


def test_a_response_style_is_named_and_its_other_reading_offered():
    random = np.random.default_rng(0)
    profiles = np.kron(np.eye(3), np.ones(4))[np.arange(240) % 3]
    answers = 2.6 + 1.2 * profiles + random.normal(size=(240, 1)) + random.normal(0, 0.7, (240, 12))
    survey = pd.DataFrame(answers.round().clip(1, 5).astype(int)).add_prefix("Q")
    result = cp.fit(survey, n_clusters=3, aim="segments")

    def level_between(fit):
        return survey.mean(axis=1).groupby(fit.labels).mean().std()

    (remark,) = remarks(result)
    other = run(result.data, remark.remedies[0].applied_to(result.spec))
    assert level_between(other) > 2 * level_between(result)
    assert remarks(other)[0].remedies[0].applied_to(other.spec) == result.spec


def test_a_far_row_is_listed_and_ringed():
    table = blobs(6)
    table.loc[7] = (5, 55)
    app = open_page("results", result=(result := cp.fit(table, n_clusters=6)))
    app.session_state["strays"] = True
    assert app.run().dataframe[0].value["b"].tolist() == [55]
    (ring,) = result.plot("biplot").select_traces({"name": "Belongs to no cluster"})
    assert [*ring.x, *ring.y] == result.scores[7, :2].tolist()


def test_each_ring_has_its_number_on_it_and_charts_of_round_clusters_say_so():
    random = np.random.default_rng(0)
    angles, radii = (
        random.uniform(0, 2 * np.pi, 400),
        1 + 2 * (np.arange(400) % 2) + random.normal(0, 0.1, 400),
    )
    result = cp.fit(pd.DataFrame({"x": radii * np.cos(angles), "y": radii * np.sin(angles)}))
    discs = list(result.plot("biplot").select_traces({"mode": "markers+text"}))
    nearest = [np.linalg.norm(result.scores - (disc.x[0], disc.y[0]), axis=1).argmin() for disc in discs]
    assert result.labels[nearest].tolist() == [0, 1]
    assert "assumes round clusters" in texts(
        open_tab(open_page("results", result=result), "Separation").caption
    )


def test_many_clusters_are_told_apart_by_number_and_not_by_a_legend():
    result = cp.fit(blobs(16), "kmeans", 16, n_init=2)
    numbers = sorted(map(str, range(1, 17)))
    assert sorted(result.plot("box_plots").layout.xaxis.ticktext) == numbers
    for name in ("heatmap", "silhouette"):
        layout = result.plot(name).layout
        assert (sorted(layout.yaxis.ticktext), layout.showlegend) == (numbers, False)
    assert not any(trace.showlegend for trace in result.plot("biplot").data)


def test_of_many_yes_or_no_items_the_map_marks_the_rarer_answer():
    random = np.random.default_rng(0)
    chances = 0.05 + 0.6 * np.kron(np.eye(3), np.ones(4))[np.arange(150) % 3]
    answers = pd.DataFrame(np.where(random.random((150, 12)) < chances, "cat", "dog")).add_prefix("pet")
    (marks,) = cp.fit(answers, "rkm", 3, n_init=2).plot("biplot").select_traces({"name": "Category"})
    assert len(marks.hovertext) == 12 and all(text.endswith("cat") for text in marks.hovertext)
