import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clusterprism as cp
from clusterprism.analysis import save_project
from clusterprism.analysis.groupings import earlier_groupings, measure_agreement
from clusterprism.analysis.history import PALETTE_SIZE, follow_clusters, persisting_clusters, record_fit
from clusterprism.analysis.project import Project, history_can_be_opened, read_project, write_project
from clusterprism.analysis.verdict import best_checks, check_trust, partition_key
from clusterprism.errors import UserError
from clusterprism.outputs.charts.theme import CLUSTER_COLOURS, cluster_colour
from clusterprism.outputs.descriptions import describe
from clusterprism.outputs.report.story import segments_of
from clusterprism.tables import recommended_preparation
from tests.analysis.test_project import members_of, zipped

# The two largest groups lie close together, so three clusters join them.
GROUPS = np.repeat(range(4), [40, 36, 30, 14])
RANDOM = np.random.default_rng(0)
TABLE = cp.read(
    pd.DataFrame(
        np.array([[0, 0], [8, 0], [40, 0], [0, 40]])[GROUPS] + RANDOM.normal(size=(120, 2)),
        columns=["x", "y"],
    ).assign(noise=RANDOM.normal(size=120))
)


def fit(n_clusters, columns=("x", "y"), without=()):
    preparation = recommended_preparation(TABLE)
    ignored = dict.fromkeys(set(TABLE.names) - set(columns), cp.tables.Role.IGNORED)
    preparation = replace(preparation.with_roles(ignored), excluded_rows=tuple(map(int, without)))
    return cp.fit(TABLE, "kmeans", n_clusters, preparation=preparation, n_init=5)


@pytest.fixture(scope="module")
def four():
    return fit(4).with_names(["A", "B", "", "D"])


def test_names_and_colours_follow_into_a_smaller_k_and_reach_charts_reports_and_files(four):
    three = follow_clusters(fit(3), [record_fit(four, 1)])
    assert (three.cluster_names, three.colours) == (("Cluster 1", "Cluster 2", "D"), (4, 2, 3))
    expected = [cluster_colour(place) for place in (4, 2, 3)]
    assert list(three.plot("sizes").data[0].marker.color) == expected
    assert [segment.colour for segment in segments_of(three, describe(three))] == expected
    drawn = "".join(str(three.plot(chart).data) for chart in ("biplot", "silhouette", "dendrogram"))
    assert cluster_colour(4) in drawn and cluster_colour(0) not in drawn
    assert cp.load(save_project(three)).colours == three.colours


def test_new_clusters_never_wrap_round_to_the_colour_of_one_that_persists(four):
    assert len(CLUSTER_COLOURS) == PALETTE_SIZE
    earlier = record_fit(four, 1)
    outline = replace(earlier.outline, names=tuple("ABCDEFGHIJ"), colours=tuple(range(PALETTE_SIZE)))
    five = follow_clusters(fit(5), [replace(earlier, outline=outline)])
    assert "Cluster" in "".join(five.cluster_names)
    assert len(set(map(cluster_colour, five.colours))) == 5 and max(five.colours) < PALETTE_SIZE
    assert five.colour_of(five.cluster_names.index("D")) == 3


def test_an_unrelated_partition_gets_no_name_and_does_not_cost_the_next_one_its_names(four):
    unrelated = follow_clusters(fit(4, ["noise"]), [record_fit(four, 1)])
    assert not unrelated.is_renamed and unrelated.colours == ()
    history = [record_fit(unrelated, 2), record_fit(four, 1)]
    assert follow_clusters(fit(4, without=range(15)), history).cluster_names == ("B", "Cluster 2", "A", "D")


def test_a_cluster_that_the_earlier_fit_hardly_saw_does_not_persist():
    earlier = record_fit(fit(4, without=range(30)), 1).outline
    assert set(persisting_clusters(earlier, fit(4))) == {1, 2, 3}


@given(st.lists(st.integers(0, 4), min_size=12, max_size=12), st.integers(0, 120))
def test_a_name_goes_to_one_cluster_at_most_and_only_with_most_of_its_rows(four, runs, n_kept):
    labels = np.where(np.arange(120) < n_kept, four.labels, np.repeat(runs, 10))
    earlier = replace(record_fit(four, 1).outline, labels=labels, names=tuple("abcde"))
    sources = persisting_clusters(earlier, four)
    assert len(set(sources.values())) == len(sources)
    for cluster, source in sources.items():
        now, before = four.labels == cluster, labels == source
        assert (now & before).sum() >= 0.7 * (now | before).sum()
        assert np.corrcoef(now, before)[0, 1] > 0.6


def test_two_fits_are_compared_across_k_on_the_rows_that_both_use(four):
    three = fit(3, without=range(10))
    moves = measure_agreement(*earlier_groupings(three, record_fit(four, 1), 2), three.weights)
    assert moves.counts.tolist() == [[30, 0, 0], [36, 0, 0], [0, 30, 0], [0, 0, 14]]
    assert len(moves.moved) == 30


@pytest.fixture(scope="module")
def project(four):
    four.check()
    three = fit(3).with_title("Title", "Notes")
    three.checks[partition_key(three)] = check_trust(three, 3, with_influence=True)
    fits = (record_fit(four, 1, 1000, is_starred=True), record_fit(three, 3, 2000))
    preparation = replace(four.spec.preparation, excluded_rows=(5,))
    return Project(TABLE, preparation, {"model": "fkm", "n_clusters": 5}, fits, 3, fit(2).spec)


def test_a_project_holds_its_history_its_checks_and_the_next_fit(project, four, monkeypatch):
    monkeypatch.setattr("clusterprism.analysis.verdict.check_trust", lambda *_, **__: pytest.fail("checked"))
    data = write_project(project)
    opened, shown = read_project(data)
    assert [(fit.number, fit.made, fit.is_starred) for fit in opened.fits] == [
        (1, 1000, True),
        (3, 2000, False),
    ]
    for name in ("preparation", "settings", "shown", "unfinished"):
        assert getattr(opened, name) == getattr(project, name)
    assert (shown.title, shown.report_notes, best_checks(shown).influence.variables) == (
        "Title",
        "Notes",
        ("x", "y"),
    )
    earlier = cp.load(data, fit=1)
    assert (earlier.cluster_names, earlier.check()) == (four.cluster_names, four.check())
    assert opened.fits[0].outline.verdict == four.check().headline == "Reliable clusters"
    pd.testing.assert_frame_equal(earlier.table("stability"), four.table("stability"))
    assert write_project(opened) == data
    with pytest.raises(UserError, match=r"no fit 2\. Choose among 1, 3"):
        cp.load(data, fit=2)


def test_a_project_without_a_fit_opens_in_the_dashboard_and_says_so_elsewhere(project):
    data = write_project(replace(project, fits=(), shown=None, settings={"model": "rkm", "n_clusters": -1}))
    assert read_project(data)[0].settings == {"model": "rkm"}
    with pytest.raises(UserError, match="a table but no fit"):
        cp.load(data)


def test_a_history_that_could_not_be_uploaded_again_is_told_beforehand(project, monkeypatch):
    monkeypatch.setenv("CLUSTERPRISM_MAX_UNPACKED_MB", "1")
    many = tuple(replace(project.fits[0], number=number) for number in range(3, 200))
    assert history_can_be_opened(project) and not history_can_be_opened(long := replace(project, fits=many))
    assert len(read_project(write_project(long), is_own=True)[0].fits) == len(many)


@pytest.mark.parametrize(
    "edit",
    [
        lambda saved: saved.update(checks=saved["history"][0]["checks"]),
        lambda saved: saved["checks"][0]["assessment"]["stability"].update(firmness=saved["start_losses"]),
        lambda saved: saved["checks"][0]["assessment"]["gaps"]["pairs"][0].update(first=9),
        lambda saved: saved.update(colours=[1, 1, 2]),
        lambda saved: saved["history"][0]["about"].update(number=3),
        lambda saved: saved["history"][0]["about"]["outline"].update(names=["one"]),
        lambda saved: saved["history"][0].update(estimator={}),
        lambda saved: saved["next"]["preparation"].update(roles=[["absent", "numeric"]]),
        lambda saved: saved.update(unfinished={"model": "none"}),
    ],
)
def test_an_edited_history_or_check_is_called_damaged(project, edit):
    members = members_of(write_project(project))
    edit(manifest := json.loads(members["project.json"]))
    with pytest.raises(UserError, match="damaged"):
        cp.load(zipped(members | {"project.json": json.dumps(manifest)}), fit=1)
