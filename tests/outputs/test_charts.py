import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from clusterprism.models import MODELS
from clusterprism.outputs.charts import matrices, profiles, separation
from clusterprism.outputs.charts.biplot import MOST_POINTS, biplot, map_points, rows_inside
from clusterprism.outputs.charts.labels import LabelPlacer
from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import CLUSTER_COLOURS, cluster_colour, cluster_symbol, sample_rows
from clusterprism.tables import Role
from tests.results import all_charts, fit_frame, fit_model, fit_sample

EVERY_MODEL = {"biplot", "loadings", "correlations", "start_losses"}
WITH_CLUSTERS = {"sizes", "parallel_coordinates", "box_plots", "heatmap", "silhouette", "dendrogram"}
CATEGORIES = {"category_map", "category_shares"}
PROBABILITIES = {"probabilities", "probabilistic_silhouette"}
OWN_CHARTS = {
    **dict.fromkeys(("rkm", "fkm", "joint", "tandem", "kmeans", "mckm", "mcak"), WITH_CLUSTERS | CATEGORIES),
    "dkm": WITH_CLUSTERS | {"block_means", "variable_groups"},
    "dpcakm": WITH_CLUSTERS | {"variable_groups"},
    **dict.fromkeys(("dpca", "dfa"), frozenset({"variable_groups"})),
    **dict.fromkeys(("pdc", "fpdc"), WITH_CLUSTERS | PROBABILITIES),
    "multi": WITH_CLUSTERS,
    "lca": WITH_CLUSTERS | CATEGORIES | PROBABILITIES | {"relevance", "class_profiles", "class_means"},
    **dict.fromkeys(("auto", "mixture"), WITH_CLUSTERS | CATEGORIES | PROBABILITIES | {"relevance"}),
}


@cache
def large_result():
    return fit_frame(engine.simulate_blobs(20_000, 45, 3, 2, random_state=0).table, n_init=1, search="als")


def traces_named(figure, name):
    return [trace for trace in figure.data if trace.name == name]


@pytest.mark.parametrize("model_id", MODELS)
def test_each_model_gets_the_charts_that_suit_it_with_its_names_and_colours(model_id):
    result = fit_model(model_id)
    names = ["Ants", "Bees", "Crabs"][: result.n_clusters]
    charts = all_charts(result.with_names(names))
    assert {chart.id for chart in charts} == EVERY_MODEL | OWN_CHARTS[model_id]
    for chart in charts:
        text = chart.figure.to_json()
        assert "Cluster 1" not in text, chart.id
        if names and chart.id not in {
            "loadings",
            "correlations",
            "start_losses",
            "variable_groups",
            "relevance",
        }:
            assert "Bees" in text, chart.id
        for trace in traces_named(chart.figure, "Bees"):
            drawn = json.dumps(trace.to_plotly_json(), default=str)
            assert CLUSTER_COLOURS[1] in drawn or cluster_colour(1, 0.5)[:-4] in drawn, chart.id


@pytest.mark.parametrize("model_id", ["rkm", "mckm", "dpca", "fpdc"])
def test_one_dimension_can_be_drawn(model_id):
    result = fit_sample("likert" if model_id == "mckm" else "oecd_1999", model_id, n_components=1, n_init=2)
    figure = all_charts(result)[0].figure
    drawn = np.concatenate([trace.x for trace in figure.data if trace.customdata is not None])
    assert sorted(drawn) == pytest.approx(sorted(result.scores[:, 0]))
    assert sum(not mark.text for mark in figure.layout.annotations) == min(15, len(result.coded_names))


def test_the_biplot_draws_the_chosen_axes_with_centroids_and_arrows_along_the_loadings():
    result = fit_sample("wine", n_clusters=4, n_components=3, n_init=2)
    figure = biplot(result, (2, 0))
    points, centre = traces_named(figure, "Cluster 2")
    assert np.column_stack([points.x, points.y]) == pytest.approx(
        result.scores[result.labels == 1][:, [2, 0]]
    )
    assert (centre.x[0], centre.y[0]) == pytest.approx((points.x.mean(), points.y.mean()))
    (tips,) = traces_named(figure, "Variables")
    loadings = result.view.components[[2, 0]][:, [result.coded_names.index(name) for name in tips.hovertext]]
    stretch = np.array([tips.x, tips.y]) / loadings
    assert stretch == pytest.approx(abs(stretch[0, 0]))
    assert figure.layout.xaxis.title.text.startswith("Dimension 3")


def test_the_heatmap_orders_clusters_and_rows_by_distance():
    result = fit_sample("oecd_1999", "rkm", n_components=2)
    scores = pd.DataFrame(result.scores, index=result.prepared.row_names)
    centres = scores.groupby(result.labels).transform("mean")
    keys = pd.DataFrame({"cluster": (centres**2).sum(axis=1), "row": ((scores - centres) ** 2).sum(axis=1)})
    assert list(matrices.heatmap(result).layout.yaxis.ticktext) == list(
        keys.sort_values(["cluster", "row"]).index
    )


def test_the_dendrogram_first_joins_the_nearest_centres():
    result = fit_sample("wine", n_clusters=4, n_components=3, n_init=2)
    figure, centres = separation.dendrogram(result), result.partition.centroids
    distances = np.linalg.norm(centres[:, None] - centres, axis=2) + 99 * np.eye(4)
    joined = {figure.layout.yaxis.ticktext[int(place)] for place in figure.data[0].y}
    assert joined == {
        result.cluster_names[cluster] for cluster in np.unravel_index(distances.argmin(), (4, 4))
    }
    assert figure.data[0].x[1] == pytest.approx(distances.min())


def test_the_silhouette_says_in_which_space_it_is_measured():
    assert "2-dimensional subspace" in separation.silhouette(fit_model("rkm")).layout.xaxis.title.text
    assert "all variables" in separation.silhouette(fit_model("kmeans")).layout.xaxis.title.text


def test_box_plots_of_a_large_table_use_every_row():
    result = large_result()
    name = result.variables[0]
    box = profiles.box_plots(result, [name]).data[0]
    expected = result.prepared.originals[name][result.labels == 0].quantile([0.25, 0.5, 0.75])
    assert [box.q1[0], box.median[0], box.q3[0]] == pytest.approx(expected.tolist())


def test_charts_of_a_large_table_stay_small_and_say_what_they_leave_out():
    figures = {chart.id: chart.figure for chart in all_charts(large_result())}
    assert max(len(figure.to_json()) for figure in figures.values()) < 700_000
    for chart_id in ("biplot", "parallel_coordinates", "heatmap", "silhouette"):
        assert "of 20,000 rows" in figures[chart_id].layout.title.text
    assert "of 45 variables" in figures["loadings"].layout.title.text


def test_an_area_selects_the_rows_that_are_not_drawn_too():
    points = map_points(large_result())
    triangle = np.array([[0, 0], [50, 0], [0, 50]])
    expected = np.flatnonzero((points > 0).all(axis=1) & (points.sum(axis=1) < 50))
    assert rows_inside(points, triangle).tolist() == expected.tolist()
    assert len(expected) > sum(np.isin(sample_rows(large_result().labels, MOST_POINTS), expected))


def test_no_chart_carries_the_users_text_as_markup():
    markup = '<a href="x">%{y}</a>'
    frame = fit_sample("iris").prepared.features.iloc[::5].add_prefix(markup)
    frame["kind"], frame["name"] = [markup, "other"] * 15, [f"{markup}{row}" for row in range(30)]
    roles = {"name": Role.ROW_NAME, "kind": Role.CATEGORICAL}
    for result in (
        fit_frame(frame, roles=roles),
        *(fit_frame(frame.drop(columns="kind"), m, roles) for m in ("dkm", "pdc")),
    ):
        for chart in all_charts(result.with_names([markup, "b", "c"])):
            text = json.dumps(json.loads(chart.figure.to_json()))
            assert "<a " not in text and "%{y}<" not in text and "%{y}&" not in text, chart.id


def test_shortened_names_keep_both_ends():
    assert plain("Question about money, part 12", 15) == "Question …rt 12"


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=8))
def test_a_sample_is_bounded_and_misses_no_cluster(sizes):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    rows = sample_rows(labels, 200)
    assert len(set(rows)) == len(rows) <= 220
    assert set(labels[rows]) == set(labels)


@given(
    st.lists(
        st.tuples(st.integers(-60, 60), st.integers(-60, 60), st.integers(1, 20)), min_size=1, max_size=30
    )
)
def test_placed_labels_stay_in_the_plot_and_never_overlap(labels):
    placer, boxes = LabelPlacer(np.ones(2), np.zeros(2), np.array([300, 200])), []
    for x, y, length in labels:
        if place := placer.place(np.array([x, y]), length):
            half = np.array([3 * length, 7])
            centre = (x, y) + place[0] * (half + place[1])
            assert (abs(centre) + half <= (150, 100)).all()
            assert all((abs(centre - other) >= half + size).any() for other, size in boxes)
            boxes.append((centre, half))
    assert boxes


def test_every_country_and_variable_is_named_on_the_map():
    result = fit_sample("oecd_1999", "rkm", n_components=2)
    assert {label.text for label in biplot(result).layout.annotations} >= {
        *result.prepared.row_names,
        *result.variables,
    }


def test_no_two_clusters_share_both_colour_and_shape():
    assert len({(cluster_colour(cluster), cluster_symbol(cluster)) for cluster in range(100)}) == 100


@pytest.mark.parametrize("background", ["#FFFFFF", "#12141C"])
def test_every_colour_stands_out_from_both_backgrounds(background):
    def luminance(colour):
        return ((np.array(list(bytes.fromhex(colour[1:]))) / 255 + 0.055) / 1.055) ** 2.4 @ [
            0.2126,
            0.7152,
            0.0722,
        ]

    for colour in CLUSTER_COLOURS:
        darker, lighter = sorted([luminance(colour), luminance(background)])
        assert (lighter + 0.05) / (darker + 0.05) > 2, colour


def test_the_map_of_a_wide_table_marks_only_the_variables_that_shape_it():
    random = np.random.default_rng(0)
    signal = engine.simulate_blobs(300, 4, 3, 2, 9.0, 0).table
    numbers = {f"noise{j}": random.normal(size=300) for j in range(8)}
    categories = {f"noise_kind{j}": random.choice(list("abc"), 300) for j in range(4)}
    figure = fit_frame(signal.assign(**numbers, **categories), n_init=3, category_coding="balanced").plot()
    labels = {annotation.text for annotation in figure.layout.annotations} - {""}
    assert len(labels) >= 3 and labels <= set(signal)
    assert "Only the strongest" in figure.layout.title.text
