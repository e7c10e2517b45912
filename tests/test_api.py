"""The front door, used as a notebook would."""

import doctest
import inspect
import subprocess
import sys
import warnings
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest

import clusterprism as cp
import engine
from clusterprism import api
from clusterprism import result as result_module
from clusterprism.analysis.rows import listed_rows
from clusterprism.paths import SAMPLE_DATA
from tests.checkout import ROOT

PENGUINS = SAMPLE_DATA / "penguins.csv"
QUICK = {"model": "rkm", "n_clusters": 3, "n_init": 3}


@cache
def penguins():
    frame = pd.read_csv(PENGUINS)
    return frame.set_axis(frame.index[::-1] * 10)


@cache
def fitted():
    return cp.fit(penguins(), **QUICK)


def test_importing_is_instant_and_every_public_name_is_explained():
    script = "import sys, clusterprism; assert clusterprism.__version__ and 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
    assert cp.ReducedKMeans is engine.ReducedKMeans
    members = [member for name, member in vars(cp.Result).items() if not name.startswith("_")]
    public = [getattr(cp, name) for name in cp.__all__]
    assert all(
        inspect.getdoc(one) for one in [*public, *members] if callable(one) or isinstance(one, property)
    )


@pytest.mark.parametrize("module", [api, result_module])
def test_the_examples_in_the_docstrings_hold(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_clusters_lie_on_the_frames_index_and_are_the_estimators():
    complete = penguins().dropna()
    clusters = cp.fit(penguins(), "rkm", 3, n_init=3, missing="drop").clusters
    assert clusters.index.equals(penguins().index)
    assert clusters.dropna().index.equals(complete.index)
    direct = engine.ReducedKMeans(3, n_init=3, random_state=0).fit(complete[fitted().variables])
    assert clusters.dropna().tolist() == (direct.labels_ + 1).tolist()


@pytest.mark.parametrize(
    "read",
    [
        str,
        cp.read,
        lambda path: pd.read_csv(path, dtype_backend="pyarrow"),
        lambda path: pd.read_csv(path, dtype_backend="numpy_nullable"),
        lambda path: pl.read_csv(path, null_values=["NA", ""]),
    ],
    ids=["path", "table", "arrow", "nullable", "polars"],
)
def test_every_kind_of_source_gives_the_same_clusters(read):
    assert cp.fit(read(PENGUINS), **QUICK).clusters.tolist() == fitted().clusters.tolist()
    assert fitted().predict(read(PENGUINS))["cluster"].tolist() == fitted().clusters.tolist()


def test_an_array_is_fitted_and_predicted():
    values = engine.simulate_blobs(60, 4, 3, 2, 9.0, 0).table.to_numpy()
    result = cp.fit(values, **QUICK)
    assert result.clusters.dtype == np.int64
    assert result.predict(values[5:6])["cluster"].tolist() == [result.clusters[5]]


def test_predict_matches_columns_by_name_and_keeps_the_index():
    new = penguins().iloc[:6, ::-1].assign(cluster="their own")
    assert fitted().predict(new)["cluster"].equals(fitted().clusters[:6])
    with pytest.warns(UserWarning, match="Atlantis"):
        fitted().predict(new.assign(island="Atlantis"))


def test_k_is_chosen_for_a_model_that_cannot_choose_it():
    table = engine.simulate_blobs(120, 6, 4, 3, 9.0, 0).table
    assert cp.fit(table, model="kmeans", n_init=2).n_clusters == 4
    assert cp.fit(table, model="dpca", n_init=2).n_clusters == 0


def test_the_options_about_columns_reach_the_preparation():
    result = cp.fit(
        penguins(),
        columns=["year", "body_mass_g"],
        categorical="year",
        log="body_mass_g",
        missing="impute",
        **QUICK,
    )
    assert (result.variables, result.numeric_variables) == (["body_mass_g", "year"], ["body_mass_g"])
    assert result.clusters.notna().all()
    assert result.prepared.features["body_mass_g"].max() == pytest.approx(np.log(6300))


def test_every_name_in_the_catalogue_can_be_drawn_and_checking_adds_more():
    result = cp.fit(SAMPLE_DATA / "oecd_1999.csv", **QUICK)
    before = result.catalogue()
    assert {"biplot", "segments", "rows"} <= set(before["name"])
    for method, name, _ in before.itertuples(index=False):
        made = getattr(result, method)(name)
        assert len(made.data if method == "plot" else made), name
    assert result.check().level in engine.diagnostics.Level
    assert len(result.with_names("abc").catalogue()) > len(before)


def test_reports_and_projects_are_written_and_read(tmp_path):
    result = cp.fit(penguins()[::8], **QUICK).with_names(["Ruby", "Amber", "Gold"])
    result.save(tmp_path / "a.prism")
    assert cp.load(tmp_path / "a.prism").clusters.equals(result.clusters)
    assert cp.load(str(tmp_path / "a.prism")).table("segments").equals(result.table("segments"))
    result.report(tmp_path / "a.html")
    assert result.check().level in (tmp_path / "a.html").read_text("utf-8")
    result.report(str(tmp_path / "a.xlsx"))
    assert len(pd.read_excel(tmp_path / "a.xlsx", sheet_name=None, engine="calamine")) > 3


def test_a_result_shows_itself_briefly_and_keeps_text_as_text():
    result = fitted().with_names(["<img src=x>", "b", "c"])
    assert "342 of 344 rows" in repr(result) and len(repr(result)) < 800
    html = result._repr_html_()
    assert "&lt;img src=x&gt;" in html and "<img" not in html
    assert html.count("<circle") == 342


def test_listing_the_rows_of_a_wide_table_raises_no_warning():
    result = cp.fit(np.random.default_rng(0).normal(size=(20, 150)), **QUICK)
    with warnings.catch_warnings(action="error"):
        assert listed_rows(result, np.arange(5)).shape == (5, 152)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cp.read(PENGUINS, sep=";"), "no option 'sep'.*separator"),
        (lambda: cp.fit(42), "no table"),
        (lambda: cp.fit(PENGUINS, "pca"), "no model 'pca'"),
        (lambda: cp.fit(PENGUINS, alpha=0.2, **QUICK), "use the model joint"),
        (lambda: cp.fit(PENGUINS, k=3), "no setting 'k'"),
        (lambda: cp.fit(PENGUINS, columns=["beak"]), 'no column "beak"'),
        (lambda: cp.fit(PENGUINS, weight=np.ones(344)), "Give its name"),
        (lambda: cp.fit(PENGUINS, missing="zero"), "drop or impute"),
        (lambda: cp.fit(PENGUINS, "dkm", 3), "island"),
        (lambda: cp.load("absent.prism"), "absent.prism"),
        (lambda: fitted().plot("pie"), "no chart 'pie'.*biplot"),
        (lambda: fitted().plot("biplot", colour="red"), "no option 'colour'.*axes"),
        (lambda: fitted().table("pivot"), "no table 'pivot'.*segments"),
        (lambda: fitted().report("a.pdf"), r"End the name in \.html"),
        (lambda: fitted().save(SAMPLE_DATA / "absent" / "a.prism"), "Cannot write"),
    ],
)
def test_one_error_class_catches_every_mistake(call, message):
    with pytest.raises(cp.InputError, match=message):
        call()
